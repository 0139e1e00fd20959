"""The rows of an explanation. They are plain data, just as its JSON has them."""

from __future__ import annotations

from typing import TypedDict


class StageUse(TypedDict):
    """How full and how busy a product keeps a stage, and whether that `limits` its "batch" or "cycle"."""

    fill: float | None
    busy: float | None
    limits: list[str]


class Capacity(TypedDict):
    """The time freed if each unit of a stage were one size unit larger, and lost if it were one smaller."""

    size_unit: str
    hours_freed: float
    hours_lost: float


class Easing(TypedDict):
    """A `key` of the recipe, changed from its `value`."""

    key: str
    value: float
    eased_to: float
    unit: str


class EasedLimit(Easing):
    """What easing a limit saves, or None if it was not sized; and whether a new search found that.

    Unless the search proved its design, the saving is only `at_least` that.
    """

    saving: float | None
    searched: bool
    at_least: bool


class Remedy(Easing):
    """An easing that makes the recipe feasible. `change` is its share of the value, unless that is 0."""

    change: float | None


class RunnerUp(TypedDict):
    """A design one move away."""

    move: str
    stage: str | None
    detail: str
    objective: float
    extra_cost: float


class TooSmall(TypedDict):
    """A neighbour for which no feasible sizes were found. It may lack no time, but break another limit."""

    move: str
    stage: str | None
    detail: str
    hours_missing: float


class ChainLink(TypedDict):
    """A campaign that waits for the one before: at a `stage`, or else for its stock as an intermediate."""

    product: str
    start: float
    end: float
    stage: str | None


class OtherOption(TypedDict):
    """A choice along a route, by its `key` in the product. Without a `runner_up`, no other was feasible."""

    product: str
    key: str
    chosen: str
    runner_up: str | None
    extra_cost: float | None
    all_sized: bool


class Alternative(TypedDict):
    """The best design found for a plainer recipe, and the `saving` against it. It may be infeasible."""

    status: str
    objective: float | None
    capital: float | None
    saving: float | None


class OneMore(TypedDict):
    """A shift, a day or more of a resource: the time gained in this plant, and what another would save."""

    key: str
    change: str
    hours_gained: float
    saving: float | None
