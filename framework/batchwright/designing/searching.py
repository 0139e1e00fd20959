"""One search, from a plant or a design to a result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Literal

from attrs import evolve, frozen

from batchwright.designing.confirming import confirmed
from batchwright.designing.resizing import resized
from batchwright.designing.result import Result
from batchwright.designing.spare_time import quickest
from batchwright.foundation.errors import InputError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.search.bound import PROOF_GAP
from batchwright.search.clock import Clock
from batchwright.search.diagnosis import binding_limits
from batchwright.search.engine import Progress, Search, added_moves
from batchwright.search.frontier import Solution
from batchwright.search.sizing import DEFAULT_SIZER, Sizer


def search(
    start: Plant | Design,
    plugins: PluginSet,
    clock: Clock,
    *,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool = True,
    bounded: bool = True,
    prove: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search from a plant or a design, and put the outcome into a result.

    Without `bounded`, designs are refined but no exact method looks for other structures. A result
    for the user then goes through `with_ending`.
    """
    chosen_sizer = Sizer(plugins, sizer, exact, clock)
    names = chosen_moves(plugins, moves)
    run = Search(plugins, chosen_sizer, start, names, exact=exact and bounded, prove=prove, progress=progress)
    run.run()
    cut_short = clock.expired

    def restructured(design: Design) -> Design:
        again = Search(plugins, chosen_sizer, design, names, exact=False)
        again.run()
        return again.best.design if again.best.allowed else design

    def finished() -> tuple[Solution, tuple[str, ...]]:
        best = run.best
        if best.allowed:
            best = run.changed(best, "spare_time", quickest(best.design, chosen_sizer, names))
        outcome = confirmed(best.design, chosen_sizer, restructured)
        return run.changed(best, "simulation", outcome.design, *outcome.faults[:1]), outcome.faults

    best, faults = finished()
    # The simulation may take back what the added moves have gained.
    if run.run_added_moves() and (second := finished())[0].beats(best):
        best, faults = second
    cut_short |= bool(added_moves(plugins, names)) and clock.expired
    warnings = [*best.design.plant.recipe.warnings, *plugins.warnings, *chosen_sizer.warnings]

    bound, objective = run.bounds.lower_bound, best.design.objective
    if bound is not None and best.allowed and bound > objective * (1 + 1e-6) + 1e-9:
        warnings.append(
            "An exact method gave a bound above the design's objective, so the bound is not reported."
        )
        bound = None
    lower_bound = min(bound, objective) if bound is not None and best.allowed else None
    status: Literal["optimal", "feasible", "infeasible"] = "feasible" if best.allowed else "infeasible"
    if lower_bound is not None and lower_bound >= objective * (1 - PROOF_GAP):
        status, cut_short = "optimal", False
    elif prove and lower_bound is not None:
        note = f": {run.bounds.note}" if run.bounds.note else ""
        warnings.append(f"Not proved optimal; the gap is {1 - lower_bound / objective:.2%}{note}.")
    elif partial := run.bounds.partial_bound:
        warnings.append(partial)
    elif prove and bound != math.inf:
        warnings.append(f"Nothing is proved: {run.bounds.why_no_bound}.")
    if cut_short:
        cause = "Ctrl-C" if clock.interrupted else "the time limit"
        warnings.append(f"The search was cut short by {cause}. This is the best design so far.")

    paid: list[int] = []
    at = best.trial
    while at is not None:
        paid.insert(0, at)
        at = run.trials[at].parent
    vetoes = (
        [best.veto] if best.veto else [t.reason for t in run.trials if t.outcome == "vetoed" and t.reason]
    )
    by_rule = {reason.partition(":")[0]: reason for reason in reversed(vetoes)}
    return Result(
        best.design,
        status,
        lower_bound,
        clock.elapsed,
        cut_short,
        run.start.design.objective if run.start.allowed else None,
        [trial.to_dict() for trial in run.trials],
        paid,
        []
        if best.allowed
        else list(dict.fromkeys([*faults, *binding_limits(best.design), *by_rule.values()])),
        warnings,
    )


def with_bound(result: Result, bound: float | None) -> Result:
    """A feasible result with this lower bound, or with none, and the status that follows."""
    bound = None if bound is None else min(bound, result.objective)
    if bound is not None and bound >= result.objective * (1 - PROOF_GAP):
        return evolve(result, status="optimal", lower_bound=bound, cut_short=False)
    return evolve(result, status="feasible", lower_bound=bound)


def chosen_moves(plugins: PluginSet, moves: Iterable[str] | None) -> list[str]:
    """The move plugins to use, checked against those there are."""
    available = plugins.implementing("propose_moves")
    if moves is None:
        return available
    names = [name.strip() for name in (moves.split(",") if isinstance(moves, str) else moves)]
    names = [] if names == ["none"] else available if names == ["all"] else [name for name in names if name]
    for name in names:
        plugins.require(name, "propose_moves", "move", "--moves")
    return [name for name in available if name in names]


@frozen
class Searcher:
    """The options of a run, for a design that takes several searches."""

    plugins: PluginSet
    clock: Clock
    moves: Iterable[str] | None = None
    sizer: str = DEFAULT_SIZER
    exact: bool = True
    prove: bool = False
    progress: Callable[[Progress], None] | None = None

    def __call__(self, start: Plant | Design, *, bounded: bool = True) -> Result:
        plant = start if isinstance(start, Plant) else start.plant
        if problem := plant.problem():
            raise InputError(f"{plant.recipe.name}: {problem}.")
        return search(
            start,
            self.plugins,
            self.clock,
            moves=self.moves,
            sizer=self.sizer,
            exact=self.exact,
            bounded=bounded,
            prove=self.prove and bounded,
            progress=self.progress,
        )

    def resized(self, plant: Plant, near: Design) -> Design:
        return resized(Sizer(self.plugins, self.sizer, self.exact, self.clock), plant, near)

    def for_a_first_look(self) -> Searcher:
        """For the nominal design, which is only a start and a yardstick: a fifth of the time that is left."""
        return evolve(self, clock=self.clock._part(0.2), prove=False)

    def without_proof(self) -> Searcher:
        """For a search whose bound will not be used. The best designs come early, so it gets a fifth of the
        work; and it leaves some of the time for the steps that follow."""
        return evolve(self, clock=self.clock._part(0.6, work=0.2), prove=False)
