"""A tank in a campaign. A draw waits until all of it is there, and a delivery until there is room for all."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from operator import itemgetter

from batchwright.dispatch.transfers import HAIR
from batchwright.dispatch.work import Flowing, Tank


class Stock:
    """It takes deliveries from when it is `ready`. `least` is the smallest batch that passes."""

    def __init__(self, tank: Tank, ready: float, least: float) -> None:
        self.tank, self._ready, self._crumb = tank, ready, 100 * HAIR * least
        self.fills, self.draws = list[Flowing](), list[Flowing]()

    def has(self, total: float) -> bool:
        return bool(self.fills) and self.fills[-1].total >= total - self._crumb

    def filled(self, total: float) -> float:
        """When so much has been delivered in all."""
        return self.fills[self._by(self.fills, total)].end

    def room_for(self, total: float) -> float:
        """When deliveries may come to so much. A tank too small for both its batches overflows."""
        if total - self.tank.room <= self._crumb or not self.draws:
            return self._ready
        return self.draws[self._by(self.draws, total - self.tank.room)].end

    def _by(self, flows: Sequence[Flowing], total: float) -> int:
        return min(bisect_left(flows, total - self._crumb, key=itemgetter(0)), len(flows) - 1)

    def overstays(self, draws: int) -> Iterator[tuple[int, float]]:
        """Each delivery that so many of the latest draws take from, and its stay beyond the hold."""
        for draw in range(len(self.draws) - draws, len(self.draws)) if self.tank.hold is not None else ():
            first = self._by(self.fills, _before(self.draws, draw) + 2 * self._crumb)
            for fill in range(first, self._by(self.fills, self.draws[draw].total) + 1):
                low = max(_before(self.draws, draw), _before(self.fills, fill))
                for total in (low, min(self.draws[draw].total, self.fills[fill].total)):
                    stay = _passes(self.draws, draw, total) - _passes(self.fills, fill, total)
                    yield fill, stay - (self.tank.hold or 0.0)


def _before(flows: Sequence[Flowing], at: int) -> float:
    return flows[at - 1].total if at else 0.0


def _passes(flows: Sequence[Flowing], at: int, total: float) -> float:
    """When the material at this place in the queue passes."""
    own, before = flows[at], _before(flows, at)
    return own.start + (own.end - own.start) * (total - before) / ((own.total - before) or 1.0)
