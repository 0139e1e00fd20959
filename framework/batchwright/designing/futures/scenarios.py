"""One plant for weighted scenarios.

Each scenario in a search adds a copy of every product, so a search takes only those that matter. Where all
costs are the equipment's, those are the ones that bind, and the bound still holds for all. Otherwise it takes
every one; or, if they are too many, those that bind and a few that stand for the rest, and has no bound.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve

from batchwright.designing.joint import carried, part_of, scenarios_of
from batchwright.designing.operating import best_operated, carried_to, operated
from batchwright.designing.result import Result
from batchwright.designing.scenario_results import Nominal, Outcome, ScenarioResults
from batchwright.designing.searching import Searcher, with_bound
from batchwright.foundation.errors import InputError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.scenarios import joint_plant, jointly
from batchwright.model.terms.sources import collected, sources_of, with_sources
from batchwright.model.terms.structure import AMOUNTS
from batchwright.plant.plant import Plant
from batchwright.plant.route import numbered
from batchwright.rating.design import Design
from batchwright.recipe.values import DesignFor, Future, Recipe
from batchwright.search.clock import Clock

_MOST_STEPS = 800
"""Of routes, in all the scenarios of one search. Beyond it the search would mostly run out of its
allowance."""
_FEWEST_STANDING_IN = 3
_FIRST_TAKEN = 2
_TIGHT = 0.02
"""A scenario with less than this share of its horizon to spare may bind after a small change."""


def for_scenarios(recipe: Recipe, run: Searcher) -> Result:
    futures = scenarios_of(recipe)
    plain = run.for_a_first_look()(Plant.from_recipe(evolve(recipe, design_for=DesignFor())))
    reference = plain.design
    chosen, is_bounded = _first_choice(futures, reference)
    search = run if is_bounded else run.without_proof()
    found = search(Plant.from_recipe(_together(recipe, chosen)))
    # Between them, the scenarios get the work of one search to choose how they run the plant.
    each = evolve(run, clock=run.clock._part(1.0, work=1 / len(futures)))
    while True:
        designed = _as_designed(found.design, chosen)
        first = next(iter(designed.values()))
        outcomes = {own.name: _outcome(own, designed.get(own.name), first, each) for own in futures}
        served = {name for name, own in outcomes.items() if name in chosen or (own and own.feasible)}
        if found.status == "infeasible" or len(served) == len(futures):
            break
        # Doubling the scenarios keeps the searches few, however many bind.
        failing = _tightest_first([own for own in futures if own.name not in served], first)
        chosen |= {own.name: own for own in failing[: len(chosen)]}
        plants = [designed.get(name, first).plant for name in chosen]
        found = search(run.resized(joint_plant(_together(recipe, chosen), plants), found.design))
    scenarios = ScenarioResults(
        recipe, tuple(Outcome(f.name, f.weight, own) for f in futures if (own := outcomes[f.name]))
    )
    if plain.status != "infeasible" and found.status != "infeasible" and not run.clock.expired:
        scenarios = evolve(scenarios, nominal=_as_nominal(futures, reference, each))
    result = evolve(found, design=scenarios.leading.design, scenarios=scenarios, seconds=run.clock.elapsed)
    if found.status == "infeasible":
        return result
    if is_bounded:
        return with_bound(result, found.lower_bound)
    note = "The scenarios are too many for one search, so some stood for the rest, and nothing is proved."
    return with_bound(evolve(result, warnings=[*found.warnings, note]), None)


def _together(recipe: Recipe, chosen: Mapping[str, Future]) -> Recipe:
    """The chosen scenarios with weights that add up to 1. One alone is an ordinary recipe."""
    total = sum(future.weight for future in chosen.values())
    futures = [
        evolve(own, weight=own.weight / total if total else 1 / len(chosen)) for own in chosen.values()
    ]
    return (
        jointly(recipe, futures) if len(futures) > 1 else evolve(futures[0].recipe, warnings=recipe.warnings)
    )


def _tightest_first(futures: Sequence[Future], design: Design) -> list[Future]:
    """By the share of its horizon that a scenario's whole demand would take in a design's equipment."""

    def load(future: Future) -> float:
        with suppress(InputError):
            return carried_to(future.recipe, design).hours_for_demand / future.recipe.horizon
        return np.inf  # It needs a stage that the design does not have.

    return sorted(futures, key=load, reverse=True)


def _first_choice(futures: Sequence[Future], reference: Design) -> tuple[dict[str, Future], bool]:
    """The scenarios to begin with, and whether a bound for them is one for all."""
    steps = [sum(len(numbered(p.route)) for p in future.recipe.products.values()) for future in futures]
    by_load = _tightest_first(futures, reference)
    if not any(_has_own_costs(future.recipe) for future in futures):
        return {future.name: future for future in by_load[:_FIRST_TAKEN]}, True
    count = max(_MOST_STEPS // max(steps), _FEWEST_STANDING_IN)
    if len(futures) <= count:
        return {future.name: future for future in futures}, True
    # The tightest stands for itself. The others fall into bands of equal weight, each with its median.
    first, *rest = by_load
    chosen, weights = {first.name: first}, np.array([future.weight for future in rest])
    for middle in (np.arange(count - 1) + 0.5) / (count - 1) * weights.sum():
        own = rest[min(int(np.searchsorted(np.cumsum(weights), middle)), len(rest) - 1)]
        so_far = chosen[own.name].weight if own.name in chosen else 0.0
        chosen[own.name] = evolve(own, weight=so_far + float(weights.sum()) / (count - 1))
    return chosen, False


def _has_own_costs(recipe: Recipe) -> bool:
    """Whether it has any cost but those of equipment, which are the same in every scenario."""
    terms = collected(Plant.from_recipe(recipe))
    parts = [part for cost in terms.costs for part in cost.parts]
    return bool(recipe.plugins) or any(
        part.products or any(q.product or q.name in {*AMOUNTS, "horizon"} for q, _ in part.powers)
        for part in parts
    )


def _as_designed(design: Design, chosen: Mapping[str, Future]) -> dict[str, Design]:
    futures = design.plant.recipe.futures
    return {own.name: part_of(design, own) for own in futures} if futures else dict.fromkeys(chosen, design)


def _outcome(future: Future, designed: Design | None, other: Design, run: Searcher) -> Design | None:
    return best_operated(future.recipe, designed, other, run.plugins, run.clock)


def _as_nominal(futures: Sequence[Future], design: Design, run: Searcher) -> Nominal:
    outcomes = {future.name: _outcome(future, None, design, run) for future in futures}
    objectives = {name: own.objective for name, own in outcomes.items() if own and own.feasible}
    missing = {
        name: -own.spare_time if own and own.spare_time < 0 else None
        for name, own in outcomes.items()
        if name not in objectives
    }
    return Nominal(design.objective, design.equipment_cost, objectives, missing)


def as_one(scenarios: ScenarioResults) -> tuple[Design, bool]:
    """The joint design behind these, to go on working with; and whether it has all that matters."""
    futures = [Future(own.name, own.weight, own.design.plant.recipe) for own in scenarios.outcomes]
    designs = {own.name: own.design for own in scenarios.outcomes}
    chosen, is_whole = _first_choice(futures, scenarios.leading.design)
    if is_whole:
        spare = {own.name: designs[own.name].spare_time / own.recipe.horizon for own in futures}
        chosen |= {own.name: own for own in futures if spare[own.name] < _TIGHT}
    if len(chosen) == 1:
        return scenarios.leading.design, is_whole
    joint = _together(with_sources(scenarios.recipe, sources_of(futures[0].recipe)), chosen)
    plant = joint_plant(joint, [designs[name].plant for name in chosen])
    return carried(plant, scenarios.leading.design), is_whole


def rated_in_scenarios(recipe: Recipe, bought: Design | None, plugins: PluginSet, clock: Clock) -> Result:
    """The installed plant, or else a design's equipment, in every scenario that a recipe is designed for."""
    futures = scenarios_of(recipe)
    found = {future.name: operated(future.recipe, bought, plugins, clock) for future in futures}
    scenarios = ScenarioResults(
        recipe, tuple(Outcome(own.name, own.weight, found[own.name].design) for own in futures)
    )
    failed = [result for result in found.values() if result.status == "infeasible"]
    shown = found[scenarios.leading.name]
    limits = list(dict.fromkeys(limit for result in failed for limit in result.binding_limits))
    warnings = list(dict.fromkeys([*recipe.warnings, *plugins.warnings]))
    status = "infeasible" if failed else shown.status
    return evolve(shown, status=status, scenarios=scenarios, binding_limits=limits, warnings=warnings)
