"""From `resources`, and from what stages and steps use of them, to their values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from attrs import evolve

from batchwright.plant.offer import PowerLaw
from batchwright.plant.resources import Resource
from batchwright.recipe.definitions import UNLIMITED
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.offers import read_offer
from batchwright.recipe.prices.pricing import Pricing
from batchwright.recipe.problems import unknown
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.quantities.units import per, powers_of
from batchwright.recipe.tree import Item


class ResourceReader:
    """A resource has the unit that its limit is written in. An unlimited one has that of its first use."""

    def __init__(self, root: Item, measures: Measures) -> None:
        self._items, self._measures = root["resources"], measures
        self._units = {name: next(_units_in(own), "") for name, own in self._items.entries.items()}

    def resources(self, pricing: Pricing) -> dict[str, Resource]:
        """Ask for them after all their uses."""
        found = {}
        for name, item in self._items.entries.items():
            measure = self._measure(name)
            offer = None if item.is_single else read_offer(item, measure, self._measures, pricing)
            if offer:
                limit = offer.max_size
            elif item.is_single:
                limit = math.inf if item.value == UNLIMITED else self._measures.read(item, measure)
            else:
                limit = math.nan
                item.reject(self._measures.problems, 'this is empty. Give a number, or "size" and "cost".')
            found[name] = Resource(name, limit, measure.label, offer)
        return found

    def uses(self, owner: Item) -> dict[str, Any]:
        """The two fields of a stage or a step."""
        return {key: tuple(self._needs(owner[key])) for key in ("uses", "turnaround_uses")}

    def _needs(self, uses: Item) -> Iterator[tuple[str, PowerLaw]]:
        read, amount = self._measures.read, self._measures.amount
        for name, item in uses.entries.items():
            if name in self._units:
                if self._items[name].value == UNLIMITED:
                    self._units[name] = self._units[name] or next(_units_in(item.part("fixed")), "")
                measure = self._measure(name)
                each = evolve(measure, other=per(measure.powers, amount.powers))
                yield name, PowerLaw(read(item.part("fixed"), measure, 0.0), read(item["factor"], each, 0.0))
            elif not self._items.bad:
                advice = "" if self._units else f' Add "resources: {{{name}: 1}}" at the top level.'
                message = unknown("resource", name, self._units) + advice
                self._measures.problems.error(item.heading, item.path, message)

    def _measure(self, name: str) -> Measure:
        unit = self._units[name]
        advice = "" if unit else f" Give resources.{name} a unit too, or leave it out here."
        return Measure(f"a use of {name}", unit, powers_of(unit), advice)


def _units_in(item: Item) -> Iterator[str]:
    sizes = item if item.is_single else item["size"]
    for own in (sizes, *sizes.elements, *sizes.entries.values()):
        if isinstance(own.value, Quantity):
            yield own.value.unit
