"""From a file to its sheets: a workbook's own, or one for each way to split a text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from batchwright.recipe.decoding import OTHER_WORKBOOKS, decode, read_bytes
from batchwright.recipe.problems import Problems, UnreadableError
from batchwright.recipe.step_tables.cells import Cell, Row, Sheet, check_extent

_SEPARATORS = ",;\t|"


def read_sheets(path: Path, wanted: str, problems: Problems) -> list[Sheet]:
    """Every way to see the file as a table, or only the sheet `wanted`. The titles tell which is right."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from batchwright.recipe.step_tables.workbook import (
            read_workbook,  # Most recipes need no zip or XML reader.
        )

        return read_workbook(data, str(path), wanted)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError("this is an old .xls workbook, or has a password. Save it as .xlsx, with none.")
    # Some programs write a web page or XML under a workbook's name.
    if path.suffix.lower() in OTHER_WORKBOOKS and (b"<" in data[:10] or b"\x00\x00" in data[:200]):
        raise UnreadableError(f"a {path.suffix} workbook cannot be read. Save it as .xlsx.")
    if wanted:
        raise UnreadableError("this is a text file, so it has no sheets. Name the file alone.")
    text = decode(data, str(path), problems)
    return [_split(text, separator, path) for separator in _SEPARATORS if separator in text]


def _split(text: str, separator: str, path: Path) -> Sheet:
    rows: list[Row] = []
    sheet = Sheet(path.stem, str(path), rows, separator)
    try:
        for row in _lines(text, separator):
            check_extent(len(rows) + 1, max(row.cells))
            rows.append(row)
    except UnreadableError as error:
        return sheet._replace(fault=str(error))
    return sheet


def _lines(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line and any(
                field.count(separator) > 1 and "\n" in field for field in fields
            ):
                _refuse_open_quote(text, line, reader.line_num)
            if cells := {at: _cell(field) for at, field in enumerate(fields) if field.strip()}:
                yield Row(line, cells, width=len(fields))
            line = reader.line_num + 1
    except csv.Error as error:
        raise UnreadableError(f"line {line} cannot be split into cells: {error}.") from None


@lru_cache(maxsize=1024)
def _cell(field: str) -> Cell:
    """Equal cells are one object, which keeps a matrix full of dashes small."""
    return Cell(" ".join(field.split()))


def _refuse_open_quote(text: str, first: int, last: int) -> None:
    """A quote that is never closed would swallow the steps below it."""
    if "".join(text.split("\n")[first - 1 : last]).count('"') % 2:
        raise UnreadableError(f'line {first} opens a quote (") that is not closed. Close or remove it.')
