"""What is wrong with a recipe, and where."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

from batchwright.foundation.errors import InputError, did_you_mean
from batchwright.recipe import limits

KeyPath = tuple[str | int, ...]


class RecipeError(InputError):
    """A recipe that cannot be used. Its text has one problem on each line."""

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(str(self).splitlines())


class UnreadableError(ValueError):
    """One value that cannot be read. Whoever knows its place catches this and reports it."""


class Place(NamedTuple):
    """A file with a line and column counted from 1, or another origin such as `--set`."""

    source: str = ""
    line: int = 0
    column: int = 0

    def refusal(self, message: str, path: KeyPath = ()) -> RecipeError:
        """The error for a problem here that leaves nothing more to read."""
        return RecipeError(located(self, dotted(path), message))

    def __str__(self) -> str:
        return f"{self.source}:{self.line}:{self.column}" if self.line else self.source


def dotted(path: KeyPath) -> str:
    """A key path as the user would type it.

    >>> dotted(("products", "A", "route", 2, "stage"))
    'products.A.route[2].stage'
    """
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).removeprefix(".")


def quoted(text: object) -> str:
    """The user's own text, cut short enough for a message."""
    shown = str(text)
    return f'"{shown}"' if len(shown) <= 60 else f'"{shown[:57]}..."'


def unknown(noun: str, name: str, known: Collection[str]) -> str:
    """That nothing has this name, with the nearest one or else the choices."""
    advice = did_you_mean(name[: limits.NAME], known) if known else " The recipe has none."
    return f"no {noun} is called {quoted(name)}.{advice}"


def given_twice(name: str, first: Place, second: Place) -> str:
    lines = f", on line {first.line} and on line {second.line}" if first.line else ""
    return f"{quoted(name)} is given twice{lines}. Keep one."


def near_miss(word: str, known: Iterable[str]) -> str:
    """A sentence to append with the nearest known word, where the choices are beside the point."""
    return near if (near := did_you_mean(word, known)).endswith("?") else ""


def located(place: Place | str, key: str, message: str) -> str:
    """One line of an error or a warning."""
    line = ": ".join(part for part in (str(place), key, message) if part)
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in line)


class Problems:
    """Collects errors and warnings, so that the user sees all of them at once."""

    def __init__(self) -> None:
        # Keyed by place and cause, so that a fault in an anchor is told once and not at every alias.
        self._errors: dict[object, tuple[Place, str]] = {}
        self._warnings: dict[object, tuple[Place, str]] = {}

    def __len__(self) -> int:
        return len(self._errors)

    def error(self, place: Place, path: KeyPath, message: str) -> None:
        if len(self._errors) >= limits.PROBLEMS:
            last = located(place.source, "", f"stopped after {limits.PROBLEMS} problems. Mend these first.")
            raise RecipeError("\n".join([*_in_order(self._errors.values()), last]))
        _note(self._errors, place, path, message)

    def pass_on(self, error: RecipeError, note: str = "") -> None:
        """Take up the problems of a part that was read by itself."""
        for line in error.problems:
            self.error(Place(), (), line + note)

    def warn(self, place: Place, path: KeyPath, message: str) -> None:
        if len(self._warnings) < limits.PROBLEMS:
            _note(self._warnings, place, path, message)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(_in_order(self._warnings.values()))

    def raise_any(self) -> None:
        if self._errors:
            raise RecipeError("\n".join(_in_order(self._errors.values())))


def _note(notes: dict[object, tuple[Place, str]], place: Place, path: KeyPath, message: str) -> None:
    notes.setdefault((place if place.line else path, message), (place, located(place, dotted(path), message)))


def _in_order(notes: Iterable[tuple[Place, str]]) -> list[str]:
    return [line for _, line in sorted(notes, key=lambda note: note[0])]
