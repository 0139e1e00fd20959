"""How much of a resource is in use, over time."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

from batchwright.dispatch.transfers import HAIR


class Profile:
    """Each of the `levels` holds from its time on. Times within an `instant` are the same."""

    def __init__(self, limit: float, instant: float) -> None:
        self.limit, self._instant = limit, instant
        self.times, self.levels = [-math.inf], [0.0]

    def busy_until(self, start: float, end: float, need: float) -> float | None:
        """If there is not room for a need all this time, when the last shortage in it ends."""
        times, most = self.times, self.limit * (1 + 2 * HAIR) - need
        first = bisect_right(times, start + self._instant) - 1
        for at in range(bisect_left(times, end - self._instant) - 1, first - 1, -1):
            if self.levels[at] > most:
                while self.levels[at + 1] > most:
                    at += 1
                return times[at + 1]
        return None

    def add(self, start: float, end: float, need: float) -> None:
        for at in range(self._corner(start), self._corner(end)):
            self.levels[at] += need

    def _corner(self, time: float) -> int:
        at = bisect_left(self.times, time - self._instant)
        if at == len(self.times) or self.times[at] > time + self._instant:
            self.times.insert(at, time)
            self.levels.insert(at, self.levels[at - 1])
        return at

    def since(self, time: float) -> tuple[list[float], list[float]]:
        """The corners after a time, and the levels from that time on."""
        at = bisect_right(self.times, time + self._instant)
        return self.times[at:], self.levels[at - 1 :]

    def delay(self, since: float, by: float) -> None:
        """Put off all that comes after a time, and forget what was before."""
        times, self.levels = self.since(since)
        self.times = [-math.inf, *(time + by for time in times)]
