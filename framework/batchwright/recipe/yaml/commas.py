"""Commas inside numbers, which YAML takes for the end of a value in `{...}` and `[...]`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from batchwright.recipe.problems import KeyPath, Problems, quoted
from batchwright.recipe.quantities.numerals import comma_advice
from batchwright.recipe.tree import Item

_COMMA_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:,\d[\d.]*)+")


def number_around(line: str, at: int) -> re.Match[str] | None:
    """The number with a comma of which this column is part, as the 5 is in `{time: 4,5}`."""
    near = _COMMA_NUMBER.finditer(line, max(at - 60, 0), at + 60)
    return next((found for found in near if found.start() <= at < found.end()), None)


def check_list(elements: Sequence[Item], starts: Sequence[int], path: KeyPath, problems: Problems) -> None:
    """`[630,1000]` is two numbers, but `[1,000]` and `[1,5, 2,5]` were hardly meant as they parse.

    `starts` has the offset of each element in the text.
    """
    pairs = [
        (a, b, second - first == len(a.value) + 1 and b.value[0].isdigit())
        for (a, first), (b, second) in pairwise(zip(elements, starts, strict=True))
        if a.bare and b.bare and a.value and b.value
    ]
    tight = [(a, b) for a, b, is_tight in pairs if is_tight]
    for a, b in tight:
        text = f"{a.value},{b.value}"
        if not a.value.isdigit() or a.bad:
            continue
        advice = f"{comma_advice(text)} Between two numbers, put a space after the comma."
        grouped = re.match(r"(\d{1,3},0\d\d|\d,\d{3})(?!\d)", text)
        if grouped or (len(tight) < len(pairs) and re.match(r"\d+,(\d{3}\.|\d+(?![\d.]))", text)):
            a.bad = b.bad = True
            message = f"{quoted(text)} has a comma, which ends a value in [...]. {advice}"
            problems.error(a.place, path, message)
        elif len(elements) == 2 and re.fullmatch(r"\d{1,2},\d{1,3}", text):
            message = f"{quoted(text)} is read as two numbers. Was it meant as one? {advice}"
            problems.warn(a.place, path, message)
