"""Whether a design really runs: the simulation's answer in figures, for the search to act on."""

from __future__ import annotations

from attrs import frozen

from batchwright.rating.design import Design
from batchwright.schedule.limits import Check, broken_limits
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.sequence import run_in_turn, steady_hours
from batchwright.schedule.tanks import tank_use


@frozen
class Verdict:
    """`hours` is what whole batches use of the horizon, or else what the steady rates use of it.

    `overflows` has peak ÷ size for each matched tank that overflows.
    """

    hours: float
    overflows: dict[str, float]
    broken: list[Check]


def verdict(design: Design, watch: Watch = lambda: None) -> Verdict:
    production, plant = run_in_turn(design, watch), design.plant
    overflows = {}
    for stage in plant.built:
        if stage.kind == "storage" and stage.balance == "matched":
            watch()
            use = tank_use(design, stage.name, production)
            if use.overflows:
                overflows[stage.name] = use.peak_level / use.size
    is_whole = plant.recipe.campaigns.whole_batches
    hours = production.cycles * production.makespan if is_whole else steady_hours(design, production)
    return Verdict(hours, overflows, broken_limits(plant, production))
