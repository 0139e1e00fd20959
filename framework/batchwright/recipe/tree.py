"""Recipe data in which every value remembers where it was written."""

from __future__ import annotations

import datetime
import numbers
import os
import re
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from typing import Any

from attrs import define

from batchwright.recipe import limits
from batchwright.recipe.problems import KeyPath, Place, Problems, UnreadableError
from batchwright.recipe.quantities.from_pint import as_text, is_from_pint


@define(eq=False)
class Item:
    """A mapping (`dict` of items), a list of items, or a single value.

    YAML scalars arrive as text, since only the key tells whether `101` is a name or a number. Checking a
    item against its shape puts the value read in place of the text, and fills in `path`. A `bad` item has
    been reported already: later checks pass over it, so that one mistake gives one message.
    """

    value: Any
    place: Place
    key_place: Place | None = None
    bare: bool = False
    bad: bool = False
    path: KeyPath = ()

    @property
    def entries(self) -> dict[str, Item]:
        return self.value if isinstance(self.value, dict) else {}

    @property
    def elements(self) -> list[Item]:
        return self.value if isinstance(self.value, list) else []

    @property
    def is_single(self) -> bool:
        return not isinstance(self.value, dict | list)

    @property
    def heading(self) -> Place:
        """Where its key stands, or else the value itself."""
        return self.key_place or self.place

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __getitem__(self, key: str) -> Item:
        """The entry, or an empty item at this one's place."""
        return self.entries.get(key) or Item(None, self.heading, bad=self.bad, path=(*self.path, key))

    def part(self, key: str) -> Item:
        """The entry that a single value is short for, as `time: 8` is for `time: {fixed: 8}`."""
        return self if self.is_single else self[key]

    def walk(self, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Item]]:
        """This item and all under it, each with its path."""
        yield path, self
        children: list[tuple[str | int, Item]] = [*self.entries.items(), *enumerate(self.elements)]
        for key, child in children:
            yield from child.walk((*path, key))

    def get(self, key: str, default: Any = None) -> Any:
        """An entry's value, unless it is absent or bad."""
        entry = self.entries.get(key)
        return default if entry is None or entry.bad else entry.value

    def reject(self, problems: Problems, message: str) -> None:
        """Report this item, once."""
        if not self.bad:
            problems.error(self.place if self.is_single else self.heading, self.path, message)
        self.bad = True

    def reject_others(self, allowed: Container[str], problems: Problems, cause: str) -> None:
        """Report each key but those `allowed`, as one that does not go with the `cause`."""
        for key in (key for key in self.entries if key not in allowed):
            self[key].reject(problems, f'"{key}" does not go with {cause}')

    def copy(self) -> Item:
        value = self.value
        if isinstance(value, dict):
            value = {key: entry.copy() for key, entry in value.items()}
        elif isinstance(value, list):
            value = [element.copy() for element in value]
        return Item(value, self.place, self.key_place, self.bare, self.bad)

    def plain(self) -> Any:
        """The same data without places, fit for JSON once it is checked."""
        value = self.value
        if isinstance(value, dict):
            return {key: entry.plain() for key, entry in value.items()}
        if isinstance(value, list):
            return [element.plain() for element in value]
        return value if value is None or isinstance(value, str | int | float) else str(value)


Finding = tuple[Item, str]
"""An item, and what there is to say about it."""


def from_python(data: object, place: Place, problems: Problems, path: KeyPath = ()) -> Item:
    """Copy Python data into items. Shared objects are copied apart, so an override changes one place."""
    count = 0

    def convert(value: object, path: KeyPath) -> Item:
        nonlocal count
        count += 1
        refuse_excess(count, path, place)
        try:
            value = _plain(value)
        except UnreadableError as error:
            problems.error(place, path, str(error))
            return Item("", place, bad=True)
        if value is None or isinstance(value, str | int | float):
            return Item(value, place)
        if isinstance(value, Mapping):
            entries: dict[str, Item] = {}
            for key, entry in value.items():
                if is_from_pint(key):
                    key = convert(key, path).value
                if key is None or isinstance(key, bool):
                    problems.error(place, path, f"the key {key} is not a name. Give it as text.")
                elif str(key) in entries:
                    problems.error(place, path, f'the key "{key}" is given twice. Keep one.')
                else:
                    entries[str(key)] = convert(entry, (*path, str(key)))
            return Item(entries, place)
        if isinstance(value, list | tuple):
            return Item([convert(element, (*path, at)) for at, element in enumerate(value)], place)
        if isinstance(value, numbers.Number | datetime.date | os.PathLike):
            return Item(str(value), place, bare=True)
        problems.error(place, path, f"a {type(value).__name__} cannot stand in a recipe. Use plain data.")
        return Item("", place, bad=True)

    return convert(data, path)


def refuse_excess(values: int, path: KeyPath, place: Place) -> None:
    """Stop reading where data is too deep, or has too many `values` so far."""
    if len(path) > limits.NESTING:
        raise place.refusal(f"nested more than {limits.NESTING} levels deep.", path[:3])
    if values > limits.VALUES:
        raise place.refusal(f"more than {limits.VALUES:,} values, which is the limit.")


def _plain(value: object) -> object:
    if is_from_pint(value):
        return as_text(value)
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(hours=1)!r} h"
    return value.tolist() if hasattr(value, "tolist") else value  # A numpy number or array.


@lru_cache(maxsize=4096)
def fold(word: str) -> str:
    """A key or a word without its case, spaces, hyphens and underscores.

    >>> fold("Size Factor") == fold("size-factor") == fold("size_factor")
    True
    """
    return re.sub(r"[\s_\-\u2010-\u2014]+", "", word).casefold()
