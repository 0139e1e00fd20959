"""The rows of a .csv file or an .xlsx workbook."""

from __future__ import annotations

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from batchwright.recipe import limits
from batchwright.recipe.decoding import clean, decode, read_bytes
from batchwright.recipe.problems import Problems, UnreadableError

Cell = str | float
Row = tuple[int, list[Cell]]
"""A row's number in the file, and its cells. An empty cell is empty text."""

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved without its result."""


class Sheet(NamedTuple):
    """A sheet of a workbook, or a text file as one `separator` would split it."""

    name: str
    separator: str
    rows: Iterable[Row]


def read_sheets(path: Path, problems: Problems) -> list[Sheet]:
    """Every way to see the file as a table. The header tells which is right."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError("this is an old .xls workbook, or has a password. Save it as .xlsx or .csv.")
    text = decode(data, str(path), problems)
    return [Sheet("", separator, _filled(_split(text, separator))) for separator in ",;\t|"]


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count(separator) > 1 and "\n" in cell for cell in cells):
                _refuse_open_quote(text, line, reader.line_num)
            yield line, [" ".join(cell.split()) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise UnreadableError(f"line {line} cannot be split into cells: {error}.") from None


def _refuse_open_quote(text: str, first: int, last: int) -> None:
    """A quote that is never closed would swallow the steps below it."""
    if "".join(text.split("\n")[first - 1 : last]).count('"') % 2:
        raise UnreadableError(f'line {first} opens a quote (") that is not closed. Close or remove it.')


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(row for row in rows if any(cell != "" for cell in row[1])):
        if count > limits.TABLE_ROWS:
            raise UnreadableError(f"the table has more than {limits.TABLE_ROWS:,} rows, which is the limit.")
        if any(cell != "" for cell in row[1][limits.TABLE_COLUMNS :]):
            raise UnreadableError(
                f"the table has more than {limits.TABLE_COLUMNS} columns, which is the limit."
            )
        yield row


def _workbook(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.WORKBOOK_BYTES:
            most = limits.WORKBOOK_BYTES // 10**6
            raise UnreadableError(f"the workbook unpacks to more than {most} MB, which is the limit.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            pairs = zip(results.worksheets, formulas.worksheets, strict=True)
            return [Sheet(sheet.title, "", list(_filled(_rows(sheet, typed)))) for sheet, typed in pairs]
    except UnreadableError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise UnreadableError(f"this is not a readable .xlsx workbook ({error}). Save it again.") from None


def _rows(results: Any, formulas: Any) -> Iterator[Row]:
    results.reset_dimensions()  # Some programs state a wrong extent, which would cut the table short.
    formulas.reset_dimensions()
    for number, (cells, typed) in enumerate(zip(results.rows, formulas.values, strict=True), 1):
        yield number, list(_cells(cells[: limits.TABLE_COLUMNS], typed))


def _cells(cells: Sequence[Any], typed: Sequence[object]) -> Iterator[Cell]:
    for cell, formula in zip(cells, typed, strict=False):
        value = cell.value
        if isinstance(value, datetime.time):
            value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        if value is None:
            yield "" if formula is None or cell.data_type != "n" else UNCALCULATED
        elif isinstance(value, datetime.timedelta):
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            yield f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield float(value)
        else:
            yield " ".join(clean(str(value)).split()).removesuffix(" 00:00:00")
