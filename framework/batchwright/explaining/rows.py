"""The rows of an explanation. Their fields are the keys of its JSON."""

from __future__ import annotations

from attrs import frozen


@frozen
class StageUse:
    """How full and how busy a product keeps a stage, and whether that `limits` its "batch" or "cycle"."""

    fill: float | None
    busy: float | None
    limits: list[str]


@frozen
class Capacity:
    """The time freed if each unit of a stage were one size unit larger, and lost if it were one smaller."""

    size_unit: str
    hours_freed: float
    hours_lost: float


@frozen
class Easing:
    """A `key` of the recipe, changed from its `value`."""

    key: str
    value: float
    eased_to: float
    unit: str


@frozen
class EasedLimit(Easing):
    """What easing a limit saves, or None if it was not sized; and whether a new search found that.

    Unless the search proved its design, the saving is only `at_least` that.
    """

    saving: float | None
    searched: bool
    at_least: bool


@frozen
class Remedy(Easing):
    """An easing that makes the recipe feasible. `change` is its share of the value, unless that is 0."""

    change: float | None


@frozen
class RunnerUp:
    """A design one move away."""

    move: str
    stage: str | None
    detail: str
    objective: float
    extra_cost: float


@frozen
class Rows:
    """All of them. `use` is by product and stage, and `capacity` by stage."""

    use: dict[str, dict[str, StageUse]]
    capacity: dict[str, Capacity]
    limits: tuple[EasedLimit, ...] = ()
    runners_up: tuple[RunnerUp, ...] = ()
    remedies: tuple[Remedy, ...] = ()
