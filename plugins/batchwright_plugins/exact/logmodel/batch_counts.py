"""The number of batches in a campaign, as a variable of a programme.

It can run to thousands, far too many for a column each. So it is one variable, log N, with a range that the
tree narrows. What a programme needs of N beside its logarithm is not convex, and is bounded from that range
too.
"""

import math
from collections.abc import Sequence

from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Ends, Programme, chord

_NOTHING = -40.0
"""The logarithm that stands for no batches at all."""


def log_share(count: float, less: int) -> float:
    """log((N − less) ÷ N)."""
    return math.log1p(-less / count) if count > less else _NOTHING


def whole(log: float) -> int:
    """The count with this logarithm, or else the next."""
    return math.ceil(math.exp(log) * (1 - 1e-9))


class BatchCount:
    """N lies from `least` to `most`. Where it is `near` a known value, its other figures are taken there.

    `watched` is the log N for local rows to go by.
    """

    def __init__(self, programme: Programme, least: float, most: float, near: float | None = None) -> None:
        self._programme, self.least, self.most = programme, least, most
        self._near = least if least == most else near
        ends = (math.log(least), math.log(most))
        self.log = Affine(ends[0]) if least == most else programme.variable(*ends)
        self.watched = self.log if self._near is None else Affine(math.log(self._near))
        # By the number of batches taken off: the variable of `log_share`.
        self.shares: dict[int, int] = {}

    def log_less(self, less: int) -> Affine:
        """At most log(N − less)."""
        if self._near is not None:
            return self.log + log_share(self._near, less)
        if less not in self.shares:
            share = self._programme.variable(*(log_share(end, less) for end in (self.least, self.most)))
            self.shares[less] = share.variable

            def above_chord(ends: Ends) -> Affine:
                line = chord(self.log, ends, lambda log: log_share(whole(log), less))
                return line - share if whole(ends[0]) >= less else ZERO

            self._programme.locally([self.log], above_chord)
        return self.log + Affine(0.0, {self.shares[less]: 1.0})

    def understated(self, point: Sequence[float]) -> float:
        """The share of a campaign's time by which a point leans on the range being wide."""
        count = math.exp(self.log.at(point)) * (1 + 1e-9)
        shares = (math.exp(log_share(count, less)) - math.exp(point[v]) for less, v in self.shares.items())
        return max([0.0, *shares])
