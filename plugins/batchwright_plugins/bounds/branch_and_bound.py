"""Find the best structure of a new plant, with a lower bound, by branch and bound on its convex relaxation."""

import importlib.util
import math

from batchwright import Bound, Clock, Design, Scope, hookimpl

LEAST_EFFORT = 6.0
"""Estimated seconds for which the tree is always searched. It goes on while better designs keep coming."""
MOST_EFFORT = 22.0


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound:
    from batchwright_plugins.bounds.family import Family, NotCoveredError
    from batchwright_plugins.bounds.tree import Tree

    try:
        family = Family(design, scope)
    except NotCoveredError as feature:
        return Bound(None, note=f"the exact methods do not cover {feature}")
    ceiling = design.objective if design.feasible and scope.allows(design.plant) else math.inf
    if ceiling == 0 or not family.variants:
        return Bound(0.0, whole=True)

    # Under --prove SCIP takes over from a long search, if it is installed.
    patience = 1.0 if not scope.prove else 4.0 if importlib.util.find_spec("pyscipopt") else math.inf
    scale, best, bound = design.objective or 1.0, None, 0.0
    for last_pass in (False, True):
        tree = Tree(family.variants, scale, ceiling, scope, clock)

        def badly_scaled(tree: Tree = tree, scale: float = scale, last_pass: bool = last_pass) -> bool:
            return not last_pass and 0 < tree.objective < math.inf and not 0.5 < tree.objective / scale < 50

        def enough(tree: Tree = tree) -> bool:
            allowed = min(max(LEAST_EFFORT, 3 * tree.effort_at_best), MOST_EFFORT) * patience
            return clock.expired or tree.effort > allowed or badly_scaled()

        tree.run(enough)
        best, bound = tree.best_design() or best, max(bound, tree.bound)
        if clock.expired or not badly_scaled() or bound >= tree.objective * (1 - 9e-5):
            break
        scale = ceiling = tree.objective
    print("  nodes", tree.nodes, "effort", round(tree.effort,2), "best at", round(tree.effort_at_best,2), "t", round(clock.elapsed,2)) if __import__("os").environ.get("BWDEBUG") else None
    return Bound(bound, family.whole, best, tree.bound_of)
