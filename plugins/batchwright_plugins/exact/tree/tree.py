"""Branch and bound over the hull of every variant: its bound, and the designs that its dives come upon."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from batchwright import Clock, Design, Plant, Scope
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.refinement.convex_refinement import settled
from batchwright_plugins.exact.tree.branching import Split
from batchwright_plugins.exact.tree.dives import Dives, Node, OpenNodes
from batchwright_plugins.exact.tree.node_model import FINE, NodeModel
from batchwright_plugins.exact.tree.regrouping import regrouped
from batchwright_plugins.exact.tree.relaxation import OutOfTimeError, Solution
from batchwright_plugins.exact.tree.second_lane import Loan, SecondLane
from batchwright_plugins.exact.tree.stretches import Stretches
from batchwright_plugins.sizers.step_adaptive import size_plant

GAP = 4e-5
"""A node within this share of the best objective is closed."""
_ROUNDING_SHARE, _NEW_TANKS_SHARE = 0.05, 0.2
"""The share of the effort that may go into rounding solutions to designs; and with a new choice of tanks."""
WIDE_GAP, _SOON = 0.01, 4.0
"""A tree that still has such a gap after this effort is unlikely to close."""
_ALONE = 0.06
"""The effort after which a second lane is likely to pay for its start."""
_FIRST_DESIGN = 0.4
"""Until this effort the tanks are left to the first dive, whose solves also bound the tree. A larger plant
gets a better first design by rounding them."""
_TRIAL_SHARE = 0.5
"""Of the effort so far, for a tree that decides the tanks last. It need not solve a root, or round."""


class _SetAside(NamedTuple):
    """The open nodes of the first tree and its `bound`, while a second is on trial `until` that effort."""

    nodes: OpenNodes
    bound: float
    until: float


class Tree(Dives):
    """Objectives are in the recipe's currency outside, and in the hull's units inside."""

    def __init__(
        self, variants: Sequence[Variant], scale: float, ceiling: float, scope: Scope, clock: Clock
    ) -> None:
        models = [NodeModel(variant, scale, ceiling, clock) for variant in variants]
        self._scope, self._clock, self._money = scope, clock, models[0].hull.model.money
        self._ceiling = ceiling * self._money
        super().__init__(models, self._ceiling * (1 - GAP))
        self._best: tuple[Hull, list[float]] | Design | None = None
        self._leaf_effort = self._rounding_effort = self._stretch_effort = self.effort_at_best = 0.0
        self._open.add(Node(0.0, at, model.everything).packed() for at, model in enumerate(self._models))
        self._lane, self._in_hand = SecondLane(models, clock), math.inf
        # Kept apart from the open nodes, so that they are not lent again.
        self._leaves = OpenNodes()
        self._stretches = Stretches(models, self._take_near)
        self._may_start_again = any(map(_has_few_tanks, variants))
        self._set_aside: _SetAside | None = None

    @property
    def effort(self) -> float:
        """Without that of the stretches, which have an allowance of their own."""
        return self._all_effort - self._stretch_effort

    @property
    def _own_effort(self) -> float:
        return self._diving_effort + self._leaf_effort

    @property
    def _all_effort(self) -> float:
        return self._own_effort + self._lane.effort

    @property
    def objective(self) -> float:
        return self._ceiling / self._money

    @property
    def bound(self) -> float:
        """Each of two trees covers every design, so the higher of their bounds holds."""
        least = max(min(self._floor, self._least_open), self._set_aside.bound if self._set_aside else 0.0)
        least = min(least, self._cutoff)
        bound = max(least - max(model.hull.model.slack for model in self._models), 0.0) / self._money
        return min(bound, self._models[0].hull.model.ceiling) if self.is_cut_off else bound

    @property
    def estimates_campaigns(self) -> bool:
        """Whether the rows leave out some of the time of whole batches, so that a gap is likely to remain."""
        return any(
            model.hull.model.process.count and not model.hull.model.counts_are_telling
            for model in self._models
        )

    @property
    def is_loose(self) -> bool:
        """Whether the bound has stopped at a choice of equipment whose campaigns the rows only estimate."""
        return self._floor <= self._least_open < math.inf and self.estimates_campaigns

    @property
    def open_gap(self) -> float:
        """The gap, if more nodes can still narrow it; or else zero."""
        least = self._least_open
        return 1 - least / self._ceiling if least < min(self._floor, self._cutoff) else 0.0

    @property
    def is_cut_off(self) -> bool:
        """Whether options far dearer than the scale were left out, with no design known that beats them."""
        return any(model.hull.model.is_cut_off for model in self._models)

    @property
    def _least_open(self) -> float:
        least = min(self._open.least, self._leaves.least, self._in_hand, self._lane.least)
        return max(least, self._set_aside.nodes.least) if self._set_aside else least

    @property
    def _is_lane_due(self) -> bool:
        return self._all_effort >= max(self._lane.due, _ALONE)

    @property
    def _is_stretch_due(self) -> bool:
        has_time = self._stretch_effort < self._clock.budget.least_tree
        return self._is_wide and self._stretches.left > 0 and has_time

    def beat(self, objective: float) -> None:
        """Look only for designs below that of one found elsewhere."""
        self._keep(None, objective * self._money)

    def run(self, enough: Callable[[], bool], most_effort: float) -> Design | None:
        """The best design by the time of `enough`, which is asked between nodes. `most_effort` also cuts a
        node short."""
        for model in self._models:
            model.most_effort = most_effort

        def goes_on(node: Node) -> bool:
            self._take_in_hand(node)
            return not enough()

        with closing(self._lane):
            while self._least_open < self._cutoff and not enough():
                self._scope.report(self.objective, self.bound)
                if self._may_start_again and self._is_wide and self._stretches.exist and self._least_open > 0:
                    self._start_again()
                elif self._set_aside and self.effort >= self._set_aside.until:
                    self._keep_the_higher(self._set_aside.nodes)
                elif self._is_stretch_due:
                    before = self._own_effort
                    self._stretches.search_next(self._cutoff, self._share_work)
                    self._stretch_effort += self._own_effort - before
                elif taken := self._leaves.take(self._cutoff, 1) or self._open.take(self._cutoff, 1):
                    self._take_in_hand(taken[0])
                    self._dive(taken[0], goes_on)
                    self._in_hand = math.inf
                else:
                    self._take_back()
            self._take_back()
            self._lane.dismiss()
            return self._best_design()

    def _start_again(self) -> None:
        """Try a second tree, which decides the tanks last.

        A tree that stays shallow may spend all its depth on tanks, and in long zones the counts gain more.
        Such a tree finds no designs, but the stretches do.
        """
        first, until = self._all_open(), self.effort * (1 + _TRIAL_SHARE)
        self._set_aside = _SetAside(first, min(self._floor, first.least), until)
        self._open, self._may_start_again = OpenNodes(), False
        for at, model in enumerate(self._models):
            if root := model.root:
                everything = model.everything._replace(tanks_first=False)
                self._open.add([Node(root.value, at, everything, None, root.basis).packed()])

    def _keep_the_higher(self, first: OpenNodes) -> None:
        self._open, self._set_aside = max(first, self._all_open(), key=lambda nodes: nodes.least), None

    def _all_open(self) -> OpenNodes:
        """Gather the nodes that are lent, and the leaves."""
        self._take_back()
        self._open.add(self._leaves.take(math.inf))
        return self._open

    def _take_in_hand(self, node: Node) -> None:
        self._in_hand = node.bound
        self._is_wide = self.effort > _SOON and self._ceiling < math.inf and self.open_gap > WIDE_GAP
        self._share_work(keeps_half=True)

    def _share_work(self, keeps_half: bool = False) -> None:
        """If the second lane's round is over, lend it the best nodes: all while this lane looks for designs,
        and otherwise every other one."""
        if self._is_lane_due:
            self._take_back()
        if not self._is_lane_due:
            return
        lanes = 2 if keeps_half else 1
        # The roots, which have no bound yet, come first: both lanes rule out columns by their reduced costs.
        if self._least_open > 0 and (best := self._open.take(self._cutoff, lanes * self._lane.appetite)):
            self._open.add(reversed(best[1::2]) if keeps_half else ())
            self._lane.lend(Loan(best[::lanes], self._cutoff, self._is_wide, self._gains), self._all_effort)

    def _take_back(self) -> None:
        if back := self._lane.take_back():
            self._open.add(back.nodes)
            self._leaves.add(back.leaves)
            self._gains.merge(back.gains)
            self._floor = min(self._floor, back.floor)

    def _at_leaf(self, node: Node, solution: Solution) -> list[Split]:
        model = self._models[node.model]
        is_open = not self._take(model, solution) and solution.value < self._cutoff
        splits = model.brancher.others(solution.point, node.allowed) if is_open else []
        if not splits:
            self._floor = min(self._floor, solution.value)
        return splits

    def _before_splitting(self, node: Node, solution: Solution, splits: Sequence[Split]) -> None:
        if self._may_round(node, splits):
            model, before = self._models[node.model], self._own_effort
            regroup = partial(self._take_equipment, model)
            if whole := model.rounded(node.allowed, self._cutoff, solution, regroup, self._share_work):
                self._take(model, whole)
            self._rounding_effort += self._own_effort - before

    def _may_round(self, node: Node, splits: Sequence[Split]) -> bool:
        """Rounding chooses counts far better than tanks, so it pays most once those are just decided."""
        if self._is_wide and self._stretches.exist:
            return False  # It all but never beats a design whose stretches have been searched.
        is_overdue = self.effort > _FIRST_DESIGN and (self._ceiling == math.inf or not self._rounding_effort)
        if splits and splits[0].feature == "off" and not is_overdue:
            return False
        has_new_tanks = node.origin is not None and node.origin.feature == "off"
        return self._rounding_effort <= (_NEW_TANKS_SHARE if has_new_tanks else _ROUNDING_SHARE) * self.effort

    def _take(self, model: NodeModel, solution: Solution) -> bool:
        """Keep the design of a point that has made every choice, if it is the best so far.

        Returns whether the point's value is that design's, which leaves nothing better in its node.
        """
        hull, point = model.hull, solution.point.tolist()
        is_final = hull.model.is_exact_at(point) and solution.converged
        value = hull.objective_at(point) * (1 + FINE)
        if is_final and value >= self._ceiling:
            return True
        found: tuple[Hull, list[float]] | Design | None = (hull, point)
        if not self._scope.allows(hull.model.plant_at(point)):
            found, is_final = None, False
        elif not is_final:
            evaluator, sizing = hull.model.decoded(point)
            found = settled(evaluator, sizing, self._clock, hull.model.counts_are_telling)
            value = found.objective * self._money if found else math.inf
            self._leaf_effort += evaluator.effort
        if found and self._keep(found, value):
            self._stretches.centre_on(model, solution.point)
        return is_final

    def _take_near(self, model: NodeModel, solution: Solution) -> float:
        self._take(model, solution)
        return self._cutoff

    def _take_equipment(self, model: NodeModel, solution: Solution) -> bool:
        """Keep the best use of a point's equipment, if it is best so far. Returns whether any is known."""
        found, effort = regrouped(model.hull, solution.point.tolist(), self.objective, self._clock)
        self._leaf_effort += effort
        if found and self._scope.allows(found.plant):
            self._keep(found, found.objective * self._money)
        return self._ceiling < math.inf

    def _keep(self, found: tuple[Hull, list[float]] | Design | None, value: float) -> bool:
        """Returns whether it is the best so far."""
        if is_best := value < self._ceiling:
            self._best, self._ceiling, self.effort_at_best = found, value, self.effort
            self._cutoff = value * (1 - GAP)
            self._stretches.forget()
        return is_best

    def _best_design(self) -> Design | None:
        """The best design found. If time ran out before any, a root's counts are rounded up and sized."""
        if isinstance(self._best, tuple):
            hull, point = self._best
            return settled(*hull.model.decoded(point), self._clock)
        if self._best is not None:
            return self._best
        for model in self._models if self._clock.expired else ():
            if model.root and not model.hull.model.variant.regrouped:
                evaluator, sizing = model.hull.model.decoded(model.root.point.tolist(), up_from=1e-3)
                if evaluator.plant.problem() is None:
                    start = np.asarray(sizing.sizes, dtype=float)
                    return Design.rated(evaluator, size_plant(evaluator, start, 1e-2, self._clock))
        return None

    def bound_of(self, plant: Plant) -> float:
        """A lower bound for one structure."""
        for model in self._models:
            if (columns := model.brancher.only(plant)) is not None:
                try:
                    solution = model.probe(model.everything._replace(columns=columns), self._cutoff)
                except OutOfTimeError:
                    break
                least = (
                    (solution.value if solution else self._cutoff) - model.hull.model.slack
                ) / self._money
                return min(least, model.hull.model.ceiling)
        return -math.inf


def _has_few_tanks(variant: Variant) -> bool:
    """Where one may follow each vessel, deciding the tanks first gives a far higher bound."""
    vessels = sum(stage.kind == "batch" for stage in variant.layout.plant.built)
    return 0 < 2 * len(variant.gates) <= vessels
