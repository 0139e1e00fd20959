"""Commas inside numbers, which YAML takes for the end of a value in `{...}` and `[...]`."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise

from attrs import frozen

from batchwright.recipe.problems import KeyPath, Place, Problems, quoted
from batchwright.recipe.quantities.numerals import comma_advice
from batchwright.recipe.tree import Node

_COMMA_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:,\d[\d.]*)+")


@frozen
class CommaCheck:
    """`shown` gives a place among the `lines` as a message names it."""

    lines: list[str]
    shown: Callable[[Place], Place]
    problems: Problems

    def cuts_number(self, key: Node, previous: Node | None, path: KeyPath) -> bool:
        """Whether a key without a value is really part of a number, as in `{time: 4,5}`."""
        at, line = key.place.column - 1, "".join(self.lines[key.place.line - 1 : key.place.line])
        near = _COMMA_NUMBER.finditer(line, max(at - 60, 0), at + 60)
        if (number := next((found for found in near if found.start() <= at < found.end()), None)) is None:
            return False
        start = key.place._replace(column=number.start() + 1)
        if previous is not None and previous.place == start:
            previous.bad = True
        message = f"{quoted(number[0])} has a comma, which ends a value inside {{...}}."
        self.problems.error(self.shown(start), path, f"{message} {comma_advice(number[0])}")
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
                message = f"{quoted(text)} has a comma, which ends a value in [...]. {advice}"
                self.problems.error(self.shown(a.place), path, message)
            elif len(elements) == 2 and re.fullmatch(r"\d{1,2},\d{1,3}", text):
                message = f"{quoted(text)} is read as two numbers. Was it meant as one? {advice}"
                self.problems.warn(self.shown(a.place), path, message)
