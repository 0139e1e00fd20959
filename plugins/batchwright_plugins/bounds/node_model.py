"""One variant's hull with its solver: what every node of the tree is solved in."""

import numpy as np

from batchwright import Clock
from batchwright_plugins.bounds.amount_cuts import AmountCuts
from batchwright_plugins.bounds.branching import Brancher, Region, Split
from batchwright_plugins.bounds.cuts import Tightening
from batchwright_plugins.bounds.family import Variant
from batchwright_plugins.bounds.hull import Hull
from batchwright_plugins.bounds.relaxation import Basis, Relaxation, Solution
from batchwright_plugins.bounds.tank_cuts import TankCuts

ROUGH, FINE = 5e-3, 4e-6
"""The violation of a row that is let pass while choices are open, and once they are all made."""


class NodeModel:
    def __init__(self, variant: Variant, scale: float, ceiling: float, clock: Clock) -> None:
        self._clock = clock
        self.hull = Hull(variant, scale, ceiling)
        # These add variables to the programme, so they come first.
        tightenings: list[Tightening] = [AmountCuts(self.hull)] if self.hull.amounts else []
        tightenings += [TankCuts(self.hull)] if variant.gates else []
        self.brancher = Brancher(self.hull)
        counts = self.brancher.counts
        chords = [(share, count.log.variable) for count in counts for share in count.shares.values()]
        self.relaxation = Relaxation(self.hull.programme, clock, chords, tightenings)
        self.root: Solution | None = None
        ranges = tuple((int(count.least), int(count.most)) for count in counts)
        self.everything = Region(np.ones(self.relaxation.count, dtype=bool), ranges)
        for stage in variant.regrouped:
            self.brancher.fit_groupings(self.everything.columns, stage)
        self._ranges: tuple[tuple[int, int] | None, ...] = (None,) * len(counts)

    def _solve(self, allowed: Region, cutoff: float, tolerance: float, rounds: int) -> Solution | None:
        for count, new, old in zip(self.brancher.counts, allowed.batches, self._ranges, strict=True):
            if new != old:
                self.relaxation.narrow(count.bounds(*new), count.chords(*new))
        self._ranges = allowed.batches
        return self.relaxation.solve(allowed.columns, cutoff, tolerance, rounds)

    def probe(self, allowed: Region, cutoff: float, start: Basis | None = None) -> Solution | None:
        """A quick bound. Cuts found now serve the next solve, unless most rows are being held back."""
        if start:
            self.relaxation.start_from(start)
        rounds = 30 if self.root is None else 2 if self.relaxation.is_large else 0
        return self._solve(allowed, cutoff, ROUGH, rounds)

    def open_splits(
        self, allowed: Region, cutoff: float, solution: Solution | None
    ) -> tuple[Solution | None, list[Split]]:
        """The ways to split a solution. One that seems to need none is first solved to the end."""
        splits = self.brancher.splits(solution.point, allowed) if solution else []
        for tolerance in (30 * FINE, FINE):
            if solution and not splits:
                solution = self._solve(allowed, cutoff, tolerance, 40)
                splits = self.brancher.splits(solution.point, allowed) if solution else []
        return solution, splits

    def too_dear(self, solution: Solution, cutoff: float) -> np.ndarray:
        """Columns whose reduced cost alone takes the bound past the cutoff.

        A design mixes neighbouring columns of one option, so a column goes only if its neighbours do too.
        """
        dear = solution.value + solution.reduced_costs >= cutoff
        keep = ~dear
        keep[:-1] |= self.brancher.joins_next & ~dear[1:]
        keep[1:] |= self.brancher.joins_next & ~dear[:-1]
        columns: np.ndarray = self.brancher.is_column & ~keep
        return columns

    def rounded(self, allowed: Region, cutoff: float, solution: Solution | None) -> Solution | None:
        """A design near a solution, in few solves: round its clearest choices, solve, and repeat.

        At a dead end it goes back and rounds every count up from there: once, or until there is a design.
        """
        hurry_from = self.relaxation.effort + self._clock.budget.rounding
        path: list[Region] = []
        threshold = 0.5
        while True:
            solution, splits = self.open_splits(allowed, cutoff, solution)
            if solution is None and path and (cutoff == np.inf or threshold == 0.5):
                allowed, threshold = path.pop(), 0.0
                path = path[: len(path) // 2 + 1]
                solution = self.probe(allowed, cutoff)
                continue
            if solution is None or not splits:
                return solution
            path += [allowed] if threshold else []
            splits.sort(key=lambda split: min(split.distances) / (sum(split.distances) or 1))
            hurry = self.relaxation.effort > hurry_from
            # Weights say little of whether a tank pays, and in a large plant one wrong count misleads others.
            is_count = splits[-1].feature in ("groups", "in_phase") and splits[-1].urgency
            if not hurry and (splits[-1].feature == "off" or (is_count and self.relaxation.is_large)):
                halves = [self.brancher.child(allowed, splits[-1], above) for above in (False, True)]
                probes = [(self.probe(half, cutoff, solution.basis), half) for half in halves]
                solution, allowed = min(probes, key=lambda pair: pair[0].value if pair[0] else np.inf)
                continue
            count = len(splits) if splits[0].feature == "off" else len(splits) // (2 if hurry else 3) + 1
            for split in {split.choice: split for split in splits[count - 1 :: -1]}.values():
                allowed = self.brancher.child(allowed, split, _rounds_up(split, threshold))
            solution = self.probe(allowed, cutoff)


def _rounds_up(split: Split, threshold: float) -> bool:
    """A tank that is used at all is built, and counts round at the threshold."""
    down, up = split.distances
    if split.feature in ("batches", "amount"):
        # Less of either takes less time, so that is the way out of a dead end.
        return bool(threshold) and down > up
    return up < 0.02 if split.feature == "off" else down >= threshold * (up + down)
