"""Changes to a recipe by dotted key, from `--set`, a scenario or Python."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from batchwright.recipe.addresses import Link, follow, resolve, section
from batchwright.recipe.containers import Either
from batchwright.recipe.decoding import clean
from batchwright.recipe.problems import Place, Problems, RecipeError, UnreadableError, quoted, unknown
from batchwright.recipe.tree import Item, from_python
from batchwright.recipe.yaml.parser import parse_yaml

Overrides = Iterable[str] | Mapping[str, Any]
_ASSIGNMENT = re.compile(r"""((?:\['[^']*'\]|"[^"]*"|[^="])*)=(.*)""", re.DOTALL)


class Override(NamedTuple):
    key: str
    value: Item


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


def scenario_overrides(root: Item, name: str) -> list[Override]:
    """The overrides of one of the recipe's scenarios, each with its place in the file."""
    scenarios = section(root, "scenarios")
    if name not in scenarios:
        raise Place(root.place.source).refusal(unknown("scenario", name, scenarios.entries))
    return [Override(key, value.copy()) for key, value in scenarios[name].entries.items()]


def apply(root: Item, override: Override, problems: Problems) -> None:
    """Set or remove one key. Sections that are missing on the way are made."""
    key, value = override
    try:
        links = follow(root, key, may_add=value.value is not None)
        is_named = len(links) == 2 and links[0].usual in ("stages", "products")
        if is_named and value.is_single and value.value is not None:
            resolve(root, key)  # Only a mapping adds a stage or product: anything else is a misspelt name.
        _put(root, links, value)
    except UnreadableError as error:
        problems.error(value.heading, (key,), str(error))


def _put(item: Item, links: Sequence[Link], value: Item) -> None:
    (_, slot, shape), *rest = links
    removes, is_index = value.value is None, isinstance(slot, int)
    if item.value is None and removes:
        return
    if item.value is None:
        item.value = [] if is_index else {}
    elif item.is_single and isinstance(shape, Either) and (is_index or shape.short_for):
        # `time: 4` becomes `time: {fixed: 4}`.
        item.value = [item.copy()] if is_index else {key: item.copy() for key in shape.short_for}
    if not isinstance(item.value, list if is_index else dict):
        raise UnreadableError(f"what stands before {quoted(slot)} has no parts to set. Give all of it anew.")
    parts: Any = item.value
    if is_index:
        parts += [value] * (slot == len(parts))  # Only the last part of a key can add one.
    elif removes and slot not in parts:
        return
    if rest:
        _put(parts[slot] if is_index else parts.setdefault(slot, Item(None, value.heading)), rest, value)
    elif removes:
        del parts[slot]
    else:
        parts[slot] = value
