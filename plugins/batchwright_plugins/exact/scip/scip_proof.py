"""Close the gap with SCIP under --prove, starting from the best design so far."""

import importlib.util
import math
from typing import Any

from batchwright import Bound, Clock, Design, Scope, hookimpl
from batchwright_plugins.exact.effort import objective_to_beat
from batchwright_plugins.exact.logmodel.family import Family
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError
from batchwright_plugins.exact.refinement.convex_refinement import settled
from batchwright_plugins.exact.scip.scip_model import ScipModel

GAP = 3e-5
_SETTINGS = {
    "limits/gap": GAP,
    "misc/catchctrlc": False,
    # Asked for tolerances below 1e-10, SCIP's linear solver prints a notice that no setting silences.
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
}


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound | None:
    if not scope.prove:
        return None
    try:
        family = Family(design, scope, clock)
    except NotCoveredError:
        return None  # The methods before it have said why.
    if importlib.util.find_spec("pyscipopt") is None:
        return Bound(None, note="closing it takes SCIP: `python -m pip install pyscipopt` installs it")
    return solve_family(family, design, scope, clock, use_design=True)


def solve_family(family: Family, design: Design, scope: Scope, clock: Clock, use_design: bool) -> Bound:
    """The design sets the scale of costs. With `use_design`, SCIP looks only for what beats it."""
    objective = objective_to_beat(design, scope) if use_design else math.inf
    best, bound, note = None, math.inf, ""
    for variant in family.variants:
        if clock.expired:
            return Bound(None, best=best)
        formulation = ScipModel(variant, design.objective or 1.0, objective)
        statement, (model, variables) = formulation.model, formulation.build()
        model.setParams({**_SETTINGS, "limits/time": min(clock.remaining, 1e20)})
        if objective < math.inf:
            model.setObjlimit(objective * (1 - GAP) * statement.money)
        _watch(model, statement.money, objective, scope, clock)
        model.optimize()
        dual = (
            math.inf
            if model.getStatus() == "infeasible"
            else max(model.getDualbound() - statement.slack, 0.0) / statement.money
        )
        dual = min(dual, statement.cutoff) if statement.is_cut_off else dual
        bound = min(bound, dual, objective * (1 - GAP))
        if not statement.is_exact:
            note = "the exact methods only bound some waits, changeovers and transfer credits from below"
        if model.getNSols():
            solution = model.getBestSol()
            found = settled(*statement.decoded([solution[variable] for variable in variables]), clock)
            if found and found.objective < objective and scope.allows(found.plant):
                best, objective = found, found.objective
    return Bound(bound, family.whole, best, note=note)


def _watch(model: Any, money: float, objective: float, scope: Scope, clock: Clock) -> None:
    """Come back to Python after each node, so that progress shows and Ctrl-C is seen."""
    from pyscipopt import SCIP_EVENTTYPE

    def on_node(model: Any, _: object) -> None:
        scope.report(objective, max(model.getDualbound(), 0.0) / money)
        if clock.expired:
            model.interruptSolve()

    model.attachEventHandlerCallback(on_node, [SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.FIRSTLPSOLVED])
