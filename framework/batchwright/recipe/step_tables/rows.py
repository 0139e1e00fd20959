"""Routes from a table with one row a step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from batchwright.recipe.problems import Place, quoted
from batchwright.recipe.step_tables.cells import Cell, Row
from batchwright.recipe.step_tables.header import Column, Header
from batchwright.recipe.step_tables.side_routes import StepRow, nested
from batchwright.recipe.step_tables.steps import (
    Names,
    NumberReader,
    Routes,
    StatedUnit,
    Steps,
    warn_of_struck,
    warn_of_unseen,
)
from batchwright.recipe.step_tables.titles import STEP_TITLES, Title, bare_unit, read_title
from batchwright.recipe.tree import Node


def read_step_rows(header: Header, steps: Steps) -> Routes:
    columns = header.columns(steps.problems)
    return {} if columns is None else _RowReader(header, columns, steps).routes()


class _RowReader:
    def __init__(self, header: Header, columns: Mapping[str, Column], steps: Steps) -> None:
        self._header = header
        self._sheet = header.sheet
        self._columns = columns
        self._steps = steps
        self._problems = steps.problems
        self._numeric = [key for key in columns if key in STEP_TITLES]
        self._numeric_at = {columns[key].at for key in self._numeric}
        self._struck: list[Row] = []
        self._notes = list(header.before)

    def routes(self) -> Routes:
        header, sheet, problems = self._header, self._sheet, self._problems
        found = list(self._step_rows())
        rows = [row for row, _ in found]
        numbers = NumberReader(sheet, (row.cell(at) for row in rows for at in self._numeric_at), self._steps)
        routes: Routes = {}
        products = self._steps.products
        for row, product in found:
            if product not in products.known and product not in routes and products.known:
                problems.error(self._place(row, "product"), (), products.unknown(product))
            self._steps.count()
            routes.setdefault(product, []).append(self._step(row, numbers))
        if "side_route" in self._columns:
            routes = self._with_side_routes(routes, found)
        warn_of_struck(sheet, self._struck, (), header.main, problems)
        warn_of_unseen(sheet, rows, (column.at for column in self._columns.values()), header.main, problems)
        numbers.warn_of_notes(self._notes)
        self._warn_of_untitled(rows)
        return routes

    def _with_side_routes(self, routes: Routes, found: list[tuple[Row, str]]) -> Routes:
        listed: dict[str, list[StepRow]] = {product: [] for product in routes}
        for row, product in found:
            name, feeds = (self._cell(row, key) for key in ("side_route", "feeds"))
            fed = "" if feeds.is_blank else self._name(row, "feeds", self._steps.stages)
            step, place = routes[product][len(listed[product])], self._place(row, "feeds")
            listed[product].append(StepRow(step, "" if name.is_blank else name.text, fed, place))
        return {product: nested(rows, self._problems) for product, rows in listed.items()}

    def _step_rows(self) -> Iterator[tuple[Row, str]]:
        """Each row that is a step, with its product. A name written once holds for the rows below it."""
        product = ""
        for row in self._header.body:
            own = {
                key: cell
                for key in self._columns
                if (cell := self._cell(row, key)).text and not cell.merged_into
            }
            if not own or self._is_remark(row):
                self._notes.append(row)
            elif self._is_banner(row, own):
                self._notes.append(row)
                product = self._steps.products.in_cell(next(iter(own.values())))
            elif not self._repeats_header(row):
                product = self._name(row, "product", self._steps.products) or product
                if self._is_struck(own):
                    self._struck.append(row)
                else:
                    yield row, product

    def _is_struck(self, own: Mapping[str, Cell]) -> bool:
        """The product's name may be spared, since it also stands for the rows below."""
        marked = [cell.struck for key, cell in own.items() if key != "product" and not cell.is_blank]
        return all(marked or [cell.struck for cell in own.values()])

    def _is_remark(self, row: Row) -> bool:
        first = row.cells[min(row.cells)]
        return first.text.startswith("#") and not self._numeric_at & row.own.keys()

    def _is_banner(self, row: Row, own: Mapping[str, Cell]) -> bool:
        """A heading across the table, or a product's name on a row of its own."""
        product, stage = self._cell(row, "product"), self._cell(row, "stage")
        if len(own) > 1:
            return False
        if stage.continues(self._columns["stage"].at) or product.continues(self._columns["product"].at):
            return True
        return "product" in own and not stage.text and bool(self._steps.products.in_cell(product))

    def _repeats_header(self, row: Row) -> bool:
        columns = self._columns.items()
        for known in self._header.rows:
            if all(row.cell(c.at).text == known.cell(c.at).text for _, c in columns):
                return True
        if [read_title(self._cell(row, key).text).key for key in ("product", "stage")] != [
            "product",
            "stage",
        ]:
            return False
        titles = self._header.titles
        if any(read_title(row.cell(c.at).text) not in (titles[c.at], Title(key)) for key, c in columns):
            message = "this header differs from the first. Use one for the whole table."
            self._problems.error(self._place(row, "product"), (), message)
        return True

    def _name(self, row: Row, key: str, names: Names) -> str:
        cell = self._cell(row, key)
        return names.in_cell(cell) or cell.text

    def _step(self, row: Row, numbers: NumberReader) -> Node:
        place = self._place(row, "stage")
        if doubt := self._spilt_cell(row) or self._unclear_cell(row):
            self._problems.error(doubt[0], (), doubt[1])
            return Node("", place, bad=True)
        stage = self._name(row, "stage", self._steps.stages)
        read = {
            key: numbers.read(row, self._columns[key].at, key, self._unit(row, key))
            for key in self._numeric
            if not self._cell(row, key).is_blank
        }
        kept = {key: node for key, node in read.items() if not self._steps.is_filler(key, stage, node)}
        return self._steps.step(Node(stage or None, place), kept)

    def _unit(self, row: Row, key: str) -> StatedUnit:
        column = self._columns[key]
        beside = row.cell(column.at + 1)
        if column.has_units_beside and not beside.is_blank:
            return StatedUnit(bare_unit(beside.text), self._sheet.place(row, column.at + 1))
        return column.unit

    def _unclear_cell(self, row: Row) -> tuple[Place, str] | None:
        """A name that cannot be trusted, or a number that is merged across two columns."""
        for key in (key for key in self._columns if key not in STEP_TITLES):
            cell = self._cell(row, key)
            if cell.struck:
                cause = (
                    f"the {key.replace('_', ' ')} is struck through, but not the rest of row {row.number}."
                )
                return self._place(row, key), f"{cause} Strike through or delete the whole row."
            if cell.fault:
                return self._place(row, key), cell.fault
        for key in self._numeric:
            cell, at = self._cell(row, key), self._columns[key].at
            if cell.merged_into and cell.continues(at) and not cell.is_blank:
                both = " and ".join(map(self._sheet.column_name, (cell.merged_into[1], at)))
                message = f"{quoted(cell.text)} is merged across columns {both}, and may be meant for either."
                return self._sheet.place(row, cell.merged_into[1]), f"{message} Split the cell."
        return None

    def _spilt_cell(self, row: Row) -> tuple[Place, str] | None:
        """A cell that a stray separator, most often a decimal comma, has pushed to the right."""
        header, separator = self._header, self._sheet.separator
        width = max(known.width for known in header.rows if known.number >= header.main.number)
        for at, cell in row.cells.items() if separator else ():
            spilt = separator == "," and at - 1 in self._numeric_at and at not in self._numeric_at
            has_no_place = at not in header.titles or header.is_remark(at) or row.width > width
            if at >= width or (spilt and cell.text.isdigit() and has_no_place):
                advice = "Remove it, or give its column a title."
                if separator == ",":
                    advice = "If a number in this row has a comma, write it with a point, as in 4.5."
                return self._sheet.place(
                    row, at
                ), f"{quoted(cell.text)} stands beyond the columns of a step. {advice}"
        return None

    def _warn_of_untitled(self, rows: list[Row]) -> None:
        """Numbers next to a known column may be its second half, under a title that spans both."""
        for at in sorted({at + 1 for at in self._numeric_at} - self._header.titles.keys()):
            if row := next((row for row in rows if row.cell(at).is_number and at in row.own), None):
                message = f"column {self._sheet.column_name(at)} has numbers but no title, and is not read."
                self._problems.warn(self._sheet.place(row, at), (), message)

    def _cell(self, row: Row, key: str) -> Cell:
        return row.cell(self._columns[key].at)

    def _place(self, row: Row, key: str) -> Place:
        return self._sheet.place(row, self._columns[key].at)
