"""Showing results, warnings and failures in a terminal. Users' names are never read as markup."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import click
import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from batchwright.cli.options import print_json, warn
from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.presenting.headline import headline, limit_lines
from batchwright.presenting.table import Table
from batchwright.presenting.tables import detail_tables, main_tables
from batchwright.presenting.wrapping import wrapped

EXIT_INFEASIBLE = 3
_MOST_WARNINGS = 10


def console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def ruled_table(show_footer: bool = False) -> RichTable:
    """An empty table in the style that all commands share."""
    return rich.table.Table(
        box=rich.box.SIMPLE, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), show_footer=show_footer
    )


def print_table(table: Table) -> None:
    shown = ruled_table(show_footer=bool(table.footer))
    out = console()
    for index, (header, width) in enumerate(zip(table.headers, _widths(table, out.width), strict=True)):
        footer = Text(table.footer[index] if table.footer else "")
        justify: Literal["left", "right"] = "right" if index in table.numeric else "left"
        shown.add_column(Text(header), footer, justify=justify, overflow="fold", max_width=width)
    for row in table.rows:
        shown.add_row(*map(Text, row))
    out.print()
    out.print(table.title, style="bold")
    out.print(shown)
    say(*filter(None, [table.note]))


def _widths(table: Table, room: int) -> list[int]:
    """Column widths that fit. Headers break first, then cells between words, then words, and last numbers."""
    columns = list(zip(table.headers, *table.rows, *[table.footer] * bool(table.footer), strict=True))
    widths = [max(1, *map(cell_len, cells)) for cells in columns]
    words = [max([1, *(cell_len(word) for cell in cells for word in cell.split())]) for cells in columns]
    rows = [max([word, *map(cell_len, cells[1:])]) for word, cells in zip(words, columns, strict=True)]
    figures = [rows[index] if index in table.numeric else word for index, word in enumerate(words)]
    numbers = [word if index in table.numeric else 4 for index, word in enumerate(words)]
    for least in (rows, figures, words, numbers):
        while sum(widths) + 2 * (len(widths) - 1) > room:
            widest = max(range(len(widths)), key=lambda index: widths[index] - least[index])
            if widths[widest] <= least[widest]:
                break
            widths[widest] -= 1
    return widths


def say(*paragraphs: str, hanging: str | None = None) -> None:
    """Sentences on standard output, folded at the terminal's width."""
    width = console().width
    for paragraph in paragraphs:
        click.echo(wrapped(paragraph, width, hanging))


def heading(text: str, first: bool = False) -> None:
    console().print(text if first else f"\n{text}", style="bold")


def print_result(result: Result, as_json: bool, details: bool) -> None:
    """The result on standard output, and its warnings on standard error."""
    if as_json:
        print_json(result.to_dict())
    else:
        heading(result.recipe.name, first=True)
        say(*headline(result))
        for line in limit_lines(result):
            click.echo(line)
        for table in [*main_tables(result), *(detail_tables(result) if details else ())]:
            print_table(table)
        if not details and result.status != "infeasible":
            say("", "For costs and times add --details, and for charts --report FILE.html.")
    if as_json and result.status == "infeasible":
        click.echo("\n".join([" ".join(headline(result)), *limit_lines(result)]), err=True)
    warn(*result.warnings)


def exit_if_infeasible(result: Result) -> None:
    if result.status == "infeasible":
        raise click.exceptions.Exit(EXIT_INFEASIBLE)


def warn_once_each(messages: Iterable[str]) -> None:
    """Many designs of one recipe mostly repeat their warnings."""
    distinct = list(dict.fromkeys(messages))
    warn(*distinct[:_MOST_WARNINGS])
    if len(distinct) > _MOST_WARNINGS:
        warn(f"There are {len(distinct) - _MOST_WARNINGS} more warnings. --json has them all.")


def exit_if_any_failed(failures: Iterable[tuple[str, str]]) -> None:
    """Report each (place, cause), once the rest of the study is shown."""
    places: dict[str, list[str]] = {}
    for place, cause in failures:
        places.setdefault(cause, []).append(place)
    for cause, found in places.items():
        # A point of a grid has commas of its own.
        named = (f"({place})" if ", " in place else place for place in found)
        click.echo(f"Failed at {some_of(named, 3)}: {cause}", err=True)
    if places:
        raise click.exceptions.Exit(1)
