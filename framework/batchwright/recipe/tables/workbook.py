"""The sheets of an .xlsx workbook, with what their formats, merges and hidden parts tell a reader.

openpyxl's read-only sheets leave out merged cells and hidden rows, and its full model makes an object for
every cell of a merged range, which may be a billion. So the parser under both is used, row by row.
"""

from __future__ import annotations

import bisect
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from functools import cache
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils.datetime import to_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from batchwright.recipe import limits
from batchwright.recipe.decoding import clean, one_line
from batchwright.recipe.problems import Problems, UnreadableError, unknown
from batchwright.recipe.tables.cells import EMPTY, Cell, Row, Sheet, extent_fault
from batchwright.recipe.tables.number_formats import as_text, formatted

# Formats that depend on the reader's country, by number (ECMA-376, 18.8.30). openpyxl has the American ones.
_LOCAL_FORMATS = {
    **dict.fromkeys((5, 6, 7, 8, 42, 44), "General"),
    **dict.fromkeys((*range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys(range(32, 36), "h:mm:ss"),
}
_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_RECALCULATE = "Recalculate the workbook (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and save it."
_UNCALCULATED = Cell("=", fault=f"this formula has no saved result. {_RECALCULATE}")
_ZERO = f"this formula's saved result is 0, as it is if the formula was never calculated. {_RECALCULATE}"
_PARTLY_STRUCK = "a part of this cell is struck through. Delete that part, or remove the line."
_CONDITIONAL = (
    "conditional formatting may strike cells through or change their units, and is not followed. "
    "Every row is read as it is without it."
)


def read_workbook(data: bytes, source: str, wanted: str, problems: Problems) -> list[Sheet]:
    """All worksheets, or the one `wanted`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about parts that a table does not need.
            sheets = _Workbook(data, source, problems).sheets(wanted)
    except UnreadableError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise.
        sheets = []
    if not any(sheet.rows or sheet.fault for sheet in sheets):  # It finds no cells in a strict workbook.
        raise UnreadableError(
            "this is not a readable .xlsx workbook, or is empty. Open it in a spreadsheet program. "
            'Save it as .xlsx, of the type "Excel Workbook" and not "Strict", or as CSV.'
        )
    return sheets


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        """With its saved result, a cell says whether it is a formula."""
        return super().parse_cell(element) | {"is_formula": element.find(FORMULA_TAG) is not None}


class _Workbook:
    def __init__(self, data: bytes, source: str, problems: Problems) -> None:
        self._source, self._problems = source, problems
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            most = limits.WORKBOOK_BYTES // 10**6
            raise UnreadableError(f"the workbook unpacks to more than {most} MB, which is the limit.")
        self._book: Any = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, keep_links=False, rich_text=True
        )
        # Set by programs that write formulas without working them out. openpyxl takes it as set if absent.
        main = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml"))
        self._awaits_calculation = re.search(rb'fullCalcOnLoad="(1|true)"', main) is not None
        self._style = cache(self._read_style)
        self._rows = self._cells = 0

    def sheets(self, wanted: str) -> list[Sheet]:
        sheets = {_tidy(sheet.title): sheet for sheet in self._book.worksheets}
        names = [name for name in sheets if not wanted or name.casefold() == wanted.casefold()]
        if sheets and not names:
            raise UnreadableError(unknown("sheet", wanted, sheets))
        if len(names) > limits.ENTRIES:
            raise UnreadableError(
                f"the workbook has more than {limits.ENTRIES:,} sheets, which is the limit."
            )
        return [self._sheet(sheets[name], name) for name in names]

    def _sheet(self, sheet: Any, name: str) -> Sheet:
        parser: Any = _Parser(sheet._get_source(), sheet._shared_strings, data_only=True, rich_text=True)
        rows, fault = list[Row](), ""
        for number, found in parser.parse():
            is_hidden = _is_hidden(parser.row_dimensions.pop(str(number), {}), "ht")
            if cells := {own["column"] - 1: cell for own in found if (cell := self._cell(own)).text}:
                if fault := extent_fault(len(rows) + 1, max(cells)):
                    break
                self._count(1, len(cells))
                rows.append(Row(number, cells, is_hidden))
        for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
            self._merge(rows, merged.min_row, merged.min_col - 1, merged.max_row, merged.max_col - 1)
        hidden = frozenset(
            at
            for own in parser.column_dimensions.values()
            if _is_hidden(own, "width")
            for at in range(int(own["min"]) - 1, min(int(own["max"]), limits.TABLE_COLUMNS))
        )
        rules = (rule.dxfId for own in parser.formatting for rule in own.rules if rule.dxfId is not None)
        styles = (self._book._differential_styles[number] for number in rules)
        warning = _CONDITIONAL * any(own.numFmt or (own.font and own.font.strike) for own in styles)
        rows, is_hidden = [row for row in rows if row.cells], sheet.sheet_state != "visible"
        return Sheet(name, self._source, rows, self._problems, "", is_hidden, hidden, fault, warning)

    def _cell(self, found: Mapping[str, Any]) -> Cell:
        value = found["value"]
        if value is None:
            return _UNCALCULATED if found["is_formula"] and found["data_type"] != "str" else EMPTY
        code, struck = self._style(found["style_id"])
        if isinstance(value, CellRichText):
            return _rich_cell(value, code, struck)
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            value = to_excel(value)  # type: ignore[no-untyped-call]
        if isinstance(value, str | bool):
            cell = as_text(_tidy(str(value)), code)
        else:
            cell = formatted(float(value), code)
        if found["is_formula"] and value in (0, "0"):
            cell = _UNCALCULATED if self._awaits_calculation else cell._replace(doubt=_ZERO)
        return cell._replace(struck=True) if struck else cell

    def _read_style(self, number: int) -> tuple[str, bool]:
        """A style's number format, and whether it strikes through."""
        cell: Any = ReadOnlyCell(self._book.worksheets[0], 1, 1, None, style_id=number)
        return _LOCAL_FORMATS.get(cell.style_array.numFmtId, cell.number_format), bool(cell.font.strike)

    def _merge(self, rows: list[Row], top: int, left: int, bottom: int, right: int) -> None:
        """Repeat a merged cell in the filled rows that it covers, in place of anything hidden under it."""
        first, end = (bisect.bisect(rows, n, key=lambda row: row.number) for n in (top - 1, bottom))
        rows, columns = rows[first:end], range(left, min(right + 1, limits.TABLE_COLUMNS))
        self._count(0, len(rows) * len(columns))
        anchor = rows[0].cell(left) if rows and rows[0].number == top else EMPTY
        repeat = anchor._replace(merged_into=(top, left))
        for row in rows:
            for at in columns:
                if anchor is EMPTY:
                    row.cells.pop(at, None)
                elif (row.number, at) != (top, left):
                    row.cells[at] = repeat

    def _count(self, rows: int, cells: int) -> None:
        self._rows, self._cells = self._rows + rows, self._cells + cells
        if self._rows > limits.WORKBOOK_ROWS or self._cells > limits.WORKBOOK_CELLS:
            raise UnreadableError(
                f"the workbook has more than {limits.WORKBOOK_ROWS:,} filled rows or "
                f"{limits.WORKBOOK_CELLS:,} filled or merged cells, which is the limit. "
                'Name the sheet with the table, as in "#Steps".'
            )


def _rich_cell(runs: CellRichText, code: str, struck: bool) -> Cell:
    """A text in several fonts. Raised digits become superscripts, and any other raised mark a star."""
    text, strikes = "", set()
    for run in runs:
        font, part = getattr(run, "font", None), str(run)
        if part.strip():
            strikes.add(struck if font is None else bool(font.strike))
            if font is not None and font.vertAlign == "superscript":
                part = part.translate(_RAISED) if re.fullmatch(r" ?[-−]?\d+ ?", part) else "*"
        text += part
    if len(strikes) > 1:
        return Cell(_tidy(text), fault=_PARTLY_STRUCK)
    return as_text(_tidy(text), code)._replace(shown=_tidy(str(runs)), struck=True in strikes)


def _is_hidden(attributes: Mapping[str, str], extent: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or float(attributes.get(extent) or 1) == 0


def _tidy(text: str) -> str:
    return one_line(clean(unescape(text)))
