"""Find the best structure of a new plant, and a lower bound, by branch and bound on its relaxation."""

from __future__ import annotations

import importlib.util
import math
from typing import TYPE_CHECKING

from batchwright import Bound, Clock, Design, Scope, hookimpl

if TYPE_CHECKING:
    from batchwright_plugins.bounds.tree import Tree

LEAST_EFFORT = 10.0
"""Estimated seconds for which the tree is always searched. It goes on while better designs keep coming."""
MOST_EFFORT = 20.0


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound:
    from batchwright_plugins.bounds.family import Family, NotCoveredError
    from batchwright_plugins.bounds.tree import Tree

    ceiling = design.objective if design.feasible and scope.allows(design.plant) else math.inf
    if ceiling == 0:
        return Bound(0.0, whole=True)
    try:
        family = Family(design, scope)
    except NotCoveredError as error:
        return Bound(None, note=str(error))
    if not family.variants:
        return Bound(None)

    # Under --prove SCIP takes over from a long search, if it is installed.
    patience = 1.0 if not scope.prove else 4.0 if importlib.util.find_spec("pyscipopt") else math.inf
    scale = design.objective or 1.0
    tree = Tree(family.variants, scale, ceiling, scope, clock)
    tree.run(
        lambda: _is_long(tree, patience) or clock.expired or _is_off_scale(tree, scale),
        1.3 * MOST_EFFORT * patience,
    )
    best, bound = tree.best_design(), tree.bound
    if _is_off_scale(tree, scale) and not clock.expired and bound < tree.objective * (1 - 9e-5):
        tree = Tree(family.variants, tree.objective, tree.objective, scope, clock)
        tree.run(lambda: _is_long(tree, patience) or clock.expired, MOST_EFFORT * patience)
        best, bound = tree.best_design() or best, max(bound, tree.bound)
    return Bound(bound if bound or not tree.objective else None, family.whole, best, tree.bound_of)


def _is_long(tree: Tree, patience: float) -> bool:
    allowed = max(LEAST_EFFORT, 3 * tree.effort_at_best) if tree.objective < math.inf else MOST_EFFORT
    return tree.effort > min(allowed, MOST_EFFORT) * patience


def _is_off_scale(tree: Tree, scale: float) -> bool:
    """Tolerances and the grid of amounts are shares of the scale, so a far cheaper design needs a new one."""
    return tree.effort < LEAST_EFFORT and 0 < tree.objective < scale / 2
