"""The branching rule: what each split has raised the bound by, per distance, is the guide to the next.

One that has not been tried is judged by the others of its feature, in proportion to its stake.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from batchwright_plugins.exact.tree.branching import Split

_RELIABLE = 0.05
"""The distance over which a split's gains must have been seen, each way, for it not to be tried first."""
_GUESS = 0.02
"""The distance for which the guess at a split's gains counts. Its first trial all but replaces that."""
_TRACE = 1e-3
"""The gain and distance with which a feature starts. That is a high rate, so each feature gets a turn."""


class Branch(NamedTuple):
    """One side of a split, and how far the point was from it."""

    key: object
    feature: str
    above: bool
    distance: float
    stake: float

    @classmethod
    def of(cls, split: Split, above: bool) -> "Branch":
        return cls(split.choice, split.feature, above, split.distances[above], split.stake)


class Pseudocosts:
    """Totals for each side, by split and by feature. A feature's distances are weighted by their stakes."""

    def __init__(self) -> None:
        self._gains: dict[tuple[object, ...], float] = defaultdict(float)
        self._distances: dict[tuple[object, ...], float] = defaultdict(float)

    def learn(self, branch: Branch | None, gain: float) -> None:
        if branch:
            for key, weight in ((branch[:3], 1.0), (branch[1:3], branch.stake)):
                self._gains[key] += max(gain, 0.0)
                self._distances[key] += branch.distance * weight

    def unreliable(self, splits: Sequence[Split]) -> list[Split]:
        """Those of which too little is known, the most even first."""

        def seen(split: Split) -> float:
            return min(self._distances[split.choice, split.feature, above] for above in (False, True))

        return sorted((own for own in splits if seen(own) < _RELIABLE), key=lambda own: -min(own.distances))

    def expected(self, split: Split) -> tuple[float, float]:
        """The gain in the lower half, and in the upper."""

        def gain(above: bool) -> float:
            own, usual = (split.choice, split.feature, above), (split.feature, above)
            guess = split.stake * (self._gains[usual] + _TRACE) / (self._distances[usual] + _TRACE)
            return (
                split.distances[above] * (self._gains[own] + _GUESS * guess) / (self._distances[own] + _GUESS)
            )

        return gain(False), gain(True)

    def score(self, split: Split) -> float:
        """A split is worth little unless both halves gain."""
        down, up = self.expected(split)
        return (down + 1e-6) * (up + 1e-6)
