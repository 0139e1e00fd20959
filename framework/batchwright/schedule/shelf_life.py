"""Products that do not keep from one of their campaigns to the next, and what would help."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.plant.plant import Plant
from batchwright.plant.product import Product
from batchwright.plant.sequence import is_spread_evenly
from batchwright.recipe import limits
from batchwright.recipe.measures import HOURS_IN_YEAR
from batchwright.schedule.sequence import Production
from batchwright.schedule.spacing import delivering

_ROUNDING = 1e-6
"""The share by which a gap may pass a shelf life, as pauses are found by iteration."""
_MOST_SPELT_OUT = 6
"""Products that get a warning of their own."""


def shelf_life_warnings(plant: Plant, production: Production, gaps: Mapping[str, float]) -> Iterator[str]:
    """With `economics` the horizon is a year's work, and the time off is taken to be spread over it."""
    recipe = plant.recipe
    elapsed = max(HOURS_IN_YEAR / recipe.units.in_hours(recipe.horizon), 1.0) if recipe.economics else 1.0
    time, products = recipe.units.time, map(recipe.products.__getitem__, gaps)
    spoilt = [own for own in products if gaps[own.name] * elapsed > own.shelf_life * (1 + _ROUNDING)]
    for product in spoilt[:_MOST_SPELT_OUT]:
        gap = gaps[product.name]
        in_all = f", or {number(gap * elapsed)} {time} with the year's time off" * (elapsed > 1)
        yield (
            f"{product.name} has a shelf life of {number(product.shelf_life)} {time}, but the longest gap "
            f"between its campaigns is {number(gap)} {time}{in_all}. "
            f"{_remedy(plant, production, product, product.shelf_life / elapsed)}"
        )
    if others := spoilt[_MOST_SPELT_OUT:]:
        yield f"The shelf life is passed for {some_of(own.name for own in others)} too."


def _remedy(plant: Plant, production: Production, product: Product, longest: float) -> str:
    """For gaps of no more than the `longest`, in production time."""
    recipe, key = plant.recipe, f"products.{product.name}"
    unsupplied = recipe.horizon - product.campaigns * delivering(production.runs[product.name])
    if not longest or (needed := unsupplied / longest * (1 - _ROUNDING)) > limits.CYCLES:
        return f"No number of campaigns is enough. Check {key}.shelf_life."
    fewest = math.ceil(needed / product.cycles)
    if fewest > limits.CAMPAIGNS or (product.cycles > 1 and needed > product.campaigns):
        return f"Raise campaigns.cycles to at least {math.ceil(needed / product.campaigns_in_cycle):,}."
    remedies = [f"raise {key}.campaigns to at least {fewest}"] * (needed > product.campaigns)
    lengths = {own.run.product: own.changeover + own.end - own.start for own in production.sequence}
    if too_long := [name for name, length in lengths.items() if name != product.name and length > longest]:
        remedies.append(f"make {some_of(too_long)} in more and shorter campaigns")
    if not remedies and not is_spread_evenly(plant, recipe.products):
        return f"Set campaigns.spread to even, or raise {key}.campaigns."
    advice = ", and ".join(remedies) or f"raise {key}.campaigns, or make the others in shorter campaigns"
    return f"{advice[0].upper()}{advice[1:]}."
