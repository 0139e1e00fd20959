"""From `routes: FILE` to each product's `route`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from batchwright.foundation.errors import some_of
from batchwright.recipe import limits
from batchwright.recipe.addresses import entry_of, spelling
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.step_tables.cells import Sheet
from batchwright.recipe.step_tables.header import Header
from batchwright.recipe.step_tables.matrices import MatrixSteps
from batchwright.recipe.step_tables.matrix_layout import find_matrices
from batchwright.recipe.step_tables.rows import read_step_rows
from batchwright.recipe.step_tables.sheets import read_sheets
from batchwright.recipe.step_tables.steps import Routes, Steps
from batchwright.recipe.tree import Node

_WITH_SHEET = re.compile(r"(.*\.(?:xls[xmb]?|ods))#(.+)", re.IGNORECASE)
_NO_TABLE = (
    'no header was found. One row must name the columns: "product" and "stage", then "size factor", '
    '"duty factor" and "time" as needed. Or give matrices with the recipe\'s products and stages along their '
    'sides, under the titles "Size factors" and "Times".'
)


def inline_step_tables(root: Node, folder: Path, problems: Problems, replace: bool) -> list[Path]:
    """Put the tables' steps in the recipe, and return the files read. With `replace`, a table wins."""
    node = root.entries.pop(spelling(root, "routes"), None)
    if node is None or node.value is None:
        return []
    before = len(problems)
    reader = _TableReader(Steps(root, problems), folder)
    routes = reader.read(node)
    named = some_of(file.value for file in node.elements or [node])
    for name, product in (entry_of(root, "products") or Node(None, root.place)).entries.items():
        if product.value is None:
            product.value = {}
        if not isinstance(product.value, dict):
            continue
        key = spelling(product, "route")
        own = product[key].value is not None
        if name in routes and own and not replace:
            message = f"this product also has steps in {named}. Keep them in one place."
            problems.error(product[key].heading, ("products", name, "route"), message)
        elif name in routes:
            product.value[key] = Node(routes[name], routes[name][0].place)
        elif not own:
            if len(problems) == before:
                message = f'{named} has no steps for this product. Add them there, or give a "route".'
                problems.error(product.heading, ("products", name), message)
                before += 1
            product.value[key] = Node("", product.heading, bad=True)
    return reader.files


class _TableReader:
    def __init__(self, steps: Steps, folder: Path) -> None:
        self._steps = steps
        self._problems = steps.problems
        self._folder = folder
        self._matrices = MatrixSteps(steps)
        self._routes: Routes = {}
        self.files: list[Path] = []

    def read(self, node: Node) -> Routes:
        files = node.elements or [node]
        if len(files) > limits.TABLE_FILES or not all(isinstance(file.value, str) for file in files):
            message = (
                f"this must be the path of a .csv or .xlsx file, or a list of up to {limits.TABLE_FILES}. "
                "To list steps here, use each product's route."
            )
            self._problems.error(node.heading, ("routes",), message)
            return {}
        before = len(self._problems)
        for file in files:
            named = _WITH_SHEET.fullmatch(file.value)
            name, sheet = named.groups() if named else (file.value, "")
            path = self._folder / name.replace("\\", "/")
            try:
                self._read_file(path, sheet)
            except (UnreadableError, OSError) as error:
                self._problems.error(file.place, ("routes",), f"{path}: {getattr(error, 'strerror', error)}")
        # Steps joined from matrices with a fault would only repeat it, as keys that are missing.
        if len(self._problems) == before:
            self._add(self._matrices.routes())
        return self._routes

    def _read_file(self, path: Path, wanted: str) -> None:
        if path.exists() and not path.is_file():
            raise UnreadableError("this is not a file.")
        sheets = read_sheets(path, wanted, self._problems)
        self.files.append(path.absolute())
        visible = [sheet for sheet in sheets if wanted or not sheet.hidden]
        hidden = [sheet for sheet in sheets if sheet.hidden and not wanted]
        # A list of steps comes first, since matrices beside one are most often summaries of it.
        if self._read_rows(visible) or self._read_matrices(visible, hidden):
            for sheet in filter(self._has_step_rows, hidden):
                self._problems.warn(
                    Place(sheet.source), (), f"the hidden sheet {quoted(sheet.name)} is not read."
                )
        elif not self._read_rows(hidden):
            header = next(filter(None, map(Header.find, sheets)), None)
            if header is None or header.columns(self._problems):
                raise UnreadableError(next((sheet.fault for sheet in sheets if sheet.fault), _NO_TABLE))

    def _has_step_rows(self, sheet: Sheet) -> bool:
        return (header := Header.find(sheet)) is not None and header.has_numbers

    def _read_rows(self, sheets: Sequence[Sheet]) -> bool:
        headers = [header for header in map(Header.find, sheets) if header and header.has_numbers]
        if not headers:
            return False
        if len(headers) > 1 and not headers[0].sheet.separator:
            names = [header.sheet.name for header in headers]
            advice = f'Name one after the file, with "#{names[0]}".'
            raise UnreadableError(f"several sheets have steps: {some_of(names)}. {advice}")
        self._check(headers[0].sheet)
        self._add(read_step_rows(headers[0], self._steps))
        return True

    def _read_matrices(self, visible: Sequence[Sheet], hidden: Sequence[Sheet]) -> bool:
        """Read those of every visible sheet. A hidden sheet counts only for keys that they do not have."""
        keys: set[str] = set()
        for sheet in (*visible, *hidden):
            sheet = sheet if sheet.separator else sheet._replace(source=f"{sheet.source}#{sheet.name}")
            matrices = find_matrices(sheet, self._steps)
            own = {heading.title.key for matrix in matrices for heading in matrix.headings.values()} - {""}
            if sheet.hidden and own & keys:
                self._problems.warn(
                    Place(sheet.source), (), f"the hidden sheet {quoted(sheet.name)} is not read."
                )
            elif own:
                self._check(sheet)
                self._matrices.add(sheet, matrices)
                keys |= own
                if sheet.separator:
                    break
        return bool(keys)

    def _check(self, sheet: Sheet) -> None:
        """Report what is amiss with a sheet, now that it is known to matter."""
        if sheet.fault:
            raise UnreadableError(sheet.fault)
        if sheet.warning:
            self._problems.warn(Place(sheet.source), (), sheet.warning)
        if sheet.hidden:
            message = f"the sheet {quoted(sheet.name)} is hidden, but read all the same."
            self._problems.warn(Place(sheet.source), (), message)

    def _add(self, routes: Routes) -> None:
        for product, route in routes.items():
            if self._routes.setdefault(product, route) is not route:
                other = self._routes[product][0].place.source
                message = f"{quoted(product)} also has steps in {other}. Keep them in one place."
                self._problems.error(route[0].place, (), message)
