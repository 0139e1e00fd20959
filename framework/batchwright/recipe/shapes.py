"""The kinds of value a recipe has. Each checks a node, and describes itself as JSON Schema."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from attrs import frozen

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe import limits
from batchwright.recipe.problems import KeyPath, Problems, UnreadableError, quoted
from batchwright.recipe.quantities.money import BEFORE_NUMBER
from batchwright.recipe.quantities.numerals import Quantity, read_quantity, thousands_doubt
from batchwright.recipe.quantities.units import NO_DIMENSION, powers_of
from batchwright.recipe.tree import Node, fold

Schema = dict[str, Any]


class Shape(Protocol):
    @property
    def wants(self) -> str:
        """What to write, to finish the sentence "this must be …"."""

    def read(self, node: Node, problems: Problems) -> Any:
        """The node's value, checked. Raises `UnreadableError` if there is none."""

    def schema(self) -> Schema: ...


def check(shape: Shape, node: Node, path: KeyPath, problems: Problems) -> None:
    """Check a node and all under it, leaving keys in their usual spelling and values as they were read."""
    node.path = path
    if not node.bad:
        try:
            node.value = shape.read(node, problems)
            return
        except UnreadableError as error:
            node.reject(problems, str(error))
    node.value = ""


def mismatch(shape: Shape, node: Node) -> UnreadableError:
    """The error for a value of another shape."""
    if node.value is None:
        return UnreadableError(f"this has no value. Give {shape.wants}.")
    found = (
        quoted(node.value) if node.is_single else "a list" if isinstance(node.value, list) else "a mapping"
    )
    return UnreadableError(f"this must be {shape.wants}, not {found}.")


def is_showable(name: str) -> bool:
    """Whether a name can stand in a table. Joiners are part of some scripts, so they pass."""
    return len(name) <= limits.NAME and re.sub("[\u200c\u200d]", "", name).isprintable()


@frozen
class Number:
    """A finite number that is not negative. With `unit`, the kind of unit it may be written in.

    One that holds `per` "batch" or "yr" may say so, as in `4 h/batch` or `10%/yr`. One that is at `most` 1
    is a share. `doubt` gives a warning for a value that was probably not meant, or else empty text.
    """

    unit: str = ""
    positive: bool = False
    least: float = 0
    most: float = limits.LARGEST
    whole: bool = False
    large: bool = False
    per: str = ""
    doubt: Callable[[float], str] = lambda number: ""

    @property
    def wants(self) -> str:
        return "a whole number" if self.whole else "a number"

    def read(self, node: Node, problems: Problems) -> float | Quantity:
        value = node.value
        if isinstance(value, str):
            quantity = read_quantity(value, is_ratio=not self.unit)
            if self.large and (doubt := thousands_doubt(value)):
                problems.warn(node.place, node.path, doubt)
        elif isinstance(value, Quantity):
            quantity = value
        elif isinstance(value, int | float) and not isinstance(value, bool):
            quantity = Quantity(value if isinstance(value, float) else float(max(min(value, 1e300), -1e300)))
        else:
            raise mismatch(self, node)
        if not self.unit and quantity.unit == NO_DIMENSION:
            quantity = Quantity(quantity.number)
        if not self.unit and not self.whole and self._is_percentage(quantity.unit):
            quantity = Quantity(quantity.number / 100)
        elif self.most == 1 and not quantity.unit:
            self._check_share(quantity.number, node, problems)
        if quantity.unit and not self.unit:
            raise UnreadableError(f"this must be {self.wants} without a unit, not {quoted(value)}.")
        number = self._within_range(quantity.number)
        if doubt := self.doubt(number):
            problems.warn(node.place, node.path, doubt)
        return quantity if quantity.unit else int(number) if number.is_integer() else number

    def _is_percentage(self, unit: str) -> bool:
        return bool(unit) and powers_of(unit) in ((("%", 1),), (("%", 1), (self.per, -1)))

    def _check_share(self, number: float, node: Node, problems: Problems) -> None:
        advice = f"Was {number:g}% meant? Write {number:g}% or {number / 100:g}."
        if 1 < number <= 100:
            raise UnreadableError(f"{number:g} is too large. The limit is 1. {advice}")
        if number == 1 and self.per == "yr":
            problems.warn(node.place, node.path, f"1 is read as 100% a year. {advice}")

    def _within_range(self, number: float) -> float:
        if not math.isfinite(number):
            raise UnreadableError("this is not a finite number: NaN and infinity are not allowed.")
        if number < self.least or (self.positive and not number):
            floor = "more than 0" if self.positive else f"{self.least:g} or more"
            cause = f"{number:g} is negative" if number < 0 else f"{number:g} is too small"
            raise UnreadableError(f"{cause}. It must be {floor}.")
        if number > self.most:
            raise UnreadableError(f"{number:g} is too large. The limit is {self.most:g}.")
        if 0 < number < limits.SMALLEST:
            raise UnreadableError(f"{number:g} is too near zero. The limit is {limits.SMALLEST:g}.")
        if self.whole and not number.is_integer():
            raise UnreadableError(f"{number:g} is not a whole number.")
        return number

    def schema(self) -> Schema:
        return {
            "type": ["integer" if self.whole else "number", "string"],
            "exclusiveMinimum" if self.positive else "minimum": self.least,
            "maximum": self.most,
            "pattern": rf"^\+?({BEFORE_NUMBER})? ?[.,]?[0-9]",
        }


@frozen
class Text:
    """A name or a title, kept as it was typed."""

    wants: str = "a name"

    def read(self, node: Node, problems: Problems) -> str:
        if node.value is None or not node.is_single:
            raise mismatch(self, node)
        text = str(node.value).lower() if isinstance(node.value, bool) else " ".join(str(node.value).split())
        if not is_showable(text):
            raise UnreadableError(f"{quoted(text)} is too long, or has characters that cannot be shown.")
        return text

    def schema(self) -> Schema:
        return {"type": ["string", "number", "boolean"]}


@frozen
class Word:
    """One of a few words, in any case and with any hyphens."""

    choices: tuple[str, ...]

    @property
    def wants(self) -> str:
        return f"one of {', '.join(self.choices)}"

    def read(self, node: Node, problems: Problems) -> str:
        if not isinstance(node.value, str):
            raise mismatch(self, node)
        for choice in self.choices:
            if fold(choice) == fold(node.value):
                return choice
        raise UnreadableError(
            f"{quoted(node.value)} is not a choice.{did_you_mean(node.value, self.choices)}"
        )

    def schema(self) -> Schema:
        return {"enum": list(self.choices)}


@frozen
class NumberOrWord:
    """A number, or one word that stands for a number given elsewhere."""

    number: Number
    word: str

    @property
    def wants(self) -> str:
        return f'{self.number.wants} or "{self.word}"'

    def read(self, node: Node, problems: Problems) -> float | Quantity | str:
        if isinstance(node.value, str) and node.value.isalpha():
            if fold(node.value) != self.word:
                raise mismatch(self, node)
            return self.word
        return self.number.read(node, problems)

    def schema(self) -> Schema:
        return {"anyOf": [self.number.schema(), {"enum": [self.word]}]}


@frozen
class Flag:
    wants = "true or false"

    def read(self, node: Node, problems: Problems) -> bool:
        word = str(node.value).casefold() if node.is_single else ""
        if word not in ("true", "yes", "on", "y", "1", "false", "no", "off", "n", "0"):
            raise mismatch(self, node)
        return word in ("true", "yes", "on", "y", "1")

    def schema(self) -> Schema:
        return {"type": "boolean"}


@frozen
class Data:
    """Anything, for someone else to check. With `verbatim`, only lossless readings of text are made."""

    verbatim: bool = False
    wants = "plain data"

    def read(self, node: Node, problems: Problems) -> Any:
        for key, entry in node.entries.items():
            check(self, entry, (*node.path, key), problems)
        for at, element in enumerate(node.elements):
            check(self, element, (*node.path, at), problems)
        value = node.value
        if isinstance(value, float) and not math.isfinite(value):
            raise UnreadableError("this is not a finite number: NaN and infinity are not allowed.")
        if not (node.bare and isinstance(value, str)):
            return value
        if (word := value if self.verbatim else value.lower()) in ("true", "false"):
            return word == "true"
        with suppress(UnreadableError):
            number, unit, *_ = read_quantity(value)
            if not unit and math.isfinite(number) and "/" not in value:
                read = int(number) if number.is_integer() and not re.search("[.eE]", value) else number
                return value if self.verbatim and repr(read) != value else read
        return value

    def schema(self) -> Schema:
        return {}
