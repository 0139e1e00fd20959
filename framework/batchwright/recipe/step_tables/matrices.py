"""Routes from matrices of products by stages, one for each key of a step."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

from batchwright.foundation.errors import some_of
from batchwright.recipe.problems import Place, quoted
from batchwright.recipe.step_tables.matrix_layout import Axis, Heading, Label, Matrix, read_label
from batchwright.recipe.step_tables.steps import Routes, Steps
from batchwright.recipe.step_tables.titles import STEPS, read_caption, shape_of
from batchwright.recipe.tables.cells import STRUCK, Cell, Row, Sheet
from batchwright.recipe.tables.numbers import NumberReader, StatedUnit
from batchwright.recipe.tables.titles import Title, is_remark, stated_unit
from batchwright.recipe.tree import Item

# Lines that often stand beside a matrix, and are no misspelt name.
_SUMMARY = re.compile(
    r"#|(annual |yearly )?"
    r"(demand|production|total|sum|mean|average|max(imum)?|min(imum)?|price|cycle time|no)s?\b.*",
    re.IGNORECASE,
)
_UNIT_TITLE = re.compile("units?", re.IGNORECASE)
_RETURN_ADVICE = "If a route comes back to a stage, use a table with one row for each step."
_TITLE_ADVICE = 'Put a title such as "Size factors (L/kg)" or "Times (h)" above it.'


class MatrixSteps:
    """Gathers the numbers of all matrices, which may be in several sheets and files, and joins them."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._problems = steps.problems
        self._numbers: dict[str, dict[str, dict[str, Item]]] = {}
        """By product, stage and key."""
        self._zeros: dict[tuple[str, str], dict[str, Item]] = {}
        """Likewise the zeros, which alone make no step: papers write them for a stage that is skipped."""
        self._listed: dict[tuple[str, str], set[str]] = {}
        """The stages that have a cell, filled or not, by key and product."""
        self._orders: dict[str, tuple[Place, dict[str, None]]] = {}
        """Where each key's matrix stands, and its stages in their order."""

    def add(self, sheet: Sheet, matrices: Sequence[Matrix]) -> None:
        cells = (row.cells[at] for m in matrices for row in m.rows for at in row.cells if at in m.headings)
        numbers = NumberReader(sheet, cells)
        for matrix in matrices:
            self._add_matrix(matrix, numbers)
        inside = {row.number for matrix in matrices for row in matrix.rows}
        self._steps.warn_of_notes(sheet, (row for row in sheet.rows if row.number not in inside), numbers)

    @property
    def products(self) -> set[str]:
        return set(self._numbers)

    def routes(self) -> Routes:
        """Each product's steps: the stages at which it has any number."""
        if not self._orders:
            return {}
        first = next(iter(self._orders.values()))[0]
        for key, noun in STEPS.required.items():
            if not any(known.partition(".")[0] == key for known in self._orders):
                advice = 'Add one with that title, here or in another file under "routes".'
                self._problems.error(first, (), f"no matrix of {noun}s goes with this one. {advice}")
                return {}
        position = {stage: at for at, stage in enumerate(self._order())}
        return {
            product: [self._step(product, stage) for stage in sorted(stages, key=position.__getitem__)]
            for product, stages in self._numbers.items()
        }

    def _step(self, product: str, stage: str) -> Item:
        numbers = self._numbers[product][stage] | self._zeros.get((product, stage), {})
        return self._steps.step(Item(stage, next(iter(numbers.values())).place), numbers)

    def _order(self) -> list[str]:
        """The stages in flow order: as a matrix has them all, and else as the recipe has them."""
        used = {stage for stages in self._numbers.values() for stage in stages}
        listed = sorted(self._orders.items(), key=lambda item: item[0] != "size_factor")
        orders = [(place, [stage for stage in stages if stage in used]) for _, (place, stages) in listed]
        complete = next((order for _, order in orders if len(order) == len(used)), None)
        chosen = complete or [stage for stage in self._steps.stages.known if stage in used]
        for place, order in orders:
            if order != [stage for stage in chosen if stage in set(order)]:
                if complete:
                    cause = "this matrix has the stages in another order, which is not that of the routes"
                    self._problems.warn(place, (), f"{cause}: {some_of(chosen)}.")
                else:
                    cause = "no matrix has all the stages, and this one differs in order from the recipe."
                    self._problems.error(place, (), f"{cause} List every stage in flow order, with dashes.")
        return chosen

    def _add_matrix(self, matrix: Matrix, numbers: NumberReader) -> None:
        axis, sheet = matrix.axis, matrix.axis.sheet
        if axis.unclear:
            cause = "products and stages have the same names, so this matrix reads both ways."
            advice = 'Write the stages like "Stage 1", or the products like "Product 1".'
            sheet.error(axis.row, min(axis.labels), f"{cause} {advice}")
            return
        readable = [at for at, heading in matrix.headings.items() if self._is_readable(heading)]
        if not readable:
            return
        struck, struck_rows = [at for at in readable if axis.row.cell(at).struck], dict[int, Row]()
        read = sorted({*readable} - {*struck})
        for label_at, beside in groupby(read, axis.label_column):
            columns = list(beside)
            for row in matrix.rows:
                filled = [row.cell(at) for at in columns if not row.cell(at).is_blank]
                if row.cell(label_at).struck or (len(filled) > 1 and all(cell.struck for cell in filled)):
                    struck_rows[row.number] = row
                elif label := _row_label(axis, row, label_at, filled):
                    unit = _row_unit(axis, row, label_at, label)
                    for at in columns:
                        self._add_cell(matrix, row, at, label.name, unit, numbers)
        _check_other_columns(matrix)
        sheet.warn_of_lines(list(struck_rows.values()), struck, axis.row, STRUCK)
        sheet.warn_of_hidden([row for row in matrix.rows if row.number not in struck_rows], read, axis.row)

    def _is_readable(self, heading: Heading) -> bool:
        title = heading.title
        if reason := self._steps.unasked(title.key):
            message = f"the numbers under {quoted(heading.other or title.key)} are not read. {reason}"
            self._problems.warn(heading.place, (), message)
            return False
        if not title.key and heading.other:
            message = f"the numbers under {quoted(heading.other)} are not read: that names no key of a step."
            self._problems.warn(heading.place, (), message)
        elif not title.key:
            message = f"a matrix without a title starts here. {_TITLE_ADVICE} {_RETURN_ADVICE}"
            self._problems.error(heading.place, (), message)
        elif title.clash:
            self._problems.error(heading.place, (), f"this has {title.clash}")
        return bool(title.key)

    def _add_cell(
        self, matrix: Matrix, row: Row, at: int, name: str, row_unit: StatedUnit, numbers: NumberReader
    ) -> None:
        axis, heading, cell = matrix.axis, matrix.headings[at], row.cell(at)
        key, names = heading.title.key, (heading.label.name, name)
        stage, product = names if axis.across is self._steps.stages else names[::-1]
        listed = self._listed.setdefault((STEPS.same_as(key), product), set())
        if stage in listed:
            if not (axis.row.cell(at).continues(at) and (cell.continues(at) or cell.is_blank)):
                cause = f'"{key}" is given twice for {quoted(product)} at {quoted(stage)}. Keep one.'
                axis.sheet.error(row, at, f"{cause} {_RETURN_ADVICE}")
            return
        listed.add(stage)
        self._orders.setdefault(key, (heading.place, {}))[1][stage] = None
        if cell.is_blank:
            return
        unit = self._unit(axis.sheet.place(axis.row, at), heading, row_unit)
        number = numbers.read(row, at, key, shape_of(key), unit)
        if self._steps.is_filler(key, stage, number):
            return
        if not number.bad and not number.value.number:
            self._zeros.setdefault((product, stage), {})[key] = number
            return
        if stage not in self._numbers.setdefault(product, {}):
            self._steps.count()
        self._numbers[product].setdefault(stage, {})[key] = number

    def _unit(self, place: Place, heading: Heading, row_unit: StatedUnit) -> StatedUnit:
        """A unit given for one stage or one product comes before that of the whole matrix."""
        stated = (heading.own_unit, StatedUnit(heading.label.unit, place), row_unit)
        own = [unit for unit in stated if unit and unit.text]
        if clash := Title().with_units(*(unit.text for unit in own)).clash:
            self._problems.error(place, (), f"numbers in this column have {clash}")
        elif heading.own_unit and not (own or heading.title.units) and shape_of(heading.title.key).unit:
            message = "other columns have a unit here, and this one has none. Give it one too."
            self._problems.error(heading.own_unit.place or place, (), message)
        return own[0] if own else StatedUnit(heading.title.unit, heading.place)


def _row_label(axis: Axis, row: Row, at: int, filled: Sequence[Cell]) -> Label | None:
    """The known name in this column. A row that has none is reported, if it has numbers."""
    cell = row.cell(at)
    if cell.fault:
        axis.sheet.error(row, at, cell.fault)
    elif label := read_label(cell, axis.down):
        return label
    elif _SUMMARY.fullmatch(cell.text):
        axis.sheet.warn(row, at, f"the row {quoted(cell.text)} is not read.")
    elif any(other.is_number for other in filled) and not is_remark(cell.text):
        axis.sheet.error(row, at, axis.down.unknown(cell.text))
    return None


def _check_other_columns(matrix: Matrix) -> None:
    """Numbers under no known name: most often a misspelt stage, which the routes would silently skip."""
    axis, first = matrix.axis, matrix.axis.label_columns[0]
    known = {*matrix.headings, *axis.label_columns}
    found = {at: row for row in reversed(matrix.rows) for at, cell in row.own.items() if cell.is_number}
    for at in sorted(at for at in found if at > first and at not in known):
        _report_column(axis, found[at], at, adjoins=at - 1 in known or at < max(axis.labels))
    for row in matrix.rows if axis.sheet.separator == "," else ():
        # A decimal comma may have pushed numbers into the empty cells at the end of a row.
        is_long = max(row.cells) < axis.row.width < row.width
        if is_long and any(
            row.cell(at).text.isdigit() and row.cell(at + 1).text.isdigit() for at in axis.labels
        ):
            message = "this row has more cells than its header. Write any decimal comma in it as a point."
            axis.sheet.error(row, first, message)


def _report_column(axis: Axis, row: Row, at: int, adjoins: bool) -> None:
    sheet, title, text = axis.sheet, axis.row.cell(at), row.cell(at).text
    has_commas = sheet.separator == ","
    stands_apart = not adjoins and (not sheet.separator or at < axis.row.width)
    if is_remark(title.text) and not (has_commas and adjoins and text.isdigit()):
        return
    if title.struck or stands_apart or _SUMMARY.fullmatch(title.text):
        sheet.warn(axis.row, at, f"column {sheet.column_title(axis.row, at)} is not read.")
    elif title.text and not is_remark(title.text):
        sheet.error(axis.row, at, axis.across.unknown(title.text))
    else:
        advice = " If a number in this row has a comma, write it with a point." if has_commas else ""
        sheet.error(
            row, at, f"{quoted(text)} stands under no {axis.across.noun}. Remove it, or name one.{advice}"
        )


def _row_unit(axis: Axis, row: Row, label_at: int, label: Label) -> StatedUnit:
    """The unit in a row's label, or in a column for units."""
    for at, cell in sorted(row.cells.items()):
        if at in axis.labels or at in axis.label_columns or cell.is_number or read_caption(cell.text).key:
            continue
        title = axis.row.cell(at).text
        is_beside = axis.label_column(max(at, axis.label_columns[0] + 1)) == label_at
        if is_beside and _UNIT_TITLE.fullmatch(title) and not cell.is_blank:
            return StatedUnit(stated_unit(cell.text) or cell.text, axis.sheet.place(row, at))
        if is_beside and not title and (unit := stated_unit(cell.text)):
            return StatedUnit(unit, axis.sheet.place(row, at))
    return StatedUnit(label.unit, axis.sheet.place(row, label_at))
