"""The cheapest plant that makes all demand with a given chance.

An estimator turns the chance into critical cases, a search finds the best structure that fits them, and that
structure is sized until it has the chance. The cases of normal demands bind every plant, so there the
search's bound is a proof. Searches know nothing of failed units, so spares are tried one change at a time.
"""

from __future__ import annotations

import math

from attrs import evolve

from batchwright.designing.futures.estimators import (
    Estimator,
    NormalEstimator,
    SampleEstimator,
    cells_of,
    is_normal,
)
from batchwright.designing.futures.fitting import ROUGH, Fitter, with_cases
from batchwright.designing.futures.samples import interval
from batchwright.designing.joint import carried
from batchwright.designing.operating import operated
from batchwright.designing.result import Result, trials_of
from batchwright.designing.scenario_results import Chance
from batchwright.designing.searching import Searcher, with_bound
from batchwright.foundation.wording import percent
from batchwright.model.scenarios import plant_in
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe
from batchwright.search.bound import PROOF_GAP
from batchwright.search.diagnosis import binding_limits
from batchwright.search.trace import Trial

_SEARCHING_SEED, _SIZING_SEED = 2**63, 2**63 + 1
"""Seeds that nobody gives `risk`, so that its samples are fresh ones too."""
_FEW, _MANY, _FEWEST_OF_MANY = 4000, 100_000, 25_000
"""Samples to search on, and to size and confirm on. 25,000 give a chance to ±0.6 points or better."""
_SEARCHING_SHARE = 0.6
"""Of a time limit. The rest is for the last sizing, on many samples."""
_HURRIED, _HURRIED_SECONDS = 10_000, 10.0
"""The samples that do for many, where a search was cut short and leaves less than so much time."""
_MOST_CELLS = 2_500_000
"""Samples × steps of routes in one estimate on many: about an eighth of a second."""
_SCHEDULING, _PILOT = 4.0, 20
"""The work of an estimate on many schedules, and the samples that show how many that allows."""
_FAILURES_TO_SEE = 100
"""A quantile needs about so many samples beyond it."""
_MOST_SIZINGS = 3
"""Each falls short on fresh samples about one time in four."""


def _many(design: Design, most: int = _MANY) -> int:
    """The samples to size or confirm on. Unequal groups are rated for every batch of their rotation."""
    cells = cells_of(design.plant.recipe) * design.evaluator.layout.rotation
    return _affordable(
        design, min(max(_MOST_CELLS // cells, _FEWEST_OF_MANY), most), _SCHEDULING * most / _MANY
    )


def _affordable(design: Design, count: int, seconds: float) -> int:
    """So many samples; or where each is a whole schedule, as many as this work allows."""
    if not design.plant.recipe._is_scheduled:
        return count
    pilot = SampleEstimator(design.plant.recipe, 0.5, _SEARCHING_SEED, _PILOT)
    pilot.estimate(design)
    return min(count, int(_PILOT * seconds / pilot.effort))


def _estimator(recipe: Recipe, seed: int, count: int, aims_high: bool = False) -> Estimator:
    """Aiming one standard error high, fresh samples seldom fall short."""
    confidence = recipe.design_for.confidence
    assert confidence is not None
    if is_normal(recipe):
        return NormalEstimator(recipe, confidence)
    count = max(count, min(math.ceil(_FAILURES_TO_SEE / (1 - confidence)), 10 * _MANY))
    aim = confidence + math.sqrt(confidence * (1 - confidence) / count) * aims_high
    return SampleEstimator(recipe, min(aim, 1.0), seed, count)


def for_confidence(recipe: Recipe, run: Searcher) -> Result:
    plain = run.for_a_first_look()(Plant.from_recipe(recipe))
    if plain.status == "infeasible":
        return plain
    few = _affordable(plain.design, _FEW, _SCHEDULING * _FEW / _MANY)
    rough = _estimator(recipe, _SEARCHING_SEED, few)
    nominal_chance = _estimator(recipe, _SEARCHING_SEED, few).estimate(plain.design).chance
    searching = run if rough.is_exact else evolve(run, clock=run.clock._part(_SEARCHING_SHARE))
    fitter = Fitter(rough, searching)
    found, best, bound = fitter.by_searches(plain)
    best = fitter.by_spares(best)
    was_cut_short = searching.clock.expired
    most = _HURRIED if was_cut_short and run.clock.remaining < _HURRIED_SECONDS else _MANY
    # A design that falls short on fresh samples is sized on those, and confirmed on yet others.
    for seed in range(_SIZING_SEED, _SIZING_SEED + _MOST_SIZINGS):
        fitter = Fitter(_estimator(recipe, seed, _many(best.design, most), aims_high=True), run)
        best = fitter.or_oversized(fitter.finished(best.design), plain.design)
        design = operated(recipe, best.design, run.plugins, run.clock, may_rearrange=False)
        chance = _chance(design.design, seed + 1, most)
        if not (best.meets and chance.samples and chance.chance < chance.confidence) or run.clock.expired:
            break
    result = evolve(
        found,
        design=design.design,
        chance=evolve(chance, nominal_objective=plain.objective, nominal_chance=nominal_chance),
        seconds=run.clock.elapsed,
        lower_bound=None,
        binding_limits=[],
        warnings=[*recipe.warnings, *run.plugins.warnings],
        cut_short=was_cut_short or run.clock.expired,
    )
    # The estimator aims a little high, so the best plant there is may miss it and still be confirmed.
    is_confirmed = best.design.feasible and chance.samples and chance.chance >= chance.confidence
    asked = f"design_for.confidence: {percent(chance.confidence)}"
    if not (best.meets or is_confirmed):
        highest = f"{asked}, but the highest chance that any plant found has is {percent(chance.chance)}"
        limits = [highest, *binding_limits(with_critical_case(best.design))]
        return evolve(result, status="infeasible", binding_limits=limits)
    if design.status == "infeasible":
        return evolve(result, status="infeasible", binding_limits=design.binding_limits)
    is_required = any(p.demand and not p.may_fall_short for p in recipe.products.values())
    if is_required and best.load < (1 - design.spare_time / recipe.horizon) * (1 - ROUGH):
        result.warnings.append(
            f"{asked} asks for less than the recipe's plain numbers do. The plant must make those too, "
            f"so its chance is {percent(chance.chance)}. To design for less, lower the plain demands."
        )
    return with_bound(_with_last_step(result, found.design), bound if rough.is_exact else None)


def _with_last_step(result: Result, before: Design) -> Result:
    """The moves that paid lead to a design that was searched for. This adds the way from there."""
    if math.isclose(result.objective, before.objective, rel_tol=PROOF_GAP):
        return result
    plant = next((plant_in(before.plant, future) for future in before.plant.recipe.futures), before.plant)
    parent = result.moves_that_paid[-1] if result.moves_that_paid else None
    trial = Trial(
        "confidence", None, plant.changes_to(result.design.plant), "accepted", parent, accepted=True
    )
    trial.record(result.design)
    trials = [*trials_of(result), trial]
    return evolve(result, moves=trials, moves_that_paid=[*result.moves_that_paid, len(trials) - 1])


def _chance(design: Design, seed: int, most: int = _MANY) -> Chance:
    recipe = design.plant.recipe
    estimator = _estimator(recipe, seed, _many(design, most))
    chance, confidence = estimator.estimate(design).chance, recipe.design_for.confidence or 0.0
    if isinstance(estimator, NormalEstimator):
        return Chance(confidence, chance)
    return Chance(confidence, chance, interval(chance, estimator.count), estimator.count)


def with_chance(result: Result) -> Result:
    """A design that was not made for the confidence that its recipe asks for, with the chance that it has."""
    if result.recipe.design_for.confidence is None or result.status == "infeasible":
        return result
    chance = _chance(result.design, _SIZING_SEED + _MOST_SIZINGS)
    is_short = (chance.interval[1] if chance.interval else chance.chance + 1e-6) < chance.confidence
    warning = (
        f"design_for.confidence is {percent(chance.confidence)}, but this plant has {percent(chance.chance)}."
    )
    return evolve(result, chance=chance, warnings=[*result.warnings, *[warning] * is_short])


def with_critical_case(design: Design) -> Design:
    """A design for a confidence, together with the case that holds its sizes where they are."""
    cases = _estimator(design.plant.recipe, _SIZING_SEED, _many(design)).estimate(design).cases
    return carried(with_cases(design, cases[:1]), design)
