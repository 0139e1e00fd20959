"""What a kind of table lists, and what the title of a column says: which key it holds, and in what unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from attrs import frozen

from batchwright.recipe.problems import quoted
from batchwright.recipe.quantities.money import is_money
from batchwright.recipe.quantities.numerals import unmarked
from batchwright.recipe.quantities.units import is_unit, powers_of
from batchwright.recipe.shapes import Number

LONGEST = 200
"""The characters of a title that are looked at. More is prose, and would make the patterns slow."""
_GAP = r"[\s_.\-]*"
_REMARKS = re.compile(r"notes?|comments?|remarks?|description|source", re.IGNORECASE)
_BRACKETS = re.compile(r"(?<!/)[(\[].*[)\]]")
_AXIS = r"(?:each |every |the |all )?(?:product|stage)s?(?: [ij])?"
# Words that add nothing to a title: "Processing times t_ij of each product at each stage, example 2".
_FILLER = re.compile(
    rf"\b[^\W\d]{{1,3}}?[_(]?i, ?j\b\)?|\b[^\W\d]{{1,3}}?_?\{{?ij\b\}}?|\b(matrix|table|data)\b"
    rf"|\b(of|for|by|per|at|in|on|and) {_AXIS}\b(?!\))|\b((for|of|in) )?(example|case) \d+",
    re.IGNORECASE,
)
_SYMBOLS = ("S", "D", "U", "P", "T", "t", "τ")
_STATED_UNIT = re.compile(r"(?:\bin |\bunits?: ?|[(\[])([^()\[\]]+?)[)\]]?\.?$", re.IGNORECASE)


class Field(NamedTuple):
    """What one column may hold: a `number`, or else text.

    `titles` is a pattern, in which a space is any gap. A table has no two columns that are the `same_as`.
    """

    titles: str
    number: Number | None = None
    same_as: str = ""


@frozen(eq=False)
class Layout:
    """A kind of table with one row for each `noun`. A dotted key among its `fields` is a part of a mapping.

    `required` has the title of each key that must have a column, or a column for one of its parts.
    """

    noun: str
    fields: Mapping[str, Field]
    required: Mapping[str, str]

    def number(self, key: str) -> Number | None:
        return self.fields[key].number if key else None

    def same_as(self, key: str) -> str:
        return self.fields[key].same_as or key


class Title(NamedTuple):
    """A key, or none, and each different unit that is given for it. More than one is a contradiction."""

    key: str = ""
    units: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return self.units[0] if self.units else ""

    @property
    def clash(self) -> str:
        """The end of a sentence on its units, if it has several."""
        return f"two units, {' and '.join(map(quoted, self.units[:2]))}. Keep one." * (len(self.units) > 1)

    def with_units(self, *units: str) -> Title:
        distinct = {powers_of(unit): unit for unit in reversed((*self.units, *units)) if unit}
        return Title(self.key, tuple(reversed(distinct.values())))


@lru_cache(maxsize=1024)
def read_title(layout: Layout, *lines: str) -> Title:
    """A title of one or more lines. For a number, whatever follows the key's words is taken for a unit."""
    lines = tuple(unicodedata.normalize("NFKC", unmarked(line[:LONGEST])).strip(" #*:") for line in lines)
    whole = _longest_match(layout, " ".join(lines))[0]
    if whole and not layout.number(whole):
        return Title(whole)
    lines = tuple(_FILLER.sub("", line) for line in lines)
    words = "\n".join(_BRACKETS.sub("", line).strip() for line in lines).strip()
    key, end = _longest_match(layout, words)
    if not layout.number(key):
        return Title()
    bracketed = [bare_unit(found[0]) for line in lines if (found := _BRACKETS.search(line))]
    rest = [bare_unit(line) for line in words[end:].split("\n")]
    rest = [text for text in rest if not (bracketed and text in _SYMBOLS)]
    if key.startswith("time"):
        rest = [re.sub(r"(?i)^(per )?batch\b[ ,]*(in )?", "", text) for text in rest]
    return Title(key).with_units(*bracketed, *rest)


def names_unit(text: str) -> bool:
    """Whether text of unknown purpose is a unit of measure or of money."""
    return is_unit(text) or is_money(text[:LONGEST])


def stated_unit(text: str) -> str:
    """The unit in a cell that is one, or that ends by naming one: "All values in minutes"."""
    found = _STATED_UNIT.search(text[-LONGEST:])
    return next(filter(is_unit, (bare_unit(text[:LONGEST]), bare_unit(found[1]) if found else "")), "")


def is_remark(title: str) -> bool:
    return _REMARKS.fullmatch(title) is not None


def bare_unit(text: str) -> str:
    """A unit without the brackets or the "in" that a header puts around it."""
    unit = text.strip(" _,:/-–—.")
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip(" -–—")
    unit = re.sub(r"(?i)^in[ _]", "", unit).replace("_per_", "/")
    return "h" if re.fullmatch(r"(?i)hh?:mm(:ss)?", unit) else unit


@lru_cache
def title_pattern(field: Field) -> re.Pattern[str]:
    end = "(?![a-z])" if field.number else "$"
    return re.compile(f"(?:{field.titles.replace(' ', _GAP)}){end}", re.IGNORECASE)


def _longest_match(layout: Layout, text: str) -> tuple[str, int]:
    """The key whose words the text begins with, and where they end: "time factor" is not "time"."""
    matches = ((key, title_pattern(field).match(text)) for key, field in layout.fields.items())
    return max(((key, m.end()) for key, m in matches if m), key=lambda pair: pair[1], default=("", 0))
