"""The shapes that hold other values: records, named entries, lists, and choices among them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from attrs import frozen

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe import limits
from batchwright.recipe.problems import Problems, UnreadableError, given_twice, quoted
from batchwright.recipe.shapes import Number, NumberOrWord, Schema, Shape, Text, check, is_showable, mismatch
from batchwright.recipe.tree import Item, fold


@frozen
class Key:
    """One key of a `Record`. One that is `required` may be left out for that which is its `stand_in`."""

    shape: Shape
    meaning: str
    default: Any = None
    required: bool = False
    stand_in: str = ""


class Record:
    """A mapping with known keys, and any with a `spare_prefix`. A null counts as left out."""

    def __init__(self, spare_prefix: str | None = None, /, **keys: Key) -> None:
        self.keys, self.spare_prefix = keys, spare_prefix
        self._by_folded = {fold(key): key for key in keys}

    @property
    def wants(self) -> str:
        return f"a mapping with the keys {', '.join(self.keys)}"

    def usual(self, written: str) -> str | None:
        """A key's usual spelling, if it is one of this record's."""
        return self._by_folded.get(fold(written))

    def unknown(self, written: str) -> str:
        advice = ' Put a space after the ":".' if ":" in written else did_you_mean(written, self.keys)
        return f"no key is called {quoted(written)} here.{advice}"

    def read(self, item: Item, problems: Problems) -> dict[str, Item]:
        if not isinstance(item.value, dict):
            raise mismatch(self, item)
        entries: dict[str, Item] = {}
        for written, entry in item.entries.items():
            key = self.usual(written)
            if key is None:
                if not (self.spare_prefix and written.startswith(self.spare_prefix)):
                    self._reject_key(written, entry, item, entries, problems)
            elif key in entries and not entries[key].bad:
                twice = given_twice(key, entries[key].heading, entry.heading)
                problems.error(entry.heading, (*item.path, key), twice)
            elif entry.value is not None or self.keys[key].required:
                entries[key] = entry
                check(self.keys[key].shape, entry, (*item.path, key), problems)
        for key, definition in self.keys.items():
            if definition.required and key not in entries and definition.stand_in not in entries:
                problems.error(item.heading, item.path, f'"{key}" is missing. {definition.meaning}')
                entries[key] = Item("", item.heading, bad=True)
        return entries

    def _reject_key(
        self, written: str, entry: Item, item: Item, entries: dict[str, Item], problems: Problems
    ) -> None:
        message = self.unknown(written)
        problems.error(entry.heading, (*item.path, written), message)
        # The key that was probably meant is not reported as missing as well.
        for key in self.keys:
            if message.endswith(f'"{key}"?') or written.startswith(f"{key}:"):
                entries.setdefault(key, Item("", entry.heading, bad=True))

    def schema(self) -> Schema:
        properties = {
            name: {"description": key.meaning, **key.shape.schema()}
            | ({} if key.default is None else {"default": key.default})
            for name, key in self.keys.items()
        }
        schema: Schema = {"type": "object", "properties": properties, "additionalProperties": False}
        if required := [name for name, key in self.keys.items() if key.required and not key.stand_in]:
            schema["required"] = required
        for name, key in (pair for pair in self.keys.items() if pair[1].stand_in):
            schema["oneOf"] = [{"required": [name]}, {"required": [key.stand_in]}]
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

    def read(self, item: Item, problems: Problems) -> dict[str, Item]:
        if not isinstance(item.value, dict):
            raise mismatch(self, item)
        _check_length(len(item.value), self.noun, int(not self.may_be_empty), self.most)
        entries: dict[str, Item] = {}
        for written, entry in item.entries.items():
            name = " ".join(written.split())
            if not name or not is_showable(name):
                problems.error(entry.heading, item.path, f"{quoted(written)} cannot name a {self.noun}.")
            elif entries.setdefault(name, entry) is not entry:
                problems.error(
                    entry.heading, item.path, given_twice(name, entries[name].heading, entry.heading)
                )
            else:
                check(self.entry, entry, (*item.path, name), problems)
        return entries

    def schema(self) -> Schema:
        counts = {"minProperties": int(not self.may_be_empty), "maxProperties": self.most}
        return {"type": "object", "additionalProperties": self.entry.schema(), **counts}


@frozen
class Weights(Named):
    """Names with their weights. A plain list gives each the same."""

    def read(self, item: Item, problems: Problems) -> dict[str, Item]:
        if isinstance(item.value, list):
            check(ListOf(Text(), self.noun), item, item.path, problems)
            names = {name.value: Item(1, name.place) for name in item.elements if not name.bad}
            if len(names) < len(item.elements):
                raise UnreadableError(f"name each {self.noun} once, or give weights, as in {{a: 2, b: 1}}.")
            item.value = names
        plain = [entry for entry in item.entries.values() if not re.search("(?i)%|percent", str(entry.value))]
        entries = super().read(item, problems)
        if len(plain) < len(entries) and not any(entry.bad for entry in entries.values()):
            self._as_percentages(plain, sum(entry.value for entry in entries.values() if entry not in plain))
        return entries

    def _as_percentages(self, plain: list[Item], stated: float) -> None:
        """Beside 20% and 30%, a plain 50 has lost its sign. Only the sum can show that."""
        weights = [entry.value for entry in plain]
        # Thirds typed as 33% leave a hundredth over.
        if max(weights, default=0) >= 1 and math.isclose(stated + sum(weights) / 100, 1, abs_tol=0.011):
            for entry in plain:
                entry.value /= 100
        elif max(weights, default=0) > 1:
            raise UnreadableError("some weights are percentages and some are not. Write them all alike.")

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), ListOf(Text(), self.noun).schema()]}


@frozen
class ByYear(Named):
    """Figures by year. A year may be written as a spreadsheet does, such as FY2030."""

    def read(self, item: Item, problems: Problems) -> dict[str, Item]:
        years: dict[str, Item] = {}
        for written, entry in super().read(item, problems).items():
            if (year := read_year(written)) is None:
                problems.error(entry.heading, item.path, f"{quoted(written)} is not a year, such as 2030.")
            elif years.setdefault(str(year), entry) is not entry:
                twice = given_twice(str(year), years[str(year)].heading, entry.heading)
                problems.error(entry.heading, item.path, twice)
        return years

    def schema(self) -> Schema:
        return super().schema() | {"propertyNames": {"pattern": "[0-9]"}}


def read_year(text: str) -> int | None:
    found = re.fullmatch(r"(?:fy|cy|year)?([0-9]{1,4})(?:\.0+)?", fold(text))
    return int(found[1]) if found else None


@frozen
class ListOf:
    element: Shape
    noun: str
    least: int = 1
    most: int = limits.ENTRIES

    @property
    def wants(self) -> str:
        return f"a list of {self.noun}s"

    def read(self, item: Item, problems: Problems) -> list[Item]:
        if not isinstance(item.value, list):
            raise mismatch(self, item)
        if not any(element.bad for element in item.elements):
            _check_length(len(item.value), self.noun, self.least, self.most)
        for at, element in enumerate(item.elements):
            check(self.element, element, (*item.path, at), problems)
        return item.elements

    def schema(self) -> Schema:
        counts = {"minItems": self.least, "maxItems": self.most}
        return {"type": "array", "items": self.element.schema(), **counts}


@frozen
class Route(ListOf):
    """Steps. One that is a single choice of whole lines need not stand in a list."""

    def read(self, item: Item, problems: Problems) -> list[Item]:
        if self.is_one_choice(item):
            item.value = [Item(item.value, item.place)]
        return super().read(item, problems)

    @staticmethod
    def is_one_choice(item: Item) -> bool:
        return [*map(fold, item.entries)] == [fold("one_of")]

    def schema(self) -> Schema:
        one_choice = {"type": "object", "required": ["one_of"], "$ref": "#/definitions/step"}
        return {"anyOf": [super().schema(), one_choice]}


@frozen
class Either:
    """A single value, or a longer form. The value is short for the record's keys in `short_for`."""

    single: Number | NumberOrWord | Text | None
    record: Record | Named | None = None
    many: ListOf | None = None
    short_for: tuple[str, ...] = ()

    @property
    def _forms(self) -> list[Shape]:
        return [form for form in (self.single, self.record, self.many) if form]

    @property
    def wants(self) -> str:
        return " or ".join(form.wants for form in self._forms)

    def read(self, item: Item, problems: Problems) -> Any:
        form = self.single if item.is_single else self.many if isinstance(item.value, list) else self.record
        if form is None:
            raise mismatch(self, item)
        return form.read(item, problems)

    def schema(self) -> Schema:
        return {"anyOf": [form.schema() for form in self._forms]}


@frozen
class Reference:
    """A shape within itself, as a route is within its own steps. The schema has it under `name`."""

    name: str
    target: Callable[[], Shape]

    @property
    def wants(self) -> str:
        return self.target().wants

    def read(self, item: Item, problems: Problems) -> Any:
        return self.target().read(item, problems)

    def schema(self) -> Schema:
        return {"$ref": f"#/definitions/{self.name}"}


def _check_length(count: int, noun: str, least: int, most: int) -> None:
    if least == most != count:
        raise UnreadableError(f"this needs {least} {noun}s, not {count}.")
    if count < least:
        raise UnreadableError(f"this is empty. Give at least one {noun}.")
    if count > most:
        raise UnreadableError(f"{count} {noun}s are too many. The limit is {most}.")
