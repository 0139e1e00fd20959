"""Commas inside numbers, which YAML takes for the end of a value in `{...}` and `[...]`."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise

from batchwright.recipe.problems import KeyPath, Place, Problems, quoted
from batchwright.recipe.quantities.numerals import comma_advice
from batchwright.recipe.tree import Node

_COMMA_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:,\d[\d.]*)+")


class CommaCheck:
    """`line` gives the text of the line at a place, and `shown` the place as a message names it."""

    def __init__(
        self, line: Callable[[Place], str], shown: Callable[[Place], Place], problems: Problems
    ) -> None:
        self._line = line
        self._shown = shown
        self._problems = problems

    def cuts_number(self, key: Node, previous: Node | None, path: KeyPath) -> bool:
        """Whether a key without a value is really part of a number, as in `{time: 4,5}`."""
        number = self._comma_number(key.place)
        if number is None:
            return False
        start = key.place._replace(column=number.start() + 1)
        if previous is not None and previous.place == start:
            previous.bad = True
        message = f"{quoted(number[0])} has a comma, which ends a value inside {{...}}."
        self._problems.error(self._shown(start), path, f"{message} {comma_advice(number[0])}")
        return True

    def check_list(self, elements: list[Node], path: KeyPath) -> None:
        """`[630,1000]` is two numbers, but `[1,000]` and `[1,5, 2,5]` were hardly meant as they parse."""
        pairs = [(a, b) for a, b in pairwise(elements) if a.bare and b.bare and a.value and b.value]
        tight = [
            (a, b)
            for a, b in pairs
            if b.place == a.place._replace(column=a.place.column + len(a.value) + 1) and b.value[0].isdigit()
        ]
        for a, b in tight:
            text = f"{a.value},{b.value}"
            if not a.value.isdigit() or a.bad:
                continue
            advice = f"{comma_advice(text)} Between two numbers, put a space after the comma."
            grouped = re.match(r"(\d{1,3},0\d\d|\d,\d{3})(?!\d)", text)
            if grouped or (len(tight) < len(pairs) and re.match(r"\d+,(\d{3}\.|\d+(?![\d.]))", text)):
                a.bad = b.bad = True
                self._problems.error(
                    self._shown(a.place),
                    path,
                    f"{quoted(text)} has a comma, which ends a value in [...]. {advice}",
                )
            elif len(elements) == 2 and re.fullmatch(r"\d{1,2},\d{1,3}", text):
                message = f"{quoted(text)} is read as two numbers. Was it meant as one? {advice}"
                self._problems.warn(self._shown(a.place), path, message)

    def _comma_number(self, place: Place) -> re.Match[str] | None:
        at = place.column - 1
        near = _COMMA_NUMBER.finditer(self._line(place), max(at - 60, 0), at + 60)
        return next((found for found in near if found.start() <= at < found.end()), None)
