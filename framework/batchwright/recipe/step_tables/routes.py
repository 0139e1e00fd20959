"""From `routes: FILE` to each product's `route`."""

from __future__ import annotations

from pathlib import Path

from batchwright.foundation.errors import some_of
from batchwright.recipe import limits
from batchwright.recipe.addresses import section, spelling
from batchwright.recipe.definitions import STEP_TABLES
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.products import numbered_items
from batchwright.recipe.shapes import check
from batchwright.recipe.step_tables.matrices import MatrixSteps
from batchwright.recipe.step_tables.matrix_layout import find_matrices, read_label
from batchwright.recipe.step_tables.rows import read_step_rows
from batchwright.recipe.step_tables.steps import Routes, Steps
from batchwright.recipe.step_tables.titles import STEPS
from batchwright.recipe.tables.cells import Cell
from batchwright.recipe.tables.header import Header
from batchwright.recipe.tables.sheets import TableFile, named_file
from batchwright.recipe.tree import Item

_MARKS = ("product", "stage")
_NO_TABLE = (
    'no header was found. One row must name the columns: "product" and "stage", then "size factor", '
    '"duty factor" and "time" as needed. A sheet named after a product needs no "product". Or give matrices '
    'of the recipe\'s products by its stages, under the titles "Size factors" and "Times".'
)


def inline_step_tables(root: Item, folder: Path, problems: Problems, replace: bool) -> list[Path]:
    """Put the tables' steps in the recipe, and return the files read. With `replace`, a table wins."""
    item = root.entries.pop(spelling(root, "routes"), None)
    if item is None or item.value is None:
        return []
    before, yields = len(problems), Item(None, item.place)
    if isinstance(item.value, dict):
        check(STEP_TABLES, item, ("routes",), problems)
        item, yields = item["file"], item["yields"]
    products = section(root, "products").entries
    wanting = {name for name, own in products.items() if replace or section(own, "route").value is None}
    reader = _TableReader(Steps(root, problems, yields.value is True), folder, wanting)
    routes = reader.read(item) if len(problems) == before else {}
    named = some_of(file.value for file in item.elements or [item])
    steps = (step for route in routes.values() for step in numbered_items(Item(route, item.place)))
    if yields.value is True and len(problems) == before and not any("yield" in step for step in steps):
        problems.warn(yields.heading, yields.path, f'this has no effect, as {named} has no "yield" to read.')
    if replace and not routes and len(problems) == before:
        problems.error(item.place, ("routes",), f"{named} has no steps.")
    for name, product in products.items():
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
            product.value[key] = Item(routes[name], routes[name][0].place)
        elif not own:
            if len(problems) == before:
                message = f'{named} has no steps for this product. Add them there, or give a "route".'
                problems.error(product.heading, ("products", name), message)
                before += 1
            product.value[key] = Item("", product.heading, bad=True)
    return reader.files


class _TableReader:
    def __init__(self, steps: Steps, folder: Path, wanting: set[str]) -> None:
        """`wanting` has the products whose steps must come from the tables."""
        self._steps, self._problems, self._folder, self._wanting = steps, steps.problems, folder, wanting
        self._matrices = MatrixSteps(steps)
        self._routes: Routes = {}
        self.files: list[Path] = []

    def read(self, item: Item) -> Routes:
        files = item.elements or [item]
        if len(files) > limits.TABLE_FILES or not all(isinstance(file.value, str) for file in files):
            cause = f"this must be the path of a .csv or .xlsx file, or a list of up to {limits.TABLE_FILES}."
            self._problems.error(item.heading, ("routes",), f"{cause} Steps themselves go under a product.")
            return {}
        before = len(self._problems)
        for file in files:
            path, sheet = named_file(self._folder, file.value)
            try:
                self._read_file(TableFile(path, sheet, self._problems))
                self.files.append(path.absolute())
            except UnreadableError as error:
                self._problems.error(file.place, ("routes",), f"{path}: {error}")
        # Steps joined from matrices with a fault would only repeat it, as keys that are missing.
        if len(self._problems) == before:
            self._add(self._matrices.routes())
        return self._routes

    def _read_file(self, file: TableFile) -> None:
        # A list of steps comes first, since matrices beside one are most often summaries of it.
        is_read = self._read_rows(file, hidden=False) or self._read_matrices(file)
        if not (self._read_own_sheets(file) or is_read or self._read_rows(file, hidden=True)):
            header = next(filter(None, (Header.find(sheet, STEPS, _MARKS) for sheet in file.sheets)), None)
            if header is None or header.columns():
                raise file.refusal(_NO_TABLE)
        file.warn_of_unread("steps")

    def _read_rows(self, file: TableFile, hidden: bool) -> bool:
        """Several sheets may share out the products. Two with one product are most often revisions."""
        sheet_of: dict[str, str] = {}
        for header in (headers := file.headers(STEPS, _MARKS, hidden)):
            file.take(header.sheet)
            routes, name = read_step_rows(header, self._steps), header.sheet.name
            if other := next((sheet_of[product] for product in routes if product in sheet_of), None):
                advice = f'Name one after the file, with "#{other}".'
                raise UnreadableError(f"several sheets have steps: {other}, {name}. {advice}")
            sheet_of |= dict.fromkeys(routes, name)
            self._add(routes)
        return bool(headers)

    def _read_own_sheets(self, file: TableFile) -> bool:
        """Read each table without a column of products whose name or title is a product that lacks steps."""
        products, is_read = self._steps.products, False
        lacking = self._wanting - self._routes.keys() - self._matrices.products
        only = next(iter(products.known)) if len(products.known) == 1 else ""
        for header in file.headers(STEPS, ("stage",), hidden=False):
            above = (cell for row in reversed(header.before) for cell in row.own.values())
            labels = (read_label(cell, products) for cell in (Cell(header.sheet.name), *above))
            if (product := next((label.name for label in labels if label), only)) in lacking:
                file.take(header.sheet)
                self._add(read_step_rows(header, self._steps, product))
                is_read = True
        return is_read

    def _read_matrices(self, file: TableFile) -> bool:
        """Read those of every visible sheet. A hidden sheet counts only for keys that they do not have."""
        keys: set[str] = set()
        for sheet in sorted((sheet.among_others() for sheet in file.sheets), key=lambda sheet: sheet.hidden):
            matrices = find_matrices(sheet, self._steps)
            own = {heading.title.key for matrix in matrices for heading in matrix.headings.values()} - {""}
            if own and not (sheet.hidden and own & keys):
                file.take(sheet)
                self._matrices.add(sheet, matrices)
                keys |= own
                if sheet.separator:
                    break
        return bool(keys)

    def _add(self, routes: Routes) -> None:
        for product, route in routes.items():
            if self._routes.setdefault(product, route) is not route:
                other = self._routes[product][0].place.source
                message = f"{quoted(product)} also has steps in {other}. Keep them in one place."
                self._problems.error(route[0].place, (), message)
