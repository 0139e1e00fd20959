"""From a stage's `size` and `cost` to what can be bought."""

from __future__ import annotations

import math

from batchwright.plant.offer import Offer, PowerLaw
from batchwright.recipe.definitions import SIZE
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.shapes import check
from batchwright.recipe.tree import Node

_UNKNOWN = Offer(math.nan, math.nan)


def read_offer(owner: Node, size: Measure, measures: Measures) -> Offer | None:
    """The offer of a stage or of its `expansion`, or None if it has neither `size` nor `cost`."""
    problems = measures.problems
    if "cost" not in owner:
        if "size" not in owner:
            return None
        owner["size"].reject(
            problems,
            'a "size" is for buying, so it needs a "cost", such as cost: {factor: 250, exponent: 0.6}. '
            'For a unit already installed, write "existing" instead.',
        )
        return _UNKNOWN
    cost = owner["cost"]
    if "table" in cost:
        return _priced_catalogue(owner, size, measures)
    law = read_cost_law(cost, size, measures)
    if "size" not in owner:
        cost.reject(
            problems, 'a "cost" needs the sizes on offer. Add "size", such as size: {min: 250, max: 4000}.'
        )
        return _UNKNOWN
    least, most, catalogue = _sizes(owner["size"], size, measures)
    return Offer(least, most, law, catalogue)


def read_range(node: Node, measure: Measure, measures: Measures) -> tuple[float, float]:
    """A `{min, max}` mapping."""
    least, most = measures.read(node["min"], measure, 0.0), measures.read(node["max"], measure, math.inf)
    if least > most:
        node.reject(measures.problems, f"min ({least:g}) is above max ({most:g}). Swap them, or mend one.")
    return least, most


def _sizes(node: Node, size: Measure, measures: Measures) -> tuple[float, float, tuple[float, ...]]:
    if node.elements:
        catalogue = tuple(sorted({measures.read(element, size) for element in node.elements}))
        return catalogue[0], catalogue[-1], catalogue
    if node.is_single:
        only = measures.read(node, size)
        return only, only, ()
    return *read_range(node, size, measures), ()


def read_cost_law(cost: Node, size: Measure, measures: Measures) -> PowerLaw:
    """A fixed price, a law or a quote."""
    read, money, problems = measures.read, measures.money, measures.problems
    if cost.is_single:
        return PowerLaw(read(cost, money))
    exponent = read(cost["exponent"], default=1.0)
    if "price" not in cost and "at" not in cost:
        if not cost.entries:
            cost.reject(problems, 'this is empty. Give "fixed" or "factor", a quote, or a "table".')
        return PowerLaw(read(cost["fixed"], money, 0.0), read(cost["factor"], money, 0.0), exponent)
    for key in ("fixed", "factor"):
        if key in cost:
            cost[key].reject(problems, f'"{key}" does not go with a quote. Give only price, at and exponent.')
    if missing := [f'"{key}"' for key in ("price", "at", "exponent") if key not in cost]:
        example = "{price: 90000, at: 4000, exponent: 0.6}"
        cost.reject(problems, f"a quote also needs {' and '.join(missing)}, as in {example}.")
    return PowerLaw(0.0, read(cost["price"], money) / read(cost["at"], size) ** exponent, exponent)


def _priced_catalogue(owner: Node, size: Measure, measures: Measures) -> Offer:
    cost, problems = owner["cost"], measures.problems
    for key, entry in cost.entries.items():
        if key != "table":
            entry.reject(problems, f'"{key}" does not go with a price table. Keep one of them.')
    prices: dict[float, float] = {}
    for written, entry in cost["table"].entries.items():
        heading = Node(written, entry.heading)
        check(SIZE, heading, entry.path, problems)
        listed = measures.read(heading, size)
        if listed in prices:
            heading.reject(problems, f"the size {listed:g} is priced twice. Keep one.")
        prices[listed] = measures.read(entry, measures.money)
    if not prices or any(map(math.isnan, prices)):
        return _UNKNOWN
    catalogue = tuple(sorted(prices))
    if "size" in owner:
        least, most, chosen = _sizes(owner["size"], size, measures)
        catalogue = chosen or tuple(listed for listed in catalogue if least <= listed <= most)
        if not catalogue or any(listed not in prices for listed in catalogue):
            if not any(map(math.isnan, (least, most, *chosen))):
                message = 'the price table does not have these sizes. Remove "size": the table lists them.'
                owner["size"].reject(problems, message)
            return _UNKNOWN
    return Offer(catalogue[0], catalogue[-1], PowerLaw(), catalogue, tuple(prices[s] for s in catalogue))
