"""A plugin's entry under `plugins:`, read as the recipe reads its own values."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, NoReturn, TypeVar, overload

from batchwright.foundation.errors import PluginError
from batchwright.plant.offer import PowerLaw
from batchwright.plant.stage import Stage
from batchwright.recipe.definitions import LAW
from batchwright.recipe.laws import read_cost_law
from batchwright.recipe.measures import Measures, Units
from batchwright.recipe.problems import KeyPath, Place, Problems, RecipeError, near_miss, quoted, unknown
from batchwright.recipe.quantities.from_pint import is_from_pint
from batchwright.recipe.quantities.money import BEFORE_NUMBER
from batchwright.recipe.shapes import Flag, Number, Shape, Word, check
from batchwright.recipe.tree import Item, from_python

T = TypeVar("T")
Places = Mapping[KeyPath, tuple[Place, Place | None]]
"""Where each value under `plugins:` was written, and where its key was."""

_REQUIRED: Any = object()
_PLAIN_KINDS = {"number": Number(), "share": Number(most=1), "count": Number(whole=True)}


class Context(NamedTuple):
    """What settings are read against: the parts of a recipe, and the stages that moves have `added`."""

    units: Units
    stages: Mapping[str, Stage]
    added: Mapping[str, Stage]
    products: Iterable[str]
    places: Places


class Settings:
    """A mapping of a plugin's settings. Get it from `Recipe.settings`.

    Keys match exactly, and one whose value is null counts as left out. A key without a `default` is
    required, and a default such as "1 m3" is read like a written value. A bad value raises `InputError`,
    with its file, line, column and dotted key. Each reading is remembered, so asking again is cheap.
    """

    def __init__(self, context: Context, path: KeyPath, data: Any) -> None:
        self._context, self._path = context, path
        self._known: dict[Hashable, Any] = {}
        if not isinstance(data, Mapping | None):
            self.refuse("this must be a mapping of settings, as in {key: value}.")
        self._data: Mapping[str, Any] = data or {}

    def __iter__(self) -> Iterator[str]:
        """The keys, in the order written."""
        return (key for key, value in self._data.items() if value is not None)

    def __contains__(self, key: object) -> bool:
        return isinstance(key, str) and self._data.get(key) is not None

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def only(self, *keys: str) -> Settings:
        """These same settings, after refusing every key but these."""
        self._remembered(("only", keys), lambda: self._refuse_others(keys, "setting"))
        return self

    def stages(self) -> list[str]:
        """The keys, each of which must name a stage of the recipe."""
        self._remembered("stages", lambda: self._refuse_others(self._context.stages, "stage"))
        return list(self)

    def products(self) -> list[str]:
        """The keys, each of which must name a product of the recipe."""
        self._remembered("products", lambda: self._refuse_others(self._context.products, "product"))
        return list(self)

    def section(self, key: str) -> Settings:
        """The settings nested under a key. They are empty if it is left out."""
        path = (*self._path, key)
        return self._remembered(("section", key), lambda: Settings(self._context, path, self._data.get(key)))

    @overload
    def quantity(self, key: str, kind: str = "number", *, stage: str | Stage | None = None) -> float: ...

    @overload
    def quantity(self, key: str, kind: str, default: str, *, stage: str | Stage | None = None) -> float: ...

    @overload
    def quantity(self, key: str, kind: str, default: T, *, stage: str | Stage | None = None) -> float | T: ...

    def quantity(
        self, key: str, kind: str = "number", default: Any = _REQUIRED, *, stage: str | Stage | None = None
    ) -> Any:
        """A number that is not negative, in the unit that `kind` names.

        The kinds "time", "amount", "size" and "money" are in the recipe's units, and "size" is in the
        `stage`'s own unit if one is given. "number", "count" (whole) and "share" (0 to 1, or a percentage)
        have no unit. Any other kind is a unit, in which the first four may stand: "m2", "money/time".
        """
        if kind in _PLAIN_KINDS:
            return self._read(key, _PLAIN_KINDS[kind], default, kind, lambda item, measures: item.value)

        def convert(item: Item, measures: Measures) -> float:
            size = self._known_unit(key, stage) if "size" in kind else ""
            return measures.read(item, measures.of(kind, "batch" if kind == "time" else "", size))

        return self._read(key, Number(kind), default, (kind, self._size_unit(stage)), convert)

    @overload
    def cost_law(self, key: str, *, stage: str | Stage | None = None) -> PowerLaw: ...

    @overload
    def cost_law(self, key: str, default: T, *, stage: str | Stage | None = None) -> PowerLaw | T: ...

    def cost_law(self, key: str, default: Any = _REQUIRED, *, stage: str | Stage | None = None) -> Any:
        """A price, `{fixed, factor, exponent}` or `{price, at, exponent}`, on the size of a `stage`."""

        def convert(item: Item, measures: Measures) -> PowerLaw:
            return read_cost_law(item, measures.of("size", size=self._known_unit(key, stage)), measures)

        return self._read(key, LAW, default, ("cost", self._size_unit(stage)), convert)

    def flag(self, key: str, default: bool = _REQUIRED) -> bool:
        """True or false."""
        return bool(self._read(key, Flag(), default, "flag", lambda item, measures: item.value))

    def choice(self, key: str, choices: Iterable[str], default: str = _REQUIRED) -> str:
        """One of some words, which may be written in any case."""
        shape = Word(tuple(choices))
        return str(self._read(key, shape, default, shape, lambda item, measures: item.value))

    def refuse(self, message: str, key: str | None = None) -> NoReturn:
        """Raise `InputError` at a key's place, or else at that of these settings."""
        path = self._path if key is None else (*self._path, key)
        raise self._heading(path).refusal(message, path)

    def _read(
        self, key: str, shape: Shape, default: Any, how: Hashable, convert: Callable[[Item, Measures], Any]
    ) -> Any:
        def read(data: Any, places: Places) -> Any:
            problems, path = Problems(), (*self._path, key)
            item = from_python(data, Place(), problems, path)
            for inner, part in item.walk(path):
                part.place, part.key_place = places.get(inner, (Place(), None))
            check(shape, item, path, problems)
            value = convert(item, Measures(self._context.units, problems))
            problems.raise_any()
            return value

        if key in self:
            return self._remembered((key, how), lambda: read(self._data[key], self._context.places))
        if default is _REQUIRED:
            near = near_miss(key, self).replace("Did you mean", "Is it misspelt as")
            self.refuse(f"{quoted(key)} is missing. Give {shape.wants}.{near}")
        if isinstance(shape, Word | Flag) or not _is_written(default):
            return default
        try:
            return self._remembered((key, how, str(default)), lambda: read(default, {}))
        except RecipeError as error:
            raise PluginError(f"the plugin's own default cannot be read: {error}") from None

    def _remembered(self, question: Hashable, answer: Callable[[], T]) -> T:
        if question not in self._known:
            self._known[question] = answer()
        found: T = self._known[question]
        return found

    def _refuse_others(self, known: Iterable[str], noun: str) -> None:
        problems, names = Problems(), dict.fromkeys(known)
        for key in (key for key in self._data if key not in names):
            path = (*self._path, key)
            problems.error(self._heading(path), path, unknown(noun, key, names))
        problems.raise_any()

    def _heading(self, path: KeyPath) -> Place:
        """Where the key was written, or else the nearest one above it."""
        places = self._context.places
        found = (places[path[:end]] for end in range(len(path), 0, -1) if path[:end] in places)
        place, key_place = next(found, (Place(), None))
        return key_place or place

    def _size_unit(self, stage: str | Stage | None) -> str | None:
        """All that a reading depends on, so that it is not made again for each edited copy of a stage."""
        if not isinstance(stage, str):
            return stage.size_unit if stage else ""
        found = self._context.stages.get(stage) or self._context.added.get(stage)
        return found.size_unit if found else None

    def _known_unit(self, key: str, stage: str | Stage | None) -> str:
        if (unit := self._size_unit(stage)) is None:
            self.refuse(unknown("stage", str(stage), {**self._context.added, **self._context.stages}), key)
        return unit


def places_of_settings(plugins: Item, earlier: Places) -> Places:
    """The places under a checked `plugins` item. A recipe that is loaded again keeps its `earlier` ones."""
    return {
        path: (item.place, item.key_place) if item.place.source else earlier[path]
        for path, item in plugins.walk(("plugins",))
        if item.place.source or path in earlier
    }


def _is_written(default: object) -> bool:
    """Whether a default is a quantity or a law as a recipe has them, not a value or a word like "auto"."""
    is_text = isinstance(default, str) and re.match(rf"({BEFORE_NUMBER})? ?\.?\d", default)
    return bool(is_text or is_from_pint(default) or (isinstance(default, dict) and default))
