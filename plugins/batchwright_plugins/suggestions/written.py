"""The recipe as it is written, and the overrides that edit it."""

from __future__ import annotations

import copy
import itertools
import math
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from batchwright import Recipe

Data = dict[str, Any]
Path = tuple[str | int, ...]

_DIGITS = 10
"""Enough for any figure in a recipe, and few enough to hide the rounding of a product."""


class WrittenStep(NamedTuple):
    """A step's data, its path in the recipe, and the line or branch that it stands in."""

    data: Data
    path: Path
    line: list[Data]


def written_steps(recipe: Recipe, product: str) -> list[WrittenStep]:
    """A copy of the product's steps, each at the position that `Plant.tasks` gives it."""
    return _numbered(product, _route_of(recipe, product))


def _route_of(recipe: Recipe, product: str) -> list[Data]:
    return list(copy.deepcopy(recipe.document["products"][product]["route"]))


def stages_of(step: Data) -> list[str]:
    """Those that a written step names: none, if it is a `one_of`."""
    stage = step.get("stage", [])
    return stage if isinstance(stage, list) else [stage]


def _numbered(product: str, route: list[Data]) -> list[WrittenStep]:
    steps = list(_of_line(("products", product, "route"), route))
    for fed in steps:  # The list grows as it is read.
        for name, line in fed.data.get("fed_by", {}).items():
            steps += _of_line((*fed.path, "fed_by", name), line)
    return steps


def _of_line(path: Path, line: list[Data]) -> Iterator[WrittenStep]:
    for at, data in enumerate(line):
        yield from [] if "one_of" in data else [WrittenStep(data, (*path, at), line)]
        for name, branch in data.get("one_of", {}).items():
            yield from _of_line((*path, at, "one_of", name), branch)


def key(*path: str | int) -> str:
    """The dotted key of a path. A name that could be misread goes in quotes."""

    def part(name: str | int) -> str:
        if isinstance(name, int):
            return f"[{name}]"
        if re.fullmatch(r"[\w-]+", name):
            return f".{name}"
        return f"['{name}']" if '"' in name else f'["{name}"]'

    return "".join(map(part, path)).removeprefix(".")


def new_name(wanted: str, taken: Container[str]) -> str:
    """A name that needs no quotes, and is not taken."""
    stem = re.sub(r"\W+", "_", wanted).strip("_")
    names = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
    return next(name for name in names if name not in taken)


def rounded(number: float) -> float:
    """A figure as one would type it."""
    short = float(f"{number:.{_DIGITS}g}")
    return int(short) if short.is_integer() else short


def scaled(value: Any, ratio: float) -> Any:
    """A written number, quantity or law of time, multiplied. A quantity keeps its unit."""
    if isinstance(value, Mapping):
        return {name: own if name == "exponent" else scaled(own, ratio) for name, own in value.items()}
    number, _, unit = str(value).partition(" ")
    product = rounded(float(number) * ratio)
    return f"{product} {unit}" if unit else product


def joint_yield(steps: Iterable[Data]) -> float:
    """The share of the product that survives all these steps."""
    return float(math.prod(step.get("yield", 1) for step in steps))


def without(step: Data, *keys: str) -> Data:
    return {name: value for name, value in step.items() if name not in keys}


def another_like(recipe: Recipe, stage: str) -> Data:
    """A new stage of the same equipment, with nothing installed."""
    return without(recipe.document["stages"][stage], "existing", "expansion")


def replacing(recipe: Recipe, edits: Mapping[str, Mapping[int, Sequence[Data]]]) -> Data:
    """The overrides that replace steps, by product and position, each by itself and those that follow it.

    Later steps move, so an uncertain input that names its step by index is given its new one.
    """
    overrides: Data = {}
    moved: dict[str, str] = {}
    for product, own in edits.items():
        steps = _numbered(product, route := _route_of(recipe, product))
        for position, (first, *added) in sorted(own.items(), reverse=True):
            data, path, line = steps[position]
            data.update(without(first, "fed_by"))
            after = int(path[-1]) + 1
            line[after:after] = added
        overrides[key("products", product, "route")] = route
        paths = {id(step.data): step.path for step in _numbered(product, route)}
        for uncertain in recipe.uncertainty:
            if uncertain.path[:3] == ("products", product, "route") and _has_index(uncertain.key):
                step = steps[int(uncertain.path[3])]
                if paths[id(step.data)] != step.path:
                    moved[uncertain.key] = key(*paths[id(step.data)], *uncertain.path[4:])
    if moved:
        stated = recipe.document["uncertainty"]
        overrides["uncertainty"] = {moved.get(name, name): spread for name, spread in stated.items()}
    return overrides


def _has_index(dotted: str) -> bool:
    return bool(re.search(r"\[\s*\d+\s*\]|\.\d+\.", dotted))


def listed(names: Iterable[str]) -> str:
    """Names for a sentence, each once: "A, B and C"."""
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last
