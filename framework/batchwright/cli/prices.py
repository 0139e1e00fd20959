"""`batchwright prices`."""

from __future__ import annotations

from pathlib import Path

import click

from batchwright.cli.options import json_option, print_json, warn
from batchwright.cli.terminal import heading, print_table, say
from batchwright.presenting.price_book import price_tables
from batchwright.recipe.prices.book import PriceBook, load_price_book
from batchwright.recipe.problems import Problems


@click.command("prices")
@click.argument("path", metavar="[BOOK]", required=False)
@json_option
def command(path: str | None, as_json: bool) -> None:
    """List the bundled price book, or check and list your own .yaml, .csv or .xlsx one.

    A stage takes a law from it with "cost: {type: NAME}".
    """
    problems = Problems()
    book = load_price_book(None if path is None else Path(path), problems)
    problems.raise_any()
    if as_json:
        print_json(book.to_dict() | {"warnings": problems.warnings})
    else:
        _print_book(book)
    warn(*problems.warnings)


def _print_book(book: PriceBook) -> None:
    heading(book.name, first=True)
    say("The price of one unit is fixed + factor·size^exponent.", *filter(None, [book.caution]))
    for table in price_tables(book):
        print_table(table)
