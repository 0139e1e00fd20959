"""Routes from a spreadsheet, one row a step."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe.addresses import entry_of, spelling
from batchwright.recipe.numerals import Quantity, decimal_mark, read_quantity
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.sheets import UNCALCULATED, Cell, Row, read_sheets
from batchwright.recipe.table_header import (
    Column,
    Table,
    bare_unit,
    column_of,
    find_table,
    is_remark,
    read_columns,
)
from batchwright.recipe.tree import Node
from batchwright.recipe.units import powers_of

_NOTHING = {"", "-", "--", "–", "—", "n/a", "na", "n.a."}


def inline_step_table(root: Node, folder: Path, problems: Problems, replace: bool = False) -> None:
    """Turn `routes: FILE` into each product's `route`. With `replace`, the table wins over routes there."""
    node = root.value.pop(spelling(root, "routes"), None)
    if node is None or node.value is None:
        return
    products = entry_of(root, "products") or Node(None, root.place)
    before = len(problems)
    routes = _read_routes(node, root, folder, problems)
    for name, product in products.entries.items():
        if product.value is None:
            product.value = {}
        if not isinstance(product.value, dict):
            continue
        key = spelling(product, "route")
        own = product[key].value is not None
        if name in routes and own and not replace:
            message = f"this product also has steps in {node.value}. Keep them in one place."
            problems.error(product[key].heading, ("products", name, "route"), message)
        elif name in routes:
            product.value[key] = Node(routes[name], routes[name][0].place)
        elif not own:
            if len(problems) == before:
                message = f'{node.value} has no steps for this product. Add them there, or give a "route".'
                problems.error(product.heading, ("products", name), message)
                before += 1
            product.value[key] = Node("", product.heading, bad=True)


def _read_routes(node: Node, root: Node, folder: Path, problems: Problems) -> dict[str, list[Node]]:
    if not isinstance(node.value, str):
        message = (
            "this must be the path of a .csv or .xlsx file. To list steps here, use each product's route."
        )
        problems.error(node.heading, ("routes",), message)
        return {}
    named = re.fullmatch(r"(?i)(.*\.xls[xm])#(.+)", node.value)
    file, sheet = named.groups() if named else (node.value, "")
    path = folder / file.replace("\\", "/")
    try:
        if path.exists() and not path.is_file():
            raise UnreadableError("this is not a file.")
        table = find_table(read_sheets(path, problems), sheet)
    except (UnreadableError, OSError) as error:
        problems.error(node.place, ("routes",), f"{path}: {getattr(error, 'strerror', error)}")
        return {}
    products, stages = (entry_of(root, key) or Node(None, root.place) for key in ("products", "stages"))
    return _TableReader(table, str(path), problems).routes(_Names(products.entries), _Names(stages.entries))


class _Names:
    """The recipe's names, found in any letter case where that leaves no doubt."""

    def __init__(self, names: Iterable[str]) -> None:
        self.known = dict.fromkeys(names)
        self._by_folded: dict[str, list[str]] = {}
        for name in self.known:
            self._by_folded.setdefault(name.casefold(), []).append(name)

    def usual(self, cell: Cell) -> str:
        written = cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
        fitting = self._by_folded.get(written.casefold(), [])
        return fitting[0] if len(fitting) == 1 else written


class _TableReader:
    def __init__(self, table: Table, source: str, problems: Problems) -> None:
        self._table = table
        self._source = source
        self._problems = problems
        self._columns = read_columns(table.header, source, problems)
        self._numeric = [key for key in self._columns if key not in ("product", "stage")]
        self._body = [row for row in self._take_units(table.body) if self._is_step(row)]
        cells = (self._cell(row, key) for row in self._body for key in self._numeric)
        marks = {decimal_mark(cell) for cell in cells if isinstance(cell, str)}
        self._decimal_comma = "," in marks or (table.sheet.separator == ";" and "." not in marks)

    def routes(self, products: _Names, stages: _Names) -> dict[str, list[Node]]:
        routes: dict[str, list[Node]] = {}
        product = ""
        for row in self._body:
            # A merged cell, or a name written once, leaves the cells below it empty.
            product = products.usual(self._cell(row, "product")) or product
            if product not in products.known and product not in routes and products.known:
                cause = f"no product is called {quoted(product)}.{did_you_mean(product, products.known)}"
                self._problems.error(
                    self._place(row, "product"), (), cause if product else "name the product."
                )
            routes.setdefault(product, []).append(self._step(row, stages))
        return routes

    def _take_units(self, body: list[Row]) -> list[Row]:
        """Units may have a row of their own, under the titles."""
        if not body or any(bare_unit(str(self._cell(body[0], key))) for key in ("product", "stage")):
            return body
        units = {key: bare_unit(str(self._cell(body[0], key))) for key in self._numeric}
        if any(
            re.match(r"[\d.,]", unit) or (unit and self._columns[key].unit) for key, unit in units.items()
        ):
            return body
        self._columns |= {key: Column(self._columns[key].at, unit) for key, unit in units.items() if unit}
        return body[1:]

    def _is_step(self, row: Row) -> bool:
        """Not a remark, or the header again."""
        if [column_of(self._cell(row, key))[0] for key in ("product", "stage")] == ["product", "stage"]:
            if all(
                column_of(self._cell(row, key)) in ((key, c.unit), (key, ""))
                for key, c in self._columns.items()
            ):
                return False
            place = self._place(row, "product")
            self._problems.error(
                place, (), "this header differs from the first. Use one for the whole table."
            )
            return False
        filled = [cell for cell in row[1] if cell != ""]
        if str(filled[0]).startswith("#") and all(self._cell(row, key) == "" for key in self._numeric):
            return False
        return any(self._cell(row, key) != "" for key in self._columns)

    def _step(self, row: Row, stages: _Names) -> Node:
        if self._is_shifted(row):
            return Node("", self._place(row, "product"), bad=True)
        entries = {"stage": Node(stages.usual(self._cell(row, "stage")) or None, self._place(row, "stage"))}
        for key in self._numeric:
            if str(self._cell(row, key)).casefold() not in _NOTHING:
                entries[key] = self._number(row, key)
        law = {key[5:]: entries.pop(key) for key in list(entries) if key.startswith("time.")}
        if law:
            law |= {"fixed": entries["time"]} if "time" in entries else {}
            entries["time"] = Node(law, next(iter(law.values())).place)
        return Node(entries, entries["stage"].place)

    def _is_shifted(self, row: Row) -> bool:
        """Whether a stray separator, most often a decimal comma, has pushed cells to the right."""
        titles, (line, cells) = self._table.header[1], row
        separator = self._table.sheet.separator
        numeric = {self._columns[key].at for key in self._numeric}
        for at, cell in enumerate(cells if separator else []):
            title = titles[at] if at < len(titles) else ""
            spilt = separator == "," and at - 1 in numeric and at not in numeric and str(cell).isdigit()
            if (cell != "" and at >= len(titles)) or (
                spilt and (not title or is_remark(title) or len(cells) > len(titles))
            ):
                advice = "Remove it, or give its column a title."
                if separator == ",":
                    advice = "If a number in this row has a comma, write it with a point, as in 4.5."
                message = f"{quoted(cell)} stands beyond the columns of a step. {advice}"
                self._problems.error(Place(self._source, line, at + 1), (), message)
                return True
        return False

    def _number(self, row: Row, key: str) -> Node:
        cell, place, unit = self._cell(row, key), self._place(row, key), self._columns[key].unit
        try:
            if cell == UNCALCULATED:
                raise UnreadableError(
                    "this formula has no saved result. Open the workbook and save it again."
                )
            quantity = read_quantity(cell, self._decimal_comma) if isinstance(cell, str) else Quantity(cell)
            if quantity.clock and unit and powers_of(unit) != powers_of("h"):
                raise UnreadableError(
                    f"{quoted(cell)} is unclear in a column of {unit}. Write a plain number."
                )
        except UnreadableError as error:
            self._problems.error(place, (key,), str(error))
            return Node("", place, bad=True)
        return Node(Quantity(quantity.number, quantity.unit or unit, quantity.clock and not unit), place)

    def _cell(self, row: Row, key: str) -> Cell:
        at = self._columns[key].at
        return row[1][at] if at < len(row[1]) else ""

    def _place(self, row: Row, key: str) -> Place:
        return Place(self._source, row[0], self._columns[key].at + 1)
