"""The number of batches in a campaign, as a variable of a programme.

It can run to thousands, far too many for a column each. So it is one variable, log N, with a range that the
tree narrows. What a programme needs of N beside its logarithm is not convex, and is bounded from that range
too.
"""

import math
from collections.abc import Iterator, Sequence

from batchwright_plugins.exact.logmodel.programme import Affine, Programme

_NOTHING = -40.0
"""The logarithm that stands for no batches at all."""


def log_share(count: float, less: int) -> float:
    """log((N − less) ÷ N)."""
    return math.log1p(-less / count) if count > less else _NOTHING


class BatchCount:
    """N lies from `least` to `most`. Where it is `near` a known value, its other figures are taken there."""

    def __init__(self, programme: Programme, least: float, most: float, near: float | None = None) -> None:
        self._programme, self.least, self.most = programme, least, most
        self._near = least if least == most else near
        ends = (math.log(least), math.log(most))
        self.log = Affine(ends[0]) if least == most else programme.variable(*ends)
        # By the number of batches in question: the variables of `log_share`, and of whether N reaches it.
        self.shares: dict[int, int] = {}
        self.flags: dict[int, int] = {}

    def log_less(self, less: int) -> Affine:
        """At most log(N − less)."""
        if self._near is not None:
            return self.log + log_share(self._near, less)
        if less not in self.shares:
            ends = (log_share(end, less) for end in (self.least, self.most))
            self.shares[less] = self._programme.variable(*ends).variable
        return self.log + Affine(0.0, {self.shares[less]: 1.0})

    def falls_short(self, of: int) -> Affine:
        """1 if N is less than this; and perhaps also if its range leaves that open."""
        if self._near is not None or not self.least < of <= self.most:
            return Affine(float((self._near or self.least) < of))
        if of not in self.flags:
            self.flags[of] = self._programme.variable(0.0, 1.0).variable
        return Affine(0.0, {self.flags[of]: 1.0})

    def bounds(self, least: float, most: float) -> Iterator[tuple[int, float, float]]:
        """Each variable, with its bounds in a narrower range."""
        yield self.log.variable, math.log(least), math.log(most)
        for less, variable in self.shares.items():
            yield variable, log_share(least, less), log_share(most, less)
        for of, variable in self.flags.items():
            yield variable, float(most < of), float(least < of)

    def chords(self, least: float, most: float) -> Iterator[tuple[int, float, float]]:
        """Each share's variable, and the slope and intercept in log N of a line under it within a range."""
        for less, variable in self.shares.items():
            low, high = log_share(least, less), log_share(most, less)
            slope = (high - low) / math.log(most / least) if less <= least < most else 0.0
            yield variable, slope, low - slope * math.log(least)

    def understated(self, point: Sequence[float]) -> float:
        """The share of a campaign's time by which a point leans on the range being wide."""
        count = math.exp(self.log.at(point)) * (1 + 1e-9)
        shares = (math.exp(log_share(count, less)) - math.exp(point[v]) for less, v in self.shares.items())
        flags = (point[v] for of, v in self.flags.items() if count >= of)
        return max([0.0, *shares, *flags])
