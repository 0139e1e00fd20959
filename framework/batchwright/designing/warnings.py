"""What every design is told: when it really ends, and what it takes for granted."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext
from typing import NamedTuple

from attrs import evolve

from batchwright.designing.result import Result, plan_of, scenario_results, with_plan
from batchwright.designing.scenario_results import ScenarioResults
from batchwright.designing.shallow_loads import shallow_load_warnings
from batchwright.dispatch.transfers import NeverFitsError
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.rating.design import Design
from batchwright.recipe.warnings import basis_warnings
from batchwright.schedule.sequence import Production, run_in_turn
from batchwright.schedule.shelf_life import shelf_life_warnings
from batchwright.schedule.spacing import longest_gaps, spaced
from batchwright.schedule.warnings import schedule_warnings
from batchwright.search.clock import Clock, stopped_by_ctrl_c

_GRACE = 0.75
"""Seconds that a simulation gets even after the time limit: enough for 100 products on 30 stages."""
OUT_OF_TIME = "There was no time left to simulate the whole schedule. `batchwright explain` does so."
_FURTHEST_FROM_QUOTE = 10
"""A power law is commonly trusted over one order of magnitude."""
_WIDE_GAP = 0.05
"""Up to here, what a gap may hide is small beside the error of a cost estimate."""


class _OutOfTimeError(Exception):
    """Ends a simulation from within."""


class _Ending(NamedTuple):
    """What is known of a design's schedule. `spoilt` has the warnings about shelf lives."""

    finish: float | None
    gaps: dict[str, float]
    spoilt: list[str]


def with_ending(result: Result, clock: Clock | None = None) -> Result:
    """The result with its `finish` and `longest_gaps`, and the warnings about its design."""
    design, scenarios = result.design, scenario_results(result)
    with stopped_by_ctrl_c(clock) if clock else nullcontext():
        ending, of_running = _simulated(design, clock or Clock())

        def timed(results: ScenarioResults, *year: object) -> ScenarioResults:
            outcomes = []
            for own in results.outcomes:
                found = ending if own.design is design else _ending_in_time(own.design, clock)
                outcomes.append(evolve(own, finish=found.finish))
                where = ", ".join(map(str, filter(None, [*year, own.name])))
                of_running.extend(f"In {where}: {line}" for line in found.spoilt)
            return evolve(results, outcomes=tuple(outcomes))

        if (plan := plan_of(result)) and result.status != "infeasible":
            years = tuple(evolve(own, results=timed(own.results, own.year.year)) for own in plan.years)
            result = with_plan(result, evolve(plan, years=years))
        elif scenarios and result.status != "infeasible":
            result = evolve(result, scenarios=timed(scenarios))
        else:
            of_running += ending.spoilt
    warnings = [*_assumptions(design), *_stretched_quotes(design), *of_running]
    return evolve(
        result,
        finish=None if result.status == "infeasible" else ending.finish,
        longest_gaps=ending.gaps,
        warnings=list(dict.fromkeys([*result.warnings, *warnings, *basis_warnings(result.recipe)])),
    )


def with_gap_warning(result: Result, prove: bool) -> Result:
    """The result of a search, with what to try next if its gap is wide."""
    if result.gap is None or result.gap <= _WIDE_GAP:
        return result
    campaigns, advice = result.recipe.campaigns, []
    warning = f"The gap of {result.gap:.2%} is over {_WIDE_GAP:.0%}, so a cheaper design may exist."
    if result.recipe._is_scheduled and not result.cut_short:
        cause = "The bound counts only how busy the stages and resources are, and no waiting."
        return evolve(result, warnings=[*result.warnings, f"{warning} {cause}"])
    if result.cut_short:
        advice.append("give the search more time")
    elif not prove:
        advice.append("run with --prove and a --time-limit")
    if campaigns.order == "best" and campaigns.overlap:
        advice.append("list the products in the order found and set campaigns.order=listed")
    advice.append("offer fewer sizes, parallel units or optional tanks")
    return evolve(result, warnings=[*result.warnings, f"{warning} To narrow it, {'; or '.join(advice)}."])


def _simulated(design: Design, clock: Clock) -> tuple[_Ending, list[str]]:
    """How a feasible design's schedule ends and what to warn of, unless the clock runs out first."""
    ending = _Ending(None, {}, [])
    if not design.feasible:
        return ending, []
    warnings, grace = list(shallow_load_warnings(design)), Clock(_GRACE)

    def watch() -> None:
        if clock.expired and grace.expired:
            raise _OutOfTimeError

    try:
        production = run_in_turn(design, watch)
        ending = _ending(design, production)
        warnings.extend(schedule_warnings(design, production, watch))
    except _OutOfTimeError:
        warnings.append(OUT_OF_TIME)
    except NeverFitsError as error:  # A design in fractions of a batch has not been asked.
        warnings.append(f"There is no schedule: {error.cause}")
    return ending, warnings


def _ending_in_time(design: Design, clock: Clock | None) -> _Ending:
    return _Ending(None, {}, []) if clock and clock.expired else _ending(design, run_in_turn(design))


def _ending(design: Design, production: Production) -> _Ending:
    recipe = design.plant.recipe
    if recipe.seasons:  # Their plan keeps to the shelf lives.
        return _Ending(production.finish, {}, [])
    gaps = {
        name: gap
        for name, gap in longest_gaps(spaced(production)).items()
        if recipe.products[name].campaigns > 1 or recipe.products[name].shelf_life < math.inf
    }
    return _Ending(production.finish, gaps, list(shelf_life_warnings(design.plant, production, gaps)))


def _assumptions(design: Design) -> Iterator[str]:
    plant = design.plant
    for stage in plant.built:
        if stage.kind == "storage" and stage.balance == "free":
            yield (
                f"{stage.name} has a free balance: its size assumes short, interleaved campaigns, so that it "
                "never has to hold more than one batch from each side."
            )
    few = [
        name
        for name, campaign in design.campaigns.items()
        if campaign.produced > 1e-6 * plant.products[name].demand
        and any(
            campaign.produced < zone.batch_size * plant.products[name].campaigns * (1 - 1e-4)
            for zone in campaign.zones
        )
    ]
    if few and not plant.recipe.campaigns.whole_batches:
        yield (
            f"Less than one batch is made of {some_of(few)}. Hours count fractions of a batch, so a real "
            "campaign takes longer."
        )


def _stretched_quotes(design: Design) -> Iterator[str]:
    for variable, size in zip(design.evaluator.variables, design.sizes.tolist(), strict=True):
        quoted, unit = variable.offer.quoted_at, design.plant.stages[variable.stage].size_unit
        if quoted and round(max(size / quoted, quoted / size), 3) > _FURTHEST_FROM_QUOTE:
            yield (
                f"The price of {variable.stage} is scaled more than tenfold, from a quote for "
                f"{number(quoted)} {unit} to {number(size)} {unit}. Get a quote nearer that size."
            )
