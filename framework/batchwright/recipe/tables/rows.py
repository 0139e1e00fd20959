"""The rows under a header: which of them are entries, and the numbers of each."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from batchwright.recipe.problems import Place, quoted
from batchwright.recipe.tables.cells import EMPTY, STRUCK, Cell, Row
from batchwright.recipe.tables.header import Column, Header
from batchwright.recipe.tables.numbers import NumberReader, StatedUnit
from batchwright.recipe.tables.titles import LONGEST, Title, bare_unit, read_title
from batchwright.recipe.tree import Item

TOTAL = re.compile(
    r"\b((sub-?)?(total(s|e|es)?|totaal|sums?|summe|somme|suma)|gesamt|overall|averages?|avg|mean)\b"
    r"|^(max(imum)?|min(imum)?|all|[Σ∑])$",
    re.IGNORECASE,
)


class Table:
    """A header's rows, sorted into `entries` and `notes`. What else is left out gets a warning.

    `is_entry` says whether a row is surely one. Above the last such row, any other counts too unless it is a
    heading or a total, so that its faults are told. Below it the rest is a footer.
    """

    def __init__(
        self, header: Header, columns: Mapping[str, Column], is_entry: Callable[[Table, Row], bool]
    ) -> None:
        self._header, self.sheet, self.columns = header, header.sheet, columns
        self._shapes = {key: shape for key in columns if (shape := header.layout.number(key))}
        self._numeric_at = {columns[key].at for key in self._shapes}
        self.notes = [*header.before, *filter(self._is_remark, header.body)]
        self.rows = [row for row in header.body if not self._is_remark(row) and not self._repeats_header(row)]
        """The entries, with the headings, totals and struck rows among them."""
        self.entries = self._entries(is_entry)
        cells = (row.cell(at) for row in self.entries for at in self._numeric_at)
        self.numbers = NumberReader(self.sheet, cells)
        self.sheet.warn_of_hidden(self.entries, (own.at for own in columns.values()), header.main)
        self._warn_of_untitled()

    def cell(self, row: Row, key: str) -> Cell:
        return row.cell(self.columns[key].at) if key in self.columns else EMPTY

    def place(self, row: Row, key: str) -> Place:
        return self.sheet.place(row, self.columns[key].at)

    def numbers_in(self, row: Row) -> int:
        return sum(cell.is_number for at, cell in row.own.items() if at in self._numeric_at)

    def is_total(self, row: Row) -> bool:
        names = (self.cell(row, key) for key in self._header.marks)
        return any(TOTAL.search(cell.text[:LONGEST]) for cell in (row.first, *names))

    def read(self, row: Row) -> dict[str, Item] | None:
        """An entry's numbers by key, or None after an error in the row as a whole."""
        if doubt := self._spilt_cell(row) or self._unclear_cell(row):
            self.sheet.error(row, *doubt)
            return None
        return {
            key: self.numbers.read(row, self.columns[key].at, key, shape, self._unit(row, key))
            for key, shape in self._shapes.items()
            if not self.cell(row, key).is_blank
        }

    def _entries(self, is_entry: Callable[[Table, Row], bool]) -> list[Row]:
        sure = {row.number for row in self.rows if not self._is_heading(row) and is_entry(self, row)}
        last = max(sure or {row.number for row in self.rows}, default=0)
        entries, struck, unread = list[Row](), list[Row](), list[Row]()
        for row in self.rows:
            is_lone = self._own(row).keys() == {self._header.marks[0]}
            is_inside = row.number <= last and not (is_lone or self._is_heading(row) or self.is_total(row))
            if row.number not in sure and not is_inside:
                (unread if self.numbers_in(row) else self.notes).append(row)
            else:
                (struck if self._is_struck(row) else entries).append(row)
        self.sheet.warn_of_lines(struck, (), self._header.main, STRUCK)
        state = f"left out, as a total or a note and no {self._header.layout.noun}."
        self.sheet.warn_of_lines(unread, (), self._header.main, state)
        return entries

    def _own(self, row: Row) -> dict[str, Cell]:
        own = row.own
        return {key: own[column.at] for key, column in self.columns.items() if column.at in own}

    def _is_struck(self, row: Row) -> bool:
        """The first name may be spared, since it may also stand for the rows below."""
        own, first = self._own(row), self._header.marks[0]
        marked = [cell.struck for key, cell in own.items() if key != first and not cell.is_blank]
        return all(marked or [cell.struck for cell in own.values()])

    def _is_remark(self, row: Row) -> bool:
        is_comment = row.first.text.startswith("#") and not self._numeric_at & row.own.keys()
        return is_comment or not self._own(row)

    def _is_heading(self, row: Row) -> bool:
        """Whether it is one text that is merged across the table."""
        spans = any(self.cell(row, key).continues(column.at) for key, column in self.columns.items())
        return spans and len(self._own(row)) == 1

    def _repeats_header(self, row: Row) -> bool:
        header, columns = self._header, self.columns.items()
        if any(all(row.cell(c.at).text == own.cell(c.at).text for _, c in columns) for own in header.rows):
            return True
        if any(read_title(header.layout, self.cell(row, key).text).key != key for key in header.marks):
            return False
        titles = {key: read_title(header.layout, row.cell(c.at).text) for key, c in columns}
        if any(titles[key] not in (header.titles[c.at], Title(key)) for key, c in columns):
            message = "this header differs from the first. Use one for the whole table."
            self.sheet.error(row, self.columns[header.marks[0]].at, message)
        return True

    def _unit(self, row: Row, key: str) -> StatedUnit:
        column = self.columns[key]
        beside = row.cell(column.at + 1)
        if column.has_units_beside and not beside.is_blank:
            return StatedUnit(bare_unit(beside.text), self.sheet.place(row, column.at + 1))
        return column.unit

    def _unclear_cell(self, row: Row) -> tuple[int, str] | None:
        """A name that cannot be trusted, or a number that is merged across two columns."""
        for key, (at, *_) in self.columns.items():
            cell, is_name = row.cell(at), key not in self._shapes and not self._header.is_remark(at)
            if is_name and cell.struck:
                cause = f"the {key.replace('_', ' ')} is struck through, but not the rest of its row."
                return at, f"{cause} Strike through or delete the whole row."
            if is_name and cell.fault:
                return at, cell.fault
            if key in self._shapes and cell.merged_into and cell.continues(at) and not cell.is_blank:
                both = " and ".join(map(self.sheet.column_name, (cell.merged_into[1], at)))
                message = f"{quoted(cell.text)} is merged across columns {both}, and may be meant for either."
                return cell.merged_into[1], f"{message} Split the cell."
        return None

    def _spilt_cell(self, row: Row) -> tuple[int, str] | None:
        """A cell that a stray separator, most often a decimal comma, has pushed to the right."""
        header, has_commas = self._header, self.sheet.separator == ","
        width = max(known.width for known in header.rows if known.number >= header.main.number)
        for at, cell in row.cells.items() if self.sheet.separator else ():
            spilt = has_commas and at - 1 in self._numeric_at and at not in self._numeric_at
            is_spare = at not in header.titles or (header.is_remark(at) and not header.titles[at].key)
            if at >= width or (spilt and cell.text.isdigit() and (is_spare or row.width > width)):
                cause = f"with {quoted(cell.text)} this row has more cells than its header has columns."
                advice = "Remove it, or give its column a title."
                if has_commas:
                    advice = "If a number in this row has a comma, write it with a point, as in 4.5."
                return at, f"{cause} {advice}"
        return None

    def _warn_of_untitled(self) -> None:
        """Numbers next to a known column may be its second half, under a title that spans both."""
        for at in sorted({at + 1 for at in self._numeric_at} - self._header.titles.keys()):
            if row := next((row for row in self.entries if row.cell(at).is_number and at in row.own), None):
                message = f"column {self.sheet.column_name(at)} has numbers but no title, and is not read."
                self.sheet.warn(row, at, message)


def gathered(entries: Mapping[str, Item], place: Place) -> Item:
    """A mapping as a recipe would have it, with each dotted key under its first part."""
    whole = Item({}, place)
    for key, item in entries.items():
        section, _, part = key.rpartition(".")
        (whole.value.setdefault(section, Item({}, item.place)) if section else whole).value[part] = item
    return whole
