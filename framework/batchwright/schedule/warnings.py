"""Where the simulation disagrees with the equations, in words."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.plant.stage import Stage
from batchwright.rating.amounts import TOLERANCE
from batchwright.rating.design import Design
from batchwright.schedule.campaign import CampaignRun
from batchwright.schedule.limits import broken_limits
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.sequence import Production
from batchwright.schedule.tanks import TankUse, tank_use

_LATE = 0.01
"""The share of the horizon by which a schedule may overrun it unwarned: less than its data are good for."""
_RATE_TOLERANCE = 5e-3
"""Two rates this close are the same, as a zone's pace is measured over a limited number of batches."""
_MOST_SPELT_OUT = 6
"""Products whose clashes, and steps whose broken limits, are spelt out in a design's warnings."""

WHOLE_BATCHES = "Set campaigns.whole_batches in the recipe, or design with --whole-batches"
_WHY = {
    "sum": 'Rule "sum" allows for one batch from each side, but batches that come unevenly can need more.',
    "largest": 'Rule "largest" is enough only if one batch is a whole multiple of the other. Give the tank '
    'whole_ratio: true, or the rule "sum".',
    "whole_ratio": 'Even in a whole ratio, rule "largest" is enough only if the batches come evenly.',
    "transfer_credit": 'Rule "transfer_credit" is enough only if the vessels beside the tank set the cycle.',
}


def schedule_warnings(design: Design, production: Production, watch: Watch) -> Iterator[str]:
    """What every design is told of its schedule."""
    recipe, runs, finish = design.plant.recipe, production.runs, production.finish
    horizon, time = recipe.horizon, recipe.units.time
    why = (
        "Beside tanks and unequal groups the equations only estimate the times."
        if recipe.campaigns.whole_batches
        else f"The equations count fractions of a batch, and no start-up or drain. {WHOLE_BATCHES}, to "
        "allow for them."
    )
    if late := late_seasons(design, production, _LATE):
        yield f"{late[0]} {why}"
    elif finish > horizon * (1 + _LATE):
        yield (
            f"The schedule ends at {number(finish)} {time} of {number(horizon)} {time}, which is "
            f"{finish / horizon - 1:.1%} late. {why}"
        )
    clashing = {name: lines for name, run in runs.items() if (lines := list(clashes(design, run)))}
    for name in list(clashing)[:_MOST_SPELT_OUT]:
        yield from clashing[name]
    if others := list(clashing)[_MOST_SPELT_OUT:]:
        yield f"The equations are optimistic for {some_of(others)} too. `batchwright explain` says where."
    broken = broken_in_words(design, production)
    yield from broken[:_MOST_SPELT_OUT]
    if more := len(broken[_MOST_SPELT_OUT:]):
        yield f"Limits are broken at {more:,} more steps. `batchwright explain` says where."
    yield from _overflows(design, production, watch)
    shares = {name: run.least_pace / (rated_pace(design, name) or 1.0) for name, run in runs.items()}
    faster = {name: share for name, share in shares.items() if 0 < share < 1 - _RATE_TOLERANCE}
    if faster and not recipe._is_dispatched:
        yield (
            f"The equations are cautious for {some_of(faster)}: they time every batch as the slowest. With "
            f"each let in as soon as there is room, the plant runs up to {1 / min(faster.values()) - 1:.1%} "
            "faster."
        )


def late_seasons(design: Design, production: Production, allowed: float = 0.0) -> list[str]:
    """One line for all that overrun by more than the share `allowed`."""
    time, rounding = design.plant.recipe.units.time, TOLERANCE * design.plant.recipe.horizon
    late = [
        f"{own.name} by {number(own.makespan - own.time, 3)} {time}"
        for own in production.seasons
        if own.makespan > own.time * (1 + allowed) + rounding
    ]
    return [f"The schedule overruns season {some_of(late)}."] * bool(late)


def rated_pace(design: Design, product: str) -> float:
    """The equations' steady time for a unit of product, in the slowest zone."""
    return max(zone.cycle_time / zone.batch_size for zone in design.campaigns[product].zones)


def clashes(design: Design, run: CampaignRun) -> Iterator[str]:
    """Where the equipment cannot do what the design asks of it."""
    units, pace = design.plant.recipe.units, rated_pace(design, run.product)
    for zone, rated in zip(run.zones, design.campaigns[run.product].zones, strict=True):
        if zone.plan.too_small:
            yield (
                f"{zone.plan.too_small} overflows: it cannot take {run.product} in batches of "
                f"{number(rated.batch_size)} {units.amount}, so the schedule runs smaller ones."
            )
    if run.pace > pace * (1 + _RATE_TOLERANCE) and not design.plant.recipe._is_dispatched:
        slowest = max(run.zones, key=lambda zone: zone.own_pace).plan
        stages = some_of(slowest.reused or (use.step.stage for use in slowest.vessels))
        yield (
            f"The equations are optimistic for {run.product}: at the rated cycle its batches clash at "
            f"{stages}, and it runs {1 - pace / run.pace:.1%} slower."
        )


def broken_in_words(design: Design, production: Production) -> list[str]:
    checks = broken_limits(design.plant, production)
    return list(dict.fromkeys(f"{check.in_words(design.plant)}." for check in checks))


def overflow(design: Design, tank: str, use: TankUse) -> str:
    unit = design.plant.stages[tank].size_unit
    when = "unless campaigns are interleaved" if use.fullest_with is None else f"with {use.fullest_with}"
    return (
        f"{tank} overflows {when}: its level reaches {number(use.peak_level)} {unit}, "
        f"and it holds {number(use.size)} {unit}."
    )


def _cause(tank: Stage) -> str:
    return "whole_ratio" if tank.rule == "largest" and tank.whole_ratio else tank.rule


def _overflows(design: Design, production: Production, watch: Watch) -> Iterator[str]:
    """Each free tank with its level. The others by their rule, which is the cause, with the worst of them."""
    by_cause: dict[str, dict[str, TankUse]] = {}
    for tank in (stage for stage in design.plant.built if stage.kind == "storage"):
        watch()
        use = tank_use(design, tank.name, production)
        if use.overflows and tank.balance == "free":
            yield overflow(design, tank.name, use)
        elif use.overflows:
            by_cause.setdefault(_cause(tank), {})[tank.name] = use
    for cause, uses in by_cause.items():
        worst = max(uses, key=lambda name: uses[name].peak_level / uses[name].size)
        use, unit = uses[worst], design.plant.stages[worst].size_unit
        yield (
            f"The equations are optimistic about {some_of(uses)}: in the simulated schedule {worst} "
            f"overflows with {use.fullest_with}, reaching {number(use.peak_level)} {unit} of "
            f"{number(use.size)} {unit}. {_WHY[cause]}"
        )
