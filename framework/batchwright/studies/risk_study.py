"""The chance that a fixed plant meets all demand, by Monte Carlo."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing
from numbers import Integral
from typing import Any, Literal

import numpy as np
from attrs import evolve

from batchwright.designing.design import RecipeSource, as_recipe, design_with
from batchwright.designing.futures.samples import BLOCK, FixedPlant, failing_stages, interval
from batchwright.designing.futures.years import standing_in
from batchwright.designing.operating import carried_to
from batchwright.designing.options import SearchOptions
from batchwright.designing.rate import rate
from batchwright.designing.reopening import check_plugins, timed_like
from batchwright.designing.result import Result, scenario_results
from batchwright.designing.seasons import with_most_spare_time
from batchwright.designing.standing import installed_plant
from batchwright.designing.warnings import with_ending
from batchwright.foundation.errors import BatchwrightError, InputError, some_of
from batchwright.foundation.wording import percent
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.terms.sources import with_plugins
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.packing import Floats
from batchwright.recipe.values import DesignFor, Recipe
from batchwright.recipe.years import in_year, named_years
from batchwright.search.clock import Clock
from batchwright.studies.executors import Workers
from batchwright.studies.risk_result import Influence, Risk
from batchwright.studies.sampling import Tally, tally_block
from batchwright.studies.structure import TRACE
from batchwright.studies.tasks import Failure, Progress, run_tasks

MOST_SAMPLES = 10**9
CHARTED_BLOCKS = 10
_Origin = Literal["given", "installed", "nominal"]


class NoDesignError(BatchwrightError):
    """There is no plant to study, as the recipe has no feasible design."""

    exit_code = 3


def risk(
    recipe: RecipeSource,
    design: Result | Design | None = None,
    *,
    samples: int = 10_000,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **search: Any,
) -> Risk:
    """Sample the recipe's `uncertainty` and its units' `availability`, and rate a fixed plant in each case.

    The plant is the `design`, or else the installed one, or else the nominal design, which is searched for
    with the other keywords, those of `batchwright.design`. The samples run here, on `jobs` processes, on a
    Dask `scheduler` or on any `executor`; one `seed` gives one answer on all of them.
    A design in whole batches is charged start-up, drain and whole batches in every sample. With demand by
    year, each named year is studied with the units that stand then, and the answer is the worst year's.
    """
    started = time.perf_counter()
    if not isinstance(samples, Integral) or not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"--samples: {samples} is not a whole number from 1 to {MOST_SAMPLES:,}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"--seed: {seed} is not a whole number of 0 or more.")
    samples, seed = int(samples), int(seed)
    workers, recipe = Workers(jobs, scheduler, executor), as_recipe(recipe)
    options = SearchOptions(**search)
    plugins = options.searcher(Clock()).plugins
    given = design.design if isinstance(design, Result) else design
    absent = check_plugins(plugins, recipe, given)
    recipe = with_plugins(timed_like(recipe, design), plugins)
    origin, bought = _fixed_plant(recipe, design, options)
    if years := named_years(recipe):
        plain = evolve(recipe, design_for=DesignFor())
        plants = {year: _given(in_year(plain, year), standing_in(bought, year)) for year in years}
    elif origin != "given" and isinstance(bought, Result) and not scenario_results(bought):
        plants = {0: bought}
    else:
        plants = {0: _given(recipe, standing_in(bought, 0))}
    if recipe.seasons:
        plants = {year: _with_stock(own, plugins) for year, own in plants.items()}
    found = {year: _studied(own, origin, samples, seed, workers, progress) for year, own in plants.items()}
    worst = min(reversed(found.values()), key=lambda own: own.probability)
    return evolve(
        worst,
        seconds=time.perf_counter() - started,
        warnings=list(dict.fromkeys([*recipe.warnings, *plugins.warnings, *absent, *worst.warnings])),
        years=found if years else {},
    )


def _with_stock(result: Result, plugins: PluginSet) -> Result:
    """The cheapest plan fills some seasons to the brim, and would fail at the least rise in demand."""
    note = (
        "Every sample divides its amounts among the seasons as the plan with most spare time does. A plan "
        "made for each could do better, so the chance is at least this."
    )
    return evolve(
        result, design=with_most_spare_time(plugins, result.design), warnings=[*result.warnings, note]
    )


def _studied(
    nominal: Result, origin: _Origin, samples: int, seed: int, workers: Workers, progress: Progress | None
) -> Risk:
    fixed, recipe = FixedPlant.of(nominal.design), nominal.design.plant.recipe
    plant = fixed.plant
    tally, spare_times = _sampled(fixed, samples, seed, workers, progress)

    is_random = bool(recipe.uncertainty or failing_stages(plant))
    probability = float(tally.met / samples)
    shortfall = dict(zip(recipe.products, (tally.shortfall / samples).tolist(), strict=True))
    notes = _warnings(plant, nominal, origin, tally.raised / samples, is_random)
    return Risk(
        probability=probability,
        interval=interval(probability, samples) if is_random else (probability, probability),
        samples=samples,
        seed=seed,
        plant=origin,
        whole_batches=recipe.campaigns.whole_batches,
        probability_stopped=float(tally.stopped / samples),
        expected_shortfall=sum(shortfall.values()),
        expected_shortfall_by_product=shortfall,
        expected_shortfall_cost=float(tally.shortfall_cost / samples),
        expected_hours_missing=float(tally.hours_missing / samples),
        inputs=sorted(_influences(plant, tally, samples), key=lambda influence: -influence.share),
        nominal=nominal,
        spare_times=spare_times,
        charted_samples=min(samples, CHARTED_BLOCKS * BLOCK),
        seconds=0.0,
        warnings=[*nominal.warnings, *notes],
    )


def _fixed_plant(
    recipe: Recipe, design: Result | Design | None, options: SearchOptions
) -> tuple[_Origin, Result | Design]:
    if design is not None:
        return "given", design
    if _is_installed(recipe):
        plain = evolve(recipe, design_for=DesignFor())
        return "installed", rate(plain, plugins=options.plugins, without=options.without)
    found = design_with(recipe, options)
    if found.status == "infeasible":
        reason = "The recipe has no feasible design, so there is no plant to study. Give one with --design."
        raise NoDesignError(f"{reason}\nLimits that bind: {some_of(found.binding_limits)}.")
    return "nominal", found


def _is_installed(recipe: Recipe) -> bool:
    """Whether the existing units make a plant: one that has all that the required products need."""
    try:
        plant = installed_plant(recipe)
    except InputError:
        return False
    return any(map(plant.can_make, plant.products))


def _given(recipe: Recipe, design: Design) -> Result:
    """A design under this recipe, with its own sizes and groupings."""
    design = design if design.plant.recipe == recipe else carried_to(recipe, design)
    return with_ending(Result(design, "feasible" if design.feasible else "infeasible"))


def _sampled(
    fixed: FixedPlant, samples: int, seed: int, workers: Workers, progress: Progress | None
) -> tuple[Tally, Floats]:
    blocks = math.ceil(samples / BLOCK)
    tasks = ((at, (fixed, seed, at, min(BLOCK, samples - at * BLOCK))) for at in range(blocks))

    def report(done: int, _: int) -> None:
        if progress:
            progress(min(done * BLOCK, samples), samples)

    total: Tally | None = None
    early: dict[int, tuple[Tally, Floats]] = {}
    added, charted = 0, []
    with closing(run_tasks(tally_block, tasks, blocks, workers, report)) as outcomes:
        for block, outcome in outcomes:
            if isinstance(outcome, Failure):
                raise BatchwrightError(f"Some samples could not be rated. {outcome.message}")
            early[block] = outcome
            # Adding in the order of the blocks makes even the rounding the same on every executor.
            while added in early:
                tally, spare_times = early.pop(added)
                total = tally if total is None else total + tally
                charted += [spare_times] * (added < CHARTED_BLOCKS)
                added += 1
    assert total is not None
    return total, np.concatenate(charted)


def _influences(plant: Plant, tally: Tally, samples: int) -> Iterator[Influence]:
    keys = [entry.key for entry in plant.recipe.uncertainty]
    keys += [f"stages.{stage.name}.availability" for stage in failing_stages(plant)]
    mean, mean_square = float(tally.headroom) / samples, float(tally.headroom_squared) / samples
    spread = mean_square - mean**2
    for at, key in enumerate(keys):
        x, xx, xy = (float(sums[at]) / samples for sums in (tally.x, tally.x_squared, tally.x_headroom))
        own_spread = xx - x**2
        varies = spread > 1e-12 * mean_square and own_spread > 1e-12 * xx
        share = min((xy - x * mean) ** 2 / (spread * own_spread), 1.0) if varies else 0.0
        above, met_above = float(tally.high[at]), float(tally.high_and_met[at])
        chances = [
            met / cases if cases else None
            for met, cases in ((float(tally.met) - met_above, samples - above), (met_above, above))
        ]
        # More failed units mean less availability.
        yield Influence(key, share, *(chances if at < len(plant.recipe.uncertainty) else chances[::-1]))


def _warnings(plant: Plant, nominal: Result, origin: _Origin, cut: Floats, is_random: bool) -> Iterator[str]:
    recipe = plant.recipe
    if not is_random:
        yield "Nothing is uncertain: give the recipe an `uncertainty` section, or a stage an `availability`."
    if origin == "nominal" and recipe._is_retrofit:
        yield "The existing units alone lack a stage that is needed, so the nominal design is studied."
    sold = nominal.design._sold
    if short := [name for name, p in recipe.products.items() if sold[name] < p.own_demand * (1 - TRACE)]:
        yield (
            f"Even on the recipe's plain numbers this plant falls short of {some_of(short)}. "
            "The chance is that of making every product in full."
        )
    for entry, share in zip(recipe.uncertainty, cut.tolist(), strict=True):
        if share > 1e-3:
            is_share = entry.path[-1] == "yield"
            cut_off = "outside 0 to 1, and were cut off" if is_share else "below zero, and were raised to it"
            yield f"{entry.key}: {percent(share)} of its samples fell {cut_off}."
