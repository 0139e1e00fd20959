"""A sheet as its reader sees it, whether it came from a workbook or from a text file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from batchwright.foundation.errors import some_of
from batchwright.recipe import limits
from batchwright.recipe.problems import Place, Problems, quoted

STRUCK = "struck through, and so left out."
_NOTHING = re.compile(r"[-‐‑‒–—―−]{0,3}|n/a|na|n\.a\.", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?[\d¼-¾]")


class Cell(NamedTuple):
    """A value with what its format adds.

    `unit` is the one that a number is shown with, and `shown` the name that a number is shown as, such as
    R-007. `fault` says why the value cannot be trusted, and `doubt` why it may not be what was meant. A
    cell that is merged into another repeats it, and has that one's row number and column as `merged_into`.
    """

    value: str | float = ""
    unit: str = ""
    shown: str = ""
    fault: str = ""
    doubt: str = ""
    struck: bool = False
    merged_into: tuple[int, int] | None = None

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else repr(self.value).removesuffix(".0")

    @property
    def is_blank(self) -> bool:
        """Empty, or marked as empty with a dash."""
        return isinstance(self.value, str) and not self.fault and bool(_NOTHING.fullmatch(self.value))

    @property
    def is_number(self) -> bool:
        """Whether it was meant as a number, well written or not."""
        return not isinstance(self.value, str) or bool(self.fault or _STARTS_AS_NUMBER.match(self.value))

    def continues(self, at: int) -> bool:
        """Whether, standing in this column, it is part of a merged cell that starts further left."""
        return self.merged_into is not None and self.merged_into[1] < at


EMPTY = Cell()


class Row(NamedTuple):
    """A row's number in the file, and its filled cells by column, counted from 0.

    `width` is how many cells a line of text has, empty ones too.
    """

    number: int
    cells: dict[int, Cell]
    hidden: bool = False
    width: int = 0

    def cell(self, at: int) -> Cell:
        return self.cells.get(at, EMPTY)

    @property
    def first(self) -> Cell:
        return self.cells[min(self.cells)]

    @property
    def own(self) -> Mapping[int, Cell]:
        """The cells that are not repeats of a merged one."""
        return {at: cell for at, cell in self.cells.items() if cell.merged_into is None}


class Sheet(NamedTuple):
    """The filled rows of a worksheet, or of a text file as one `separator` splits it.

    `name` is the sheet's, or else the file's, and `source` is how messages name it. `fault` says why the
    rows end early, and `warning` what they may not show. Neither matters unless the sheet is read.
    What is found wrong with a cell goes to its `problems`.
    """

    name: str
    source: str
    rows: Sequence[Row]
    problems: Problems
    separator: str = ""
    hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    fault: str = ""
    warning: str = ""

    def place(self, row: Row, at: int) -> Place:
        return Place(self.source, row.number, at + 1)

    def error(self, row: Row, at: int, message: str) -> None:
        self.problems.error(self.place(row, at), (), message)

    def warn(self, row: Row, at: int, message: str) -> None:
        self.problems.warn(self.place(row, at), (), message)

    def among_others(self) -> Sheet:
        """The same, with its name in every message."""
        return self if self.separator else self._replace(source=f"{self.source}#{self.name}")

    def column_name(self, at: int) -> str:
        """A column as the user's program names it: by letters in a workbook, and else by number."""
        if self.separator:
            return str(at + 1)
        return (self.column_name(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)

    def column_title(self, header: Row, at: int) -> str:
        title = header.cell(at).text
        return f"{self.column_name(at)} ({quoted(title)})" if title else self.column_name(at)

    def warn_of_lines(self, rows: Sequence[Row], columns: Iterable[int], header: Row, state: str) -> None:
        """Say that some rows are in a `state`, and likewise some columns."""
        lines = {
            "row": [(row, min(row.cells), str(row.number)) for row in rows],
            "column": [(header, at, self.column_title(header, at)) for at in columns],
        }
        for noun, found in lines.items():
            if names := some_of(name for *_, name in found):
                subject = f"{noun} {names} is" if len(found) == 1 else f"{noun}s {names} are"
                self.warn(*found[0][:2], f"{subject} {state}")

    def warn_of_hidden(self, rows: Sequence[Row], columns: Iterable[int], header: Row) -> None:
        """Name those of these lines that are hidden. They are read, as a filter hides rows too."""
        hidden = sorted(self.hidden_columns.intersection(columns))
        state = "hidden, but read all the same. Delete what is not meant."
        self.warn_of_lines([row for row in rows if row.hidden], hidden, header, state)


def extent_fault(rows: int, last_column: int) -> str:
    """Why a sheet has outgrown the limits, if it has. Its header comes on top of its entries."""
    if rows > limits.TABLE_ROWS + 1:
        return f"the table has more than {limits.TABLE_ROWS:,} rows, which is the limit."
    if last_column >= limits.TABLE_COLUMNS:
        return f"the table has more than {limits.TABLE_COLUMNS:,} columns, which is the limit."
    return ""
