"""Products that cannot share two vessels, because their least fills ask for different proportions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from batchwright.foundation.wording import number
from batchwright.model.terms.stated import Stated
from batchwright.rating.amounts import TOLERANCE
from batchwright.rating.design import Design

_LEAST_FILL = {"batch_size": -1, "capacity": 1, "loads": 1, "size_factor": -1}
"""The powers of a limit that keeps a load above a share of its unit, whichever plugin wrote it."""
_MOST_STAGES = 10


class _Room(NamedTuple):
    """For a unit of a product's batch: the least and most capacity that suits it, and the limit behind the
    most."""

    least: float
    most: float
    limit: Stated | None


def clashes(design: Design) -> Iterator[str]:
    """For stages at which a least fill is broken, the pairs that no sizes could suit, and what would help."""
    plant, layout = design.plant, design.evaluator.layout
    fills: dict[int, Stated] = {}
    broken: dict[str, None] = {}
    for limit, use in zip(design.evaluator.terms.limits, design.rating.limit_use[0].tolist(), strict=True):
        if len(limit.parts) == 1 and {q.name: e for q, e in limit.parts[0].powers} == _LEAST_FILL:
            quantity = limit.parts[0].powers[0][0]
            fills[layout.visit_at[quantity.product, quantity.position]] = limit
            broken |= dict.fromkeys([quantity.stage] * (use > 1 + TOLERANCE))
    # By stage, and by the zone of a required product.
    rooms: dict[str, dict[int, _Room]] = {}
    for index, zone in enumerate(layout.zones if broken else ()):
        product = layout.products[zone.product]
        for task in zone.tasks if product.demand and not product.may_fall_short else ():
            step, fill = layout.visits[task].step, fills.get(task)
            most = step.size_factor / step.loads.min / fill.parts[0].coefficient if fill else math.inf
            if plant.recipe.modes == "shared" or len(plant.stages[step.stage].with_most_units(2).units) == 1:
                rooms.setdefault(step.stage, {})[index] = _Room(step.size_factor / step.loads.max, most, fill)
    pairs = {
        tuple(sorted((one, other))) for one in list(broken)[:_MOST_STAGES] for other in rooms if other != one
    }
    for one, other in sorted(pairs):
        zones = sorted(rooms.get(one, {}).keys() & rooms.get(other, {}).keys())
        if zones:
            low, high = (
                max((rooms[one][z].least / rooms[other][z].most, z) for z in zones),
                min((rooms[one][z].most / rooms[other][z].least, z) for z in zones),
            )
            if low[0] > high[0] * (1 + TOLERANCE):
                names = [layout.products[layout.zones[zone].product].name for _, zone in (low, high)]
                limits = [limit for limit in (rooms[other][low[1]].limit, rooms[one][high[1]].limit) if limit]
                yield _described(one, other, names, low[0], high[0], limits)


def _described(
    one: str, other: str, products: list[str], low: float, high: float, limits: list[Stated]
) -> str:
    eased = " or ".join(f"{limit.key} to {_rounded_down(limit.setting * high / low)}" for limit in limits)
    return (
        f"{products[0]} and {products[1]} cannot share {one} and {other}: {products[0]} needs {one} at least "
        f"{number(low, 3)} times the size of {other}, and {products[1]} at most {number(high, 3)} times. "
        f"Lower {eased}; or allow loads, a tank between the two, or "
        "modes: per_product with a unit to leave idle"
    )


def _rounded_down(value: float) -> str:
    scale = 10.0 ** (2 - math.floor(math.log10(value)))
    return number(math.floor(value * scale) / scale, 3)
