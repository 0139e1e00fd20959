"""The columns of a step table, and the titles of its matrices."""

from __future__ import annotations

import re

from batchwright.recipe.containers import Either, Record
from batchwright.recipe.definitions import STEP
from batchwright.recipe.shapes import Number
from batchwright.recipe.tables.titles import LONGEST, Field, Layout, Title, read_title, title_pattern

_NUMBER_TITLES = {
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
    "yield": "(?:step )?yields?",
}
"""Each key of a step that a table can give. One more line here gives a key both its column and its matrix."""
# How papers write the entry for product i at stage j.
_ENTRIES = {"s": "size factor", "d": "duty factor", "t": "time", "τ": "time"}
_ENTRY = re.compile(rf"\b([{''.join(_ENTRIES)}])_?[({{]?i,? ?j\b[)}}]?", re.IGNORECASE)
_CAPTION = re.compile(r"^(?:(?:table|tab\.) ?[a-z]?[\d.]+[a-z]?|\(?[a-z\d]\)|\d+\.)[\s.:–—-]*", re.IGNORECASE)


def _field(key: str, titles: str) -> Field:
    """With the recipe's own shape for the key, and what it is short for: `time` is `time.fixed`."""
    whole, _, part = key.partition(".")
    shape, same_as = STEP.keys[whole].shape, ""
    if isinstance(shape, Either) and isinstance(shape.record, Record):
        same_as = f"{whole}.{part or shape.short_for[0]}"
        shape = shape.record.keys[part].shape if part else shape.single or shape
    return Field(titles, shape if isinstance(shape, Number) else Number(), same_as)


_NUMBERS = {key: _field(key, titles) for key, titles in _NUMBER_TITLES.items()}
STEPS = Layout(
    "step",
    {
        "product": Field("products?(?: name)?"),
        "stage": Field("stages?(?: name)?"),
        "side_route": Field("side routes?(?: name)?"),
        "feeds": Field("feeds(?: into| stage)?"),
        "off_shift": Field("off shift"),
        "uses": Field("uses|resources"),
        "turnaround_uses": Field("turn around (?:uses|resources)"),
        **_NUMBERS,
    },
    required={"size_factor": "size factor", "time": "time"},  # Every route has a batch stage.
)


def shape_of(key: str) -> Number:
    return STEPS.number(key) or Number()


def read_caption(text: str) -> Title:
    """The title of a matrix, which may be numbered as in a paper. One that names two keys is neither's.

    >>> read_caption("Table 2. Size Factors (L/kg)"), read_caption("Notes").key
    (Title(key='size_factor', units=('L/kg',)), '')
    """
    text = _CAPTION.sub("", text[:LONGEST])
    text = re.sub(r"(?i)^((matrix|table) of )?(batch (?!costs?))?", "", text)
    if (symbol := _ENTRY.match(text)) and not read_title(STEPS, text[symbol.end() :].strip(" ,:=")).key:
        text = _ENTRIES[symbol[1].lower()] + text[symbol.end() :]
    title = read_title(STEPS, _ENTRY.sub("", text).strip(" ,:="))
    # A note such as "yields included" is neither a title nor part of one.
    if title.key == "yield" and title.units not in ((), ("%",)):
        return Title()
    others = (field for key, field in _NUMBERS.items() if key != "yield")
    names_another = any(title_pattern(own).search(unit) for own in others for unit in title.units)
    return title if title.key in _NUMBERS and not names_another else Title()
