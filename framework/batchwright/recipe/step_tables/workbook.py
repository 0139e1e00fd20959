"""The sheets of an .xlsx workbook, with what their formats, merges and hidden parts tell a reader."""

from __future__ import annotations

import bisect
import datetime
import io
import lzma
import math
import re
import zipfile
import zlib
from xml.parsers import expat

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe import limits
from batchwright.recipe.problems import UnreadableError, quoted
from batchwright.recipe.step_tables.cells import EMPTY, Cell, Row, Sheet, check_extent
from batchwright.recipe.step_tables.number_formats import as_text, formatted
from batchwright.recipe.step_tables.workbook_parts import (
    PLAIN,
    Attributes,
    Package,
    SheetEntry,
    Text,
    TextBuilder,
    is_on,
    tidy,
)

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, expat.ExpatError, EOFError, OSError, RuntimeError)
_UNCALCULATED = Cell("=", fault="this formula has no saved result. Open the workbook and save it again.")
_PARTLY_STRUCK = "a part of this cell is struck through. Delete that part, or remove the line."
_CONDITIONAL = (
    "conditional formatting may strike cells through or change their units, and is not followed. "
    "Every row is read as it is without it."
)


def read_workbook(data: bytes, source: str, wanted: str) -> list[Sheet]:
    """All worksheets, or the one `wanted`."""
    try:
        package = Package(zipfile.ZipFile(io.BytesIO(data)))
        entries = [
            entry for entry in package.sheets if not wanted or entry.name.casefold() == wanted.casefold()
        ]
        if wanted and not entries:
            near = did_you_mean(wanted, (entry.name for entry in package.sheets))
            raise UnreadableError(f"no sheet is called {quoted(wanted)}.{near}")
        if len(entries) > limits.ENTRIES:
            raise UnreadableError(
                f"the workbook has more than {limits.ENTRIES:,} sheets, which is the limit."
            )
        allowance = _Allowance()
        return [_SheetReader(package, allowance).read(entry, source) for entry in entries]
    except UnreadableError:
        raise
    except (*_DAMAGE, LookupError, ValueError, OverflowError) as error:
        raise UnreadableError(
            f"this is not a readable .xlsx workbook ({quoted(error)}). Save it again."
        ) from None


class _Allowance:
    """What all sheets together may still hold."""

    def __init__(self) -> None:
        self._rows, self._cells = limits.WORKBOOK_ROWS, limits.WORKBOOK_CELLS

    def spend(self, rows: int, cells: int) -> None:
        self._rows -= rows
        self._cells -= cells
        if min(self._rows, self._cells) < 0:
            raise UnreadableError(
                f"the workbook has more than {limits.WORKBOOK_ROWS:,} filled rows or "
                f"{limits.WORKBOOK_CELLS:,} filled or merged cells, which is the limit. "
                'Name the sheet with the steps, as in "#Steps".'
            )


class _SheetReader:
    def __init__(self, package: Package, allowance: _Allowance) -> None:
        self._package = package
        self._allowance = allowance
        self._rows: list[Row] = []
        self._hidden_columns: set[int] = set()
        self._warning = ""
        # The row and the cell that are being read. An element is met as it ends, and so after its parts.
        self._number, self._at = 0, -1
        self._cells: dict[int, Cell] = {}
        self._value, self._is_formula, self._inline = "", False, TextBuilder()

    def read(self, entry: SheetEntry, source: str) -> Sheet:
        fault = ""
        for path, attributes, text in self._package.elements(entry.part):
            name = path[-1]
            if len(path) < 3 or path[1] != "sheetData":
                self._read_layout(name, attributes)
            elif name == "v":
                self._value = text
            elif name == "f":
                self._is_formula = True
            elif name == "c":
                self._end_cell(attributes)
            elif name != "row":
                self._inline.add(path, attributes, text)
            elif fault := self._end_row(attributes):
                break
        rows, hidden = [row for row in self._rows if row.cells], frozenset(self._hidden_columns)
        return Sheet(entry.name, source, rows, "", entry.hidden, hidden, fault, self._warning)

    def _read_layout(self, name: str, attributes: Attributes) -> None:
        if name == "col" and _is_hidden(attributes, "width"):
            last = min(int(attributes["max"]), limits.TABLE_COLUMNS)
            self._hidden_columns.update(range(max(int(attributes["min"]) - 1, 0), last))
        elif name == "mergeCell":
            first, _, last_cell = attributes["ref"].partition(":")
            self._merge(*_position(first), *_position(last_cell or first))
        elif name == "cfRule" and int(attributes.get("dxfId", -1)) in self._package.telling_rules:
            self._warning = _CONDITIONAL

    def _end_cell(self, attributes: Attributes) -> None:
        self._at = _position(attributes["r"])[1] if "r" in attributes else self._at + 1
        kind = attributes.get("t", "n")
        if self._value or self._is_formula or kind == "inlineStr":
            cell = self._cell(kind, int(attributes.get("s", 0)))
            if cell.value != "":
                self._allowance.spend(0, 1)
                self._cells[self._at] = cell
        self._value, self._is_formula = "", False

    def _cell(self, kind: str, style_number: int) -> Cell:
        package, value = self._package, self._value
        code, struck = package.styles[style_number] if style_number < len(package.styles) else PLAIN
        # Programs that write formulas without working them out save either no result, or a zero.
        unworked = (not value and kind != "str") or (value == "0" and package.awaits_calculation)
        if self._is_formula and unworked and kind != "inlineStr":
            cell = _UNCALCULATED
        elif kind in ("s", "inlineStr"):
            return _text_cell(package.texts[int(value)] if kind == "s" else self._inline.take(), code, struck)
        elif kind == "n":
            number = float(value)
            cell = formatted(number, code) if math.isfinite(number) else Cell(value)
        elif kind == "d":
            cell = _from_iso(value, code)
        else:
            cell = as_text(("TRUE" if is_on(value) else "FALSE") if kind == "b" else tidy(value), code)
        return cell._replace(struck=True) if struck else cell

    def _end_row(self, attributes: Attributes) -> str:
        """Keep the row, or else say why the sheet must end here."""
        self._number = int(float(attributes.get("r", self._number + 1)))
        cells, self._cells, self._at = self._cells, {}, -1
        if cells:
            try:
                check_extent(len(self._rows) + 1, max(cells))
            except UnreadableError as error:
                return str(error)
            self._allowance.spend(1, 0)
            self._rows.append(Row(self._number, cells, _is_hidden(attributes, "ht")))
        return ""

    def _merge(self, top: int, left: int, bottom: int, right: int) -> None:
        """Repeat a merged cell in the filled rows that it covers, in place of anything hidden under it."""
        first, end = (bisect.bisect(self._rows, n, key=lambda row: row.number) for n in (top - 1, bottom))
        rows, columns = self._rows[first:end], range(left, min(right + 1, limits.TABLE_COLUMNS))
        self._allowance.spend(0, len(rows) * len(columns))
        anchor = rows[0].cell(left) if rows and rows[0].number == top else EMPTY
        repeat = anchor._replace(merged_into=(top, left))
        for row in rows:
            for at in columns:
                if anchor is EMPTY:
                    row.cells.pop(at, None)
                elif (row.number, at) != (top, left):
                    row.cells[at] = repeat


def _text_cell(text: Text, code: str, struck: bool) -> Cell:
    has_struck = text.has_struck or (text.follows_cell and struck)
    if has_struck and (text.has_plain or (text.follows_cell and not struck)):
        return Cell(text.text, fault=_PARTLY_STRUCK)
    cell = as_text(text.text, code)
    return cell._replace(struck=True) if has_struck else cell


def _from_iso(value: str, code: str) -> Cell:
    """A strict workbook writes a time of day or a date as text."""
    try:
        time = datetime.time.fromisoformat(value.removeprefix("1899-12-30").removeprefix("1899-12-31"))
    except ValueError:
        return formatted(0, "yyyy")
    return formatted(
        (time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6) / 86400, code
    )


def _is_hidden(attributes: Attributes, extent: str) -> bool:
    return is_on(attributes.get("hidden")) or float(attributes.get(extent) or 1) == 0


def _position(address: str) -> tuple[int, int]:
    """The row number and the column, counted from 0, of an address such as AB12."""
    found = _ADDRESS.fullmatch(address)
    if found is None:
        raise ValueError(f"{address} is not the address of a cell")
    column = 0
    for letter in found[1].upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(found[2]), column - 1
