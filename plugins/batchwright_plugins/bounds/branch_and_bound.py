"""Find the best structure of a new plant, and a lower bound, by branch and bound on its relaxation."""

from __future__ import annotations

import importlib.util
import math
from typing import TYPE_CHECKING

from batchwright import Bound, Clock, Design, Scope, hookimpl

if TYPE_CHECKING:
    from batchwright_plugins.bounds.tree import Tree

_MOST_RESCALINGS = 6
"""Each gains four orders of magnitude or so, which spans any range that a recipe can hold."""
_NEARLY_PROVED = 9e-5
"""Just inside the gap at which a design is called optimal."""
_WIDE_GAP, _WIDE_PATIENCE = 0.01, 1.25
"""A gap above this is worth so many times the tree's most effort, which still ends within a minute."""
_OVERRUN = 1.15
"""How far past its allowance the tree may go to finish a node."""


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound:
    from batchwright_plugins.bounds.family import Family
    from batchwright_plugins.bounds.sorted_terms import NotCoveredError, SortedTerms
    from batchwright_plugins.bounds.superstructure import WIDEST
    from batchwright_plugins.bounds.tree import Tree

    ceiling = design.objective if design.feasible and scope.allows(design.plant) else math.inf
    # Under --prove SCIP takes over from a long search, if it is installed.
    patience = 1.0 if not scope.prove else 4.0 if importlib.util.find_spec("pyscipopt") else math.inf
    scale, best, bound, spent = design.objective or 1.0, None, 0.0, 0.0
    try:
        if ceiling == 0:
            SortedTerms(design.evaluator)  # No design costs less than nothing, if these are covered.
            return Bound(0.0, whole=True)
        family = Family(design, scope, clock)
        if not family.variants:
            return Bound(None)
        # Tolerances and the grid of amounts are shares of the scale, so a design far from it needs a new one.
        for _ in range(_MOST_RESCALINGS):
            tree = Tree(family.variants, scale, ceiling, scope, clock)
            is_off_scale = _searched(tree, scale, spent, clock, patience)
            best, bound, spent = tree.best_design() or best, max(bound, tree.bound), spent + tree.effort
            if clock.expired or bound >= tree.objective * (1 - _NEARLY_PROVED):
                break
            if is_off_scale:
                scale = ceiling = tree.objective
            elif tree.is_cut_off and tree.bound >= WIDEST * scale:
                scale, ceiling = min(tree.objective, WIDEST * scale), tree.objective
            else:
                break
    except NotCoveredError as error:
        return Bound(None, note=str(error))
    return Bound(bound if bound or not tree.objective else None, family.whole, best, tree.bound_of)


def _searched(tree: Tree, scale: float, spent: float, clock: Clock, patience: float) -> bool:
    """Run the tree. Returns whether it stopped at a design far below the scale, with time to start again."""

    def is_off_scale() -> bool:
        return spent + tree.effort < clock.budget.least_tree and 0 < tree.objective < scale / 2

    most = _OVERRUN * _WIDE_PATIENCE * clock.budget.most_tree * patience
    tree.run(lambda: _is_long(tree, clock, patience) or clock.expired or is_off_scale(), most)
    return is_off_scale()


def _is_long(tree: Tree, clock: Clock, patience: float) -> bool:
    least, most = clock.budget.least_tree, clock.budget.most_tree
    least /= 5 if tree.is_loose else 1  # It can then only find designs, and its best come early.
    allowed = min(max(least, 3 * tree.effort_at_best), most) if tree.objective < math.inf else most
    return tree.effort > (_WIDE_PATIENCE * most if tree.open_gap > _WIDE_GAP else allowed) * patience
