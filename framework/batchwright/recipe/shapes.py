"""The kinds of value a recipe has. Each checks an item, and describes itself as JSON Schema."""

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
from batchwright.recipe.tree import Item, fold

Schema = dict[str, Any]


class Shape(Protocol):
    @property
    def wants(self) -> str:
        """What to write, to finish the sentence "this must be …"."""

    def read(self, item: Item, problems: Problems) -> Any:
        """The item's value, checked. Raises `UnreadableError` if there is none."""

    def schema(self) -> Schema: ...


def check(shape: Shape, item: Item, path: KeyPath, problems: Problems) -> None:
    """Check an item and all under it, leaving keys in their usual spelling and values as they were read."""
    item.path = path
    if not item.bad:
        try:
            item.value = shape.read(item, problems)
            return
        except UnreadableError as error:
            item.reject(problems, str(error))
    item.value = ""


def mismatch(shape: Shape, item: Item) -> UnreadableError:
    """The error for a value of another shape."""
    if item.value is None:
        return UnreadableError(f"this has no value. Give {shape.wants}.")
    found = (
        quoted(item.value) if item.is_single else "a list" if isinstance(item.value, list) else "a mapping"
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

    def read(self, item: Item, problems: Problems) -> float | Quantity:
        value = item.value
        if isinstance(value, str):
            quantity = read_quantity(value, is_ratio=not self.unit)
            if self.large and (doubt := thousands_doubt(value)):
                problems.warn(item.place, item.path, doubt)
        elif isinstance(value, Quantity):
            quantity = value
        elif isinstance(value, int | float) and not isinstance(value, bool):
            quantity = Quantity(value if isinstance(value, float) else float(max(min(value, 1e300), -1e300)))
        else:
            raise mismatch(self, item)
        if not self.unit and quantity.unit == NO_DIMENSION:
            quantity = Quantity(quantity.number)
        if not self.unit and not self.whole and self._is_percentage(quantity.unit):
            quantity = Quantity(quantity.number / 100)
        elif self.most == 1 and not quantity.unit:
            self._check_share(quantity.number, item, problems)
        if quantity.unit and not self.unit:
            raise UnreadableError(f"this must be {self.wants} without a unit, not {quoted(value)}.")
        number = self._within_range(quantity.number)
        if doubt := self.doubt(number):
            problems.warn(item.place, item.path, doubt)
        return quantity if quantity.unit else int(number) if number.is_integer() else number

    def _is_percentage(self, unit: str) -> bool:
        return bool(unit) and powers_of(unit) in ((("%", 1),), (("%", 1), (self.per, -1)))

    def _check_share(self, number: float, item: Item, problems: Problems) -> None:
        advice = f"Was {number:g}% meant? Write {number:g}% or {number / 100:g}."
        if 1 < number <= 100:
            raise UnreadableError(f"{number:g} is too large. The limit is 1. {advice}")
        if number == 1 and self.per == "yr":
            problems.warn(item.place, item.path, f"1 is read as 100% a year. {advice}")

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

    def read(self, item: Item, problems: Problems) -> str:
        if item.value is None or not item.is_single:
            raise mismatch(self, item)
        text = str(item.value).lower() if isinstance(item.value, bool) else " ".join(str(item.value).split())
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

    def read(self, item: Item, problems: Problems) -> str:
        if not isinstance(item.value, str):
            raise mismatch(self, item)
        for choice in self.choices:
            if fold(choice) == fold(item.value):
                return choice
        raise UnreadableError(
            f"{quoted(item.value)} is not a choice.{did_you_mean(item.value, self.choices)}"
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

    def read(self, item: Item, problems: Problems) -> float | Quantity | str:
        if isinstance(item.value, str) and item.value.isalpha():
            if fold(item.value) != self.word:
                raise mismatch(self, item)
            return self.word
        return self.number.read(item, problems)

    def schema(self) -> Schema:
        return {"anyOf": [self.number.schema(), {"enum": [self.word]}]}


@frozen
class Flag:
    wants = "true or false"

    def read(self, item: Item, problems: Problems) -> bool:
        word = str(item.value).casefold() if item.is_single else ""
        if word not in ("true", "yes", "on", "y", "1", "false", "no", "off", "n", "0"):
            raise mismatch(self, item)
        return word in ("true", "yes", "on", "y", "1")

    def schema(self) -> Schema:
        return {"type": "boolean"}


@frozen
class Data:
    """Anything, for someone else to check. With `verbatim`, only lossless readings of text are made."""

    verbatim: bool = False
    wants = "plain data"

    def read(self, item: Item, problems: Problems) -> Any:
        for key, entry in item.entries.items():
            check(self, entry, (*item.path, key), problems)
        for at, element in enumerate(item.elements):
            check(self, element, (*item.path, at), problems)
        value = item.value
        if isinstance(value, float) and not math.isfinite(value):
            raise UnreadableError("this is not a finite number: NaN and infinity are not allowed.")
        if not (item.bare and isinstance(value, str)):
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
