"""Close the gap with SCIP under --prove, starting from the best design so far."""

import importlib.util

from batchwright import Bound, Clock, Design, Scope, hookimpl


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound | None:
    if not scope.prove:
        return None
    from batchwright_plugins.exact.logmodel.family import Family
    from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError
    from batchwright_plugins.exact.scip.scip_run import solve_family

    try:
        family = Family(design, scope, clock)
    except NotCoveredError:
        return None  # The methods before it have said why.
    if importlib.util.find_spec("pyscipopt") is None:
        return Bound(None, note="closing it takes SCIP: `python -m pip install pyscipopt` installs it")
    return solve_family(family, design, scope, clock, use_design=True)
