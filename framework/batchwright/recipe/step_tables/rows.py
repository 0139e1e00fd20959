"""Routes from a table with one row a step."""

from __future__ import annotations

import re
from collections.abc import Iterator

from batchwright.recipe.definitions import SCHEDULING
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.quantities.units import dimension_of, powers_of
from batchwright.recipe.step_tables.side_routes import StepRow, nested
from batchwright.recipe.step_tables.steps import Routes, Steps
from batchwright.recipe.step_tables.titles import shape_of
from batchwright.recipe.tables.cells import Cell, Row
from batchwright.recipe.tables.header import Header
from batchwright.recipe.tables.numbers import NumberReader, StatedUnit
from batchwright.recipe.tables.rows import Table
from batchwright.recipe.tree import Item

# Under any other known title a table may keep something of its own, such as "loads: manual".
_ESSENTIAL = ("product", "stage", "size_factor", "duty_factor", "time", "yield")
_ANSWER = re.compile("yes|no|y|n|true|false|none|0", re.IGNORECASE)


def read_step_rows(header: Header, steps: Steps, product: str = "") -> Routes:
    """`product` is that of a table which has no column for one."""
    columns = header.columns(lambda at: _misfit(header, at, steps))
    if columns is None:
        return {}

    def is_step(table: Table, row: Row) -> bool:
        own, stage, has_numbers = table.cell(row, "product"), table.cell(row, "stage"), table.numbers_in(row)
        # One whose stage is misspelt or missing is a step too, so that this is told.
        signs = [steps.products.in_cell(own), stage.text, has_numbers]
        is_like = sum(map(bool, signs)) > 1 and (signs[0] or not own.text) and not table.is_total(row)
        return bool(steps.stages.in_cell(stage) or is_like)

    table = Table(header, columns, is_step)
    listed: dict[str, list[StepRow]] = {}
    for row, name in _with_products(table, steps, product):
        if name not in steps.products.known and name not in listed and steps.products.known:
            table.sheet.error(row, columns["product"].at, steps.products.unknown(name))
        steps.count()
        listed.setdefault(name, []).append(_step_row(table, row, steps))
    steps.warn_of_notes(table.sheet, table.notes, table.numbers)
    if "feeds" not in columns and any(row.side_route for rows in listed.values() for row in rows):
        table.sheet.error(header.main, columns["side_route"].at, 'no column is titled "feeds".')
        return {}
    return {name: nested(rows, steps.problems) for name, rows in listed.items()}


def _with_products(table: Table, steps: Steps, product: str) -> Iterator[tuple[Row, str]]:
    """Each step with its product. A name in its column, or as a heading, also holds for those below."""
    entries = {row.number for row in table.entries}
    for row in table.rows:
        if row.number in entries:
            yield row, (product := steps.products.spelt(table.cell(row, "product")) or product)
        elif not table.is_total(row):
            heading = steps.products.in_cell(row.first)
            product = steps.products.spelt(table.cell(row, "product")) or heading or product


def _step_row(table: Table, row: Row, steps: Steps) -> StepRow:
    place, numbers = table.place(row, "stage"), table.read(row)
    cell = table.cell(row, "stage")
    names = [Item(name or None, place) for name in steps.stages.listed(cell) or [cell.text]]
    stage = Item(names, place) if names[1:] else names[0]
    step = Item("", place, bad=True) if numbers is None else steps.step(stage, numbers)
    for key in (key for key in SCHEDULING if not (step.bad or table.cell(row, key).is_blank)):
        text, where = table.cell(row, key).text, table.place(row, key)
        step.value[key] = Item(text, where) if key == "off_shift" else steps.uses(text, where)
    side_route, feeds = (table.cell(row, key) for key in ("side_route", "feeds"))
    return StepRow(
        step,
        "" if side_route.is_blank else side_route.text,
        "" if feeds.is_blank else steps.stages.spelt(feeds),
        table.place(row, "feeds") if "feeds" in table.columns else place,
    )


def _misfit(header: Header, at: int, steps: Steps) -> str:
    """Why a column cannot be the key that its title names: it has words, or mostly what the key refuses."""
    key, unit = header.titles[at].key, StatedUnit(header.titles[at].unit)
    if key.partition(".")[0] in _ESSENTIAL:
        return steps.unasked(key)
    if key in SCHEDULING:
        return steps.unscheduled(key)
    where = {title.key: column for column, title in header.titles.items()}
    rows = [
        (row, stage) for row in header.body for stage in steps.stages.listed(row.cell(where["stage"]))[:1]
    ]
    if key in ("side_route", "feeds"):
        fits = _has_side_routes([row for row, _ in rows], where, steps)
        is_empty = all(row.cell(at).is_blank for row, _ in rows)
        return "" if fits or is_empty else "It names no side route with the stage that this feeds."
    cells = [(row.cell(at), stage) for row, stage in rows if not row.cell(at).is_blank]
    cells = [(cell, stage) for cell, stage in cells if not (cell.struck or cell.text == "0")]
    if words := [cell.text for cell, _ in cells if not (cell.fault or re.search(r"[\d#¼-¾]", cell.text))]:
        return f"{quoted(words[0])} is not a number."
    numbers = NumberReader(header.sheet, (cell for row, _ in rows for cell in row.cells.values()))
    faults = [_fault(key, cell, unit, numbers, steps.applies(key, stage)) for cell, stage in cells]
    return next(filter(None, faults)) if 2 * sum(map(bool, faults)) > len(faults) else ""


def _has_side_routes(rows: list[Row], where: dict[str, int], steps: Steps) -> bool:
    """Whether a row of a side route names a second stage, or else the columns are filled as if one did."""
    at = where.get("side_route", -1)
    sides = [row for row in rows if not row.cell(at).is_blank and not _ANSWER.fullmatch(row.cell(at).text)]
    others = (cell for row in sides for own, cell in row.cells.items() if own not in (at, where["stage"]))
    return any(map(steps.stages.in_cell, others)) or ("feeds" in where and 0 < len(sides) < len(rows))


def _fault(key: str, cell: Cell, unit: StatedUnit, numbers: NumberReader, applies: bool) -> str:
    """Why a cell is not this key. One whose value is lost, such as #REF!, may well be."""
    if cell.fault or "#" in cell.text:
        return ""
    try:
        quantity, _ = numbers.quantity(cell, shape := shape_of(key), unit)
        shape.read(Item(quantity, Place()), Problems())
    except UnreadableError as error:
        return str(error)[0].upper() + str(error)[1:]
    if shape.unit == "time" and dimension_of(powers_of(quantity.unit or "h")[:1]) != "time":
        return f"{quoted(quantity.unit)} is not a unit of time."
    return "" if applies else f'"{key}" does not apply at these stages.'
