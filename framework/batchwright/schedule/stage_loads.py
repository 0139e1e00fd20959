"""What each stage's time goes on in a schedule."""

from __future__ import annotations

from collections import defaultdict
from typing import TypedDict

from batchwright.schedule.listing import entries
from batchwright.schedule.simulation import Schedule


class StageLoad(TypedDict):
    """The time of all a stage's groups. `load` is the share of the horizon for which they are not idle."""

    load: float
    working: float
    blocked: float
    changeovers: float


def stage_loads(schedule: Schedule) -> dict[str, StageLoad]:
    """A batch that waits in a unit, for the next one or for the shift, blocks it."""
    times = defaultdict[str, list[float]](lambda: [0.0] * 3)
    for own in entries(schedule):
        times[own.stage][{"wait": 1, "changeover": 2}.get(own.activity, 0)] += own.end - own.start
    stages = schedule.design.plant.stages
    return {
        name: StageLoad(
            load=sum(own) / stages[name].out_of_phase / schedule.horizon,
            working=own[0],
            blocked=own[1],
            changeovers=own[2],
        )
        for name, own in times.items()
    }
