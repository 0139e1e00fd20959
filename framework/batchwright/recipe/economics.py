"""From the checked `economics` section to its value."""

from __future__ import annotations

import math

from batchwright.recipe.definitions import ECONOMICS
from batchwright.recipe.measures import HOURS_IN_LEAP_YEAR, Measures
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.tree import Item
from batchwright.recipe.values import Economics


def read_economics(root: Item, horizon: float, measures: Measures) -> Economics | None:
    item, problems = root["economics"], measures.problems
    if item.value is None:
        return None
    if (hours := measures.units.in_hours(horizon)) > HOURS_IN_LEAP_YEAR:
        root["horizon"].reject(
            problems,
            f'this is {hours:,.0f} h, which is more than a year has. With "economics" costs are yearly, so '
            "give one year's production time, and one year's demands.",
        )
    values, hourly = measures.plain_entries(item, ECONOMICS), item["hourly_cost"]
    hourly_cost = values.get("hourly_cost", 0.0)
    if hourly_cost and not isinstance(hourly.value, Quantity) and measures.units.in_hours(1) != 1:
        time = measures.units.time
        message = f"this is read as money for each hour, though times are in {time}. To be sure, write"
        problems.warn(
            hourly.place, hourly.path, f'{message} "{hourly.value} per h" or "{hourly.value} per {time}".'
        )
    plain = ("interest", "installation", "maintenance", "phased", "later_premium")
    terms = {key: values[key] for key in plain if key in values}
    for_each_time = hourly_cost and hourly_cost * measures.units.in_hours(1)
    return Economics(values.get("life", math.nan), hourly_cost=for_each_time, **terms)
