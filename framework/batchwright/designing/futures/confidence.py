"""The cheapest plant that makes all demand with a given chance.

An estimator turns the chance into critical cases, a search finds the best structure that fits them, and that
structure is sized until it has the chance. The cases of normal demands bind every plant, so there the
search's bound is a proof. Searches know nothing of failed units, so spares are tried one change at a time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve

from batchwright.designing.futures.candidates import Candidate, better, least_between
from batchwright.designing.futures.estimators import (
    CriticalCase,
    NormalEstimator,
    SampleEstimator,
    cells_of,
    is_normal,
)
from batchwright.designing.futures.samples import failing_stages, interval
from batchwright.designing.joint import carried, part_of
from batchwright.designing.operating import operated
from batchwright.designing.result import Result, trials_of
from batchwright.designing.scenario_results import Chance
from batchwright.designing.searching import Searcher, with_bound
from batchwright.foundation.wording import percent
from batchwright.model.layout import LongRotationError
from batchwright.model.scenarios import joint_plant, jointly, plant_in
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.recipe.values import Future, Recipe
from batchwright.search.bound import PROOF_GAP
from batchwright.search.diagnosis import binding_limits
from batchwright.search.move import Move
from batchwright.search.ranking import veto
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
_FAILURES_TO_SEE = 100
"""A quantile needs about so many samples beyond it."""
_MOST_SEARCHES, _MOST_FITS, _MOST_SIZINGS = 5, 12, 3
"""Limits for safety: two searches, five fits and one last sizing are usual."""
_MOST_OVERSIZING = 10.0
"""Beyond this factor other structures win."""
_ROUGH, _FINAL = 3e-3, 1e-4
"""The share of the cost within which sizes are to settle: to compare structures, and in the end."""

Estimator = NormalEstimator | SampleEstimator


def _estimator(recipe: Recipe, seed: int, aims_high: bool = False, most: int = _MANY) -> Estimator:
    """Aiming one standard error high, fresh samples seldom fall short."""
    confidence = recipe.design_for.confidence
    assert confidence is not None
    if is_normal(recipe):
        return NormalEstimator(recipe, confidence)
    many = min(max(_MOST_CELLS // cells_of(recipe), _FEWEST_OF_MANY), most)
    count = _FEW if seed == _SEARCHING_SEED else many
    count = max(count, min(math.ceil(_FAILURES_TO_SEE / (1 - confidence)), 10 * _MANY))
    aim = confidence + math.sqrt(confidence * (1 - confidence) / count) * aims_high
    return SampleEstimator(recipe, min(aim, 1.0), seed, count)


def for_confidence(recipe: Recipe, run: Searcher) -> Result:
    plain = run.for_a_first_look()(Plant.from_recipe(recipe))
    if plain.status == "infeasible":
        return plain
    searching = run if is_normal(recipe) else evolve(run, clock=run.clock._part(_SEARCHING_SHARE))
    fitter = _Fitter(recipe, _estimator(recipe, _SEARCHING_SEED), searching)
    nominal_chance = _estimator(recipe, _SEARCHING_SEED).estimate(plain.design).chance
    found, best, bound = fitter.by_searches(plain)
    if not fitter.estimator.is_exact:
        best = fitter.by_changes(best)
    was_cut_short = searching.clock.expired
    most = _HURRIED if was_cut_short and run.clock.remaining < _HURRIED_SECONDS else _MANY
    # A design that falls short on fresh samples is sized on those, and confirmed on yet others.
    for seed in range(_SIZING_SEED, _SIZING_SEED + _MOST_SIZINGS):
        if not fitter.estimator.is_exact:
            fitter = _Fitter(recipe, _estimator(recipe, seed, aims_high=True, most=most), run)
            best = fitter.oversized(plain.design, fitter.settled(best.design))
        if not best.meets:
            best = fitter.with_more_units(best)
        design = operated(recipe, best.design, run.plugins, run.clock, may_rearrange=False)
        chance = _chance(design.design, seed + 1, most)
        if not (best.meets and chance.samples and chance.chance < chance.confidence) or run.clock.expired:
            break
    chance = evolve(chance, nominal_objective=plain.objective, nominal_chance=nominal_chance)
    result = evolve(found, design=design.design, chance=chance, seconds=run.clock.elapsed, lower_bound=None)
    warnings = [*recipe.warnings, *run.plugins.warnings]
    result = evolve(result, warnings=warnings, cut_short=was_cut_short or run.clock.expired)
    # The estimator aims a little high, so the best plant there is may miss it and still be confirmed.
    meets = best.meets or (
        best.design.feasible and bool(chance.samples) and chance.chance >= chance.confidence
    )
    if not meets or design.status == "infeasible":
        asked = f"design_for.confidence: {percent(chance.confidence)}"
        highest = f"{asked}, but the highest chance that any plant found has is {percent(chance.chance)}"
        limits = design.binding_limits if meets else [highest, *fitter.limits(best)]
        return evolve(result, status="infeasible", binding_limits=limits)
    is_required = any(p.demand and not p.may_fall_short for p in recipe.products.values())
    if is_required and best.estimate.load < (1 - design.spare_time / recipe.horizon) * (1 - _ROUGH):
        warnings.append(
            f"design_for.confidence: {percent(chance.confidence)} asks for less than the recipe's plain "
            f"numbers do. The plant must make those too, so its chance is {percent(chance.chance)}. "
            "To design for less, lower the plain demands."
        )
    result = _with_last_step(evolve(result, binding_limits=[], warnings=warnings), found.design)
    return with_bound(result, bound if fitter.estimator.is_exact else None)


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
    estimator = _estimator(recipe, seed, most=most)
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
    recipe = design.plant.recipe
    return carried(
        _joint(recipe, design, _estimator(recipe, _SIZING_SEED).estimate(design).cases[:1], 0.0), design
    )


def _joint(recipe: Recipe, design: Design, cases: Sequence[CriticalCase], margin: float) -> Plant:
    """The design's plant for the plain numbers and these cases, with a share of their horizons kept back."""
    futures = [Future("nominal", 1.0, recipe), *(case.future for case in cases)]
    plants = [design.plant, *(case.plant for case in cases)]
    horizons = [recipe.horizon] * len(cases)
    if any(case.load for case in cases):
        evaluator = Evaluator(joint_plant(jointly(recipe, futures), plants))
        hours = evaluator.rate(design.sizes_for(evaluator)).hours[0].reshape(len(futures), -1).max(axis=1)
        horizons = [own / (case.load or 1.0) for own, case in zip(hours[1:].tolist(), cases, strict=True)]
    futures[1:] = (
        evolve(own, recipe=evolve(own.recipe, horizon=horizon * (1 - margin)))
        for own, horizon in zip(futures[1:], horizons, strict=True)
    )
    return joint_plant(jointly(recipe, futures), plants)


class _Fitter:
    def __init__(self, recipe: Recipe, estimator: Estimator, run: Searcher) -> None:
        self._recipe, self.estimator, self._run = recipe, estimator, run
        self._kept: list[CriticalCase] = []
        self._missed: list[Design] = []
        self._effort = 0.0

    @property
    def _is_spent(self) -> bool:
        return self._run.clock.expired or self._effort + self.estimator.effort > self._run.clock.budget.moves

    def tried(self, design: Design) -> Candidate:
        return Candidate(design, self.estimator.estimate(design))

    def _cases(self, last: Candidate) -> list[CriticalCase]:
        if not self.estimator.is_exact:
            return list(last.estimate.cases)
        self._kept += [case for case in last.estimate.cases if not any(case is own for own in self._kept)]
        return [case._replace(plant=last.design.plant) for case in self._kept]

    def fitted(self, design: Design, tolerance: float, rounds: int = _MOST_FITS) -> Candidate:
        """The cheapest sizes of a structure that have the chance, or else those that come nearest."""
        best = last = self.tried(design)
        margin = tolerance / 10
        for _ in range(rounds):
            if best.meets and self._is_spent:
                break
            joint = self._run.resized(
                _joint(self._recipe, last.design, self._cases(last), margin), last.design
            )
            self._effort += joint.evaluator.effort
            before, last = last, self.tried(part_of(joint, joint.plant.recipe.futures[0]))
            self._missed += [last.design] * (last.design.feasible and not last.meets)
            best, moved = (
                better(best, last),
                abs(last.design.objective / (before.design.objective or 1.0) - 1),
            )
            if self.estimator.is_exact:
                self._kept = _binding(self._kept, joint)
            if (
                not joint.feasible
                or not math.isfinite(last.estimate.load)
                or (last.meets and moved < tolerance)
            ):
                break
            # Sizes that have settled just short, or that move in steps, need a push.
            if not last.meets and moved < 10 * tolerance:
                margin = min(max(3 * margin, last.estimate.load - 1), 0.2)
        return best

    def settled(self, design: Design) -> Candidate:
        """`fitted` for the last time. Cases made of samples are noisy, so the sizes may circle the best
        ones. Those then lie on the way from the middle of the designs that fell short."""
        self._missed = []
        best = self.fitted(design, _FINAL)
        if self.estimator.is_exact or not best.meets or not self._missed:
            return best
        middle = np.exp(np.mean(np.log([own.sizes for own in self._missed]), axis=0))
        return least_between(best.design, middle, best.design.sizes, best, self._if_in_time)

    def by_searches(self, plain: Result) -> tuple[Result, Candidate, float | None]:
        """The search that led to the best design, that design, and a bound for the cases."""
        tolerance = PROOF_GAP / 10 if self.estimator.is_exact else 1e-3
        run = self._run if self.estimator.is_exact else self._run.without_proof()
        found, bound = plain, plain.lower_bound
        best = last = self.fitted(plain.design, tolerance)
        for _ in range(_MOST_SEARCHES if self.estimator.is_exact else 2):
            if self._is_spent or (
                best.meets and (bound or 0) >= best.design.objective * (1 - 0.9 * PROOF_GAP)
            ):
                break
            cases = [case._replace(plant=last.design.plant) for case in self._cases(last)]
            plant = _joint(self._recipe, last.design, cases if self.estimator.is_exact else cases[:1], 0.0)
            searched = run(Plant.from_recipe(plant.recipe))
            bound = max(bound or 0.0, searched.lower_bound) if searched.lower_bound is not None else bound
            # Each future has chosen how to run the plant, but the chance is that of one way.
            ways = dict.fromkeys(
                self._run_as_in(searched.design.plant, plant.recipe.futures[at]) for at in (0, -1)
            )
            before = last.design.plant
            last = better(*(self.fitted(carried(own, searched.design), tolerance) for own in ways))
            if last.merit < best.merit or last.design.plant == best.design.plant:
                found, best = searched, better(best, last)
            if searched.status == "infeasible" or (
                last.design.plant == before and not self.estimator.is_exact
            ):
                break
        return found, best, bound

    def _run_as_in(self, joint: Plant, future: Future) -> Plant:
        """The plant for the plain numbers, with the loads, groupings and order that it has in a future."""
        nominal, own = plant_in(joint, joint.recipe.futures[0]), plant_in(joint, future)
        if own.products.keys() != nominal.products.keys():
            return nominal
        stages = (
            stage.with_product_groups(dict(own.stages[stage.name].product_groups)) for stage in nominal.built
        )
        return evolve(nominal.replace(*stages), dropped=frozenset()).run_like(own)

    def by_changes(self, best: Candidate) -> Candidate:
        """Where units fail: take the best change of counts, for as long as one pays or raises the chance."""
        seen = {best.design.plant}
        while failing_stages(best.design.plant) and not self._is_spent:
            before = best
            for plant in _recounted(before.design.plant):
                if plant not in seen and not self._is_spent and self._allows(plant, before.design):
                    seen.add(plant)
                    with suppress(LongRotationError):
                        best = better(best, self.fitted(carried(plant, before.design), _ROUGH, rounds=4))
            if best is before:
                break
        return best

    def _allows(self, plant: Plant, design: Design) -> bool:
        """Whether the rules and the moves in use would."""
        choices = self._run.plugins.declared(self._run.moves, "OPENS_CHOICES")
        counts = {"in_phase", "out_of_phase"} <= choices or plant == design.plant
        return (
            counts and not plant.problem() and not veto(self._run.plugins, Move("spare", None, plant), design)
        )

    def oversized(self, design: Design, best: Candidate) -> Candidate:
        """The habit that this replaces, if it beats `best`: every size larger by one least factor."""
        return least_between(design, design.sizes, design.sizes * _MOST_OVERSIZING, best, self._if_in_time)

    def _if_in_time(self, design: Design) -> Candidate | None:
        return None if self._run.clock.expired else self.tried(design)

    def with_more_units(self, short: Candidate) -> Candidate:
        """For a structure that falls short at any size: a spare if that is enough, or else the most units."""
        best = self.by_changes(short)
        if not best.meets:
            best = better(best, *self._largest(best))
            if best.meets and not self._run.clock.expired:
                best = self.by_changes(self.fitted(best.design, _ROUGH))
        if best.meets and not self._run.clock.expired:
            best = better(best, self.settled(best.design))
        return best

    def _largest(self, best: Candidate) -> Iterator[Candidate]:
        """The design's structure at its largest sizes, then with ever more units, then without weak tanks."""
        own = best.design.plant
        without = own.with_tanks(own.tanks - {stage.name for stage in failing_stages(own)})
        with suppress(LongRotationError):
            for plant in dict.fromkeys([own, *own.ever_larger(), *without.ever_larger()]):
                if plant == own or self._allows(plant, best.design):
                    evaluator = Evaluator(plant)
                    yield (tried := self.tried(Design.rated(evaluator, Sizing(evaluator.upper))))
                    if tried.meets:
                        return

    def limits(self, nearest: Candidate) -> list[str]:
        """Those that hold back the nearest design."""
        joint = _joint(self._recipe, nearest.design, nearest.estimate.cases[:1], 0.0)
        return binding_limits(carried(joint, nearest.design))


def _binding(cases: Sequence[CriticalCase], joint: Design) -> list[CriticalCase]:
    """The cases that leave a design hardly more time than the tightest does, and the newest."""
    hours = joint.rating.hours[0].reshape(len(cases) + 1, -1).max(axis=1)[1:]
    return [
        own for own, x in zip(cases, hours, strict=True) if x >= hours.max() * (1 - 1e-5) or own is cases[-1]
    ]


def _recounted(plant: Plant) -> Iterator[Plant]:
    """A spare at every stage that may fail; no tank, where that may; and each stage with a unit or a group
    more, or fewer."""
    failing = failing_stages(plant)
    spares = [next(_with_more(stage), stage) for stage in failing]
    yield plant.replace(*spares)
    yield from (plant.bypass(stage.name) for stage in failing if stage.name in plant.tanks)
    for stage in dict.fromkeys([*failing, *plant.built]):
        yield from map(plant.replace, _with_more(stage))
        if stage.existing:
            yield from (
                plant.replace(stage.without_new([at])) for at, u in enumerate(stage.units) if u.is_new
            )
        else:
            m, n = stage.in_phase, stage.out_of_phase
            fewer = [(m - 1, n), (m, n - 1), (m - 1, n + 1), (m + 1, n - 1)]
            yield from (plant.replace(stage.with_counts(*own)) for own in fewer if min(own) > 0)


def _with_more(stage: Stage) -> Iterator[Stage]:
    yield from [stage.with_group()] if stage.can_add_group else ()
    yield from [stage.with_unit()] if stage.can_add_unit() else ()
