"""Finding a matrix by its names: stages along a row with products down a column, or the other way round."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from batchwright.recipe.step_tables.steps import Names
from batchwright.recipe.step_tables.titles import read_caption
from batchwright.recipe.tables.cells import Cell, Row
from batchwright.recipe.tables.titles import stated_unit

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
    def __init__(self, rows: Sequence[Row], products: Names, stages: Names) -> None:
        self._rows = rows
        self._ways = ((stages, products), (products, stages))
        self._labels = lru_cache(maxsize=4 * _ROWS_AHEAD)(self._read_labels)

    def at(self, index: int) -> Axis | None:
        """The axis that this row is, in the way that explains more names."""
        found = sorted(
            filter(None, (self._axis(index, *way) for way in self._ways)), key=lambda pair: -pair[0]
        )
        if not found:
            return None
        return found[0][1]._replace(unclear=len(found) > 1 and found[0][0] == found[1][0])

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
        return named, Axis(row, across, down, labels, [first, *later])

    def _read_labels(self, index: int, names: Names) -> dict[int, Label]:
        labels = ((at, read_label(cell, names)) for at, cell in self._rows[index].cells.items())
        return {at: label for at, label in labels if label}


def _may_head_labels(text: str) -> bool:
    return not text or is_corner(text) or bool(read_caption(text).key or stated_unit(text))
