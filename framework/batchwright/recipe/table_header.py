"""Finding the header of a step table, and what each of its columns holds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.sheets import Cell, Row, Sheet

_ROWS_ABOVE = 50
_GAP = r"[\s_.\-]*"
_TITLES = {
    "product": r"products?(?: name)?$",
    "stage": r"stages?(?: name)?$",
    "size_factor": r"size factors?",
    "duty_factor": r"duty factors?",
    "time.fixed": r"time fixed|fixed time",
    "time.factor": r"time factor",
    "time.exponent": r"time exponent",
    "time": r"(?:process(?:ing)? )?times?",
}
_PATTERNS = {
    key: re.compile(rf"(?:{title.replace(' ', _GAP)})(?![a-z])(.*)", re.IGNORECASE)
    for key, title in _TITLES.items()
}
_REMARKS = re.compile(r"notes?|comments?|remarks?|description|source", re.IGNORECASE)


class Column(NamedTuple):
    at: int
    unit: str


class Table(NamedTuple):
    """A sheet whose header was found: the header row, and the rows below it."""

    sheet: Sheet
    header: Row
    body: list[Row]


def find_table(sheets: list[Sheet], wanted: str) -> Table:
    """The one sheet, or the one way to split a text, that has columns for product and stage."""
    if wanted:
        names = [sheet.name for sheet in sheets if sheet.name]
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
        if not sheets:
            raise UnreadableError(f"no sheet is called {quoted(wanted)}.{did_you_mean(wanted, names)}")
    tables = list(_tables(sheets))
    if not tables:
        raise UnreadableError(
            'no header was found. One row must name the columns: "product" and "stage", '
            'then "size factor", "duty factor" and "time" as needed.'
        )
    if len(tables) > 1 and tables[0].sheet.name:
        names = [table.sheet.name for table in tables]
        raise UnreadableError(
            f'several sheets have steps: {", ".join(names)}. Name one after the file, with "#{names[0]}".'
        )
    return tables[0]


def read_columns(header: Row, source: str, problems: Problems) -> dict[str, Column]:
    """The known columns by key. Any other is passed over, with a warning."""
    columns: dict[str, Column] = {}
    line, cells = header
    for at, cell in enumerate(cells):
        place, title = Place(source, line, at + 1), str(cell)
        key, unit = column_of(cell)
        if key in columns:
            both = f"Columns {columns[key].at + 1} and {at + 1}"
            problems.error(place, (), f'"{key}" is given twice. {both} both have it: keep one.')
        elif key:
            columns[key] = Column(at, unit)
        elif title and not is_remark(title):
            near = did_you_mean(re.sub(r" *[(\[].*", "", title), _TITLES)
            problems.warn(place, (), f"the column {quoted(title)} is not read.{near if '?' in near else ''}")
    if "time" in columns and "time.fixed" in columns:
        place = Place(source, line, columns["time.fixed"].at + 1)
        problems.error(place, (), '"time" and "time fixed" are the same thing. Keep one column.')
    return columns


def is_remark(title: Cell) -> bool:
    return _REMARKS.fullmatch(str(title)) is not None


def column_of(title: Cell) -> tuple[str, str]:
    """The key and the unit in a column's title.

    >>> column_of("Size Factor (L/kg)"), column_of("time in min"), column_of("Notes")
    (('size_factor', 'L/kg'), ('time', 'min'), ('', ''))
    """
    for key, pattern in _PATTERNS.items():
        if found := pattern.match(str(title)[:200].strip(" #*:")):
            return key, bare_unit(found[1])
    return "", ""


def bare_unit(text: str) -> str:
    """A unit without the brackets or the "in" that a header puts around it."""
    unit = text.strip(" _,:/-")
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip(" -")
    unit = re.sub(r"(?i)^in[ _]", "", unit).replace("_per_", "/")
    return "h" if re.fullmatch(r"(?i)hh?:mm(:ss)?", unit) else unit


def _tables(sheets: list[Sheet]) -> Iterator[Table]:
    for sheet in sheets:
        rows = iter(sheet.rows)
        for row in islice(rows, _ROWS_ABOVE):
            if {"product", "stage"} <= {column_of(cell)[0] for cell in row[1]}:
                yield Table(sheet, row, list(rows))
                if sheet.separator:
                    return
                break
