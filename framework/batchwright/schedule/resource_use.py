"""How much of each resource a schedule has in use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from batchwright.plant.plant import Plant
from batchwright.rating.packing import Floats
from batchwright.schedule.sequence import Production
from batchwright.schedule.shift_bookings import in_use


class ResourceUse(NamedTuple):
    """Each of the `levels` holds from its time on, in the first cycle. The `mean` is over the horizon."""

    limit: float
    peak: float
    mean: float
    times: Floats
    levels: Floats


def resource_uses(plant: Plant, production: Production) -> dict[str, ResourceUse]:
    calendar, held = plant.recipe._week, {name: [(0.0, 0.0, 0.0)] for name in plant.recipe.resources}
    for placed in production.sequence if held else ():
        for name, start, end, need in in_use(placed.ran, calendar) if placed.ran else ():
            held[name].append((start, end, need))
    uses = {}
    for name, own in held.items():
        starts, ends, needs = np.array(own).T
        times, changes = np.append(starts, ends), np.append(needs, -needs)
        order = np.argsort(times, kind="stable")
        # One that ends as another starts is not in use beside it, whatever the rounding.
        lasts = np.diff(times[order], append=np.inf) > 2 * calendar.instant
        levels = changes[order].cumsum()[lasts].round(9) + 0.0
        mean = float(needs @ (ends - starts)) / production.time
        uses[name] = ResourceUse(
            plant.resource_limits[name], float(levels.max()), mean, times[order][lasts], levels
        )
    return uses
