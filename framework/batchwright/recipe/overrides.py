"""Changes to a recipe by dotted key, from `--set`, a scenario or Python."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import yaml

from batchwright.recipe.addresses import long_form, resolve, section, spelling
from batchwright.recipe.containers import Either, ListOf, Named, Record
from batchwright.recipe.decoding import clean
from batchwright.recipe.definitions import RECIPE
from batchwright.recipe.problems import (
    KeyPath,
    Place,
    Problems,
    RecipeError,
    UnreadableError,
    quoted,
    unknown,
)
from batchwright.recipe.shapes import Shape
from batchwright.recipe.tree import Node, from_python
from batchwright.recipe.yaml.parser import parse_yaml

Overrides = Iterable[str] | Mapping[str, Any]
_ASSIGNMENT = re.compile(r"""((?:\['[^']*'\]|"[^"]*"|[^="])*)=(.*)""", re.DOTALL)


class Override(NamedTuple):
    key: str
    value: Node


def read_overrides(overrides: Overrides, problems: Problems) -> Iterator[Override]:
    """Overrides from "KEY=YAML" strings, or from a mapping of keys to Python values."""
    if isinstance(overrides, Mapping):
        for key, value in overrides.items():
            yield Override(str(key), from_python(value, Place("override"), problems, (str(key),)))
        return
    place = Place("--set")
    for text in [overrides] if isinstance(overrides, str) else overrides:
        try:
            parts = _ASSIGNMENT.fullmatch(clean(str(text)))
            if parts is None or not parts[2].strip():
                advice = "as in horizon=6000. The value null removes a key."
                raise UnreadableError(f"{quoted(text)} must be KEY=VALUE, {advice}")
            key = parts[1].strip()
            yield Override(key, parse_yaml(parts[2].strip(), place.source, problems, under=(key,)))
        except UnreadableError as error:
            problems.error(place, (), str(error))
        except RecipeError as error:
            problems.pass_on(error)


def as_typed(overrides: Overrides) -> list[str]:
    """The same overrides as "KEY=YAML" strings, each on one line.

    >>> as_typed({"horizon": 6000, "stages.tank": {"kind": "storage", "size": [1, 2]}, "reuse": None})
    ['horizon=6000', 'stages.tank={kind: storage, size: [1, 2]}', 'reuse=null']
    """
    if not isinstance(overrides, Mapping):
        return [overrides] if isinstance(overrides, str) else [str(text) for text in overrides]
    problems = Problems()
    values = {key: value.plain() for key, value in read_overrides(overrides, problems)}
    problems.raise_any()
    # Inside a list, even a single value comes without YAML's mark for the end of a document.
    style: dict[str, Any] = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    lists = {key: yaml.safe_dump([value], width=math.inf, **style) for key, value in values.items()}
    return [f"{key}={text.strip()[1:-1]}" for key, text in lists.items()]


def scenario_overrides(root: Node, name: str) -> list[Override]:
    """The overrides of one of the recipe's scenarios, each with its place in the file."""
    scenarios = section(root, "scenarios")
    if name not in scenarios:
        raise Place(root.place.source).refusal(unknown("scenario", name, scenarios.entries))
    return [Override(key, value.copy()) for key, value in scenarios[name].entries.items()]


def apply(root: Node, override: Override, problems: Problems) -> None:
    """Set or remove one key. Sections that are missing on the way are made."""
    key, value = override
    try:
        path = resolve(root, key, may_add=value.value is not None)
        is_named = len(path) == 2 and path[0] in ("stages", "products")
        if is_named and value.is_single and value.value is not None:
            resolve(root, key)  # Only a mapping adds a stage or product: anything else is a misspelt name.
        _put(root, path, value)
    except UnreadableError as error:
        problems.error(value.heading, (key,), str(error))


def _put(root: Node, path: KeyPath, value: Node) -> None:
    node = root
    shape: Shape = RECIPE
    for depth, step in enumerate(path, 1):
        if node.value is None and value.value is None:
            return
        shape = _opened(shape, node, step)
        slot = spelling(node, str(step)) if isinstance(shape, Record) else step
        if isinstance(slot, int):
            node.value += [value] * (slot == len(node.value))  # Only the last part of a key can add one.
        elif value.value is None and slot not in node:
            return
        else:
            node.value.setdefault(slot, Node(None, value.heading))
        if depth < len(path):
            node, shape = node.value[slot], _inner(shape, step)
        elif value.value is None:
            del node.value[slot]
        else:
            node.value[slot] = value


def _opened(shape: Shape, node: Node, step: str | int) -> Shape:
    """Give a node parts to change: `time: 4` becomes `time: {fixed: 4}`, and an empty one a mapping."""
    form = long_form(shape, node)
    if node.value is None:
        node.value = [] if isinstance(step, int) else {}
    elif node.is_single and isinstance(shape, Either):
        node.value = [node.copy()] if isinstance(step, int) else {key: node.copy() for key in shape.short_for}
    if not isinstance(node.value, list if isinstance(step, int) else dict):
        raise UnreadableError(f"what stands before {quoted(step)} has no parts to set. Give all of it anew.")
    return form


def _inner(shape: Shape, step: str | int) -> Shape:
    if isinstance(shape, Record):
        return shape.keys[str(step)].shape
    return shape.entry if isinstance(shape, Named) else shape.element if isinstance(shape, ListOf) else shape
