"""Filling in the HTML report."""

from __future__ import annotations

from collections import Counter, defaultdict
from importlib import resources
from itertools import count
from typing import TYPE_CHECKING

import jinja2
from markupsafe import Markup

from batchwright import Result, charts, simulate
from batchwright.tables import Table, headline, money, number, schedule_summary, suggestion_summary, tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MOVES = 400


def page(result: Result) -> str:
    numbers = count(1)

    def svg(figure: Figure) -> Markup:
        return Markup(charts.to_svg(figure, f"chart{next(numbers)}"))

    # Sizes that cannot meet the demand give a schedule that nobody would run.
    schedule = simulate(result) if result.design.feasible else None
    schedule_lines, schedule_tables = schedule_summary(schedule) if schedule else ([], [])
    suggestion_lines, suggestion_tables = suggestion_summary(result)
    sections = defaultdict[str, list[Table]](list)
    for table in tables(result):
        sections[table.section].append(table)
    outcomes = Counter(move["outcome"].replace("_", " ") for move in result.moves)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        result=result,
        units=result.recipe.units,
        economics=result.economics or {},
        headline=headline(result),
        sections=sections,
        schedule=schedule,
        schedule_lines=schedule_lines,
        schedule_tables=schedule_tables,
        suggestion_lines=suggestion_lines,
        suggestion_tables=suggestion_tables,
        outcomes=", ".join(f"{times} {outcome}" for outcome, times in outcomes.most_common()),
        every_move=_every_move(result),
        tank_rules={stage.rule for stage in result.design.plant.built if stage.kind == "storage"},
        charts=charts,
        svg=svg,
        number=number,
    )


def _every_move(result: Result) -> Table:
    rows = []
    for at, move in enumerate(result.moves[:_MOST_MOVES], start=1):
        change = ": ".join(filter(None, [move["stage"], move["detail"]]))
        missing = (
            move["hours_missing"] and f"{number(move['hours_missing'])} {result.recipe.units.time} short"
        )
        outcome = ": ".join(filter(None, [move["outcome"].replace("_", " "), move["reason"] or missing]))
        cost = "" if move["objective"] is None else money(move["objective"])
        rows.append([str(at), move["move"], change, outcome, cost])
    title = "Every move considered" if len(rows) == len(result.moves) else f"The first {len(rows)} moves"
    return Table(
        title,
        ["No.", "Move", "Change", "Outcome", "Yearly cost" if result.recipe.economics else "Cost"],
        rows,
        [0, 4],
    )
