"""What `suggest` has found, as values that a result can carry into a report or a saved design."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import asdict, field, frozen
from attrs.converters import optional


def _texts(values: Iterable[str]) -> list[str]:
    return [str(value) for value in values]


@frozen
class Suggestion:
    """A change, and the `saving` in the objective when the overrides in `set` adopt it."""

    kind: str = field(converter=str)
    stage: str | None = field(converter=optional(str))
    saving: float = field(converter=float)
    assumes: str = field(converter=str)
    set: list[str] = field(converter=_texts)


@frozen
class UnpricedTank:
    """A tank of this `size` breaks even at the purchase price `worth`. None means that it makes a recipe
    feasible."""

    kind: str = field(converter=str)
    stage: str | None = field(converter=optional(str))
    worth: float | None = field(converter=optional(float))
    size: float = field(converter=float)
    size_unit: str = field(converter=str)
    assumes: str = field(converter=str)
    set: list[str] = field(converter=_texts)


@frozen
class Remedy:
    """A change that makes an infeasible recipe feasible, and the `objective` then."""

    kind: str = field(converter=str)
    stage: str | None = field(converter=optional(str))
    objective: float = field(converter=float)
    assumes: str = field(converter=str)
    set: list[str] = field(converter=_texts)


@frozen
class PassedOver:
    """A change that is not suggested. `outcome` is "no_gain", "refused", "unconfirmed" or "error"."""

    kind: str = field(converter=str)
    stage: str | None = field(converter=optional(str))
    outcome: str = field(converter=str)
    reason: str = field(converter=str)
    assumes: str = field(converter=str)
    set: list[str] = field(converter=_texts)


@frozen
class Suggested:
    """Each list has the best first. `cut_short` says that a time limit or Ctrl-C ended the work."""

    suggestions: list[Suggestion]
    unpriced_tanks: list[UnpricedTank]
    remedies: list[Remedy]
    passed_over: list[PassedOver] = field(repr=False)
    cut_short: bool

    def to_dict(self) -> dict[str, Any]:
        lists = {name: [asdict(row) for row in getattr(self, name)] for name in _ROWS}
        return {**lists, "cut_short": self.cut_short}


_ROWS = {
    "suggestions": Suggestion,
    "unpriced_tanks": UnpricedTank,
    "remedies": Remedy,
    "passed_over": PassedOver,
}


def read_suggested(saved: Mapping[str, Any]) -> Suggested:
    lists = {name: [row(**entry) for entry in saved[name]] for name, row in _ROWS.items()}
    return Suggested(**lists, cut_short=bool(saved["cut_short"]))
