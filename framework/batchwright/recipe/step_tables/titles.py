"""What the title of a column or of a matrix says: which key of a step it holds, and in what unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from batchwright.recipe.quantities.units import is_unit, powers_of

STEP_TITLES = {
    "size_factor": "size factors?|factors? size",
    "duty_factor": "duty factors?|factors? duty",
    "time": "(?:(?:batch )?process(?:ing)? )?times?",
    "time.fixed": "times? fixed|fixed times?",
    "time.factor": "times? factors?",
    "time.exponent": "times? exponents?",
    "batch_cost": "batch costs?",
    "batch_cost.fixed": "batch costs? fixed|fixed batch costs?",
    "batch_cost.factor": "batch costs? factors?",
    "batch_cost.exponent": "batch costs? exponents?",
    "min_fill": "(?:min(?:imum)?|least) fills?",
    "turnaround": "turn arounds?(?: times?)?",
    "loads": "(?:number of )?loads(?: per batch)?",
    "loads.min": "loads min(?:imum)?|min(?:imum)? loads",
    "loads.max": "loads max(?:imum)?|max(?:imum)? loads",
    "max_time": "max(?:imum)? (?:transfer )?times?",
    "max_hold": "max(?:imum)? hold(?:ing|s)?(?: times?)?",
}
"""Each key of a step that a table can give, and a pattern for its titles, in which a space is any gap.

One more line here gives a key both its column and its matrix. A dotted key is a part of a long form.
"""

_NAME_TITLES = {
    "product": "products?(?: name)?$",
    "stage": "stages?(?: name)?$",
    "side_route": "side routes?(?: name)?$",
    "feeds": "feeds(?: into| stage)?$",
}
_GAP = r"[\s_.\-]*"
_PATTERNS = {
    key: re.compile(rf"(?:{title.replace(' ', _GAP)})(?![a-z])", re.IGNORECASE)
    for key, title in (_NAME_TITLES | STEP_TITLES).items()
}
_LONGEST = 200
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
# How papers write the entry for product i at stage j.
_ENTRIES = {"s": "size factor", "d": "duty factor", "t": "time", "τ": "time"}
_ENTRY = re.compile(rf"\b([{''.join(_ENTRIES)}])_?[({{]?i,? ?j\b[)}}]?", re.IGNORECASE)
_CAPTION = re.compile(r"^(?:(?:table|tab\.) ?[a-z]?[\d.]+[a-z]?|\(?[a-z\d]\)|\d+\.)[\s.:–—-]*", re.IGNORECASE)
_STATED_UNIT = re.compile(r"(?:\bin |\bunits?: ?|[(\[])([^()\[\]]+?)[)\]]?\.?$", re.IGNORECASE)


class Title(NamedTuple):
    """A key, or none, and each different unit that is given for it. More than one is a contradiction."""

    key: str = ""
    units: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return self.units[0] if self.units else ""

    def with_units(self, *units: str) -> Title:
        distinct = {powers_of(unit): unit for unit in reversed((*self.units, *units)) if unit}
        return Title(self.key, tuple(reversed(distinct.values())))


@lru_cache(maxsize=1024)
def read_title(*lines: str) -> Title:
    """A title of one or more lines. Whatever follows the key's own words is taken for a unit.

    >>> read_title("Size Factor (L/kg)"), read_title("Time (min)", "fixed"), read_title("Notes").key
    (Title(key='size_factor', units=('L/kg',)), Title(key='time.fixed', units=('min',)), '')
    """
    lines = tuple(unicodedata.normalize("NFKC", line[:_LONGEST]).strip(" #*:") for line in lines)
    whole = _longest_match(" ".join(lines))[0]
    if whole in _NAME_TITLES:
        return Title(whole)
    lines = tuple(_FILLER.sub("", line) for line in lines)
    words = "\n".join(_BRACKETS.sub("", line).strip() for line in lines).strip()
    key, end = _longest_match(words)
    if key not in STEP_TITLES:
        return Title()
    bracketed = [bare_unit(found[0]) for line in lines if (found := _BRACKETS.search(line))]
    rest = [bare_unit(line) for line in words[end:].split("\n")]
    rest = [text for text in rest if not (bracketed and text in _SYMBOLS)]
    if key.startswith("time"):
        rest = [re.sub(r"(?i)^(per )?batch\b[ ,]*(in )?", "", text) for text in rest]
    return Title(key).with_units(*bracketed, *rest)


def read_caption(text: str) -> Title:
    """The title of a matrix, which may be numbered as in a paper. One that names two keys is neither's."""
    text = _CAPTION.sub("", text[:_LONGEST])
    text = re.sub(r"(?i)^((matrix|table) of )?(batch (?!costs?))?", "", text)
    if (symbol := _ENTRY.match(text)) and not read_title(text[symbol.end() :].strip(" ,:=")).key:
        text = _ENTRIES[symbol[1].lower()] + text[symbol.end() :]
    title = read_title(_ENTRY.sub("", text).strip(" ,:="))
    names_another = any(pattern.search(unit) for pattern in _step_patterns() for unit in title.units)
    return title if title.key in STEP_TITLES and not names_another else Title()


def stated_unit(text: str) -> str:
    """The unit in a cell that is one, or that ends by naming one: "All values in minutes"."""
    found = _STATED_UNIT.search(text[-_LONGEST:])
    return next(filter(is_unit, (bare_unit(text[:_LONGEST]), bare_unit(found[1]) if found else "")), "")


def is_remark(title: str) -> bool:
    return _REMARKS.fullmatch(title) is not None


def bare_unit(text: str) -> str:
    """A unit without the brackets or the "in" that a header puts around it."""
    unit = text.strip(" _,:/-–—.")
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip(" -–—")
    unit = re.sub(r"(?i)^in[ _]", "", unit).replace("_per_", "/")
    return "h" if re.fullmatch(r"(?i)hh?:mm(:ss)?", unit) else unit


def _step_patterns() -> Sequence[re.Pattern[str]]:
    return [_PATTERNS[key] for key in STEP_TITLES]


def _longest_match(text: str) -> tuple[str, int]:
    """The key whose words the text begins with, and where they end: "time factor" is not "time"."""
    found = ((key, match.end()) for key, pattern in _PATTERNS.items() if (match := pattern.match(text)))
    return max(found, key=lambda pair: pair[1], default=("", 0))
