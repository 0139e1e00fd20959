"""From the checked `economics` section to its value."""

from __future__ import annotations

from batchwright.recipe.measures import HOURS_IN_LEAP_YEAR, Measures
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.tree import Node
from batchwright.recipe.values import Economics


def read_economics(root: Node, horizon: float, measures: Measures) -> Economics | None:
    node, problems = root["economics"], measures.problems
    if node.value is None:
        return None
    if (hours := measures.in_hours(horizon)) > HOURS_IN_LEAP_YEAR:
        root["horizon"].reject(
            problems,
            f'this is {hours:,.0f} h, which is more than a year has. With "economics" costs are yearly, so '
            "give one year's production time, and one year's demands.",
        )
    hourly = node["hourly_cost"]
    hourly_cost = measures.read(hourly, measures.money_per_hour, 0.0)
    if hourly_cost and not isinstance(hourly.value, Quantity) and measures.in_hours(1) != 1:
        time = measures.units.time
        message = f"this is read as money for each hour, though times are in {time}. To be sure, write"
        problems.warn(
            hourly.place, hourly.path, f'{message} "{hourly.value} per h" or "{hourly.value} per {time}".'
        )
    return Economics(
        life=measures.read(node["life"], measures.years),
        interest=measures.read(node["interest"], default=0.0),
        installation=read_installation(node["installation"], measures) or 1.0,
        maintenance=measures.read(node["maintenance"], default=0.0),
        hourly_cost=hourly_cost and hourly_cost * measures.in_hours(1),
    )


def read_installation(node: Node, measures: Measures) -> float | None:
    if node.value is None:
        return None
    if (factor := measures.read(node)) < 1:
        message = f"this makes the installed cost less than the price. To add {factor:.0%}, write"
        measures.problems.warn(node.place, node.path, f"{message} {1 + factor:g}.")
    return factor
