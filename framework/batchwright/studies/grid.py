"""The points of a sweep, from `--vary` or from Python values."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from attrs import frozen

from batchwright.foundation.errors import InputError
from batchwright.recipe.problems import Place, Problems, UnreadableError, quoted
from batchwright.recipe.quantities.numerals import read_quantity
from batchwright.recipe.tree import Item, from_python
from batchwright.recipe.yaml.parser import parse_yaml

MOST_POINTS = 100_000
Vary = Mapping[str, Iterable[Any]] | Iterable[str]

_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|[^="])+)=(.*)""", re.DOTALL)
_TOKEN = re.compile(r"""(?<![^\s,\[{:])(?:"[^"]*"|'[^']*')|.""", re.DOTALL)
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,17})(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")
_FORMS = "Write KEY=a,b,c or KEY=low:high:count."


@frozen
class Grid:
    """Every combination of the values of some keys. The last key changes fastest."""

    axes: Mapping[str, tuple[Any, ...]]

    @classmethod
    def of(cls, vary: Vary) -> Grid:
        if isinstance(vary, Mapping):
            pairs = list(vary.items())
        else:
            pairs = [_assignment(text) for text in ([vary] if isinstance(vary, str) else vary)]
        axes: dict[str, tuple[Any, ...]] = {}
        for key, values in pairs:
            if key in axes:
                raise InputError(f"--vary: {key}: this key is given twice. List all its values once.")
            try:
                axes[key] = _read_values(key, values)
            except UnreadableError as error:
                raise InputError(f"--vary: {key}: {error}") from None
        if not axes:
            raise InputError(f"--vary: name a key to vary. {_FORMS}")
        if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
            raise InputError(f"--vary: the grid has {count:,} points, and the limit is {MOST_POINTS:,}.")
        return cls(axes)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def point(self, index: int) -> dict[str, Any]:
        chosen = []
        for key, values in reversed(list(self.axes.items())):
            index, at = divmod(index, len(values))
            chosen.append((key, values[at]))
        return dict(reversed(chosen))

    def neighbour(self, index: int) -> int | None:
        """The point one step back along the last key that has a step back."""
        stride = 1
        for values in reversed(list(self.axes.values())):
            if index // stride % len(values):
                return index - stride
            stride *= len(values)
        return None


def _assignment(text: str) -> tuple[str, str]:
    parts = _ASSIGNMENT.fullmatch(text)
    if parts is None:
        raise InputError(f"--vary: {quoted(text)} has no key or no values. {_FORMS}")
    return parts[1].strip(), parts[2]


def _read_values(key: str, values: object) -> tuple[Any, ...]:
    problems = Problems()
    if isinstance(values, str):
        words = _split(values)
        if len(words) == 1 and ":" in values and not re.search(r"""[\[{"']""", values):
            return _range(values)
        if not all(words):
            raise UnreadableError(f"a value is missing. {_FORMS}")
        if any(re.fullmatch(r"0\d\d(\.\d*)?", word) for word in words[1:]):
            raise UnreadableError("commas separate the values, so write 1000 and not 1,000.")
        items = [parse_yaml(word, "--vary", problems, under=(key,)) for word in words]
    elif isinstance(values, Iterable) and not isinstance(values, Mapping):
        items = [from_python(value, Place("vary"), problems, (key,)) for value in values]
    else:
        raise UnreadableError("give a list of values.")
    problems.raise_any()
    if not items:
        raise UnreadableError("the list of values is empty.")
    return tuple(map(_typed, items))


def _split(text: str) -> list[str]:
    """Cut at the commas that are outside brackets and quotes."""
    words, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            words.append("")
        else:
            words[-1] += token
    return [word.strip() for word in words]


def _typed(item: Item) -> Any:
    """Plain data for JSON. What is not plainly a number or a flag stays text, for the recipe to read."""
    value = item.value
    if isinstance(value, dict):
        return {key: _typed(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_typed(element) for element in value]
    if not item.bare or value is None:
        return value
    if _NUMBER.fullmatch(value):
        return int(value) if value.lstrip("+-").isdigit() else float(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def _range(text: str) -> tuple[Any, ...]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3:
        raise UnreadableError(f"{quoted(text)} is not a range. Write low:high:count, as in 60:80:11.")
    low, high = map(read_quantity, parts[:2])
    if not math.isfinite(high.number - low.number):
        raise UnreadableError("the ends of a range must be finite numbers.")
    if low.unit != high.unit:
        raise UnreadableError("give both ends of the range in the same unit, or both without one.")
    count = int(parts[2]) if re.fullmatch(r"[0-9]{1,9}", parts[2]) else 0
    if not (1 if low == high else 2) <= count <= MOST_POINTS:
        raise UnreadableError(
            f"{quoted(parts[2])} must be the number of points, from 2 to {MOST_POINTS:,}. It is not a step."
        )
    shares = (at / max(count - 1, 1) for at in range(count))
    # Rounding keeps 0.1:0.5:5 from giving 0.30000000000000004.
    numbers = [float(f"{low.number * (1 - share) + high.number * share:.14g}") for share in shares]
    tidy = [int(number) if number.is_integer() and abs(number) < 1e15 else number for number in numbers]
    return tuple(f"{number} {low.unit}" if low.unit else number for number in tidy)


def value_words(value: object) -> str:
    """A varied value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def point_words(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_words(value)}" for key, value in point.items())
