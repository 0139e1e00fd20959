"""Routes from matrices of products by stages, one for each key of a step."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from batchwright.foundation.errors import some_of
from batchwright.recipe.problems import Place, quoted
from batchwright.recipe.step_tables.matrix_layout import Axis, Heading, Label, Matrix, read_label
from batchwright.recipe.step_tables.steps import Routes, Steps
from batchwright.recipe.step_tables.titles import STEPS, read_caption, shape_of
from batchwright.recipe.tables.cells import Row, Sheet
from batchwright.recipe.tables.numbers import NumberReader, StatedUnit
from batchwright.recipe.tables.titles import Title, is_remark, stated_unit
from batchwright.recipe.tree import Node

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
        self._numbers: dict[str, dict[str, dict[str, Node]]] = {}
        """By product, stage and key."""
        self._zeros: dict[tuple[str, str], dict[str, Node]] = {}
        """Likewise the zeros, which alone make no step: papers write them for a stage that is skipped."""
        self._listed: dict[tuple[str, str], set[str]] = {}
        """The stages that have a cell, filled or not, by key and product."""
        self._orders: dict[str, tuple[Place, dict[str, None]]] = {}
        """Where each key's matrix stands, and its stages in their order."""

    def add(self, sheet: Sheet, matrices: Sequence[Matrix]) -> None:
        cells = (row.cells[at] for m in matrices for row in m.rows for at in row.cells if at in m.headings)
        numbers = NumberReader(sheet, cells, self._problems)
        for matrix in matrices:
            self._add_matrix(sheet, matrix, numbers)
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

    def _step(self, product: str, stage: str) -> Node:
        numbers = self._numbers[product][stage] | self._zeros.get((product, stage), {})
        return self._steps.step(Node(stage, next(iter(numbers.values())).place), numbers)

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

    def _add_matrix(self, sheet: Sheet, matrix: Matrix, numbers: NumberReader) -> None:
        axis, problems = matrix.axis, self._problems
        if axis.unclear:
            advice = 'Write the stages like "Stage 1", or the products like "Product 1".'
            message = f"products and stages have the same names, so this matrix reads both ways. {advice}"
            problems.error(sheet.place(axis.row, min(axis.labels)), (), message)
            return
        headings = {at: heading for at, heading in matrix.headings.items() if self._is_readable(heading)}
        if not headings:
            return
        struck = [at for at in headings if axis.row.cell(at).struck]
        by_label: dict[int, dict[int, Heading]] = {}
        for at in (at for at in headings if not axis.row.cell(at).struck):
            by_label.setdefault(axis.label_column(at), {})[at] = headings[at]
        struck_rows: dict[int, Row] = {}
        for label_at, columns in by_label.items():
            for row, label in self._labelled_rows(sheet, matrix, label_at, list(columns), struck_rows):
                unit = _row_unit(sheet, axis, row, label_at, label)
                for at, heading in columns.items():
                    self._add_cell(sheet, axis, (row, at), heading, label, unit, numbers)
        self._check_other_columns(sheet, matrix)
        read = [row for row in matrix.rows if row.number not in struck_rows]
        sheet.warn_of_struck(list(struck_rows.values()), struck, axis.row, problems)
        sheet.warn_of_hidden(read, headings.keys() - set(struck), axis.row, problems)

    def _is_readable(self, heading: Heading) -> bool:
        title = heading.title
        if not title.key and heading.other:
            message = f"the numbers under {quoted(heading.other)} are not read: that names no key of a step."
            self._problems.warn(heading.place, (), message)
        elif not title.key:
            message = f"a matrix without a title starts here. {_TITLE_ADVICE} {_RETURN_ADVICE}"
            self._problems.error(heading.place, (), message)
        elif len(title.units) > 1:
            first, second = map(quoted, title.units[:2])
            self._problems.error(heading.place, (), f"this has two units, {first} and {second}. Keep one.")
        return bool(title.key)

    def _labelled_rows(
        self, sheet: Sheet, matrix: Matrix, at: int, columns: Sequence[int], struck: dict[int, Row]
    ) -> Iterator[tuple[Row, Label]]:
        """The rows that have a known name in this column. Any other with numbers is reported."""
        names = matrix.axis.down
        for row in matrix.rows:
            cell, place = row.cell(at), sheet.place(row, at)
            filled = [row.cell(column) for column in columns if not row.cell(column).is_blank]
            if cell.struck or (filled and all(other.struck for other in filled) and len(filled) > 1):
                struck[row.number] = row
            elif cell.fault:
                self._problems.error(place, (), cell.fault)
            elif label := read_label(cell, names):
                yield row, label
            elif _SUMMARY.fullmatch(cell.text):
                self._problems.warn(place, (), f"the row {quoted(cell.text)} is not read.")
            elif any(other.is_number for other in filled) and not is_remark(cell.text):
                self._problems.error(place, (), names.unknown(cell.text))

    def _add_cell(
        self,
        sheet: Sheet,
        axis: Axis,
        position: tuple[Row, int],
        heading: Heading,
        label: Label,
        row_unit: StatedUnit,
        numbers: NumberReader,
    ) -> None:
        (row, at), key = position, heading.title.key
        cell, names = row.cell(at), (heading.label.name, label.name)
        stage, product = names if axis.across is self._steps.stages else names[::-1]
        listed = self._listed.setdefault((STEPS.same_as(key), product), set())
        if stage in listed:
            if not (axis.row.cell(at).continues(at) and (cell.continues(at) or cell.is_blank)):
                cause = f'"{key}" is given twice for {quoted(product)} at {quoted(stage)}. Keep one.'
                self._problems.error(sheet.place(row, at), (), f"{cause} {_RETURN_ADVICE}")
            return
        listed.add(stage)
        self._orders.setdefault(key, (heading.place, {}))[1][stage] = None
        if cell.is_blank:
            return
        unit = self._unit(sheet.place(axis.row, at), heading, row_unit)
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
        own = [unit for unit in stated if unit.text]
        if len(Title().with_units(*(unit.text for unit in own)).units) > 1:
            both = " and ".join(quoted(unit.text) for unit in own)
            self._problems.error(place, (), f"numbers in this column have two units, {both}. Keep one.")
        elif heading.lacks_unit and not own and shape_of(heading.title.key).unit:
            message = "other columns have a unit here, and this one has none. Give it one too."
            self._problems.error(heading.own_unit.place or place, (), message)
        return own[0] if own else StatedUnit(heading.title.unit, heading.place)

    def _check_other_columns(self, sheet: Sheet, matrix: Matrix) -> None:
        """Numbers under no known name: most often a misspelt stage, which the routes would silently skip."""
        axis = matrix.axis
        known = {*matrix.headings, *axis.label_columns}
        found = {
            at: row
            for row in reversed(matrix.rows)
            for at, cell in row.own.items()
            if at > axis.label_columns[0] and at not in known and cell.is_number
        }
        for at, row in sorted(found.items()):
            self._report_column(sheet, axis, row, at, adjoins=at - 1 in known or at < max(axis.labels))
        for row in matrix.rows:
            if sheet.separator == "," and _hides_split_number(row, axis):
                message = "this row has more cells than its header. Write any decimal comma in it as a point."
                self._problems.error(sheet.place(row, axis.label_columns[0]), (), message)

    def _report_column(self, sheet: Sheet, axis: Axis, row: Row, at: int, adjoins: bool) -> None:
        title, text = axis.row.cell(at), row.cell(at).text
        has_commas = sheet.separator == ","
        stands_apart = not adjoins and (not sheet.separator or at < axis.row.width)
        if is_remark(title.text) and not (has_commas and adjoins and text.isdigit()):
            return
        if title.struck or stands_apart or _SUMMARY.fullmatch(title.text):
            message = f"column {sheet.column_title(axis.row, at)} is not read."
            self._problems.warn(sheet.place(axis.row, at), (), message)
        elif title.text and not is_remark(title.text):
            self._problems.error(sheet.place(axis.row, at), (), axis.across.unknown(title.text))
        else:
            cause = f"{quoted(text)} stands under no {axis.across.noun}. Remove it, or name one."
            advice = " If a number in this row has a comma, write it with a point." if has_commas else ""
            self._problems.error(sheet.place(row, at), (), cause + advice)


def _hides_split_number(row: Row, axis: Axis) -> bool:
    """Whether a decimal comma may have pushed numbers into the empty cells at the end of a row."""
    if not max(row.cells) < axis.row.width < row.width:
        return False
    return any(row.cell(at).text.isdigit() and row.cell(at + 1).text.isdigit() for at in axis.labels)


def _row_unit(sheet: Sheet, axis: Axis, row: Row, label_at: int, label: Label) -> StatedUnit:
    """The unit in a row's label, or in a column for units."""
    for at, cell in sorted(row.cells.items()):
        if at in axis.labels or at in axis.label_columns or cell.is_number or read_caption(cell.text).key:
            continue
        title = axis.row.cell(at).text
        is_beside = axis.label_column(max(at, axis.label_columns[0] + 1)) == label_at
        if is_beside and _UNIT_TITLE.fullmatch(title) and not cell.is_blank:
            return StatedUnit(stated_unit(cell.text) or cell.text, sheet.place(row, at))
        if is_beside and not title and (unit := stated_unit(cell.text)):
            return StatedUnit(unit, sheet.place(row, at))
    return StatedUnit(label.unit, sheet.place(row, label_at))
