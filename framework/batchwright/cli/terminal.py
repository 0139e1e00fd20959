"""Showing results and progress in a terminal. Users' names are never read as markup."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from batchwright.cli.options import print_json, warn

if TYPE_CHECKING:
    from rich.console import Console

    from batchwright.result import Result
    from batchwright.tables import Table

EXIT_INFEASIBLE = 3


def console(stderr: bool = False) -> Console:
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_table(table: Table) -> None:
    import rich.box
    import rich.table
    from rich.text import Text

    shown = rich.table.Table(
        box=rich.box.SIMPLE,
        show_edge=False,
        pad_edge=False,
        padding=(0, 0, 0, 1),
        show_footer=bool(table.footer),
    )
    for index, header in enumerate(table.headers):
        footer = Text(table.footer[index] if table.footer else "")
        if index in table.numeric:
            # Words give way before a number is broken.
            widest = max(len(word) for row in table.rows for word in row[index].split() or [""])
            shown.add_column(Text(header), footer, justify="right", overflow="fold", min_width=widest)
        else:
            shown.add_column(Text(header), footer, overflow="fold")
    for row in table.rows:
        shown.add_row(*map(Text, row))
    out = console()
    out.print()
    out.print(table.title, style="bold")
    out.print(shown)


def print_result(result: Result, as_json: bool) -> None:
    """The result on standard output, and its warnings on standard error."""
    from batchwright.tables import headline, tables

    if as_json:
        print_json(result.to_dict())
    else:
        console().print(result.recipe.name, style="bold")
        click.echo("\n".join(headline(result)))
        if result.binding_limits:
            click.echo("\n".join(["Limits that bind:", *(f"  {limit}" for limit in result.binding_limits)]))
        for table in tables(result):
            print_table(table)
    if as_json and result.status == "infeasible":
        click.echo("\n".join([" ".join(headline(result)), *result.binding_limits]), err=True)
    for warning in result.warnings:
        warn(warning)


def exit_if_infeasible(result: Result) -> None:
    if result.status == "infeasible":
        raise click.exceptions.Exit(EXIT_INFEASIBLE)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Show news on standard error once a job has taken a while: in place on a terminal, else by lines."""
    live = sys.stderr.isatty()
    started = time.monotonic()
    due, width = started + (1 if live else 3), 0

    def show(news: str) -> None:
        nonlocal due, width
        if (now := time.monotonic()) >= due:
            line = f"{now - started:.0f} s: {news}"
            click.echo(f"\r{line[:79]:<{width}}" if live else line, err=True, nl=not live)
            due, width = now + (0.2 if live else 5), min(len(line), 79)

    try:
        yield show
    finally:
        if live and width:
            click.echo(f"\r{'':<{width}}\r", err=True, nl=False)
