"""From YAML text to nodes, without YAML's guesses at what a scalar means.

The safe loader only parses here. Its composer would recurse without limit and its constructors would turn
`NO` into false and `1:30` into 90, so the nodes are built from its events instead.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from batchwright.recipe import limits
from batchwright.recipe.decoding import decode, read_bytes, refuse_controls
from batchwright.recipe.problems import KeyPath, Place, Problems, RecipeError, quoted
from batchwright.recipe.tree import Node, fold
from batchwright.recipe.yaml.commas import CommaCheck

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


def read_yaml(path: Path, problems: Problems) -> Node:
    """The document in a file. Raises `UnreadableError` if that is not text."""
    return parse_yaml(decode(read_bytes(path), str(path), problems), str(path), problems)


def parse_yaml(text: str, source: str, problems: Problems, under: KeyPath | None = None) -> Node:
    """The one document in `text`. For the value of an override, `under` is the key it is meant for."""
    refuse_controls(text)
    loader = _RecipeLoader(_IDLE_TABS.sub(lambda blank: " " * len(blank[0]), text), source, problems, under)
    try:
        return loader.document()
    except yaml.MarkedYAMLError as error:
        raise loader.syntax_error(error) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise Place(source).refusal(f"not valid YAML: {str(error).splitlines()[0]}.") from None
    finally:
        loader.dispose()


class _RecipeLoader(SafeLoader):
    def __init__(self, text: str, source: str, problems: Problems, under: KeyPath | None) -> None:
        super().__init__(text)
        self._lines = text.split("\n")
        self._source = source
        self._problems = problems
        self._under = under
        self._anchored: dict[str, tuple[Node, int, int]] = {}
        self._values = 0
        self._aliased = 0
        self._deepest = 0
        self._commas = CommaCheck(self._lines, self._shown, problems)
        self._next: Any = self.get_event

    def document(self) -> Node:
        root = Node(None, Place(self._source))
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, self._under or ())
                if node.value is not None and root.value is not None:
                    raise self._shown(node.place).refusal('a second YAML document. Remove the "---" above.')
                root = root if node.value is None else node
        for _, node in root.walk() if self._under is not None else ():
            node.place, node.key_place = Place(self._source), None
        return root

    def syntax_error(self, error: yaml.MarkedYAMLError) -> RecipeError:
        mark: Any = error.problem_mark or error.context_mark
        place = Place(self._source, mark.line + 1, mark.column + 1)
        cause = error.problem or "it cannot be read"
        line = "".join(self._lines[mark.line : mark.line + 1])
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
        return self._shown(place).refusal(message, self._under or ())

    def _node(self, event: Any, path: KeyPath) -> Node:
        mark = event.start_mark
        place = Place(self._source, mark.line + 1, mark.column + 1)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor or "", place, path)
        before, deepest = self._values, self._deepest
        self._deepest = len(path)
        self._count(1 + len(getattr(event, "value", "")) // limits.VALUE_CHARACTERS, len(path), place)
        if event.tag not in _TAGS:
            message = f"the YAML tag {quoted(event.tag)} is not allowed: a recipe is only data. Remove it."
            raise self._shown(place).refusal(message, path)
        if isinstance(event, yaml.ScalarEvent):
            bare = not event.style and not (event.tag or "").endswith("str")
            node = Node(None if bare and event.value in _NULLS else event.value, place, bare=bare)
        elif isinstance(event, yaml.MappingStartEvent):
            known = len(self._problems)
            node = Node(self._mapping(path, bool(event.flow_style)), place)
            node.bad = not node.value and len(self._problems) > known
        else:
            node = Node(self._sequence(path, bool(event.flow_style)), place)
        if event.anchor:
            self._anchored[event.anchor] = (node, self._values - before, self._deepest - len(path))
        self._deepest = max(deepest, self._deepest)
        return node

    def _alias(self, anchor: str, place: Place, path: KeyPath) -> Node:
        if anchor not in self._anchored:
            message = f'"*{anchor}" needs a complete "&{anchor}" above it. If it is text, put it in quotes.'
            raise self._shown(place).refusal(message, path)
        node, values, depth = self._anchored[anchor]
        self._aliased += values
        if self._aliased > limits.ALIASED_VALUES:
            message = f"aliases expand to more than {limits.ALIASED_VALUES:,} values, which is the limit."
            raise self._shown(place).refusal(message)
        self._count(values, len(path) + depth, place)
        return node.copy()

    def _count(self, values: int, depth: int, place: Place) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            raise self._shown(place).refusal(f"nested more than {limits.NESTING} levels deep.")
        if self._values > limits.VALUES:
            raise self._shown(place).refusal(f"more than {limits.VALUES:,} values, which is the limit.")

    def _mapping(self, path: KeyPath, in_braces: bool) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        previous: Node | None = None
        cut = False
        while not isinstance(event := self._next(), yaml.MappingEndEvent):
            key = self._node(event, (*path, "?"))
            if not key.is_single:
                raise self._shown(key.place).refusal("a key must be a name, not a list or a mapping.", path)
            name = str(getattr(event, "value", key.value)).strip()
            node = self._node(self._next(), (*path, name))
            node.key_place = key.place
            if in_braces and (cut or node.value is None) and self._commas.cuts_number(key, previous, path):
                cut = True
                continue
            if name == "<<" and key.bare:
                merged = self._merged(node, path) | merged
            elif name in entries:
                lines = f"on line {entries[name].heading.line} and on line {key.place.line}"
                self._error(key.place, (*path, name), f"{quoted(name)} is given twice, {lines}. Keep one.")
            else:
                entries[name] = previous = node
        if not merged:
            return entries
        own = {fold(name) for name in entries if name not in merged} if path[-1:] not in _NAMED else set()
        return {name: node for name, node in merged.items() if fold(name) not in own} | entries

    def _merged(self, node: Node, path: KeyPath) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for part in node.elements or [node]:
            if not isinstance(part.value, dict):
                self._error(part.place, path, '"<<" merges a mapping, as in "<<: *vessel".')
            merged |= {name: entry for name, entry in part.entries.items() if name not in merged}
        return merged

    def _sequence(self, path: KeyPath, in_brackets: bool) -> list[Node]:
        elements: list[Node] = []
        while not isinstance(event := self._next(), yaml.SequenceEndEvent):
            elements.append(self._node(event, (*path, len(elements))))
        if in_brackets:
            self._commas.check_list(elements, path)
        return elements

    def _error(self, place: Place, path: KeyPath, message: str) -> None:
        self._problems.error(self._shown(place), path, message)

    def _shown(self, place: Place) -> Place:
        return place if self._under is None else Place(self._source)
