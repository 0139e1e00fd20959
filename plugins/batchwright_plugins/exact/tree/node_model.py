"""One variant's hull with its solver: what every node of the tree is solved in."""

import copy
import math
from collections.abc import Callable

import numpy as np

from batchwright import Clock
from batchwright_plugins.exact.cuts.amount_cuts import AmountCuts
from batchwright_plugins.exact.cuts.capacity_rows import add_capacity_rows
from batchwright_plugins.exact.cuts.cuts import Separator
from batchwright_plugins.exact.cuts.route_cuts import RouteCuts, has_route_cuts
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.tree.branching import COUNTS, Brancher, Region, Split
from batchwright_plugins.exact.tree.relaxation import Basis, Relaxation, Solution

ROUGH, FINE = 5e-3, 4e-6
"""The violation of a row that is let pass while choices are open, and once they are all made."""
_ROOT_ROUNDS = 30
"""Of cuts. Whatever the root leaves undone, the nodes below it have to repeat."""
_UNFOLDING_ROUNDS = 4
"""Of cuts, since such a node has none from its parent."""
_PARTS = 7
"""One in so many of the open counts is rounded between solves. More at once mislead each other, and fewer
find no better designs."""
_MANY_GROUPINGS = 60
"""Rounding more than these, stage by stage, can make a plant a quarter dearer than its equipment allows."""


class NodeModel:
    def __init__(self, variant: Variant, scale: float, ceiling: float, clock: Clock) -> None:
        self._clock, self.most_effort = clock, math.inf
        self.hull = Hull(variant, scale, ceiling)
        # These add variables to the programme, so they come first.
        add_capacity_rows(self.hull)
        self._separators: list[Separator] = [AmountCuts(self.hull)] if self.hull.model.amounts else []
        self._separators += [RouteCuts(self.hull)] if has_route_cuts(self.hull) else []
        self.brancher = Brancher(self.hull)
        # By whether the groupings are folded.
        self._relaxations: dict[bool, Relaxation] = {}
        self.root: Solution | None = None
        ranges = tuple((int(count.least), int(count.most)) for count in self.brancher.counts)
        self.everything = Region(
            np.ones(len(self.hull.programme.lower), dtype=bool), ranges, _folds(self.hull)
        )
        for stage in variant.regrouped:
            self.brancher.fit_groupings(self.everything.columns, stage)

    def twin(self) -> "NodeModel":
        """The same model with solvers of its own."""
        twin = copy.copy(self)
        twin._relaxations = {}
        return twin

    def relaxation(self, allowed: Region) -> Relaxation:
        if allowed.is_folded not in self._relaxations:
            hull, programme = self.hull, self.hull.programme
            if allowed.is_folded:
                own = (choice.columns for (product, _), choice in hull.choice_of_groups.items() if product)
                programme = programme.without({at for each in own for at in range(each.start, each.stop)})
            self._relaxations[allowed.is_folded] = Relaxation(
                programme,
                self._clock,
                self.brancher.counts,
                self._separators,
                not hull.model.process.has_batches,
                allowed.is_folded,
            )
        return self._relaxations[allowed.is_folded]

    @property
    def effort(self) -> float:
        return sum(relaxation.effort for relaxation in self._relaxations.values())

    def _solve(
        self, allowed: Region, cutoff: float, tolerance: float, rounds: int, enough: float = math.inf
    ) -> Solution | None:
        relaxation = self.relaxation(allowed)
        relaxation.narrow(allowed.batches)
        relaxation.most_effort = self.most_effort
        return relaxation.solve(allowed.columns, cutoff, tolerance, rounds, enough)

    def probe(
        self, allowed: Region, cutoff: float, start: Basis | None = None, enough: float = math.inf
    ) -> Solution | None:
        """A quick bound. Cuts found now serve the next solve, unless most rows are being held back."""
        relaxation = self.relaxation(allowed)
        if start:
            relaxation.start_from(start)
        rounds = _ROOT_ROUNDS if self.root is None else int(relaxation.is_large)
        return self._solve(allowed, cutoff, ROUGH, rounds, enough)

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

    def unfolded(self, allowed: Region, cutoff: float) -> tuple[Region, Solution | None]:
        """The region with the columns of its groupings, solved afresh."""
        allowed = allowed._replace(is_folded=False)
        return allowed, self._solve(allowed, cutoff, ROUGH, _UNFOLDING_ROUNDS)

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

    def rounded(
        self,
        allowed: Region,
        cutoff: float,
        solution: Solution | None,
        regroup: Callable[[Solution], bool],
        between_solves: Callable[[], None],
    ) -> Solution | None:
        """A design near a solution, in few solves: round its clearest choices, solve, and repeat.

        At a dead end it goes back and rounds every count up from there: once, or until there is a design.
        Once the equipment is chosen, many groupings are left to `regroup`, which says whether that will do.
        """
        hurry_from = self.effort + self._clock.budget.rounding
        allowed, path = allowed._replace(tanks_first=True), list[Region]()
        threshold, may_regroup = 0.5, len(self.hull.model.own) > _MANY_GROUPINGS
        while True:
            between_solves()
            solution, splits = self.open_splits(allowed, cutoff, solution)
            if solution is None and path and (cutoff == np.inf or threshold == 0.5):
                allowed, threshold = path.pop(), 0.0
                path = path[: len(path) // 2 + 1]
                solution = self.probe(allowed, cutoff)
                continue
            is_due = must_unfold(allowed, splits)
            if solution is None or not (splits or is_due):
                return solution
            if may_regroup and (is_due or _only_regroup(splits)):
                if regroup(solution):
                    return None
                may_regroup = False
            if is_due:
                allowed, solution = self.unfolded(allowed, cutoff)
                continue
            path += [allowed] if threshold else []
            splits.sort(key=lambda split: min(split.distances) / (sum(split.distances) or 1))
            hurry = self.effort > hurry_from
            # Weights say little of whether a tank pays, and in a large plant one wrong count misleads others.
            is_count = splits[-1].feature in COUNTS and splits[-1].urgency
            if not hurry and (
                splits[-1].feature == "off" or (is_count and self.relaxation(allowed).is_large)
            ):
                halves = [self.brancher.child(allowed, splits[-1], above) for above in (False, True)]
                probes = [(self.probe(half, cutoff, solution.basis), half) for half in halves]
                solution, allowed = min(probes, key=lambda pair: pair[0].value if pair[0] else np.inf)
                continue
            count = len(splits) if splits[0].feature == "off" else len(splits) // (2 if hurry else _PARTS) + 1
            for split in {split.choice: split for split in splits[count - 1 :: -1]}.values():
                allowed = self.brancher.child(allowed, split, _rounds_up(split, threshold))
            solution = self.probe(allowed, cutoff)


def must_unfold(allowed: Region, splits: list[Split]) -> bool:
    """Whether a point has chosen its equipment, and only the columns of its groupings can take it further."""
    return allowed.is_folded and not (splits and splits[0].urgency)


def _folds(hull: Hull) -> bool:
    """Many groupings are most of a programme's columns, yet add little to its bound until the equipment is
    chosen. The rows of overlap and the cuts along the routes need those columns, though."""
    needs_them = has_route_cuts(hull) or hull.model.layout.plant.recipe.campaigns.overlap
    return len(hull.model.own) > _MANY_GROUPINGS and not needs_them


def _only_regroup(splits: list[Split]) -> bool:
    features = {split.feature for split in splits} - {"amount"}
    return not splits[0].urgency and bool(features) and features <= COUNTS


def _rounds_up(split: Split, threshold: float) -> bool:
    """A tank that is used at all is built, and counts round at the threshold."""
    down, up = split.distances
    if split.feature in ("batches", "amount"):
        # Less of either takes less time, so that is the way out of a dead end.
        return bool(threshold) and down > up
    return up < 0.02 if split.feature == "off" else down >= threshold * (up + down)
