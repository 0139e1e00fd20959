"""Working a design towards a chance: its sizes, its structure, and its spares."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve

from batchwright.designing.futures.estimators import CriticalCase, Estimate, Estimator, better
from batchwright.designing.futures.samples import failing_stages
from batchwright.designing.joint import carried, part_of
from batchwright.designing.resizing import at_largest_sizes, with_one_more
from batchwright.designing.result import Result
from batchwright.designing.searching import Searcher
from batchwright.model.layout import LongRotationError
from batchwright.model.scenarios import joint_plant, jointly, plant_in
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.recipe.values import Future
from batchwright.search.bound import PROOF_GAP
from batchwright.search.move import Move
from batchwright.search.ranking import veto

_MOST_SEARCHES, _MOST_FITS = 5, 12
"""Limits for safety: two searches and five fits are usual."""
ROUGH, _FINAL = 3e-3, 1e-4
"""The share of the cost within which sizes are to settle: to compare structures, and in the end."""
_MOST_OVERSIZING = 10.0
"""Beyond this factor other structures win."""


def with_cases(design: Design, cases: Sequence[CriticalCase], margin: float = 0.0) -> Plant:
    """The design's plant for the plain numbers and these cases, with a share of their horizons kept back."""
    recipe = design.plant.recipe
    futures = [Future("nominal", 1.0, recipe), *(case.future for case in cases)]
    plants = [design.plant, *(case.plant for case in cases)]
    horizons = [recipe.horizon] * len(cases)
    if any(case.load for case in cases):
        rating = carried(joint_plant(jointly(recipe, futures), plants), design).rating
        hours = rating.hours[0].reshape(len(futures), -1).max(axis=1)
        horizons = [own / (case.load or 1.0) for own, case in zip(hours[1:].tolist(), cases, strict=True)]
    futures[1:] = (
        evolve(own, recipe=evolve(own.recipe, horizon=horizon * (1 - margin)))
        for own, horizon in zip(futures[1:], horizons, strict=True)
    )
    return joint_plant(jointly(recipe, futures), plants)


class Fitter:
    """Each method returns the cheapest design that it finds with the chance, or else the nearest."""

    def __init__(self, estimator: Estimator, run: Searcher) -> None:
        self._estimator, self._run, self._effort = estimator, run, 0.0

    @property
    def _is_spent(self) -> bool:
        return self._run.clock.expired or self._effort + self._estimator.effort > self._run.clock.budget.moves

    def fitted(self, design: Design, tolerance: float, rounds: int = _MOST_FITS) -> Estimate:
        """Size a structure for its critical cases and estimate again, until its cost settles.

        Where time moves in steps, as in whole batches, the sizes swing about the chance instead. They are
        then sought between the two sides.
        """
        best = last = self._estimator.estimate(design)
        margin, short, moved = tolerance / 10, last, math.inf
        for _ in range(rounds):
            if best.meets and self._is_spent:
                break
            before, moved_before = last.design, moved
            joint = self._run.resized(with_cases(before, last.cases, margin), before)
            self._effort += joint.evaluator.effort
            last = self._estimator.estimate(part_of(joint, joint.plant.recipe.futures[0]))
            best, moved = better(best, last), abs(last.design.objective / (before.objective or 1.0) - 1)
            if not joint.feasible or not math.isfinite(last.load) or (last.meets and moved < tolerance):
                break
            short = short if last.meets else last
            if best.meets and not short.meets and moved > max(moved_before / 2, 10 * tolerance):
                return self._between(short, best, tolerance)
            # Sizes that have settled just short, or that move in steps, need a push.
            if not last.meets and moved < 10 * tolerance:
                margin = min(max(3 * margin, last.load - 1), 0.2)
        return best

    def _between(self, short: Estimate, enough: Estimate, tolerance: float) -> Estimate:
        """By regula falsi on the chance. Sizes from a catalogue stay those of the design that has it."""
        evaluator, aim = enough.design.evaluator, self._estimator.confidence
        is_listed = np.array([bool(own.offer.catalogue) for own in evaluator.variables], dtype=bool)
        for _ in range(_MOST_FITS // 2):
            low, high = short.design, enough.design
            share = min(max((aim - short.chance) / max(enough.chance - short.chance, 1e-12), 0.1), 0.9)
            if (1 - share) * (high.objective - low.objective) < tolerance * high.objective or self._is_spent:
                break
            sizes = np.where(is_listed, high.sizes, low.sizes + share * (high.sizes - low.sizes))
            middle = self._estimator.estimate(Design.rated(evaluator, Sizing(sizes)))
            short, enough = (short, better(enough, middle)) if middle.meets else (middle, enough)
        return enough

    def by_searches(self, plain: Result) -> tuple[Result, Estimate, float | None]:
        """The search that led to the best design, that design, and a bound for the cases."""
        is_exact = self._estimator.is_exact
        run, tolerance = (self._run, PROOF_GAP / 10) if is_exact else (self._run.without_proof(), 1e-3)
        found, bound = plain, plain.lower_bound
        best = last = self.fitted(plain.design, tolerance)
        for _ in range(_MOST_SEARCHES if is_exact else 2):
            is_proved = best.meets and (bound or 0) >= best.design.objective * (1 - 0.9 * PROOF_GAP)
            if is_proved or self._is_spent:
                break
            # A search knows nothing of failed units, so of their patterns it gets only the likeliest.
            before, cases = last.design, last.cases if is_exact else last.cases[:1]
            joint = with_cases(before, [case._replace(plant=before.plant) for case in cases])
            # Without a proof to earn, a later search only looks around the design that has the chance.
            is_near = best.meets and found is not plain and not is_exact
            searched = run(carried(joint, before) if is_near else Plant.from_recipe(joint.recipe))
            bound = max(bound or 0.0, searched.lower_bound) if searched.lower_bound is not None else bound
            # Each future has chosen how to run the plant, but the chance is that of one way.
            ways = dict.fromkeys(
                _run_as_in(searched.design.plant, joint.recipe.futures[at]) for at in (0, -1)
            )
            last = better(*(self.fitted(carried(own, searched.design), tolerance) for own in ways))
            if last.merit < best.merit or last.design.plant == best.design.plant:
                found, best = searched, better(best, last)
            if searched.status == "infeasible" or (last.design.plant == before.plant and not is_exact):
                break
        return found, best, bound

    def by_spares(self, best: Estimate) -> Estimate:
        """Where units fail: take the best change of counts, for as long as one pays or raises the chance."""
        seen = {best.design.plant}
        while failing_stages(best.design.plant) and not self._is_spent:
            before = best.design
            for plant in _recounted(before.plant):
                if plant not in seen and not self._is_spent and self._allows(plant, before):
                    seen.add(plant)
                    with suppress(LongRotationError):
                        best = better(best, self.fitted(carried(plant, before), ROUGH, rounds=4))
            if best.design is before:
                break
        return best

    def finished(self, design: Design) -> Estimate:
        """Its last sizes. If it falls short at any size: with a spare, or else with the most units."""
        best = self.fitted(design, _FINAL)
        if best.meets:
            return best
        if not (best := self.by_spares(best)).meets:
            best = self._enlarged(best)
        return self.fitted(best.design, _FINAL) if best.meets else best

    def _enlarged(self, best: Estimate) -> Estimate:
        """The structure at its largest sizes, then with ever more units, then without tanks that fail."""
        own = best.design.plant
        without = own.with_tanks(own.tanks - {stage.name for stage in failing_stages(own)})
        with suppress(LongRotationError):
            for plant in dict.fromkeys([own, *own.ever_larger(), *without.ever_larger()]):
                if plant == own or self._allows(plant, best.design):
                    best = better(best, self._estimator.estimate(at_largest_sizes(plant)))
                if best.meets:
                    return self.by_spares(self.fitted(best.design, ROUGH))
        return best

    def _allows(self, plant: Plant, design: Design) -> bool:
        """Whether the rules and the moves in use would."""
        plugins = self._run.plugins
        may_recount = {"in_phase", "out_of_phase"} <= plugins.declared(self._run.moves, "OPENS_CHOICES")
        return may_recount and not plant.problem() and not veto(plugins, Move("spare", None, plant), design)

    def or_oversized(self, best: Estimate, nominal: Design) -> Estimate:
        """The habit that this replaces, if it beats `best`: every nominal size larger by one least factor."""
        factors = np.exp(np.arange(0, math.log(_MOST_OVERSIZING), _FINAL))

        def meets(factor: float) -> bool:
            return not self._run.clock.expired and self._estimator.estimate(_scaled(nominal, factor)).meets

        # Rating is cheap and estimating is dear, so one estimate at the cost to beat usually settles it.
        to_beat = best.design.objective if best.meets else math.inf
        cheaper = factors[: bisect_left(factors, to_beat, key=lambda x: _scaled(nominal, x).objective)]
        if not cheaper.size or not meets(cheaper[-1]):
            return best
        least = cheaper[bisect_left(cheaper[:-1], True, key=meets)]
        return better(best, self._estimator.estimate(_scaled(nominal, least)))


def _scaled(design: Design, factor: float) -> Design:
    """Every size larger by a factor, and then as large as the next that is on offer."""
    evaluator = design.evaluator
    wanted = np.minimum(design.sizes * factor, evaluator.upper)
    sizes = [
        min((listed for listed in variable.offer.catalogue if listed >= size), default=size)
        for variable, size in zip(evaluator.variables, wanted, strict=True)
    ]
    return Design.rated(evaluator, Sizing(sizes))


def _run_as_in(joint: Plant, future: Future) -> Plant:
    """The plant for the plain numbers, with the loads, groupings and order that it has in a future."""
    nominal, own = plant_in(joint, joint.recipe.futures[0]), plant_in(joint, future)
    if own.products.keys() != nominal.products.keys():
        return nominal
    stages = (s.with_product_groups(dict(own.stages[s.name].product_groups)) for s in nominal.built)
    return evolve(nominal.replace(*stages), dropped=frozenset()).run_like(own)


def _recounted(plant: Plant) -> Iterator[Plant]:
    """A spare at every stage that may fail; no tank, where that may; and each stage with a unit or a group
    more, or fewer."""
    failing = failing_stages(plant)
    spares = [next(with_one_more(stage), stage) for stage in failing]
    yield plant.replace(*spares)
    yield from (plant.bypass(stage.name) for stage in failing if stage.name in plant.tanks)
    for stage in dict.fromkeys([*failing, *plant.built]):
        yield from map(plant.replace, with_one_more(stage))
        if stage.existing:
            yield from (
                plant.replace(stage.without_new([at])) for at, u in enumerate(stage.units) if u.is_new
            )
        else:
            m, n = stage.in_phase, stage.out_of_phase
            fewer = [(m - 1, n), (m, n - 1), (m - 1, n + 1), (m + 1, n - 1)]
            yield from (plant.replace(stage.with_counts(*own)) for own in fewer if min(own) > 0)
