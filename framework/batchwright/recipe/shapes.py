"""The kinds of value a recipe has. Each checks a node, and describes itself as JSON Schema."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

from attrs import Factory, field, frozen

from batchwright.errors import did_you_mean
from batchwright.recipe import limits
from batchwright.recipe.numerals import Quantity, read_quantity
from batchwright.recipe.problems import KeyPath, Problems, UnreadableError, quoted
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


def _mismatch(shape: Shape, node: Node) -> UnreadableError:
    if node.value is None:
        return UnreadableError(f"this has no value. Give {shape.wants}.")
    found = (
        quoted(node.value) if node.is_single else "a list" if isinstance(node.value, list) else "a mapping"
    )
    return UnreadableError(f"this must be {shape.wants}, not {found}.")


@frozen
class Number:
    """A finite number that is not negative. With `unit`, the kind of unit it may be written in."""

    unit: str = ""
    positive: bool = False
    least: float = 0
    most: float = limits.LARGEST
    whole: bool = False
    large: bool = False

    @property
    def wants(self) -> str:
        return "a whole number" if self.whole else "a number"

    def read(self, node: Node, problems: Problems) -> float | Quantity:
        value = node.value
        if isinstance(value, str):
            quantity = read_quantity(value)
            if self.large and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0( .*)?", value):
                message = (
                    f"{quoted(value)} is read as {quantity.number:g}. If the point marks thousands, drop it."
                )
                problems.warn(node.place, node.path, message)
        elif isinstance(value, Quantity):
            quantity = value
        elif isinstance(value, int | float) and not isinstance(value, bool):
            quantity = Quantity(value if isinstance(value, float) else float(max(min(value, 1e300), -1e300)))
        else:
            raise _mismatch(self, node)
        if quantity.unit == "%" and self.most == 1:
            quantity = Quantity(quantity.number / 100)
        if quantity.unit and not self.unit:
            raise UnreadableError(f"this must be {self.wants} without a unit, not {quoted(value)}.")
        number = self._within_range(quantity.number)
        if quantity.unit:
            return quantity
        return int(number) if number.is_integer() else number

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
            "pattern": r"^\+?[$€£¥]? ?[.,]?[0-9]",
        }


@frozen
class Text:
    """A name or a title, kept as it was typed."""

    wants: str = "a name"

    def read(self, node: Node, problems: Problems) -> str:
        if node.value is None or not node.is_single:
            raise _mismatch(self, node)
        text = str(node.value).lower() if isinstance(node.value, bool) else " ".join(str(node.value).split())
        if not text.isprintable() or len(text) > limits.ENTRIES:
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
            raise _mismatch(self, node)
        for choice in self.choices:
            if fold(choice) == fold(node.value):
                return choice
        raise UnreadableError(
            f"{quoted(node.value)} is not a choice.{did_you_mean(node.value, self.choices)}"
        )

    def schema(self) -> Schema:
        return {"enum": list(self.choices)}


@frozen
class Flag:
    wants = "true or false"

    def read(self, node: Node, problems: Problems) -> bool:
        word = str(node.value).casefold() if node.is_single else ""
        if word not in ("true", "yes", "on", "y", "1", "false", "no", "off", "n", "0"):
            raise _mismatch(self, node)
        return word in ("true", "yes", "on", "y", "1")

    def schema(self) -> Schema:
        return {"type": "boolean"}


@frozen
class Data:
    """Anything, for someone else to check. With `verbatim`, only lossless readings of text are made."""

    verbatim: bool = False
    wants = "plain data"

    def read(self, node: Node, problems: Problems) -> Any:
        for key, child in [*node.entries.items(), *enumerate(node.elements)]:
            check(self, child, (*node.path, key), problems)
        value = node.value
        if isinstance(value, float) and not math.isfinite(value):
            raise UnreadableError("this is not a finite number: NaN and infinity are not allowed.")
        if not (node.bare and isinstance(value, str)):
            return value
        if (word := value if self.verbatim else value.lower()) in ("true", "false"):
            return word == "true"
        with suppress(UnreadableError):
            number, unit, _ = read_quantity(value)
            if not unit and math.isfinite(number):
                read = int(number) if number.is_integer() and not re.search("[.eE]", value) else number
                return value if self.verbatim and repr(read) != value else read
        return value

    def schema(self) -> Schema:
        return {}


@frozen
class Key:
    """One key of a `Record`."""

    shape: Shape
    meaning: str
    default: Any = None
    required: bool = False


@frozen
class Record:
    """A mapping with known keys. A key whose value is null counts as left out."""

    keys: Mapping[str, Key]
    spare_prefix: str | None = None
    _by_folded: Mapping[str, str] = field(
        init=False, default=Factory(lambda self: {fold(key): key for key in self.keys}, takes_self=True)
    )

    @property
    def wants(self) -> str:
        return f"a mapping with the keys {', '.join(self.keys)}"

    def usual(self, written: str) -> str | None:
        """A key's usual spelling, if it is one of this record's."""
        return self._by_folded.get(fold(written))

    def unknown(self, written: str) -> str:
        advice = ' Put a space after the ":".' if ":" in written else did_you_mean(written, self.keys)
        return f"no key is called {quoted(written)} here.{advice}"

    def read(self, node: Node, problems: Problems) -> dict[str, Node]:
        if not isinstance(node.value, dict):
            raise _mismatch(self, node)
        entries: dict[str, Node] = {}
        for written, entry in node.entries.items():
            key = self.usual(written)
            if key is None:
                if not (self.spare_prefix and written.startswith(self.spare_prefix)):
                    self._reject_key(written, entry, node, entries, problems)
            elif key in entries and not entries[key].bad:
                first = entries[key].heading.line
                lines = f", on line {first} and on line {entry.heading.line}" if first else ""
                problems.error(entry.heading, (*node.path, key), f'"{key}" is given twice{lines}. Keep one.')
            elif entry.value is not None or self.keys[key].required:
                entries[key] = entry
                check(self.keys[key].shape, entry, (*node.path, key), problems)
        for key, definition in self.keys.items():
            if definition.required and key not in entries:
                problems.error(node.heading, node.path, f'"{key}" is missing. {definition.meaning}')
                entries[key] = Node("", node.heading, bad=True)
        return entries

    def _reject_key(
        self, written: str, entry: Node, node: Node, entries: dict[str, Node], problems: Problems
    ) -> None:
        message = self.unknown(written)
        problems.error(entry.heading, (*node.path, written), message)
        # The key that was probably meant is not reported as missing as well.
        for key in self.keys:
            if message.endswith(f'"{key}"?') or written.startswith(f"{key}:"):
                entries.setdefault(key, Node("", entry.heading, bad=True))

    def schema(self) -> Schema:
        properties = {
            name: {"description": key.meaning, **key.shape.schema()}
            | ({} if key.default is None else {"default": key.default})
            for name, key in self.keys.items()
        }
        schema: Schema = {"type": "object", "properties": properties, "additionalProperties": False}
        if required := [name for name, key in self.keys.items() if key.required]:
            schema["required"] = required
        return schema | ({"patternProperties": {f"^{self.spare_prefix}": {}}} if self.spare_prefix else {})


@frozen
class Named:
    """A mapping whose keys the user chooses."""

    entry: Shape
    noun: str
    most: int = limits.ENTRIES
    may_be_empty: bool = True

    @property
    def wants(self) -> str:
        return f"a mapping with one entry for each {self.noun}"

    def read(self, node: Node, problems: Problems) -> dict[str, Node]:
        if not isinstance(node.value, dict):
            raise _mismatch(self, node)
        _check_length(len(node.value), self.noun, int(not self.may_be_empty), self.most)
        entries: dict[str, Node] = {}
        for written, entry in node.entries.items():
            name = " ".join(written.split())
            if not name or not name.isprintable() or len(name) > limits.ENTRIES:
                problems.error(entry.heading, node.path, f"{quoted(written)} cannot name a {self.noun}.")
            elif entries.setdefault(name, entry) is not entry:
                problems.error(entry.heading, node.path, f"{quoted(name)} is given twice. Keep one.")
            else:
                check(self.entry, entry, (*node.path, name), problems)
        return entries

    def schema(self) -> Schema:
        counts = {"minProperties": int(not self.may_be_empty), "maxProperties": self.most}
        return {"type": "object", "additionalProperties": self.entry.schema(), **counts}


@frozen
class ListOf:
    element: Shape
    noun: str
    least: int = 1
    most: int = limits.ENTRIES

    @property
    def wants(self) -> str:
        return f"a list of {self.noun}s"

    def read(self, node: Node, problems: Problems) -> list[Node]:
        if not isinstance(node.value, list):
            raise _mismatch(self, node)
        if not any(element.bad for element in node.elements):
            _check_length(len(node.value), self.noun, self.least, self.most)
        for at, element in enumerate(node.elements):
            check(self.element, element, (*node.path, at), problems)
        return node.elements

    def schema(self) -> Schema:
        return {
            "type": "array",
            "items": self.element.schema(),
            "minItems": self.least,
            "maxItems": self.most,
        }


@frozen
class Either:
    """A single number, or a longer form. The number is short for the record's keys in `short_for`."""

    single: Number
    record: Record | None = None
    many: ListOf | None = None
    short_for: tuple[str, ...] = ()

    @property
    def _forms(self) -> list[Shape]:
        return [form for form in (self.single, self.record, self.many) if form]

    @property
    def wants(self) -> str:
        return " or ".join(form.wants for form in self._forms)

    def read(self, node: Node, problems: Problems) -> Any:
        form = self.single if node.is_single else self.many if isinstance(node.value, list) else self.record
        if form is None:
            raise _mismatch(self, node)
        return form.read(node, problems)

    def schema(self) -> Schema:
        return {"anyOf": [form.schema() for form in self._forms]}


def _check_length(count: int, noun: str, least: int, most: int) -> None:
    if least == most != count:
        raise UnreadableError(f"this needs {least} {noun}s, not {count}.")
    if count < least:
        raise UnreadableError(f"this is empty. Give at least one {noun}.")
    if count > most:
        raise UnreadableError(f"{count} {noun}s are too many. The limit is {most}.")
