"""The header of a table with one row for each entry, and what each of its columns holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from batchwright.foundation.errors import some_of
from batchwright.recipe.problems import near_miss, quoted
from batchwright.recipe.tables.cells import STRUCK, Row, Sheet
from batchwright.recipe.tables.numbers import StatedUnit
from batchwright.recipe.tables.titles import Layout, Title, bare_unit, is_remark, names_unit, read_title

_ROWS_ABOVE = 50
_ROWS_UNDER = 2  # One for the parts of a title, and one for units.
_MAXIMUM = re.compile(r"[(\[]?max(\.|imum)?[)\]]?", re.IGNORECASE)


class Column(NamedTuple):
    at: int
    unit: StatedUnit
    has_units_beside: bool = False


class _Line(NamedTuple):
    """One row's part in the title of a column.

    A `shared` one stands over other columns too. One that is `borrowed` stands in a cell further left, as a
    merged cell does once saved as text. That, and one `above` the header, may not concern this column.
    """

    text: str
    shared: bool
    above: bool
    borrowed: bool = False

    @property
    def loose(self) -> bool:
        return self.above or self.borrowed


class Header:
    """The row with the titles that are its `marks`, and the rows next to it that continue its titles."""

    def __init__(self, sheet: Sheet, index: int, layout: Layout, marks: Sequence[str]) -> None:
        self.sheet, self.layout, self.marks = sheet, layout, marks
        self.main = sheet.rows[index]
        above = [row for row in sheet.rows[max(index - 1, 0) : index] if row.number == self.main.number - 1]
        above = list(filter(_continues_upwards, above))
        under = list(self._rows_under(sheet.rows[index + 1 : index + 1 + _ROWS_UNDER]))
        self.rows = [*above, self.main, *under]
        self.before, self.body = sheet.rows[:index], sheet.rows[index + 1 + len(under) :]
        columns = sorted({at for row in (self.main, *under) for at in row.cells})
        self._lines = {at: self._lines_at(at) for at in columns}
        self.titles = {at: _title(layout, lines) for at, lines in self._lines.items()}
        self.titles |= _text_titles(layout, self.main)

    @classmethod
    def find(cls, sheet: Sheet, layout: Layout, marks: Sequence[str]) -> Header | None:
        """The first row with all the marks. A single one may be a mere word, unless it heads numbers."""
        for index, row in enumerate(sheet.rows[:_ROWS_ABOVE]):
            if {title.key for title in _text_titles(layout, row).values()}.issuperset(marks):
                header = cls(sheet, index, layout, marks)
                if len(marks) > 1 or (header.has_numbers and len(row.own) > 2):
                    return header
        return None

    @property
    def has_numbers(self) -> bool:
        """Whether it heads entries, and not the corner of a matrix."""
        return any(self.layout.number(title.key) for title in self.titles.values())

    def is_remark(self, at: int) -> bool:
        return any(is_remark(line.text) for line in self._lines.get(at, ()))

    def columns(self, misfit: Callable[[int], str] = lambda at: "") -> dict[str, Column] | None:
        """The known columns by key, or None if they leave a doubt. Any other gets a warning.

        `misfit` says why a column cannot be what its title names.
        """
        before, struck, unread = len(self.sheet.problems), [], dict[int, str]()
        by_key: dict[str, list[int]] = {}
        numeric = {at for at, title in self.titles.items() if self.layout.number(title.key)}
        of_units = {at + 1 for at in numeric if self._has_units(at + 1)}
        for at, title in self.titles.items():
            if at in of_units or self._is_overflow(at) or (not title.key and self.is_remark(at)):
                continue
            if at in numeric and self._is_struck(at):
                struck.append(at)
            elif (reason := title.key and misfit(at)) or not title.key:
                unread[at] = reason
            else:
                by_key.setdefault(self.layout.same_as(title.key), []).append(at)
        columns = {}
        for at, *others in by_key.values():
            title, place = self.titles[at], self.sheet.place(self.main, at)
            columns[title.key] = Column(at, StatedUnit(title.unit, place), at + 1 in of_units)
            if doubt := self._doubt(at, others):
                self.sheet.error(self.main, at, doubt)
        self.sheet.warn_of_lines((), struck, self.main, STRUCK)
        self._report_unread(unread, columns)
        return columns if len(self.sheet.problems) == before else None

    def _rows_under(self, rows: Sequence[Row]) -> Iterator[Row]:
        names = [at for at, title in _text_titles(self.layout, self.main).items() if title.key in self.marks]
        for row in rows:
            own = row.own
            labels = (bare_unit(own[at].text).casefold() for at in names if at in own)
            if any(label not in ("", "name", "unit", "units") for label in labels):
                return
            if any(cell.is_number for cell in own.values()):
                return
            yield row

    def _lines_at(self, at: int) -> list[_Line]:
        lines: list[_Line] = []
        for row in self.rows:
            cell, is_above = row.cell(at), row.number < self.main.number
            left = max((other for other in row.cells if other < at), default=None) if not cell.text else None
            if left is not None and row.number <= self.main.number:
                lines.append(_Line(row.cell(left).text, True, is_above, borrowed=True))
            elif cell.text and not cell.is_blank and (not lines or lines[-1].text != cell.text):
                beside = row.cell(at + 1)
                spans = not beside.text and any(under.cell(at + 1).text for under in self.rows[1:])
                shared = is_above or spans or cell.continues(at) or beside.continues(at + 1)
                lines.append(_Line(cell.text, shared, is_above))
        return lines

    def _own_title(self, at: int) -> str:
        return " ".join(line.text for line in self._lines.get(at, ()) if not line.loose)

    def _named(self, at: int) -> str:
        lines = self._lines[at]
        own = [
            line.text
            for line in lines
            if not line.loose or self.layout.number(read_title(self.layout, line.text).key)
        ]
        return f"{self.sheet.column_name(at)} ({quoted(' '.join(own))})"

    def _is_overflow(self, at: int) -> bool:
        """Whether this is only the right-hand part of a column that is merged all the way down."""
        cells = [row.cells[at] for row in self.rows if at in row.cells and row.number >= self.main.number]
        if not all(cell.continues(at) for cell in cells):
            return False
        return all(row.cells[at].continues(at) for row in self.body if at in row.cells)

    def _has_units(self, at: int) -> bool:
        """Whether this column only gives each row's unit for the number on its left."""
        title = self._own_title(at)
        if at in _text_titles(self.layout, self.main):
            return False
        if title and not self.main.cell(at).continues(at) and not re.search(r"(?i)\bunits?$|^uom$", title):
            return False
        cells = [row.own[at] for row in self.body if at in row.own and not row.cell(at).is_blank]
        return bool(cells) and all(names_unit(bare_unit(cell.text)) or cell.text == title for cell in cells)

    def _is_struck(self, at: int) -> bool:
        return any(row.cell(at).struck for row in self.rows if row.number >= self.main.number)

    def _doubt(self, at: int, others: Sequence[int]) -> str:
        """Why this column could be meant in two ways, if it could."""
        title = self.titles[at]
        if others:
            both = f"columns {self._named(at)} and {some_of(map(self._named, others))}"
            return f'"{title.key}" is given twice, in {both}. Keep one, or give the other another title.'
        if "min" in map(str.casefold, title.units) and (maximum := self._maximum_beside(at)) is not None:
            return (
                f'"min" in column {self._named(at)} may be minutes, or the minimum that goes with column '
                f'{self._named(maximum)}. Keep one column, titled like "Time (minutes)" or "Time (h)".'
            )
        return title.clash and f"column {self._named(at)} has {title.clash}"

    def _maximum_beside(self, at: int) -> int | None:
        def words(column: int) -> list[str]:
            return sorted(re.split(r"[\s_,.]+", self._own_title(column).casefold().strip(".")))

        counterpart = sorted(word.replace("min", "max") for word in words(at))
        others = (other for other, lines in self._lines.items() if other != at and lines)
        found = (o for o in others if _MAXIMUM.fullmatch(self._lines[o][-1].text) or words(o) == counterpart)
        return next(found, None)

    def _report_unread(self, unread: dict[int, str], columns: dict[str, Column]) -> None:
        titles = {at: title for at in unread if (title := self._own_title(at))}
        absent = [key for key in self.layout.fields if key not in columns]
        for at, title in titles.items():
            cause = unread[at] or near_miss(re.sub(r" *[(\[].*", "", title[:100]), absent).strip()
            self.sheet.warn(self.main, at, f"the column {quoted(title)} is not read. {cause}".strip())
        for key, title in self.layout.required.items():
            if not any(key in (known, known.partition(".")[0]) for known in columns):
                others = f" These are not read: {some_of(map(quoted, titles.values()))}." if titles else ""
                self.sheet.error(self.main, min(self.main.cells), f'no column is titled "{title}".{others}')


def _text_titles(layout: Layout, row: Row) -> dict[int, Title]:
    titles = {at: read_title(layout, cell.text) for at, cell in row.cells.items()}
    return {at: title for at, title in titles.items() if title.key and not layout.number(title.key)}


def _continues_upwards(row: Row) -> bool:
    """Whether the row above a header may be part of it. One that mixes in units is not: "Revision | A"."""
    texts = [bare_unit(cell.text) for cell in row.own.values()]
    is_unit_row = all(names_unit(text) or text.casefold() in ("", "unit", "units") for text in texts)
    return is_unit_row or not any(map(names_unit, texts))


def _title(layout: Layout, lines: Sequence[_Line]) -> Title:
    """The fewest lines, from the bottom up, that name a key. Lines that it shares may add a unit."""
    texts = [line.text for line in lines]
    for start in reversed(range(len(lines))):
        title = read_title(layout, *texts[start:])
        # "Cleaning" over "time" is one title, but "Process data" over several columns is not part of any.
        if not (shape := layout.number(title.key)) or not all(line.shared for line in lines[:start]):
            continue
        if lines[start].loose and not all(map(names_unit, title.units)):
            continue
        if not shape.unit:
            # The "h" of "Time (h)" is not that of the exponent under it.
            lent = (
                read_title(layout, texts[start]).units
                if start + 1 < len(lines) and lines[start].shared
                else ()
            )
            return Title(title.key, tuple(unit for unit in title.units if unit not in lent))
        lent = tuple(unit for line in lines[:start] for unit in _lent_units(layout, line, title.key))
        whole = read_title(layout, *texts)  # "Size (L)" over "min".
        return title.with_units(*lent, *filter(names_unit, whole.units if whole.key == title.key else ()))
    return Title()


def _lent_units(layout: Layout, line: _Line, key: str) -> Sequence[str]:
    """The units that a line further up gives to a column: "min", or "Times (min)" over "Fixed time"."""
    title = read_title(layout, line.text)
    if title.key == key.partition(".")[0]:
        return [unit for unit in title.units if names_unit(unit)]
    return [unit] if not line.borrowed and names_unit(unit := bare_unit(line.text)) else []
