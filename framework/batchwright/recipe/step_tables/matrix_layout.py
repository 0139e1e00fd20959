"""Finding the matrices on a sheet by their names, and which key of a step each holds in what unit."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from batchwright.recipe import limits
from batchwright.recipe.problems import Place, UnreadableError
from batchwright.recipe.quantities.units import is_unit
from batchwright.recipe.step_tables.steps import Names, Steps
from batchwright.recipe.step_tables.titles import read_caption
from batchwright.recipe.tables.cells import Cell, Row, Sheet
from batchwright.recipe.tables.numbers import StatedUnit
from batchwright.recipe.tables.titles import Title, bare_unit, stated_unit

_HEADING_ROWS = 6
# Far enough to pass a title, a row of units and a misspelt name.
_ROWS_AHEAD = 8
_CORNER = re.compile(r"((product|stage)s?( names?| [ij])?[\s\\/|,→↓]*)+", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?) ?([(\[][^()\[\]]*[)\]])")


class Label(NamedTuple):
    """A stage or a product at the head of a line, with the unit of that line if it gives one."""

    name: str
    unit: str = ""


class Axis(NamedTuple):
    """A row of names `across`, and the columns that hold the names `down` of the rows under it.

    Matrices side by side share one axis. It is `unclear` if it fits as well the other way round.
    """

    sheet: Sheet
    row: Row
    across: Names
    down: Names
    labels: Mapping[int, Label]
    label_columns: Sequence[int]
    unclear: bool = False

    def label_column(self, at: int) -> int:
        return max(column for column in self.label_columns if column < at)

    def names_in(self, row: Row) -> set[str]:
        labels = (read_label(row.cell(at), self.down) for at in self.label_columns)
        return {label.name for label in labels if label}

    def blocks(self, titles: Collection[int]) -> list[list[int]]:
        """The columns of each matrix, given those that have a title above them.

        Another matrix starts where a name comes again, after labels of its own, or under a second title.
        """
        blocks: list[list[int]] = []
        seen: set[str] = set()
        for at, label in sorted(self.labels.items()):
            again = label.name in seen and not self.row.cell(at).continues(at)
            since = blocks[-2][-1] if len(blocks) > 1 else -1
            retitled = at in titles and any(since < other < at for other in titles)
            if not blocks or again or retitled or self.label_column(at) > blocks[-1][-1]:
                blocks.append([])
                seen.clear()
            blocks[-1].append(at)
            seen.add(label.name)
        return blocks


def read_label(cell: Cell, names: Names) -> Label | None:
    """The name in a cell: as it is, as in "Stage 2" for the name 2, or as in "filter (m2/kg)"."""
    if name := names.in_cell(cell):
        return Label(name)
    if not isinstance(cell.value, str) or len(cell.value) > 200:
        return None
    text, unit = cell.value, ""
    if (found := _BRACKETED.fullmatch(text)) and (unit := stated_unit(found[2])):
        text = found[1]
    bare = text[len(names.noun) :].strip(" :") if text.casefold().startswith(names.noun) else text
    return Label(name, unit) if (name := names.find(text) or names.find(bare)) else None


def is_corner(text: str) -> bool:
    """Whether text only says what the names beside it are."""
    return len(text) < 50 and _CORNER.fullmatch(text) is not None


class AxisFinder:
    def __init__(self, sheet: Sheet, products: Names, stages: Names) -> None:
        self._sheet, self._rows = sheet, sheet.rows
        self._ways = ((stages, products), (products, stages))
        self._labels = lru_cache(maxsize=4 * _ROWS_AHEAD)(self._read_labels)

    def at(self, index: int) -> Axis | None:
        """The axis that this row is, in the way that explains more names."""
        found = dict[int, Axis]()
        for named, axis in filter(None, (self._axis(index, *way) for way in self._ways)):
            found[named] = found[named]._replace(unclear=True) if named in found else axis
        return found[max(found)] if found else None

    def _axis(self, index: int, across: Names, down: Names) -> tuple[int, Axis] | None:
        row, labels = self._rows[index], self._labels(index, across)
        if not labels:
            return None
        below: dict[int, set[str]] = {}
        for ahead in range(index + 1, min(index + 1 + _ROWS_AHEAD, len(self._rows))):
            for at, label in self._labels(ahead, down).items():
                # A row that has both kinds of name is a step in a list, and no axis.
                if at not in labels and at not in self._labels(index, down):
                    below.setdefault(at, set()).add(label.name)
        start, end = min(labels), max(labels)
        first = max(sorted(at for at in below if at < start), key=lambda at: len(below[at]), default=None)
        if first is None:
            return None
        # Where names are numbers, a misspelt column of data would pass for one of labels.
        later = [at for at in sorted(below) if start < at < end and _may_head_labels(row.cell(at).text)]
        named = len({label.name for label in labels.values()}) + len(below[first])
        return named, Axis(self._sheet, row, across, down, labels, [first, *later])

    def _read_labels(self, index: int, names: Names) -> dict[int, Label]:
        labels = ((at, read_label(cell, names)) for at, cell in self._rows[index].cells.items())
        return {at: label for at, label in labels if label}


def _may_head_labels(text: str) -> bool:
    return not text or is_corner(text) or bool(read_caption(text).key or stated_unit(text))


class Heading(NamedTuple):
    """What stands over one column of a matrix. `other` is a heading that names no key, where none does.

    `own_unit` is its cell in a row of units, if there is such a row.
    """

    label: Label
    title: Title
    place: Place
    own_unit: StatedUnit | None = None
    other: str = ""


class Matrix(NamedTuple):
    """Rows of numbers under one set of headings, by column."""

    axis: Axis
    headings: Mapping[int, Heading]
    rows: list[Row]


class _Text(NamedTuple):
    """A cell of a row between the numbers of two matrices."""

    row: Row
    at: int
    text: str


def find_matrices(sheet: Sheet, steps: Steps) -> list[Matrix]:
    """The matrices of a sheet, from top to bottom. None are given unless one has a title that names a key."""
    finder = AxisFinder(sheet, steps.products, steps.stages)
    matrices: list[Matrix] = []
    axis: Axis | None = None
    above: list[Row] = []
    seen: set[str] = set()
    columns = 0
    for index, row in enumerate(sheet.rows):
        names = axis.names_in(row) if axis else set()
        found = None if names else finder.at(index)
        axis = found or axis
        if found or axis is None or not (names or _has_numbers(row, axis)):
            above = [*above[-_HEADING_ROWS:], row]
            continue
        headings = _titled_in_row(axis, row)
        # Text between rows that go on with new names only groups them, unless it is a title.
        goes_on = bool(matrices) and matrices[-1].axis is axis and bool(names) and not names & seen
        if not headings and above and (not goes_on or _has_caption(above)):
            headings = _headings(axis, above, not matrices)
        if headings:
            matrices.append(Matrix(axis, headings, []))
            seen.clear()
            if (columns := columns + len(headings)) > limits.MATRIX_COLUMNS:
                raise UnreadableError(
                    f"the matrices have more than {limits.MATRIX_COLUMNS:,} columns, which is the limit."
                )
        matrices[-1].rows.append(row)
        seen |= names
        above = []
    return matrices if any(h.title.key for matrix in matrices for h in matrix.headings.values()) else []


def _has_numbers(row: Row, axis: Axis) -> bool:
    return any(cell.is_number for at, cell in row.cells.items() if at in axis.labels)


def _has_caption(rows: Sequence[Row]) -> bool:
    return any(read_caption(cell.text).key for row in rows for cell in row.own.values())


def _titled_in_row(axis: Axis, row: Row) -> dict[int, Heading]:
    """A title may stand beside the first row that it holds for."""
    for at in (at for at in row.own if at < min(axis.labels) and at not in axis.label_columns):
        if (title := read_caption(row.cell(at).text)).key:
            place = axis.sheet.place(row, at)
            return {column: Heading(label, title, place) for column, label in axis.labels.items()}
    return {}


def _headings(axis: Axis, above: Sequence[Row], is_first: bool) -> dict[int, Heading]:
    """The headings of all columns. A matrix has the text that stands over it, or left of it."""
    texts = [
        _Text(row, at, cell.text)
        for row in above
        for at, cell in sorted(row.own.items())
        if not (row is axis.row and at >= min(axis.labels) and at not in axis.label_columns)
        and not is_corner(cell.text)
    ]
    headings: dict[int, Heading] = {}
    blocks, start = axis.blocks({t.at for t in _captions(texts) if t.row.number < axis.row.number}), 0
    for block in blocks:
        end = limits.TABLE_COLUMNS if block is blocks[-1] else block[-1] + 1
        own = [text for text in texts if start <= text.at < end]
        headings |= _block_headings(axis, block, own, is_first and not start)
        start = end
    return headings


def _captions(texts: Sequence[_Text]) -> list[_Text]:
    """The titles in the lowest row that has any."""
    found = [text for text in texts if read_caption(text.text).key]
    return [text for text in found if text.row is found[-1].row]


def _block_headings(
    axis: Axis, block: list[int], texts: Sequence[_Text], is_first: bool
) -> Iterator[tuple[int, Heading]]:
    """`units` under the names are each column's own. Any others hold for a whole title."""
    sheet, captions, named = axis.sheet, _captions(texts), read_caption(axis.sheet.name)
    top = captions[0].row.number if captions else 0
    units = [own for own in texts if own.row.number >= top and own not in captions and stated_unit(own.text)]
    under = (own.row for own in units if own.row.number > max(top, axis.row.number) and own.at >= block[0])
    unit_row = next(under, None)
    for_all = [text for text in units if text.row is not unit_row or text.at < block[0]]
    other = next((text for text in reversed(texts) if not is_unit(bare_unit(text.text))), None)
    # Of several titles, each has the columns and the units up to the next one.
    starts = [text.at for text in captions[1:]]
    for at, label in _labelled_columns(axis, block, captions):
        part = bisect(starts, at)
        if captions:
            title, place = read_caption(captions[part].text), sheet.place(*captions[part][:2])
            title = title.with_units(*named.units) if named.key == title.key else title
        else:
            title = named if is_first or not other else Title()
            place = sheet.place(other.row, other.at) if other else sheet.place(axis.row, block[0])
        title = title.with_units(
            *(stated_unit(own.text) for own in for_all if bisect(starts, own.at) == part)
        )
        unit = (
            StatedUnit(stated_unit(unit_row.cell(at).text), sheet.place(unit_row, at)) if unit_row else None
        )
        yield at, Heading(label, title, place, unit, other.text if other else "")


def _labelled_columns(axis: Axis, block: list[int], captions: Sequence[_Text]) -> Iterator[tuple[int, Label]]:
    """The block's columns. Where each name has several titles under it, it also heads those to its right."""
    parts = {text.at for text in captions if text.row.number > axis.row.number and len(captions) > 1}
    for at in block:
        yield at, axis.labels[at]
        beside = at + 1
        while at in parts and beside in parts and not axis.row.cell(beside).text:
            yield beside, axis.labels[at]
            beside += 1
