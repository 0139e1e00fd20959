"""What each split has raised the bound by, as a guide to the next.

One that has not been tried is judged by the others of its feature, in proportion to its stake.
"""

import operator
from collections.abc import Sequence
from typing import NamedTuple

from batchwright_plugins.exact.tree.branching import Split

_Kind = tuple[object, ...]
_Totals = tuple[float, ...]
"""The gains and the distances, added up, of the lower half and then of the upper."""
_UNTRIED: _Totals = (0.0,) * 4
_TELLING = 0.05
"""The distance over which a split's gains must have been seen, each way, for it not to be probed again."""
_GUESS = 0.02
"""The distance for which the guess at a split's gains counts. Its first trial all but replaces that."""
_TRACE = 1e-3
"""The gain and distance with which a feature starts. That is a high rate, so each feature gets a turn."""


class Half(NamedTuple):
    """One side of a split, and how far the point was from it."""

    kind: _Kind
    feature: str
    above: bool
    distance: float
    stake: float

    @classmethod
    def of(cls, split: Split, above: bool) -> "Half":
        return cls(split.key, split.feature, above, split.distances[above], split.stake)


class Gains:
    """By split, and by feature. A feature's distances are weighted by their stakes."""

    def __init__(self, totals: dict[_Kind, _Totals] | None = None) -> None:
        self._totals = totals or {}

    def learn(self, half: Half, gain: float) -> None:
        for kind, weight in ((half.kind, 1.0), ((half.feature,), half.stake)):
            own = (max(gain, 0.0), half.distance * weight)
            self._add(kind, (0.0, 0.0, *own) if half.above else (*own, 0.0, 0.0))

    def _add(self, kind: _Kind, more: _Totals) -> None:
        self._totals[kind] = tuple(map(operator.add, self._totals.get(kind, _UNTRIED), more))

    def copy(self) -> "Gains":
        return Gains(dict(self._totals))

    def since(self, earlier: "Gains") -> "Gains":
        """What this copy of `earlier` has learnt by itself."""
        pairs = ((kind, own, earlier._totals.get(kind, _UNTRIED)) for kind, own in self._totals.items())
        return Gains({kind: tuple(map(operator.sub, own, old)) for kind, own, old in pairs if own != old})

    def merge(self, other: "Gains") -> None:
        for kind, more in other._totals.items():
            self._add(kind, more)

    def untried(self, splits: Sequence[Split]) -> list[Split]:
        """Those of which too little is known, the most even first."""
        untried = (split for split in splits if min(self._totals.get(split.key, _UNTRIED)[1::2]) < _TELLING)
        return sorted(untried, key=lambda split: -min(split.distances))

    def expected(self, split: Split) -> tuple[float, float]:
        """In the lower half and in the upper."""
        own, usual = self._totals.get(split.key, _UNTRIED), self._totals.get((split.feature,), _UNTRIED)

        def rate(at: int) -> float:
            guess = split.stake * (usual[at] + _TRACE) / (usual[at + 1] + _TRACE)
            return (own[at] + _GUESS * guess) / (own[at + 1] + _GUESS)

        return split.distances[0] * rate(0), split.distances[1] * rate(2)

    def promise(self, split: Split) -> float:
        """A split is worth little unless both halves gain."""
        down, up = self.expected(split)
        return (down + 1e-6) * (up + 1e-6)
