"""One search, from a plant or a design to a result."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from attrs import evolve, frozen

from batchwright.designing.confirming import confirmed
from batchwright.designing.resizing import resized
from batchwright.designing.result import Result
from batchwright.designing.spare_time import quickest
from batchwright.foundation.errors import InputError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.plainer import (
    as_one_season,
    has_open_needs,
    in_campaigns,
    in_fractions,
    with_ample_resources,
    without_needs,
)
from batchwright.model.terms.sources import has_outside_terms
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.search.bound import PROOF_GAP
from batchwright.search.clock import Clock
from batchwright.search.diagnosis import binding_limits
from batchwright.search.engine import Progress, Search
from batchwright.search.frontier import Solution
from batchwright.search.sizing import DEFAULT_SIZER, Sizer

_Finished = tuple[Solution, tuple[str, ...]]
"""A solution as the simulation leaves it, and what keeps it from running."""


@frozen
class Searcher:
    """What searches are run with. `moves` names move plugins that are loaded."""

    plugins: PluginSet
    clock: Clock
    moves: Sequence[str]
    sizer: str = DEFAULT_SIZER
    exact: bool = True
    prove: bool = False
    progress: Callable[[Progress], None] | None = None

    def __call__(self, start: Plant | Design, *, bounded: bool = True) -> Result:
        """Search from a plant or a design. A result for the user then goes through `with_ending`.

        Without `bounded`, designs are refined but no exact method looks for other structures.
        """
        plant = start if isinstance(start, Plant) else start.plant
        recipe, is_whole = plant.recipe, plant.recipe.campaigns.whole_batches
        # The exact methods plan seasons only for new units in fractions of a batch, and take the amounts of
        # intermediates as given, and so resources. Otherwise a plainer recipe is bounded.
        is_beyond = has_open_needs(recipe) or bool(recipe.seasons and (is_whole or recipe._is_retrofit))
        has_offers = any(own.is_open for own in recipe.resources.values())
        if recipe.campaigns.mixed and is_whole and bounded and isinstance(start, Plant):
            start = self._from_campaigns(plant)
        if not ((is_beyond or has_offers) and self.exact and bounded):
            return self._search(start, bounded)
        if has_offers:
            ample = evolve(plant, recipe=with_ample_resources(recipe), supplies=frozenset())
            relaxed = evolve(self, clock=self.clock._part(0.6))(ample)
            start = self.resized(evolve(relaxed.design.plant, recipe=recipe), relaxed.design)
        elif not recipe.seasons:
            relaxed = self.without_proof()(Plant.from_recipe(without_needs(recipe)))
        elif is_whole:
            relaxed = evolve(self, clock=self.clock._part(0.6))(evolve(plant, recipe=in_fractions(recipe)))
            start = self.resized(evolve(relaxed.design.plant, recipe=recipe), relaxed.design)
        else:
            relaxed = self.without_proof()(Plant.from_recipe(as_one_season(recipe)))
        found = self._search(start, bounded=not is_whole)
        # An outside term may well be higher in the plainer recipe.
        if found.status == "infeasible" or has_outside_terms(recipe):
            return found
        bounds = [own.lower_bound for own in (found, relaxed) if own.lower_bound is not None]
        return with_bound(found, max(bounds, default=None))

    def _from_campaigns(self, plant: Plant) -> Plant | Design:
        """The best design in campaigns, as a start for mixed batches. They are then never dearer."""
        found = self.without_proof()(evolve(plant, recipe=in_campaigns(plant.recipe))).design
        mixed = Evaluator(evolve(found.plant, recipe=plant.recipe, delay=0.0))
        return Design.rated(mixed, found.sizing) if found.feasible else plant

    def _search(self, start: Plant | Design, bounded: bool) -> Result:
        if isinstance(start, Plant) and (problem := start.problem()):
            raise InputError(f"{start.recipe.name}: {problem}.")
        plugins, moves, sizer = self.plugins, self.moves, self._sizer()
        exact, prove = self.exact and bounded, self.prove and bounded
        run = Search(plugins, sizer, start, moves, exact=exact, prove=prove, progress=self.progress)
        run.run()
        takes_steps = self.clock.budget.steps > 0

        def restructured(design: Design) -> Design:
            again = Search(plugins, sizer, design, moves, exact=False)
            again.run()
            return again.best.design if again.best.allowed else design

        def finished(best: Solution, restructured: Callable[[Design], Design]) -> _Finished:
            if best.allowed and takes_steps:
                best = run.changed(best, "spare_time", quickest(best.design, sizer, moves))
            design, faults = confirmed(best.design, sizer, restructured)
            return run.changed(best, "simulation", design, *faults[:1]), faults

        def descended() -> _Finished:
            """Take plain steps from the finished design, until none is cheaper once it is finished too."""
            best, faults = finished(run.best, restructured)
            while takes_steps:
                steps = (finished(step, lambda design: design)[0] for step in run.cheaper_steps(best))
                if not (better := next((step for step in steps if step.beats(best)), None)):
                    break
                best = better
            return best, faults

        best, faults = descended()
        # The simulation may take back what the added moves have gained.
        if run.run_added_moves() and (second := descended())[0].beats(best):
            best, faults = second
        return _concluded(_result(run, best, faults, sizer, self.clock.expired), run, prove, self.clock)

    def _sizer(self) -> Sizer:
        return Sizer(self.plugins, self.sizer, self.exact, self.clock)

    def resized(self, plant: Plant, near: Design) -> Design:
        return resized(self._sizer(), plant, near)

    def for_a_first_look(self) -> Searcher:
        """For the nominal design, which is only a start and a yardstick: a fifth of the time that is left."""
        return evolve(self, clock=self.clock._part(0.2), prove=False)

    def without_proof(self) -> Searcher:
        """For a search whose bound will not be used. The best designs come early, so it gets a fifth of the
        work; and it leaves some of the time for the steps that follow."""
        return evolve(self, clock=self.clock._part(0.6, work=0.2), prove=False)


def _result(run: Search, best: Solution, faults: Sequence[str], sizer: Sizer, cut_short: bool) -> Result:
    paid: list[int] = []
    at = best.trial
    while at is not None:
        paid.insert(0, at)
        at = run.trials[at].parent
    vetoes = (
        [best.veto] if best.veto else [t.reason for t in run.trials if t.outcome == "vetoed" and t.reason]
    )
    by_rule = {reason.partition(":")[0]: reason for reason in reversed(vetoes)}
    limits = [] if best.allowed else [*faults, *binding_limits(best.design), *by_rule.values()]
    return Result(
        best.design,
        "feasible" if best.allowed else "infeasible",
        seconds=sizer.clock.elapsed,
        cut_short=cut_short,
        start_objective=run.start.design.objective if run.start.allowed else None,
        moves=[trial.to_dict() for trial in run.trials],
        moves_that_paid=paid,
        binding_limits=list(dict.fromkeys(limits)),
        warnings=[*best.design.plant.recipe.warnings, *sizer.plugins.warnings, *sizer.warnings],
    )


def _concluded(result: Result, run: Search, prove: bool, clock: Clock) -> Result:
    """With the search's bound, and the reason why it proves nothing, if so."""
    bound, notes = run.bounds.lower_bound, []
    if result.status != "infeasible":
        if bound is not None and bound > result.objective * (1 + 1e-6) + 1e-9:
            notes.append(
                "An exact method gave a bound above the design's objective, so the bound is not reported."
            )
            bound = None
        result = with_bound(result, bound)
    if result.status != "optimal":
        if prove and result.gap is not None:
            note = f": {run.bounds.note}" if run.bounds.note else ""
            notes.append(f"Not proved optimal; the gap is {result.gap:.2%}{note}.")
        elif partial := run.bounds.partial_bound:
            notes.append(partial)
        elif prove and bound != math.inf:
            notes.append(f"Nothing is proved: {run.bounds.why_no_bound}.")
    if result.cut_short:
        cause = "Ctrl-C" if clock.interrupted else "the time limit"
        notes.append(f"The search was cut short by {cause}. This is the best design so far.")
    return evolve(result, warnings=[*result.warnings, *notes])


def with_bound(result: Result, bound: float | None) -> Result:
    """A feasible result with this lower bound, or with none, and the status that follows."""
    bound = None if bound is None else min(bound, result.objective)
    if bound is not None and bound >= result.objective * (1 - PROOF_GAP):
        return evolve(result, status="optimal", lower_bound=bound, cut_short=False)
    return evolve(result, status="feasible", lower_bound=bound)
