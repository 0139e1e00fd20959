"""What each kind of split has raised the bound by, as a guide to the next."""

from collections.abc import Sequence

from batchwright_plugins.bounds.branching import Split

_UNTRIED = (0.0,) * 4
_TELLING = 0.05
"""The distance over which a split's gains must have been seen, each way, for it not to be probed again."""


class Gains:
    def __init__(self) -> None:
        # By kind: the gains and the distances, added up, of the lower half and then of the upper.
        self._totals: dict[tuple[object, ...], list[float]] = {}

    def learn(self, split: Split, above: bool, gain: float) -> None:
        totals = self._totals.setdefault(split.key, list(_UNTRIED))
        totals[2 * above] += max(gain, 0.0)
        totals[2 * above + 1] += split.distances[above]

    def untried(self, splits: Sequence[Split]) -> list[Split]:
        """Those of which too little is known, the most even first."""
        untried = (split for split in splits if min(self._totals.get(split.key, _UNTRIED)[1::2]) < _TELLING)
        return sorted(untried, key=lambda split: -min(split.distances))

    def expected(self, split: Split) -> tuple[float, float]:
        """In the lower half and in the upper."""
        down, below, up, above = self._totals.get(split.key, _UNTRIED)
        to_lower, to_upper = split.distances
        return to_lower * (down + 1e-4) / (below + 1e-3), to_upper * (up + 1e-4) / (above + 1e-3)

    def promise(self, split: Split) -> float:
        """A split is worth little unless both halves gain."""
        down, up = self.expected(split)
        return (down + 1e-6) * (up + 1e-6)
