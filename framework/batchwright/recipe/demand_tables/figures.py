"""The figures of a table of demands. Each gets its product and its time from its column and its row.

So the products may run down the side or along the top, or each figure may have a row to itself.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from batchwright.recipe.definitions import DEMAND
from batchwright.recipe.demand_tables.dates import When
from batchwright.recipe.problems import Place, quoted
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.quantities.units import is_time, is_unit
from batchwright.recipe.step_tables.steps import Names
from batchwright.recipe.tables.cells import STRUCK, Cell, Row, Sheet
from batchwright.recipe.tables.numbers import NumberReader, StatedUnit
from batchwright.recipe.tables.rows import TOTAL
from batchwright.recipe.tables.titles import Field, Layout, bare_unit, is_remark, read_title, stated_unit
from batchwright.recipe.tree import Item

_TITLES = Layout(
    "demand", {"demand": Field("demands?|amounts?|quantity|qty|volumes?|sales|forecast", DEMAND)}, {}
)
_ROWS_ABOVE = 50
_BRACKETS = re.compile(r" *[(\[][^()\[\]]*[)\]]$")
_OF_TIME = re.compile(r"(?i)^(?:\w+ )?(year|month|date|season|quarter|period)$")
ReadWhen = Callable[[Cell, str], When | None]


class Label(NamedTuple):
    """What one or more cells say of a figure."""

    product: str = ""
    when: When = When()
    unit: str = ""

    def joined(self, other: Label) -> Label:
        return Label(self.product or other.product, self.when.joined(other.when), self.unit or other.unit)


class Figure(NamedTuple):
    """An empty cell has no `item`, though it shows that the table covers its time."""

    product: str
    when: When
    item: Item | None
    place: Place


class Grid:
    """A sheet as read with its row `at` as the header.

    A column whose title is a product, a time or "demand" has figures. The others may label their rows.
    """

    def __init__(self, sheet: Sheet, at: int, products: Names, when: ReadWhen) -> None:
        self.sheet, self._products, self._when = sheet, products, when
        self._header, self._before, self._body = sheet.rows[at], sheet.rows[:at], sheet.rows[at + 1 :]
        titles = {column: self._title(cell) for column, cell in self._header.cells.items()}
        self._columns = {column: label for column, label in titles.items() if label is not None}

    @classmethod
    def find(cls, sheet: Sheet, products: Names, when: ReadWhen) -> Grid | None:
        """By the first header that gives some product a figure; or the next, where years head months."""
        grids = (cls(sheet, at, products, when) for at in range(min(len(sheet.rows), _ROWS_ABOVE)))
        grid = next((own for own in grids if own._heads_figures), None)
        under = next(grids, None) if grid and not grid._has_figure(grid._body[0]) else None
        return under if under and under._heads_figures else grid

    @property
    def _heads_figures(self) -> bool:
        is_title = len(self._header.own) == 1 and not any(own.product for own in self._columns.values())
        rows = filter(self._has_figure, self._body[:_ROWS_ABOVE])
        return not is_title and any(own.product for row in rows for own in self._labels(row).values())

    def _title(self, cell: Cell) -> Label | None:
        title, label = read_title(_TITLES, cell.text), self._label(cell)
        if title.key and not label.product:
            return self._of_demand(title.units)
        return label if label.product or label.when != When() else None

    def _of_demand(self, remarks: Sequence[str]) -> Label:
        """What follows the word in a title such as "Demand 2030 (t)" is a time, a product or else a unit."""
        labels = (self._label(Cell(text))._replace(unit="") for text in remarks)
        own = (
            Label(unit=text) if label == Label() else label
            for text, label in zip(remarks, labels, strict=True)
        )
        return reduce(Label.joined, own, Label())

    def _label(self, cell: Cell, title: str = "") -> Label:
        """A product or a time, perhaps with a unit in brackets; or a unit alone."""
        found = None if self._products.in_cell(cell) else _BRACKETS.search(cell.text)
        bare = Cell(cell.text[: found.start()]) if found else cell
        product, when = self._products.in_cell(bare), self._when(bare, title)
        unit = bare_unit(found[0]) if found else cell.text * (not product and not when and is_unit(cell.text))
        return Label(product, When() if product else when or When(), unit * (not found or is_unit(unit)))

    def _has_figure(self, row: Row) -> bool:
        """A month such as 2030-01 only begins as a number does."""
        cells = map(row.cell, self._columns)
        return any(cell.is_number and not self._label(cell).when.months for cell in cells)

    def _row_labels(self, row: Row) -> dict[int, Label]:
        """By cell. Numbers to the right of the figures are sums, and say nothing."""
        titles = {at: self._header.cell(at).text for at in row.cells if at not in self._columns}
        return {
            at: self._label(row.cell(at), title)
            for at, title in titles.items()
            if not is_remark(title)
            and (at < max(self._columns) or not row.cell(at).is_number or _OF_TIME.search(title))
        }

    def _labels(self, row: Row) -> dict[int, Label]:
        """By column of figures."""
        own = reduce(Label.joined, self._row_labels(row).values(), Label())
        return {at: own.joined(title).joined(self._above(at)) for at, title in self._columns.items()}

    def _above(self, at: int) -> Label:
        """A year stands over the first of its months alone, once a merged cell is saved as text."""
        cells = [cell for row in self._before[-1:] for other, cell in row.cells.items() if other <= at]
        is_part = self._columns[at].when != When()
        return Label(when=When(self._label(cells[-1]).when.year)) if cells and is_part else Label()

    def times(self) -> set[When]:
        return {
            own.when for row in filter(self._has_figure, self._body) for own in self._labels(row).values()
        }

    def figures(self) -> Iterator[Figure]:
        """A row that names no product has that of the row above. A dash is 0."""
        sheet, rows, product = self.sheet, self._entries(), ""
        numbers = NumberReader(sheet, (row.cell(at) for row in rows for at in self._columns))
        units = {at: self._unit(at) for at in self._columns}
        self._warn_of_unread(rows)
        for row in rows:
            if fault := self._fault(row, product):
                sheet.error(row, *fault)
            for at, label in self._labels(row).items() if not fault else ():
                product, cell = label.product or product, row.cell(at)
                unit = StatedUnit(label.unit or units[at], sheet.place(self._header, at))
                item = Item(Quantity(0.0), sheet.place(row, at)) if re.fullmatch(r"\W+", cell.text) else None
                item = item if cell.is_blank else numbers.read(row, at, "demand", DEMAND, unit)
                yield Figure(product, label.when, item, sheet.place(row, at))

    def _unit(self, at: int) -> str:
        """One under a column's title, or else in the corner, or in a title above the table."""
        under = [row.cell(at) for row in self._body[:1] if not self._has_figure(row)]
        corner = [cell for other, cell in self._header.own.items() if other < min(self._columns)]
        above = [cell for row in reversed(self._before) for cell in row.own.values()]
        units = (stated_unit(cell.text) for cell in (*under, *corner, *above))
        return next((unit for unit in units if unit and not is_time(unit)), "")

    def _entries(self) -> list[Row]:
        """The rows with a figure or a product, but for totals and those struck through."""
        rows = []
        for row in self._body:
            has_product = any(own.product for own in self._row_labels(row).values())
            is_total = any(
                TOTAL.search(row.cell(at).text) for at, x in self._row_labels(row).items() if x == Label()
            )
            is_filled = any(at in row.cells for at in self._columns)
            rows += [row] * ((self._has_figure(row) or (has_product and is_filled)) and not is_total)
        struck = [row for row in rows if all(cell.struck for cell in row.own.values())]
        self.sheet.warn_of_lines(struck, (), self._header, STRUCK)
        return [row for row in rows if row not in struck]

    def _fault(self, row: Row, product_above: str) -> tuple[int, str] | None:
        header, labels = self._header, self._labels(row).values()
        unknown = [at for at, own in self._row_labels(row).items() if own == Label()]
        if self.sheet.separator and max(row.cells) >= header.width:
            return max(row.cells), "this row has more cells than its header. Has a number a comma in it?"
        if not all(own.product for own in labels) and (unknown or not product_above):
            at = unknown[0] if unknown else min(row.cells)
            return at, self._products.unknown(row.cell(at).text * bool(unknown))
        is_undated = any(own.when == When() for own in labels)
        for at in (at for at in unknown if is_undated or _OF_TIME.search(header.cell(at).text)):
            cause = f"{quoted(row.cell(at).text)} is no year, quarter, month or season of the recipe."
            return at, f"{cause} Write it like 2030, Q1, Jan or 2030-01."
        return None

    def _warn_of_unread(self, rows: Sequence[Row]) -> None:
        numeric = {
            at for row in rows for at, cell in row.own.items() if cell.is_number and at not in self._columns
        }
        unread = [
            at
            for at in sorted(numeric)
            if all(self._row_labels(row).get(at, Label()) == Label() for row in rows)
        ]
        unread = [at for at in unread if not TOTAL.search(self._header.cell(at).text)]
        state = "not read, as no product, year, month or season of the recipe."
        self.sheet.warn_of_lines((), unread, self._header, state)
        self.sheet.warn_of_hidden(rows, self._columns, self._header)
