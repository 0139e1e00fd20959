"""From a stage's `size` and `cost` to what can be bought."""

from __future__ import annotations

import math

from attrs import evolve

from batchwright.foundation.wording import number
from batchwright.plant.offer import Offer, PowerLaw
from batchwright.recipe.definitions import SIZE
from batchwright.recipe.laws import read_cost_law, read_size_range, scaled
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.prices.pricing import Pricing
from batchwright.recipe.shapes import check
from batchwright.recipe.tree import Item

_UNKNOWN = Offer(math.nan, math.nan)


def read_offer(owner: Item, size: Measure, measures: Measures, pricing: Pricing) -> Offer | None:
    """The offer of a stage or of its `expansion`, or None if it has neither `size` nor `cost`."""
    if "cost" not in owner:
        if "size" not in owner:
            return None
        owner["size"].reject(
            measures.problems,
            'a "size" is for buying, so it needs a "cost", such as cost: {factor: 250, exponent: 0.6}. '
            'For a unit already installed, write "existing" instead.',
        )
        return _UNKNOWN
    cost = owner["cost"]
    if "type" in cost:
        return _from_book(owner, size, measures, pricing)
    offer = (_priced_catalogue if "table" in cost else _by_law)(owner, size, measures)
    rise = pricing.escalation(cost.get("index"))
    return evolve(offer, cost=scaled(offer.cost, rise), prices=tuple(price * rise for price in offer.prices))


def _sizes(
    item: Item, size: Measure, measures: Measures, default: tuple[float, float] = (0.0, math.inf)
) -> tuple[float, float, tuple[float, ...]]:
    if item.elements:
        catalogue = tuple(sorted({measures.read(element, size) for element in item.elements}))
        return catalogue[0], catalogue[-1], catalogue
    if item.is_single:
        only = measures.read(item, size)
        return only, only, ()
    return *read_size_range(item, size, measures, default), ()


def _by_law(owner: Item, size: Measure, measures: Measures) -> Offer:
    cost = owner["cost"]
    law = read_cost_law(cost, size, measures)
    if "size" not in owner:
        message = 'a "cost" needs the sizes on offer. Add "size", such as size: {min: 250, max: 4000}.'
        cost.reject(measures.problems, message)
        return _UNKNOWN
    least, most, catalogue = _sizes(owner["size"], size, measures)
    quoted_at = measures.read(cost["at"], size) if "at" in cost else None
    return Offer(least, most, law, catalogue, quoted_at=quoted_at)


def _from_book(owner: Item, size: Measure, measures: Measures, pricing: Pricing) -> Offer:
    cost, sizes = owner["cost"], owner["size"]
    cost.reject_others(("type",), measures.problems, 'a "type", which has its law from the book.')
    listed = pricing.offer(cost["type"], size)
    if listed is None or "size" not in owner:
        return listed or _UNKNOWN
    least, most, catalogue = _sizes(sizes, size, measures, (listed.min_size, listed.max_size))
    if least < listed.min_size or most > listed.max_size:
        offered = number(least) + f" to {number(most)}" * (most > least)
        valid = f"{number(listed.min_size)} to {number(listed.max_size)} {size.label}"
        message = f"{offered} {size.label} goes outside the range of the price book's law, {valid}."
        measures.problems.warn(sizes.heading, sizes.path, f"{message} Prices beyond it are extrapolated.")
    return Offer(least, most, listed.cost, catalogue)


def _priced_catalogue(owner: Item, size: Measure, measures: Measures) -> Offer:
    cost, problems = owner["cost"], measures.problems
    cost.reject_others(("table", "index"), problems, "a price table. Keep one of them.")
    prices: dict[float, float] = {}
    for written, entry in cost["table"].entries.items():
        heading = Item(written, entry.heading)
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
