"""Bringing the prices of a book, or of another year, to a recipe's units, currency and cost index."""

from __future__ import annotations

import math
from functools import cached_property

from batchwright.foundation.errors import did_you_mean, some_of
from batchwright.plant.offer import Offer, PowerLaw
from batchwright.recipe.laws import scaled
from batchwright.recipe.measures import Measure, Measures
from batchwright.recipe.prices.book import BookPrice, PriceBook, load_price_book, read_price_book
from batchwright.recipe.problems import quoted
from batchwright.recipe.quantities.money import read_currency
from batchwright.recipe.quantities.units import doubts, factor, powers_of, rounded
from batchwright.recipe.tree import Item


class Pricing:
    """Reads the keys of `economics` that bear on prices, and keeps note of those that are used."""

    def __init__(self, economics: Item, measures: Measures) -> None:
        self._economics, self._measures, self._problems = economics, measures, measures.problems
        self._index: float | None = economics.get("cost_index")
        named = economics["price_book"]
        self._own_book = None if named.value is None else read_price_book(named, self._problems)
        self._taken: list[tuple[Item, BookPrice]] = []
        self._is_indexed = False
        self._converted: dict[str, None] = {}

    @cached_property
    def _book(self) -> PriceBook:
        return self._own_book or load_price_book(None, self._problems)

    def escalation(self, index: float | None) -> float:
        """What brings a price from the time of this index to today."""
        if index is None or self._index is None:
            return 1.0
        self._is_indexed = True
        return self._index / index

    def offer(self, item: Item, size: Measure) -> Offer | None:
        """The law of the type that an item names, over its whole range. None after an error."""
        if item.bad or not self._book.types:
            return None
        if (name := self._book.find(item.value)) is None:
            near = did_you_mean(item.value, self._book.types)
            item.reject(self._problems, f"the price book has no type {quoted(item.value)}.{near}")
            return None
        price = self._book.types[name]
        if not price.unit:
            return None
        if (scale := factor(powers_of(price.unit), size.powers)) is None:
            cause = f"{quoted(name)} is priced by {price.unit}, but this stage is sized in {size.label}."
            item.reject(
                self._problems, f'{cause} Give the stage "unit: {price.unit}", or choose another type.'
            )
            return None
        for doubt in doubts(powers_of(price.unit), size.powers):
            self._problems.warn(item.place, item.path, doubt)
        self._taken.append((item, price))
        law = PowerLaw(price.cost.fixed, price.cost.factor / scale**price.cost.exponent, price.cost.exponent)
        law = scaled(law, self._exchange(price.currency, item) * self.escalation(price.index))
        return Offer(rounded(price.min_size * scale), rounded(price.max_size * scale), law)

    def _exchange(self, label: str, item: Item) -> float:
        own_label, rate = self._measures.units.currency, self._economics["exchange_rate"]
        own = read_currency(own_label)
        given = read_currency(label, own.words)
        thousands = given.multiple / own.multiple if label else 1.0
        # Money of another year is another currency, where both years are stated or a rate is.
        needs_rate = rate.value is not None or (given.year and own.year)
        is_same = given.name == own.name and not (given.year != own.year and needs_rate)
        if not label or is_same or (not own_label and rate.value is None):
            return thousands
        meaning = f"what 1 {given.name} costs in {own.name}"
        if rate.value is None and not rate.bad:
            cause = f"this price is in the currency {label}, but the recipe is in {own_label}."
            advice = f"Give economics.exchange_rate: {meaning}."
            item.reject(self._problems, f"{cause} Nothing is converted silently. {advice}")
            return math.nan
        for other in (text for text in (label, own_label) if text and not read_currency(text).is_known):
            cause = f"{quoted(other)} is not a known currency, so any thousands in it may be missed."
            self._problems.warn(rate.place, rate.path, f"{cause} This rate is taken as {meaning}.")
        self._converted[f"{given.name} {given.year}".strip()] = None
        if len(self._converted) > 1:
            rate.reject(self._problems, f"one rate cannot convert {' and '.join(self._converted)}.")
        return thousands * self._measures.read(rate)

    def warn(self) -> None:
        """Once all stages are read: say how far the book can be trusted, and name the keys left unused."""
        idle = {
            "price_book": (not self._taken, 'no cost names a "type"'),
            "cost_index": (not self._is_indexed, 'no price states an "index" to scale it from'),
            "exchange_rate": (not self._converted, "no price comes from a book in another currency"),
        }
        for key, (is_idle, reason) in idle.items():
            if is_idle and key in self._economics:
                item = self._economics[key]
                self._problems.warn(item.heading, item.path, f"this has no effect, as {reason}.")
        if self._taken and (notes := self._notes()):
            first, stages = self._taken[0][0], dict.fromkeys(item.path[1] for item, _ in self._taken)
            sources = some_of(dict.fromkeys(price.source or self._book.name for _, price in self._taken))
            lead = f"the price book ({sources}) is used for {some_of(stages)}."
            self._problems.warn(first.place, first.path, " ".join([lead, *notes]))

    def _notes(self) -> list[str]:
        prices = [price for _, price in self._taken]
        notes = [self._book.caution] if self._book.caution else []
        indexes = dict.fromkeys(f"{price.index:g}" for price in prices if price.index)
        if self._index is None and indexes:
            notes.append(
                f"They stand at a cost index of {some_of(indexes)}: give today's as economics.cost_index."
            )
        elif self._index is not None and not all(price.index for price in prices):
            notes.append('Prices without an "index" are not scaled by economics.cost_index.')
        currencies = dict.fromkeys(read_currency(price.currency).name for price in prices if price.currency)
        if currencies and not self._measures.units.currency and not self._converted:
            notes.append(f"They are in {some_of(currencies)}, and the recipe names no currency of its own.")
        return notes
