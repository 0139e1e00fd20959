"""Whether a design really runs: the simulation's answer in figures, for the search to act on."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from attrs import frozen

from batchwright.rating.design import Design
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.route import NEAR, max_hold
from batchwright.schedule.sequence import Production, run_in_turn, steady_hours
from batchwright.schedule.tanks import free_hold, tank_use

_INSTANT = 1e-8
"""A wait of less than this share of the horizon is rounding, even where none is allowed."""


@frozen
class Verdict:
    """`hours` is the finish in whole batches, or else what the steady rates use of the horizon.

    `overflows` has peak ÷ size for each matched tank that overflows. `holds` has the longest wait wherever a
    `max_hold` is broken, by (product, position).
    """

    hours: float
    overflows: dict[str, float]
    holds: dict[tuple[str, int], float]


def verdict(design: Design, watch: Watch = lambda: None) -> Verdict:
    production, plant = run_in_turn(design, watch), design.plant
    overflows = {}
    for stage in plant.built:
        if stage.kind == "storage" and stage.balance == "matched":
            watch()
            use = tank_use(design, stage.name, production, if_overflowing=True)
            if use.overflows:
                overflows[stage.name] = use.peak_level / use.size
    hours = production.finish if plant.recipe.campaigns.whole_batches else steady_hours(design, production)
    return Verdict(hours, overflows, broken_holds(design, production))


def broken_holds(design: Design, production: Production) -> dict[tuple[str, int], float]:
    plant = design.plant
    in_free_tank = cache(lambda tank: free_hold(tank, production))

    def limited(product: str) -> Iterator[tuple[int, float, float]]:
        """Positions, with their limits and longest holds."""
        for line in production.runs[product].lines:
            for zone in line.zones:
                for stop, limit in zone.plan.hold_limits:
                    position = stop.uses[-1].position
                    yield position, limit, zone.paced.holds[position]
            for passage in filter(None, [line.supply, *line.passages]):
                if (most := max_hold(plant, passage.task.step)) is not None:
                    hold = in_free_tank(passage.tank) if passage is line.supply else passage.longest_hold
                    yield passage.task.position, most, hold

    return {
        (product, position): hold
        for product in production.runs
        for position, limit, hold in limited(product)
        if hold > limit * (1 + NEAR) + _INSTANT * plant.recipe.horizon
    }
