"""A price book as tables of text."""

from __future__ import annotations

from batchwright.foundation.wording import number
from batchwright.presenting.table import Table
from batchwright.recipe.prices.book import BookPrice, PriceBook


def price_tables(book: PriceBook) -> list[Table]:
    """The laws from each source, and then what each type is."""
    by_origin: dict[str, list[list[str]]] = {}
    for name, price in book.types.items():
        sizes = f"{number(price.min_size)} to {number(price.max_size)} {price.unit}"
        law = (number(x, 6) for x in (price.cost.fixed, price.cost.factor, price.cost.exponent))
        by_origin.setdefault(_origin(price), []).append([name, sizes, *law])
    headers = ["Type", "Range", "Fixed", "Factor", "Exponent"]
    tables = [Table(origin, headers, rows, [2, 3, 4]) for origin, rows in by_origin.items()]
    described = [[name, price.description] for name, price in book.types.items() if price.description]
    return tables + [Table("Equipment", ["Type", "Description"], described)] * bool(described)


def _origin(price: BookPrice) -> str:
    index = "with no cost index" if price.index is None else f"at a cost index of {price.index:g}"
    currency = price.currency or "the recipe's currency"
    return f"{price.source or 'No source is given'}\nIn {currency}, {index}"
