"""One plan of purchases for a demand that changes by year. All years and scenarios are in one search."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from attrs import evolve

from batchwright.designing.joint import carried, part_of, scenarios_of
from batchwright.designing.operating import best_operated, operated
from batchwright.designing.plan import Plan
from batchwright.designing.result import Result, plan_of, with_plan
from batchwright.designing.scenario_results import Outcome
from batchwright.designing.searching import Searcher, with_bound
from batchwright.foundation.errors import some_of
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.scenarios import joint_plant, jointly
from batchwright.model.years import Year, futures_in, through_the_life, years_of
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.recipe.values import DesignFor, Future, Recipe
from batchwright.search.bounding import keeps_process
from batchwright.search.clock import Clock
from batchwright.search.diagnosis import binding_limits


def for_years(recipe: Recipe, run: Searcher) -> Result:
    recipe = _with_terms(recipe)
    joint = _joint(recipe)
    barred = [name for name in run.moves if joint._chains and not keeps_process(run.plugins, name, recipe)]
    run = evolve(run, moves=[name for name in run.moves if name not in barred])
    # A plant for every product's highest demand serves all years, and has loads and tanks that suit them.
    peak = run.without_proof()(Plant.from_recipe(evolve(recipe, demands={}, design_for=DesignFor()))).design
    # A retrofit is bounded year by year afterwards, and that needs some of the time.
    search = evolve(run, clock=run.clock._part(0.7)) if recipe._is_retrofit else run
    found = search(carried(joint_plant(joint, [peak.plant] * len(joint.futures)), peak))
    years, parts = years_of(recipe), iter([part_of(found.design, own) for own in joint.futures])
    by_year = [
        [Outcome(own.name, own.weight, next(parts)) for own in futures_in(recipe, year)] for year in years
    ]
    if found.status != "infeasible":
        by_year = [
            _run_anew(recipe, year, own, by_year[_last_bought_with(year, years)][0].design, run)
            for year, own in zip(years, by_year, strict=True)
        ]
    result = with_plan(evolve(found, seconds=run.clock.elapsed), Plan.of(recipe, by_year))
    if barred:
        note = (
            f"The move {some_of(barred)} is not used: it may change stages or routes, which units that are "
            "bought in phases cannot follow. Set economics.phased to false to use it."
        )
        result = evolve(result, warnings=[*result.warnings, note])
    if found.status == "infeasible":
        limits = found.binding_limits if result.design.feasible else binding_limits(result.design)
        return evolve(result, binding_limits=limits)
    needs_bound = found.lower_bound is None and run.exact and joint._chains
    return with_bound(
        result, _bound_by_year(recipe, joint.futures, run) if needs_bound else found.lower_bound
    )


def _with_terms(recipe: Recipe) -> Recipe:
    return evolve(recipe, design_for=DesignFor(tuple(scenarios_of(recipe))))


def _joint(recipe: Recipe) -> Recipe:
    return jointly(recipe, through_the_life(recipe))


def _last_bought_with(year: Year, years: Sequence[Year]) -> int:
    return max(at for at, own in enumerate(years) if own.bought == year.bought)


def _run_anew(
    recipe: Recipe, year: Year, designed: Sequence[Outcome], standing: Design, run: Searcher
) -> list[Outcome]:
    """A year run as well as it can be. It uses all that is `standing`, unless it does better without some."""

    def run_in(equipment: Design | None) -> list[Design | None]:
        pairs = zip(futures_in(recipe, year), designed, strict=True)
        return [
            best_operated(future.recipe, None if equipment else own.design, equipment, run.plugins, run.clock)
            for future, own in pairs
        ]

    def running(designs: Sequence[Design | None]) -> float:
        costs = (_without_capital(own) if own and own.feasible else float("inf") for own in designs)
        return sum(cost * (own.weight or 1e-200) for cost, own in zip(costs, designed, strict=True))

    best = run_in(None)
    if standing.plant.new_units > designed[0].design.plant.new_units:
        fuller = run_in(standing)
        best = fuller if running(fuller) <= running(best) * (1 + 1e-9) else best
    return [evolve(own, design=design or own.design) for own, design in zip(designed, best, strict=True)]


def _without_capital(design: Design) -> float:
    return sum(cost for name, cost in design.costs.items() if name not in ("capital_recovery", "maintenance"))


def _bound_by_year(recipe: Recipe, futures: Sequence[Future], run: Searcher) -> float | None:
    """No plan costs less than if each year could have its own sizes, and counts that fall."""
    total = 0.0
    for _, own in itertools.groupby(futures, key=lambda future: future.stage_names):
        alone = jointly(recipe, [evolve(future, stage_names={}) for future in own])
        if (bound := run.without_proof()(Plant.from_recipe(alone)).lower_bound) is None:
            return None
        total += bound
    return total


def as_one_plan(plan: Plan) -> Design:
    """The joint design behind a plan, to go on working with."""
    plants = [design.plant for _, design in plan.weighted]
    return carried(joint_plant(_joint(_with_terms(plan.recipe)), plants), plan.years[-1].design)


def rated_in_years(
    recipe: Recipe, bought: Result | Design | None, plugins: PluginSet, clock: Clock
) -> Result:
    """The installed plant, or else what a design has by then, in every named year."""
    recipe, found, by_year = _with_terms(recipe), list[Result](), []
    for year in years_of(recipe):
        futures, equipment = (
            futures_in(recipe, year),
            None if bought is None else standing_in(bought, year.year),
        )
        found += (own := [operated(future.recipe, equipment, plugins, clock) for future in futures])
        by_year.append([Outcome(f.name, f.weight, each.design) for f, each in zip(futures, own, strict=True)])
    shown = next((own for own in found if own.status == "infeasible"), found[-1])
    warnings = list(dict.fromkeys([*recipe.warnings, *plugins.warnings]))
    return with_plan(evolve(shown, warnings=warnings), Plan.of(recipe, by_year))


def standing_in(bought: Result | Design, year: int) -> Design:
    """A design that has no plan stands from the start."""
    if not isinstance(bought, Result):
        return bought
    return plan.standing_in(year) if (plan := plan_of(bought)) else bought.design
