"""What every design is told: when it really ends, and what it takes for granted."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext

from attrs import evolve

from batchwright.designing.result import Result, scenario_results
from batchwright.designing.shallow_loads import shallow_load_warnings
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.rating.design import Design
from batchwright.recipe.warnings import basis_warnings
from batchwright.schedule.sequence import run_in_turn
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


def with_ending(result: Result, clock: Clock | None = None) -> Result:
    """The result with its `finish`, and the warnings about its design."""
    design, scenarios = result.design, scenario_results(result)
    with stopped_by_ctrl_c(clock) if clock else nullcontext():
        finish, of_running = _simulated(design, clock or Clock()) if design.feasible else (None, [])
        if scenarios and result.status != "infeasible":
            outcomes = (
                evolve(own, finish=finish if own.design is design else _finish(own.design, clock))
                for own in scenarios.outcomes
            )
            result = evolve(result, scenarios=evolve(scenarios, outcomes=tuple(outcomes)))
    warnings = [*_assumptions(design), *_stretched_quotes(design), *of_running]
    return evolve(
        result,
        finish=None if result.status == "infeasible" else finish,
        warnings=list(dict.fromkeys([*result.warnings, *warnings, *basis_warnings(result.recipe)])),
    )


def with_gap_warning(result: Result, prove: bool) -> Result:
    """The result of a search, with what to try next if its gap is wide."""
    if result.gap is None or result.gap <= _WIDE_GAP:
        return result
    campaigns, advice = result.recipe.campaigns, []
    if result.cut_short:
        advice.append("give the search more time")
    elif not prove:
        advice.append("run with --prove and a --time-limit")
    if campaigns.order == "best" and campaigns.overlap:
        advice.append("list the products in the order found and set campaigns.order=listed")
    advice.append("offer fewer sizes, parallel units or optional tanks")
    warning = f"The gap of {result.gap:.2%} is over {_WIDE_GAP:.0%}, so a cheaper design may exist."
    return evolve(result, warnings=[*result.warnings, f"{warning} To narrow it, {'; or '.join(advice)}."])


def _simulated(design: Design, clock: Clock) -> tuple[float | None, list[str]]:
    """When a feasible design's schedule ends and what to warn of, unless the clock runs out first."""
    finish, warnings, grace = None, list(shallow_load_warnings(design)), Clock(_GRACE)

    def watch() -> None:
        if clock.expired and grace.expired:
            raise _OutOfTimeError

    try:
        production = run_in_turn(design, watch)
        finish = production.finish
        warnings.extend(schedule_warnings(design, production, watch))
    except _OutOfTimeError:
        warnings.append(OUT_OF_TIME)
    return finish, warnings


def _finish(design: Design, clock: Clock | None) -> float | None:
    return None if clock and clock.expired else run_in_turn(design).finish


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
