"""One variant's hull with its cuts and its solver: what every node of the tree is solved in."""

import math

from batchwright.provisional import work
from batchwright_plugins.exact.cuts.amount_cuts import AmountCuts
from batchwright_plugins.exact.cuts.clique_cuts import CliqueCuts
from batchwright_plugins.exact.cuts.route_cuts import RouteCuts, has_route_cuts
from batchwright_plugins.exact.cuts.season_cuts import SeasonCuts
from batchwright_plugins.exact.cuts.separator import Separator
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.tree.branching import TANKS, Brancher, Region, Split
from batchwright_plugins.exact.tree.fixing import Fixing
from batchwright_plugins.exact.tree.outer_approximation import (
    Basis,
    OuterApproximation,
    Solution,
)
from batchwright_plugins.exact.tree.shift_ranges import ShiftRanges, is_monotone

ROUGH, FINE = 5e-3, 4e-6
"""The violation of a row that is let pass while choices are open, and once they are all made."""
_NEAR = 1e-4
"""In the place of `ROUGH` where the tree decides waits at tanks, which are seldom as much as that."""
_MOST_ROUNDS = 40
"""Of cuts, at the root and at a design. Whatever the root leaves undone, the nodes below have to repeat."""


class Relaxation:
    """`root` is its first solution."""

    def __init__(self, hull: Hull, effort: Effort) -> None:
        self.hull, self.model, pools = hull, hull.model, hull.model.variant.pools
        # These add variables to the programme, so they come first.
        separators: list[Separator] = [AmountCuts(hull)] if hull.model.amounts and not pools else []
        separators += [CliqueCuts(hull, own) for own in hull.model.budgets.chains if own.is_open or pools]
        separators += [SeasonCuts(hull)] if hull.model.seasons.open else []
        separators += [RouteCuts(hull)] if has_route_cuts(hull) else []
        self.brancher = Brancher(hull)
        self.fixing = Fixing(hull) if hull.model.seasons.open else None
        self.shifts = ShiftRanges(hull, self.brancher, effort) if is_monotone(hull.model.variant) else None
        self.solver = OuterApproximation(hull.programme, effort, separators)
        self.root: Solution | None = None
        self._rough = _NEAR if hull.model.waits else ROUGH
        self._effort = effort

    def solve(
        self, region: Region, cutoff: float, start: Basis | None = None, enough: float = math.inf
    ) -> Solution | None:
        """A quick bound. Cuts found now serve the next solve."""
        self.solver.restrict(region.columns)
        if self.model.process.count or region.hours:
            propagation = self.brancher.propagation
            self.solver.narrow(propagation.within(*region), propagation.narrowed)
        if start:
            self.solver.start_from(start)
        if self.root:
            return self.solver.solve(cutoff, self._rough, 0, enough)
        self.root = self.solver.solve(cutoff, ROUGH, _MOST_ROUNDS)
        return self.root

    def open_splits(
        self, region: Region, cutoff: float, solution: Solution | None, for_bound: bool = True
    ) -> tuple[Solution | None, list[Split]]:
        """The ways to split the last solution. One that seems to need none is first solved to the end.

        Unless it is `for_bound`, the order and the hours stay open: any point has a design without them.
        """
        region = region if for_bound else region._replace(hours=())
        splits = self._splits(solution, region, for_bound)
        for tolerance in (30 * FINE, FINE):
            if solution and not splits:
                solution = self.solver.solve(cutoff, tolerance, _MOST_ROUNDS)
                splits = self._splits(solution, region, for_bound)
        return solution, splits

    def _splits(self, solution: Solution | None, region: Region, with_order: bool) -> list[Split]:
        """The order of products side by side comes after the tanks. It costs more than a mix of counts."""
        splits = self.brancher.splits(solution.point, region) if solution else []
        if solution and self.shifts and not splits:
            splits = self.shifts.splits(solution.point, region)
        if solution and with_order and not any(split.priority == TANKS for split in splits):
            pairs = [len(rows.products) ** 2 for rows in self.model.budgets.chains if rows.pairs]
            self._effort.spent += sum(work(steps=count / 4) for count in pairs)
            return [*self.brancher.order_splits(solution.point.tolist())] or splits if pairs else splits
        return splits
