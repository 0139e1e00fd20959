"""What a cell says of when an amount is due: a year, a part of one, or both."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

from batchwright.recipe.containers import read_year
from batchwright.recipe.tables.cells import Cell
from batchwright.recipe.tables.number_formats import IS_A_DATE

_YEAR = re.compile(r"(?i)(?:fy|cy)? ?\b((?:19|20|21)\d\d)\b|(?:fy|cy)((?:19|20|21)\d\d)")
_QUARTER = re.compile(r"(?i)q(?:uarter|tr)? ?([1-4])")
_SHORT_YEAR = re.compile(r"(?i)^([a-z]{3,9})[-' /.]+(\d\d)$")
"""As in Jan-30, which is how a spreadsheet shows a month."""
_PLAIN_NUMBER = re.compile(r"\d{1,3}(?:[,.\s']\d{3})*(?:[.,]\d+)?|\d+[.,]?\d*")
_DAY_ZERO = datetime.date(1899, 12, 30)
"""A workbook counts days from here."""
_LONGEST = 40


class When(NamedTuple):
    """A part of a year is one of the recipe's seasons, or else so many `months`, counted from 0."""

    year: int | None = None
    season: str = ""
    months: range = range(0)

    def joined(self, other: When) -> When:
        year = other.year if self.year is None else self.year
        return When(year, self.season or other.season, self.months or other.months)


def read_when(cell: Cell, title: str, seasons: Sequence[str], day_first: bool) -> When | None:
    """The `title` of its column tells what a small number is."""
    if cell.fault == IS_A_DATE and 0 < float(cell.value) < 1e6:
        date = _DAY_ZERO + datetime.timedelta(float(cell.value))
        return When(date.year, months=range(date.month - 1, date.month))
    text, title = cell.text[:_LONGEST], title.casefold()
    if (year := read_year(text)) is not None and (_YEAR.search(text) or "year" in title + text.casefold()):
        return When(year)
    if "month" in title and text.isdecimal() and 1 <= int(text) <= 12:
        return When(months=range(int(text) - 1, int(text)))
    found = _YEAR.search(text)
    year, rest = found and int(found[1] or found[2]), _YEAR.sub("", text, 1).strip(" -/.,_'")
    if months := months_named(f"q{rest}" if "quarter" in title and rest.isdecimal() else rest):
        return When(year, months=months)
    is_number = _PLAIN_NUMBER.fullmatch(text) and not re.search("month|date", title)
    dated = None if is_number else _date(_SHORT_YEAR.sub(r"\1 20\2", text), day_first)
    named = (name for name in seasons if name.casefold() == rest.casefold())
    return dated or next((When(year, name) for name in named), None)


def months_named(text: str) -> range:
    """Those of a month's or a quarter's name.

    >>> months_named("Q2"), months_named("march"), months_named("spring")
    (range(3, 6), range(2, 3), range(0, 0))
    """
    if quarter := _QUARTER.fullmatch(text):
        return range(3 * int(quarter[1]) - 3, 3 * int(quarter[1]))
    month = parser.parserinfo().month(text.rstrip("."))
    return range(month - 1, month) if month else range(0)


@lru_cache(maxsize=1024)
def _date(text: str, day_first: bool) -> When | None:
    """Only where the text itself has a year and a month, as two different defaults show."""
    day_first &= not re.match(r"\d{4}", text)
    try:
        one, other = (
            parser.parse(text, dayfirst=day_first, default=datetime.datetime(at, at, 1)) for at in (1, 2)
        )
    except (ValueError, OverflowError):
        return None
    is_stated = (one.year, one.month) == (other.year, other.month) and not text.isdecimal()
    return When(one.year, months=range(one.month - 1, one.month)) if is_stated else None
