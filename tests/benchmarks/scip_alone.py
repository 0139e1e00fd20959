"""SCIP on the compact logarithmic model of one recipe, with no design to start from.

Prints one JSON object. Its `seconds` are processor time, without Python's start and the reading.
"""

import json
import sys
import time

import batchwright
from batchwright.hooks.loading import load_plugins
from batchwright.recipe.years import named_years
from batchwright_plugins.exact.logmodel.family import Family
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError
from batchwright_plugins.exact.scip.scip_proof import solve_family


def solve(recipe, time_limit=None):
    """The objective (None if nothing was found), the lower bound, and the seconds taken."""
    import pyscipopt  # noqa: F401 (loaded before the clock starts)

    if recipe.design_for.scenarios or recipe.design_for.confidence or named_years(recipe):
        raise NotCoveredError("several futures")
    plugins = load_plugins()
    moves, rules = (frozenset(plugins.implementing(hook)) for hook in ("propose_moves", "veto_move"))
    scope = batchwright.Scope(moves, rules, lambda plant: True)
    unsized = batchwright.design(recipe, moves=[], exact=False, time_limit=0).design
    family, clock = Family(unsized, scope, batchwright.Clock()), batchwright.Clock(time_limit)
    started = time.process_time()
    bound = solve_family(family, unsized, scope, clock, use_design=False)
    return {
        "objective": bound.best and bound.best.objective,
        "lower_bound": bound.value,
        "seconds": time.process_time() - started,
    }


if __name__ == "__main__":
    try:
        print(json.dumps(solve(batchwright.load(sys.argv[1]), float(sys.argv[2]))))
    except NotCoveredError:
        print(json.dumps({"objective": None, "lower_bound": None, "seconds": None}))
