"""From checked cost laws and ranges to their values."""

from __future__ import annotations

import math

from batchwright.plant.offer import PowerLaw
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.tree import Item


def read_range(
    item: Item, measure: Measure, measures: Measures, default: tuple[float, float] = (0.0, math.inf)
) -> tuple[float, float]:
    """A `{min, max}` mapping."""
    least = measures.read(item["min"], measure, default[0])
    most = measures.read(item["max"], measure, default[1])
    if least > most:
        advice = "Swap them, or mend one." if "min" in item and "max" in item else "Give both."
        item.reject(measures.problems, f"min ({least:g}) is above max ({most:g}). {advice}")
    return least, most


def read_size_range(
    item: Item, size: Measure, measures: Measures, default: tuple[float, float] = (0.0, math.inf)
) -> tuple[float, float]:
    """Likewise, but it must end somewhere."""
    least, most = read_range(item, size, measures, default)
    if most == math.inf:
        item.reject(measures.problems, '"max" is missing. The largest size that can be bought.')
    return least, most


def read_cost_law(cost: Item, size: Measure, measures: Measures, money: Measure | None = None) -> PowerLaw:
    """A fixed price, a law or a quote."""
    read, money, problems = measures.read, money or measures.money, measures.problems
    if cost.is_single:
        return PowerLaw(read(cost, money))
    exponent = read(cost["exponent"], default=1.0)
    if "price" not in cost and "at" not in cost:
        if not cost.entries.keys() - {"index"}:
            cost.reject(problems, 'this is empty. Give "fixed" or "factor", or a quote.')
        return PowerLaw(read(cost["fixed"], money, 0.0), read(cost["factor"], money, 0.0), exponent)
    cause = "a quote. Give only price, at and exponent."
    cost.reject_others(cost.entries.keys() - {"fixed", "factor"}, problems, cause)
    if missing := [f'"{key}"' for key in ("price", "at", "exponent") if key not in cost]:
        example = "{price: 90000, at: 4000, exponent: 0.6}"
        cost.reject(problems, f"a quote also needs {' and '.join(missing)}, as in {example}.")
    return PowerLaw(0.0, read(cost["price"], money) / read(cost["at"], size) ** exponent, exponent)


def read_batch_cost(item: Item, size: Measure, measures: Measures) -> PowerLaw | None:
    return None if item.value is None else read_cost_law(item, size, measures, measures.of("money", "batch"))


def scaled(law: PowerLaw, by: float) -> PowerLaw:
    return PowerLaw(law.fixed * by, law.factor * by, law.exponent)
