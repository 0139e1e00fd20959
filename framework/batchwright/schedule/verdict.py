"""Whether a design really runs: the simulation's answer in figures, for the search to act on."""

from __future__ import annotations

from attrs import frozen

from batchwright.rating.design import Design
from batchwright.schedule.limits import Check, broken_limits
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.sequence import Production, run_in_turn, steady_hours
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
    return Verdict(_hours(design, production), overflows, broken_limits(plant, production))


def _hours(design: Design, production: Production) -> float:
    """With seasons, those of the tightest, and all the rest of the horizon."""
    recipe = design.plant.recipe
    is_whole = recipe.campaigns.whole_batches
    if production.seasons:
        used = (own.makespan if is_whole else own.steady for own in production.seasons)
        return recipe.horizon + max(
            own - season.time for own, season in zip(used, production.seasons, strict=True)
        )
    return production.cycles * production.makespan if is_whole else steady_hours(design, production)
