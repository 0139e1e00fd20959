"""`batchwright compare`."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from typing import Any

import click
from rich.cells import cell_len
from rich.text import Text

from batchwright import load_design
from batchwright.cli.options import (
    chart_option,
    csv_option,
    json_option,
    print_json,
    search_options,
    worker_options,
)
from batchwright.cli.outputs import StudyOutputs
from batchwright.cli.progress import study_progress
from batchwright.cli.terminal import (
    console,
    exit_if_any_failed,
    heading,
    print_table,
    ruled_table,
    say,
    warn_once_each,
)
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import money, number, outcome
from batchwright.presenting.business_case import returns_table
from batchwright.presenting.money_words import a_year, cost_title
from batchwright.presenting.table import Table
from batchwright.studies.comparison import compared, files_of, read_subjects
from batchwright.studies.comparison_result import Comparison, Value
from batchwright.studies.executors import Workers


@click.command("compare")
@click.argument("words", nargs=-1, metavar="FILE... [SCENARIO]...")
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME",
    help='A scenario to compare; "base" is the recipe as it stands. Repeatable.',
)
@click.option("--design", "saved", multiple=True, metavar="FILE", help="A saved design to add. Repeatable.")
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=YAML",
    help="Change a dotted key in every scenario; null removes it. Repeatable.",
)
@json_option
@csv_option
@chart_option
@search_options
@worker_options
def command(
    words: tuple[str, ...], scenarios: tuple[str, ...], saved: tuple[str, ...], as_json: bool, **options: Any
) -> None:
    """Put a recipe's scenarios, or saved designs, side by side, and mark what differs.

    Each FILE is a recipe or a saved design. A recipe alone is compared with all its scenarios.

    \b
    Examples:
      batchwright compare plant.yaml
      batchwright compare plant.yaml no_tank one_tank --chart costs.png
      batchwright compare first.json second.json
    """
    if not words and not saved:
        raise click.UsageError("Name a recipe, or some saved designs.")
    named = [word for word in words[1:] if not _is_file_name(word)]
    files = [*words[:1], *(word for word in words[1:] if word not in named), *saved]
    for path in saved:
        load_design(path)
    subjects = read_subjects(files, [*named, *scenarios], options.pop("overrides"))
    outputs = StudyOutputs(options)
    outputs.claim(files_of(subjects))
    workers = Workers(options.pop("jobs"), options.pop("scheduler"))
    with study_progress("designs") as progress:
        found = compared(subjects, None, workers, progress, options)
    outputs.write(found)
    if as_json:
        print_json(found.to_dict())
    else:
        _print_costs(found)
        _print_differences(found)
    warn_once_each(_warnings(found))
    exit_if_any_failed((case.name, case.error) for case in found.cases if case.error)


def _is_file_name(word: str) -> bool:
    return os.path.isfile(word) or bool(re.search(r"[/\\]|\.(json|ya?ml)$", word, re.IGNORECASE))


def _print_costs(comparison: Comparison) -> None:
    cases = comparison.cases
    designs = {case.name: case.result for case in cases if case.result and case.objective is not None}
    # A yearly cost is set only against other yearly ones.
    least: dict[str, float] = {}
    for result in designs.values():
        least[a_year(result.recipe)] = min(result.objective, least.get(a_year(result.recipe), math.inf))
    time, rows = comparison.units.time, []
    for case in cases:
        ends = "" if case.result is None or case.result.finish is None else number(case.result.finish)
        if design := designs.get(case.name):
            basis = a_year(design.recipe)
            costs = [
                money(design.objective) + basis * (len(least) > 1),
                *_excess(design.objective, least[basis]),
            ]
        else:
            missing = case.result.hours_missing if case.result else 0
            costs = [outcome(None, missing, time, ""), "", ""]
        rows.append([case.name, case.status, *costs, ends])
    title = cost_title(*(result.recipe for result in designs.values()))
    headers = ["Case", "Status", title, "Over cheapest", "Share", f"Ends at, {time}"]
    print_table(Table("Costs", headers, rows, [2, 3, 4, 5]))
    returns = returns_table(["Case"], [[name] for name in designs], [r.economics for r in designs.values()])
    if returns.rows:
        print_table(returns)
    if len(least) > 1:
        say(
            "",
            "Only some cases have economics. Their yearly costs cannot be compared with the others' costs.",
        )


def _excess(cost: float, least: float) -> list[str]:
    if (extra := cost - least) <= 1e-6 * least:
        return ["cheapest", ""]
    return [f"+{money(extra)}", f"+{extra / least:.2%}" if least else ""]


def _warnings(comparison: Comparison) -> Iterator[str]:
    """Each with the cases that it is about, unless that is all of them."""
    results = {case.name: case.result for case in comparison.cases if case.result}
    cases: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.warnings:
            cases.setdefault(warning, []).append(name)
    for warning, names in cases.items():
        yield warning if len(names) == len(results) else f"{some_of(names)}: {warning}"


def _words(value: Value) -> str:
    return "-" if value is None else value if isinstance(value, str) else number(value)


def _print_differences(comparison: Comparison) -> None:
    """As many cases beside each other as fit the terminal; the others follow below."""
    cases = {at: case for at, case in enumerate(comparison.cases) if case.objective is not None}
    rows = [row for row in comparison.rows if any(row.differs)]
    if len(cases) < 2:
        return
    if not rows:
        heading("The designs do not differ.")
        return
    columns = {
        at: [
            Text(
                f"{_words(row.values[at])} {'*' if row.differs[at] else ' '}", "bold yellow" * row.differs[at]
            )
            for row in rows
        ]
        for at in cases
    }
    out = console()
    room = out.width - max(cell_len(row.item) for row in rows)
    pages: list[list[int]] = []
    left = 0
    for at, case in cases.items():
        width = max(cell_len(case.name), *(cell.cell_len for cell in columns[at])) + 2
        if width > left:
            pages, left = [*pages, []], room
        pages[-1].append(at)
        left -= width

    heading(f"What differs (* marks a change from {next(iter(cases.values())).name})")
    for page in pages:
        table = ruled_table()
        table.add_column(overflow="fold")
        for at in page:
            table.add_column(Text(cases[at].name), overflow="fold")
        for line, row in enumerate(rows):
            if any(row.values[at] is not None or row.differs[at] for at in page):
                table.add_row(Text(row.item), *(columns[at][line] for at in page))
        out.print(table, "")
    if same := [row for row in comparison.rows if not any(row.differs)]:
        say("The same in all: " + "; ".join(f"{r.item}: {_words(r.values[min(cases)])}" for r in same) + ".")
