"""A price book: cost laws by type of equipment, each with its range of sizes and its source."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import asdict, frozen

from batchwright.foundation.json_format import FORMAT
from batchwright.plant.offer import PowerLaw
from batchwright.recipe.definitions import PRICE_BOOK
from batchwright.recipe.laws import read_cost_law, read_size_range
from batchwright.recipe.measures import Measures, Units, size_in
from batchwright.recipe.prices.files import parse_price_book
from batchwright.recipe.problems import Place, Problems, UnreadableError
from batchwright.recipe.quantities.money import currency_in
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.shapes import check
from batchwright.recipe.tables.sheets import named_file
from batchwright.recipe.tree import Item, fold

_BUNDLED = Path(__file__).with_name("bundled.yaml")


@frozen
class BookPrice:
    """One type's law, in its own `unit` and `currency`. An empty currency is that of the recipe."""

    description: str
    unit: str
    min_size: float
    max_size: float
    cost: PowerLaw
    currency: str
    index: float | None
    source: str


@frozen
class PriceBook:
    name: str
    caution: str
    types: Mapping[str, BookPrice]

    def find(self, written: str) -> str | None:
        """A type's name as the book spells it."""
        if written in self.types:
            return written
        return next((name for name in self.types if fold(name) == fold(written)), None)

    def to_dict(self) -> dict[str, Any]:
        types = [{"type": name, **asdict(price)} for name, price in self.types.items()]
        return {"format": FORMAT, "name": self.name, "caution": self.caution, "types": types}


def load_price_book(path: Path | None, problems: Problems) -> PriceBook:
    """The book in a file, or else the bundled one."""
    try:
        item = parse_price_book(*(named_file(Path(), str(path)) if path else (_BUNDLED, "")), problems)
    except UnreadableError as error:
        raise Place(str(path)).refusal(str(error)) from None
    check(PRICE_BOOK, item, (), problems)
    return read_price_book(item, problems)


def read_price_book(item: Item, problems: Problems) -> PriceBook:
    """From a checked book to its values."""
    types = {name: _price(entry, item, problems) for name, entry in item["types"].entries.items()}
    return PriceBook(item.get("name", "Price book"), item.get("caution", ""), types)


def _price(item: Item, book: Item, problems: Problems) -> BookPrice:
    currency, index, source = (item.get(key, book.get(key)) for key in ("currency", "index", "source"))
    unit, written = item.get("unit", ""), [item["cost"], *item["cost"].entries.values()]
    # Prices may name their currency themselves, as in €100000 or under the title "price (EUR)".
    named = (currency_in(own.value.unit) for own in written if isinstance(own.value, Quantity))
    currency = currency or next(filter(None, named), "")
    measures = Measures(Units(currency=currency), problems)
    size = size_in(unit)
    least, most = read_size_range(item["size"], size, measures)
    law = read_cost_law(item["cost"], size, measures)
    return BookPrice(item.get("description", ""), unit, least, most, law, currency, index, source or "")
