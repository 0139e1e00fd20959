"""Where a new tank's price comes from: a tank of the recipe, or else a price book."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from batchwright import InputError, Offer, Recipe, load
from batchwright_plugins.suggestions.written import Data

_BUNDLED_TANK = "cone_roof_tank"
_BUNDLED_WORDS = (
    f"a {_BUNDLED_TANK} of the bundled price book: carbon steel, to ±30% at best, in US dollars of 2010 "
    "unless the recipe converts them"
)
_IS_TANK = re.compile(r"tank|storage|silo", re.IGNORECASE)
_PRICE_KEYS = ("unit", "size", "cost", "installation", "batch_cost")


class TankPrice(NamedTuple):
    """A stage's keys that price it, and what one size unit of the material is in that stage's unit."""

    keys: Data
    scale: float
    offer: Offer
    words: str

    def merit(self, need: float) -> tuple[float, float]:
        """Lower is better: large enough, or as nearly as can be, and then cheap."""
        offer, size = self.offer, need * self.scale
        fitting = next((listed for listed in offer.catalogue if listed >= size), size)
        return max(size / offer.max_size, 1.0), offer.price(min(max(fitting, offer.min_size), offer.max_size))


def tank_prices(recipe: Recipe, unit: str) -> list[TankPrice]:
    """The prices for a tank whose contents are measured in this unit."""
    return list(_of_recipe(recipe, unit)) or list(_of_book(recipe, unit))


def _of_recipe(recipe: Recipe, unit: str) -> Iterator[TankPrice]:
    for name, stage in recipe.stages.items():
        if stage.kind == "storage" and stage.offer and (scale := converted(recipe, unit, stage.size_unit)):
            own = recipe.document["stages"][name]
            yield TankPrice({k: own[k] for k in _PRICE_KEYS if k in own}, scale, stage.offer, name)


def _of_book(recipe: Recipe, unit: str) -> Iterator[TankPrice]:
    book = recipe.document.get("economics", {}).get("price_book")
    sources = {_BUNDLED_TANK: _BUNDLED_WORDS}
    if book:
        sources = {
            name: f"a {name} of the recipe's price book"
            for name, entry in book["types"].items()
            if _IS_TANK.search(f"{name} {entry.get('description', '')}")
        }
    for name, words in sources.items():
        keys = unit_key(recipe, unit) | {"cost": {"type": name}}
        if offer := _offer(recipe, keys):
            yield TankPrice(keys, 1.0, offer, words)


def unit_key(recipe: Recipe, unit: str) -> Data:
    return {} if unit == recipe.units.size else {"unit": unit}


def converted(recipe: Recipe, unit: str, to: str) -> float | None:
    """One `unit` in another, or None if they measure different things."""
    if unit == to:
        return 1.0
    offer = _offer(recipe, {"unit": to, "size": f"1 {unit}", "cost": 1})
    return offer.max_size if offer else None


def _offer(recipe: Recipe, keys: Data) -> Offer | None:
    """What these keys offer under the recipe's units and money, or None where it would refuse them."""
    setting = {name: recipe.document[name] for name in ("units", "economics") if name in recipe.document}
    product = {"demand": 1, "route": [{"stage": "vessel", "size_factor": 1, "time": 1}]}
    try:
        alone = load({**setting, "horizon": "1 h", "stages": {"vessel": keys}, "products": {"any": product}})
    except InputError:
        return None
    return alone.stages["vessel"].offer
