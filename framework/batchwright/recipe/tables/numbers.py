"""From cells to quantities, with the decimal mark of their table and the unit of their title."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from batchwright.recipe.problems import Place, UnreadableError, quoted
from batchwright.recipe.quantities.numerals import (
    Quantity,
    decimal_mark,
    read_quantity,
    thousands_doubt,
    unmarked,
)
from batchwright.recipe.quantities.units import powers_of
from batchwright.recipe.shapes import Number
from batchwright.recipe.tables.cells import Cell, Row, Sheet
from batchwright.recipe.tree import Item


class StatedUnit(NamedTuple):
    """A unit that a title gives to many cells, and where it does so."""

    text: str = ""
    place: Place | None = None


class NumberReader:
    """Reads the numbers of one sheet. `cells` are all of them, which settle the decimal mark."""

    def __init__(self, sheet: Sheet, cells: Iterable[Cell]) -> None:
        self._sheet, self._problems = sheet, sheet.problems
        self._marks = {decimal_mark(cell.value) for cell in cells if isinstance(cell.value, str)} - {""}
        self._decimal_comma = "," in self._marks or (sheet.separator == ";" and not self._marks)
        self._told: set[str] = set()
        self.plain: set[str] = set()
        """The kinds of number, such as "time", that have been read without a unit."""

    def read(self, row: Row, at: int, key: str, shape: Number, unit: StatedUnit) -> Item:
        """A cell's number. A unit in the cell or in its format comes before that of a title."""
        place = self._sheet.place(row, at)
        try:
            quantity, doubt = self.quantity(row.cell(at), shape, unit)
        except UnreadableError as error:
            self._problems.error(place, (key,), str(error))
            return Item("", place, bad=True)
        if doubt and doubt not in self._told:
            self._told.add(doubt)
            self._problems.warn(place, (key,), doubt)
        if not quantity.unit:
            self.plain.add(shape.unit)
        return Item(quantity, place)

    def quantity(self, cell: Cell, shape: Number, unit: StatedUnit) -> tuple[Quantity, str]:
        """What a cell says, and why that may not be what was meant."""
        if cell.struck:
            raise UnreadableError(
                "this cell is struck through, but not all that goes with it. Delete it, or remove the line."
            )
        if cell.fault:
            raise UnreadableError(cell.fault)
        value = cell.value
        quantity, doubt = self._from_text(value, shape) if isinstance(value, str) else (Quantity(value), "")
        if quantity.clock and unit.text and powers_of(unit.text)[:1] != powers_of("h"):
            raise UnreadableError(
                f"{quoted(value)} is unclear in a column of {unit.text}. Write a plain number."
            )
        if own := quantity.unit or cell.unit:
            return Quantity(quantity.number, own, quantity.clock and not unit.text), cell.doubt or doubt
        return Quantity(quantity.number, unit.text, unit_place=unit.place), cell.doubt or doubt

    def _from_text(self, written: str, shape: Number) -> tuple[Quantity, str]:
        text = unmarked(written)
        doubt = f"{quoted(written)} is read as {text}, with the mark of a footnote." * (text != written)
        if shape.large and len(self._marks) == 1:
            # Where numbers are mostly in the thousands, the mark that is not for decimals groups them.
            other, name = (".", "point") if self._decimal_comma else (",", "comma")
            if re.match(rf"\D*[1-9]\d{{0,2}}[{other}]\d{{3}}(?![\d.,])", text):
                text = re.sub(rf"(?<=\d)[{other}]", "", text, count=1)
                doubt = f"a {name} is read as marking thousands, since this table has another decimal mark."
        quantity = read_quantity(text, self._decimal_comma, is_ratio=not shape.unit)
        return quantity, doubt or thousands_doubt(text) * shape.large
