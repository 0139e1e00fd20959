"""From YAML text to items, without YAML's guesses at what a scalar means.

The safe loader only parses here. Its composer would recurse without limit and its constructors would turn
`NO` into false and `1:30` into 90, so the items are built from its events instead.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from batchwright.recipe import limits
from batchwright.recipe.decoding import decode, read_bytes, refuse_controls
from batchwright.recipe.problems import KeyPath, Place, Problems, RecipeError, given_twice, quoted
from batchwright.recipe.quantities.numerals import comma_advice
from batchwright.recipe.tree import Item, fold, refuse_excess
from batchwright.recipe.yaml.commas import check_list, number_around

if TYPE_CHECKING or not yaml.__with_libyaml__:
    from yaml import SafeLoader
else:
    from yaml import CSafeLoader as SafeLoader

_NULLS = {"", "~", "null", "Null", "NULL"}
_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "null", "map", "seq")),
}
# Under these keys stand names, which keep their case when merged. Other keys match in any spelling.
_NAMED = {("stages",), ("products",), ("reuse",), ("scenarios",), ("merge",), ("occupancy",)}
_IDLE_TABS = re.compile(r"^[ \t]+(?=#|$)", re.MULTILINE)


def read_yaml(path: Path, problems: Problems) -> Item:
    """The document in a file. Raises `UnreadableError` if that is not text."""
    return parse_yaml(decode(read_bytes(path), str(path), problems), str(path), problems)


def parse_yaml(text: str, source: str, problems: Problems, under: KeyPath | None = None) -> Item:
    """The one document in `text`. For the value of an override, `under` is the key it is meant for."""
    refuse_controls(text)
    builder = _Builder(_IDLE_TABS.sub(lambda blank: " " * len(blank[0]), text), source, problems, under)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        raise builder.syntax_error(error) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise Place(source).refusal(f"not valid YAML: {str(error).splitlines()[0]}.") from None


class _Builder:
    def __init__(self, text: str, source: str, problems: Problems, under: KeyPath | None) -> None:
        self._events: Iterator[Any] = yaml.parse(text, SafeLoader)
        self._lines = dict(enumerate(text.split("\n")))
        self._source, self._problems, self._under = source, problems, under
        self._anchored: dict[str, Item] = {}
        self._values = self._aliased = 0

    def document(self) -> Item:
        items = (
            self._item(own, self._under or ()) for own in self._events if isinstance(own, yaml.NodeEvent)
        )
        filled = (item for item in items if item.value is not None)
        root = next(filled, Item(None, Place(self._source)))
        if second := next(filled, None):
            raise second.place.refusal('a second YAML document. Remove the "---" above.')
        return root

    def syntax_error(self, error: yaml.MarkedYAMLError) -> RecipeError:
        mark: Any = error.problem_mark or error.context_mark
        cause = error.problem or "it cannot be read"
        line = self._lines.get(mark.line, "")
        if "\t" in line[: len(line) - len(line.lstrip(" \t-"))]:
            message = "a tab is used for indenting. YAML needs spaces."
        elif line.startswith("```"):
            message = "this is a fence from Markdown. Remove it, and the one at the end."
        elif "nesting depth" in cause:
            message = f"nested more than {limits.NESTING} levels deep."
        elif error.context_mark and re.search("flow (map|seq)|quoted scalar", error.context or ""):
            opened = error.context_mark.line + 1
            message = f"not valid YAML: {cause}. Check the bracket or quote opened on line {opened}."
        else:
            message = f'not valid YAML: {cause}. Check the indenting, and that each key is followed by ": ".'
        return self._place(mark.line, mark.column).refusal(message, self._under or ())

    def _place(self, line: int, column: int) -> Place:
        """The lines and columns of an override's value would only mislead."""
        return Place(self._source, line + 1, column + 1) if self._under is None else Place(self._source)

    def _item(self, event: Any, path: KeyPath) -> Item:
        place = self._place(event.start_mark.line, event.start_mark.column)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor or "", place, path)
        self._count(getattr(event, "value", ""), path, place)
        if event.tag not in _TAGS:
            message = f"the YAML tag {quoted(event.tag)} is not allowed: a recipe is only data. Remove it."
            raise place.refusal(message, path)
        if isinstance(event, yaml.ScalarEvent):
            bare = not event.style and not (event.tag or "").endswith("str")
            item = Item(None if bare and event.value in _NULLS else event.value, place, bare=bare)
        elif isinstance(event, yaml.MappingStartEvent):
            known = len(self._problems)
            item = Item(self._mapping(path, bool(event.flow_style)), place)
            item.bad = not item.value and len(self._problems) > known
        else:
            item = Item(self._sequence(path, bool(event.flow_style)), place)
        if event.anchor:
            self._anchored[event.anchor] = item
        return item

    def _alias(self, anchor: str, place: Place, path: KeyPath) -> Item:
        if anchor not in self._anchored:
            message = f'"*{anchor}" needs a complete "&{anchor}" above it. If it is text, put it in quotes.'
            raise place.refusal(message, path)
        for inner, part in self._anchored[anchor].walk(path):
            self._aliased += sum(self._count(own, inner, place) for own in (part.value, *part.entries))
        if self._aliased > limits.ALIASED_VALUES:
            raise place.refusal(f"aliases expand to more than {limits.ALIASED_VALUES:,} values, the limit.")
        return self._anchored[anchor].copy()

    def _count(self, value: object, path: KeyPath, place: Place) -> int:
        """Count a key or a value against the limits, and say how many it counts as."""
        count = 1 + len(value) // limits.VALUE_CHARACTERS if isinstance(value, str) else 1
        self._values += count
        refuse_excess(self._values, path, place)
        return count

    def _mapping(self, path: KeyPath, in_braces: bool) -> dict[str, Item]:
        entries: dict[str, Item] = {}
        merged: dict[str, Item] = {}
        last_start, cut = None, False
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._item(event, (*path, "?"))
            if not key.is_single:
                raise key.place.refusal("a key must be a name, not a list or a mapping.", path)
            name, line = str(getattr(event, "value", key.value)).strip(), event.start_mark.line
            item = self._item(value := next(self._events), (*path, name))
            item.key_place = key.place
            may_be_cut = in_braces and (cut or item.value is None)
            if may_be_cut and (number := number_around(self._lines.get(line, ""), event.start_mark.column)):
                cut = True
                if last_start == (line, number.start()):
                    next(reversed(entries.values())).bad = True
                cause = f"{quoted(number[0])} has a comma, which ends a value inside {{...}}."
                place = self._place(line, number.start())
                self._problems.error(place, path, f"{cause} {comma_advice(number[0])}")
            elif name == "<<" and key.bare:
                merged = self._merged(item, path) | merged
            elif name in entries:
                self._problems.error(
                    key.place, (*path, name), given_twice(name, entries[name].heading, key.place)
                )
            else:
                entries[name], last_start = item, (value.start_mark.line, value.start_mark.column)
        own = {fold(name) for name in entries if merged and name not in merged and path[-1:] not in _NAMED}
        return {name: item for name, item in merged.items() if fold(name) not in own} | entries

    def _merged(self, item: Item, path: KeyPath) -> dict[str, Item]:
        merged: dict[str, Item] = {}
        for part in item.elements or [item]:
            if not isinstance(part.value, dict):
                self._problems.error(part.place, path, '"<<" merges a mapping, as in "<<: *vessel".')
            merged |= {name: entry for name, entry in part.entries.items() if name not in merged}
        return merged

    def _sequence(self, path: KeyPath, in_brackets: bool) -> list[Item]:
        elements, starts = list[Item](), list[int]()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            elements.append(self._item(event, (*path, len(elements))))
            starts.append(event.start_mark.index)
        if in_brackets:
            check_list(elements, starts, path, self._problems)
        return elements
