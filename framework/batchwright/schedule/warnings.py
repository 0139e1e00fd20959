"""Where the simulation disagrees with the equations, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design
from batchwright.schedule.campaign import CampaignRun
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.tanks import BRIM, TankUse, tank_use

_LATE = 0.01
"""The share of the horizon by which a schedule may overrun it unwarned: less than its data are good for."""
_RATE_TOLERANCE = 5e-3
"""Two rates this close are the same, as a zone's pace is measured over a limited number of batches."""
_MOST_CLASHES = 6
"""Products whose clashes are spelt out in a design's warnings."""

_WHY = {
    "sum": 'Rule "sum" allows for one batch from each side, but unequal batches in rotation can need more.',
    "largest": 'Rule "largest" is enough only if one batch is a whole multiple of the other; "sum" is safe.',
    "transfer_credit": 'Rule "transfer_credit" is enough only if the vessels beside the tank set the cycle.',
}


def schedule_warnings(
    design: Design, runs: Mapping[str, CampaignRun], finish: float, watch: Watch
) -> Iterator[str]:
    """What every design is told of its schedule."""
    horizon, time = design.plant.recipe.horizon, design.plant.recipe.units.time
    if finish > horizon * (1 + _LATE):
        yield (
            f"The schedule ends at {number(finish)} {time} of {number(horizon)} {time}, which is "
            f"{finish / horizon - 1:.1%} late. The equations count fractions of a batch, and no start-up or "
            "drain. Design with --whole-batches to allow for them."
        )
    clashing = {name: lines for name, run in runs.items() if (lines := list(clashes(design, run)))}
    for name in list(clashing)[:_MOST_CLASHES]:
        yield from clashing[name]
    if others := list(clashing)[_MOST_CLASHES:]:
        yield f"The equations are optimistic for {some_of(others)} too. `batchwright explain` says where."
    yield from _overflows(design, runs, watch)
    hours = {name: design.campaigns[name].hours * (1 - _RATE_TOLERANCE) for name in runs}
    if faster := [name for name, run in runs.items() if run.pace * run.amount < hours[name]]:
        yield (
            f"The equations are cautious for {some_of(faster)}: they time every batch as the slowest, and "
            "the simulated schedule runs faster."
        )


def clashes(design: Design, run: CampaignRun) -> Iterator[str]:
    """Where the equipment cannot do what the design asks of it."""
    units, campaign = design.plant.recipe.units, design.campaigns[run.product]
    for zone, rated in zip(run.zones, campaign.zones, strict=True):
        if zone.plan.too_small:
            yield (
                f"{zone.plan.too_small} overflows: it cannot take {run.product} in batches of "
                f"{number(rated.batch_size)} {units.amount}, so the schedule runs smaller ones."
            )
    if run.pace * run.amount > campaign.hours * (1 + _RATE_TOLERANCE):
        slowest = max(run.zones, key=lambda zone: zone.own_pace).plan
        stages = some_of(slowest.reused or (use.step.stage for use in slowest.vessels))
        yield (
            f"The equations are optimistic for {run.product}: at the rated cycle its batches clash at "
            f"{stages}, and it runs {1 - campaign.hours / (run.pace * run.amount):.1%} slower."
        )


def overflow(design: Design, tank: str, use: TankUse) -> str:
    unit = design.plant.stages[tank].size_unit
    when = "unless campaigns are interleaved" if use.fullest_with is None else f"with {use.fullest_with}"
    return (
        f"{tank} overflows {when}: its level reaches {number(use.peak_level)} {unit}, "
        f"and it holds {number(use.size)} {unit}."
    )


def _overflows(design: Design, runs: Mapping[str, CampaignRun], watch: Watch) -> Iterator[str]:
    """Each free tank with its level. The others by their rule, which is the cause, with the worst of them."""
    by_rule: dict[str, dict[str, TankUse]] = {}
    for tank in (stage for stage in design.plant.built if stage.kind == "storage"):
        watch()
        use, _ = tank_use(design, tank.name, _may_overflow(design, tank, runs))
        if use.overflows and tank.balance == "free":
            yield overflow(design, tank.name, use)
        elif use.overflows:
            by_rule.setdefault(tank.rule, {})[tank.name] = use
    for rule, uses in by_rule.items():
        worst = max(uses, key=lambda name: uses[name].peak_level / uses[name].size)
        use, unit = uses[worst], design.plant.stages[worst].size_unit
        yield (
            f"The equations are optimistic about {some_of(uses)}: in the simulated schedule {worst} "
            f"overflows with {use.fullest_with}, reaching {number(use.peak_level)} {unit} of "
            f"{number(use.size)} {unit}. {_WHY[rule]}"
        )


def _may_overflow(design: Design, tank: Stage, runs: Mapping[str, CampaignRun]) -> Mapping[str, CampaignRun]:
    """Levels are the dear part of a simulation, and even batches never need more than one from each side."""
    if tank.balance == "free":
        return runs
    room, found = design.unit_sizes(tank.name)[0] * BRIM, {}
    for name, run in runs.items():
        for at, passage in enumerate(run.passages):
            if passage.tank == tank.name:
                sides = [zone.plan for zone in run.zones[at : at + 2]]
                need = passage.size_factor * sum(plan.mean_batch for plan in sides)
                if need > room or not all(plan.is_even for plan in sides):
                    found[name] = run
    return found
