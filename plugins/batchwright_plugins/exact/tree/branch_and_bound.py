"""Find the best structure of a new plant, and a lower bound, by branch and bound on its relaxation."""

from __future__ import annotations

import importlib.util
import math
from typing import TYPE_CHECKING

from batchwright import Bound, Clock, Design, Scope, hookimpl

if TYPE_CHECKING:
    from batchwright_plugins.exact.logmodel.family import Family
    from batchwright_plugins.exact.tree.tree import Tree

_MOST_RESCALINGS = 6
"""Each gains four orders of magnitude or so, which spans any range that a recipe can hold."""
_NEARLY_PROVED = 9e-5
"""Just inside the gap at which a design is called optimal."""
_WIDE_PATIENCE = 1.25
"""A wide gap is worth so many times the tree's most effort, which still ends within a minute."""
_WIDER_GAP, _WIDER_PATIENCE = 0.02, 2.25
"""A wider gap is worth more if the tree has a design and has not paused: the moves then take little time.
But where campaigns are only estimated, more nodes gain next to nothing."""
_OVERRUN = 1.15
"""How far past the allowance for a wide gap one lane may go, to finish a node."""
_PAUSE_AT, _PAUSE_GAP = 0.3, 0.05
"""After this share of its least effort, a tree with so wide a gap pauses. Its own rounding is then often 5%
to 20% too dear, and the moves' better design closes more nodes. With optional tanks both figures are doubled:
the tree then chooses tanks better than the moves, but its roundings could no longer beat their design."""


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound:
    from batchwright_plugins.exact.logmodel.family import Family
    from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms

    try:
        if _ceiling(design, scope) == 0:
            SortedTerms(design.evaluator)  # No design costs less than nothing, if these are covered.
            return Bound(0.0, whole=True)
        family = Family(design, scope, clock)
        return _Search(family, design, scope, clock).run() if family.variants else Bound(None)
    except NotCoveredError as error:
        return Bound(None, note=str(error))


def _ceiling(design: Design, scope: Scope) -> float:
    return design.objective if design.feasible and scope.allows(design.plant) else math.inf


class _Search:
    """Tolerances and the grid of amounts are shares of a scale, so a design far from it needs a new tree."""

    def __init__(self, family: Family, design: Design, scope: Scope, clock: Clock) -> None:
        self._family, self._scope, self._clock = family, scope, clock
        # Under --prove SCIP takes over from a long search, if it is installed.
        self._patience = (
            1.0 if not scope.prove else 4.0 if importlib.util.find_spec("pyscipopt") else math.inf
        )
        self._has_paused = False
        has_tanks = any(variant.gates for variant in family.variants)
        self._pause_at = _PAUSE_AT * (1 + has_tanks) * clock.budget.least_tree
        self._pause_gap = _PAUSE_GAP * (1 + has_tanks)
        self._bound = self._spent = 0.0
        self._start_tree(design.objective or 1.0, _ceiling(design, scope))

    def _start_tree(self, scale: float, ceiling: float) -> None:
        from batchwright_plugins.exact.tree.tree import Tree

        self._scale, self._tree = scale, Tree(self._family.variants, scale, ceiling, self._scope, self._clock)

    def run(self) -> Bound:
        from batchwright_plugins.exact.logmodel.superstructure import WIDEST

        best = None
        for left in reversed(range(_MOST_RESCALINGS)):
            tree, scale = self._tree, self._scale
            most_effort = _OVERRUN * _WIDE_PATIENCE * self._clock.budget.most_tree * self._patience
            best = tree.run(self._must_stop, most_effort) or best
            self._bound = max(self._bound, tree.bound)
            if not left or self._clock.expired or self._bound >= tree.objective * (1 - _NEARLY_PROVED):
                break
            if self._is_off_scale():
                scale = tree.objective
            elif tree.is_cut_off and tree.bound >= WIDEST * scale:
                scale = min(tree.objective, WIDEST * scale)
            else:
                break
            self._spent += tree.effort
            self._start_tree(scale, tree.objective)
        value = self._bound if self._bound or not tree.objective else None
        resume = self._resume if self._must_pause() else None
        return Bound(value, self._family.whole, best, tree.bound_of, resume=resume)

    def _resume(self, design: Design) -> Bound:
        self._has_paused = True
        if self._tree.estimates_campaigns:
            self._patience /= 2  # Its nodes are slow, and the second half of them gains next to nothing.
        self._tree.beat(_ceiling(design, self._scope))
        return self.run()

    def _must_stop(self) -> bool:
        is_long = _is_long(self._tree, self._clock, self._patience, self._has_paused)
        return is_long or self._clock.expired or self._is_off_scale() or self._must_pause()

    def _must_pause(self) -> bool:
        may_pause = bool(self._scope.moves) and not (self._scope.prove or self._has_paused)
        is_due = may_pause and self._tree.effort > self._pause_at
        return is_due and self._tree.objective < math.inf and self._tree.open_gap > self._pause_gap

    def _is_off_scale(self) -> bool:
        """Whether the tree has a design far below the scale, with time to start again."""
        is_early = self._spent + self._tree.effort < self._clock.budget.least_tree
        return is_early and 0 < self._tree.objective < self._scale / 2


def _is_long(tree: Tree, clock: Clock, patience: float, has_paused: bool) -> bool:
    from batchwright_plugins.exact.tree.tree import WIDE_GAP

    least, most = clock.budget.least_tree, clock.budget.most_tree
    least /= 5 if tree.is_loose else 1  # It can then only find designs, and its best come early.
    allowed = min(max(least, 3 * tree.effort_at_best), most) if tree.objective < math.inf else most
    if tree.open_gap > WIDE_GAP:
        has_time = tree.objective < math.inf and not (has_paused or tree.estimates_campaigns)
        allowed = most * (_WIDER_PATIENCE if has_time and tree.open_gap > _WIDER_GAP else _WIDE_PATIENCE)
    return tree.effort > allowed * patience
