"""From a file to its sheets: a workbook's own, or one for each way to split a text."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from batchwright.recipe.decoding import OTHER_WORKBOOKS, decode, one_line, read_bytes
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.tables.cells import Cell, Row, Sheet, extent_fault
from batchwright.recipe.tables.header import Header
from batchwright.recipe.tables.titles import Layout

_SEPARATORS = ",;\t|"
_WITH_SHEET = re.compile(r"(.*\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)


def named_file(folder: Path, name: str) -> tuple[Path, str]:
    """The path in a name such as `steps.xlsx#Sheet2`, and the sheet if it has one."""
    file, sheet = found.groups() if (found := _WITH_SHEET.fullmatch(name)) else (name, "")
    return folder / file.replace("\\", "/"), sheet


class TableFile:
    """Every way to see a file as tables, or only the sheet `wanted`. The titles tell which is right."""

    def __init__(self, path: Path, wanted: str, problems: Problems) -> None:
        self.sheets = _read_sheets(path, wanted, problems)
        self._taken: set[str] = set()

    @property
    def unread(self) -> list[Sheet]:
        """Once a text is read, so are the other ways to split it."""
        return [sheet for sheet in self.sheets if sheet.name not in self._taken]

    def headers(self, layout: Layout, marks: Sequence[str], hidden: bool) -> list[Header]:
        """The header with these `marks` and some numbers on each sheet that is not yet read."""
        found = (Header.find(sheet, layout, marks) for sheet in self.unread if sheet.hidden == hidden)
        headers = [header for header in found if header and header.has_numbers]
        if len(headers) < 2 or headers[0].sheet.separator:
            return headers[:1]
        for header in headers:
            header.sheet = header.sheet.among_others()
        return headers

    def take(self, sheet: Sheet) -> None:
        """Note that a sheet is read, and report what is amiss with it, now that this matters."""
        self._taken.add(sheet.name)
        if sheet.fault:
            raise UnreadableError(sheet.fault)
        if sheet.warning:
            sheet.problems.warn(Place(sheet.source), (), sheet.warning)
        if sheet.hidden:
            message = f"the sheet {quoted(sheet.name)} is hidden, but read all the same."
            sheet.problems.warn(Place(sheet.source), (), message)

    def warn_of_unread(self, content: str) -> None:
        """Name each other sheet that has a number in a row of several cells, or in a cell of its own."""
        for sheet in self.unread:
            cells = ((cell, len(row.own)) for row in sheet.rows for cell in row.own.values())
            if any(cell.is_number and (count > 1 or cell.value != cell.text) for cell, count in cells):
                cause = f"the {'hidden ' * sheet.hidden}sheet {quoted(sheet.name)} is not read."
                advice = f"Only {content} are taken from this file: give any other data in the recipe."
                sheet.problems.warn(Place(sheet.source), (), f"{cause} {advice}")

    def refusal(self, cause: str) -> UnreadableError:
        """The error for a file in which no table was found. A sheet that ends early explains that better."""
        return UnreadableError(next((sheet.fault for sheet in self.sheets if sheet.fault), cause))


def _read_sheets(path: Path, wanted: str, problems: Problems) -> list[Sheet]:
    if os.path.exists(path) and not os.path.isfile(path):
        raise UnreadableError("this is not a file.")
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from batchwright.recipe.tables.workbook import read_workbook  # openpyxl brings numpy with it.

        return read_workbook(data, str(path), wanted, problems)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError("this is an old .xls workbook, or has a password. Save it as .xlsx, with none.")
    # Some programs write a web page or XML under a workbook's name.
    if path.suffix.lower() in OTHER_WORKBOOKS and (b"<" in data[:10] or b"\x00\x00" in data[:200]):
        raise UnreadableError(f"a {path.suffix} workbook cannot be read. Save it as .xlsx.")
    if wanted:
        raise UnreadableError("this is a text file, so it has no sheets. Name the file alone.")
    text = decode(data, str(path), problems)
    return [_split(text, separator, path, problems) for separator in _SEPARATORS if separator in text]


def _split(text: str, separator: str, path: Path, problems: Problems) -> Sheet:
    """The rows up to any fault, which matters only if this is the right separator."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line, fault = list[Row](), 1, ""
    try:
        for fields in reader:
            # A quote that is never closed would swallow the rows below it.
            swallows = any("\n" in field and field.count(separator) > 1 for field in fields)
            if swallows and "".join(text.split("\n")[line - 1 : reader.line_num]).count('"') % 2:
                fault = f'line {line} opens a quote (") that is not closed. Close or remove it.'
            cells = {at: _cell(field) for at, field in enumerate(fields) if _cell(field).text}
            if fault := fault or extent_fault(len(rows) + bool(cells), max(cells, default=0)):
                break
            if cells:
                rows.append(Row(line, cells, width=len(fields)))
            line = reader.line_num + 1
    except csv.Error as error:
        fault = f"line {line} cannot be split into cells: {error}."
    return Sheet(path.stem, str(path), rows, problems, separator, fault=fault)


@lru_cache(maxsize=1024)
def _cell(field: str) -> Cell:
    """Equal cells are one object, which keeps a matrix full of dashes small."""
    return Cell(one_line(field))
