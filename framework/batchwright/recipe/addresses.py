"""Following a dotted key, such as `products.A.route.reactor.time`, through a recipe."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from batchwright.foundation.errors import did_you_mean, some_of
from batchwright.recipe import limits
from batchwright.recipe.containers import Either, ListOf, Named, Record, Reference
from batchwright.recipe.definitions import (
    BRANCHES,
    PRODUCTS,
    RECIPE,
    REUSE,
    ROUTE,
    SCENARIO,
    SIDE_ROUTES,
    STAGES,
    STEP,
)
from batchwright.recipe.problems import KeyPath, UnreadableError, dotted, near_miss, quoted, unknown
from batchwright.recipe.shapes import Data, Shape
from batchwright.recipe.tree import Item, fold

_QUOTED = r"""(?:"([^"]*)"|'([^']*)')"""
_EXACT = re.compile(rf"\[{_QUOTED}\]|{_QUOTED}|\[([^\]]*)\]")
_WORD = re.compile(r"[^.\[]*")


class Link(NamedTuple):
    """One part of a dotted key: in its `usual` spelling, and as it is `written` in the recipe.

    `shape` is that of the value which has this part.
    """

    usual: str | int
    written: str | int
    shape: Shape


def resolve(root: Item, key: str) -> KeyPath:
    """The path that a dotted key means, with keys in their usual spelling and steps by index."""
    return tuple(link.usual for link in follow(root, key))


def follow(root: Item, key: str, may_add: bool = False) -> list[Link]:
    """Sections on the way need not exist yet. With `may_add` the key may end in a new name."""
    rest, links = key.strip(), list[Link]()
    item = root
    shape: Shape = RECIPE
    if not rest or rest.endswith("."):
        raise UnreadableError("the key is incomplete. Write it like products.A.demand.")
    while rest:
        if len(links) >= limits.NESTING:
            raise UnreadableError(f"nested more than {limits.NESTING} levels deep.")
        form = _long_form(shape, item)
        if isinstance(form, Record):
            word, rest = _next_word(rest)
            if (usual := form.usual(word)) is None:
                raise UnreadableError(form.unknown(word))
            links.append(Link(usual, spelling(item, usual), shape))
            item, shape = section(item, usual), form.keys[usual].shape
        elif isinstance(form, ListOf) or (isinstance(form, Data) and item.elements):
            at, rest = _index(form, item, rest, may_add)
            links.append(Link(at, at, shape))
            item = item.elements[at] if at < len(item.elements) else Item(None, item.place)
            shape = form.element if isinstance(form, ListOf) else form
        elif isinstance(form, Named | Data):
            name, rest = _name(form, item, rest, may_add)
            links.append(Link(name, name, shape))
            item, shape = item[name], form.entry if isinstance(form, Named) else form
        else:
            above = dotted(tuple(link.usual for link in links))
            raise UnreadableError(f"{above} is {form.wants}, with nothing under it.")
    return links


def _long_form(shape: Shape, item: Item) -> Shape:
    """The form of a value that has parts to address."""
    if isinstance(shape, Reference):
        return _long_form(shape.target(), item)
    if shape is ROUTE and ROUTE.is_one_choice(item):
        return STEP
    if not isinstance(shape, Either):
        return shape
    return (shape.many if isinstance(item.value, list) else None) or shape.record or shape.many or shape


def spelling(item: Item, usual: str) -> str:
    """How a record's key is written in this item."""
    return next((written for written in item.entries if fold(written) == fold(usual)), usual)


def section(item: Item, *keys: str) -> Item:
    """The entry under these keys in any spelling, before it is checked, or else an empty item."""
    for key in keys:
        item = item[spelling(item, key)]
    return item


def _next_word(rest: str) -> tuple[str, str]:
    if exact := _EXACT.match(rest):
        word, end = next(part for part in exact.groups() if part is not None), exact.end()
    else:
        word = next(_WORD.finditer(rest))[0]
        end = len(word)
    if not word.strip():
        raise UnreadableError(
            "the key has an empty part or an open bracket. Write it like products.A.demand."
        )
    return word.strip(), rest[end:].removeprefix(".")


def _known_name(rest: str, names: Iterable[str]) -> tuple[str, str] | None:
    """The longest name that the key begins with, so that a name may have dots of its own."""
    if _EXACT.match(rest):
        word, after = _next_word(rest)
        return (word, after) if word in names else None
    fitting = (name for name in names if name and rest.startswith(name) and rest[len(name) :][:1] in ".[")
    name = max(fitting, key=len, default=None)
    return None if name is None else (name, rest[len(name) :].removeprefix("."))


def _name(shape: Named | Data, item: Item, rest: str, may_add: bool) -> tuple[str, str]:
    if shape is SCENARIO and not _EXACT.match(rest):
        return rest, ""
    if known := _known_name(rest, item.entries):
        return known
    name, after = _next_word(rest)
    if isinstance(shape, Data) or isinstance(shape.entry, Data):
        return name, after
    if not _EXACT.match(rest):
        name, after = _new_name(shape, rest)
    whole = shape in (STAGES, PRODUCTS, SIDE_ROUTES, BRANCHES) or (
        shape.entry is REUSE and near_miss(name, item.entries)
    )
    if not may_add or (after and whole):
        raise UnreadableError(unknown(shape.noun, name, item.entries))
    return name, after


def _new_name(shape: Named, rest: str) -> tuple[str, str]:
    """A new name runs up to the first part that is a key of what it names."""
    if isinstance(shape.entry, Named | Reference):
        return _next_word(rest)
    parts = rest.split(".")
    if isinstance(shape.entry, Record):
        for at in range(1, len(parts)):
            if shape.entry.usual(parts[at].partition("[")[0]):
                return ".".join(parts[:at]), ".".join(parts[at:])
    return rest, ""


def _index(shape: Shape, item: Item, rest: str, may_add: bool) -> tuple[int, str]:
    word, after = _next_word(rest)
    count = len(item.elements)
    index = int(word) if re.fullmatch(r"[0-9]{1,9}", word) and rest[0] not in "\"'" else None
    if shape is ROUTE and (index is None or rest[0] != "["):
        named = (section(step, "stage") for step in item.elements)
        listed = [[str(own.value or "") for own in stage.elements or [stage]] for stage in named]
        stages = [name for names in listed for name in names]
        if known := _known_name(rest, stages):
            visits = [at for at, names in enumerate(listed) if known[0] in names]
            if index is not None and index < count and known[0] == word:
                visits = sorted({*visits, index})
            if len(visits) > 1:
                choices = some_of(f"route[{at}]" for at in visits[:-1])
                choices += f" or route[{visits[-1]}]"
                raise UnreadableError(f"{quoted(known[0])} fits more than one step. Write {choices}.")
            return visits[0], known[1]
        branching = [at for at, step in enumerate(item.elements) if section(step, "one_of").entries]
        if fold(word) == fold("one_of") and len(branching) == 1:
            return branching[0], rest
        if index is None:
            raise UnreadableError(f"this route has no stage {quoted(word)}.{did_you_mean(word, stages)}")
    if index is None:
        raise UnreadableError(
            f"this is a list, so it has no {quoted(word)}. Give an index, or a whole new value."
        )
    if index > count or (index == count and (after or not may_add)):
        raise UnreadableError(f"there is no entry [{index}]: the list has {count}, counted from 0.")
    return index, after
