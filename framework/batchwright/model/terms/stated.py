"""Terms in the one form that rating and the solvers read: a sum of parts, to be paid or kept at most 1."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from batchwright.model.terms.expressions import (
    Expression,
    Part,
    Quantity,
    constant_of,
    merged,
    parts_of,
    summed,
    with_sums,
)
from batchwright.model.terms.quantities import Call, Model, Place
from batchwright.model.terms.term import Cost, Limit
from batchwright.plant.plant import Plant

FAR_TOO_MUCH = 1e30
"""Stands for a ratio to zero, so that arithmetic on a broken limit stays finite."""


@frozen(eq=False)
class Stated:
    """A cost, or a limit as a ratio that must be at most 1.

    A limit's `setting` is the number written on one side of it, which easing raises if `is_most`.
    """

    plugin: str
    name: str
    where: Place
    parts: tuple[Part, ...]
    key: str = ""
    unit: str = ""
    setting: float = 1.0
    is_most: bool = True


@frozen(eq=False)
class StatedCall:
    plugin: str
    function: Callable[..., Any]
    arguments: tuple[Stated, ...]


@frozen(eq=False)
class Collected:
    """The terms of a process, and the plain functions that they call."""

    costs: list[Stated] = field(factory=list)
    limits: list[Stated] = field(factory=list)
    calls: list[StatedCall] = field(factory=list)


def stated_cost(plugin: str, cost: Cost) -> Stated:
    """A cost takes the mean batch of a rotation."""
    value = summed((part.powers, part.coefficient) for part in _with_mean_batch(parts_of(cost.value)))
    return Stated(plugin, cost.name, cost.where, parts_of(value, *cost.where[:2]))


def stated_call(plugin: str, call: Call) -> StatedCall:
    arguments = (stated_cost(plugin, Cost("argument", Place(), value)) for value in call.arguments)
    return StatedCall(plugin, call.function, tuple(arguments))


def stated_limit(plugin: str, limit: Limit, model: Model) -> Stated:
    """`smaller ≤ larger` as a ratio, with every negative part taken to the other side first."""
    sides = [limit.rule.smaller, limit.rule.larger]
    key = limit.key or f"{plugin}: {limit.name}"
    is_most = bool(constant_of(sides[1])) or not constant_of(sides[0])
    written = constant_of(sides[is_most])
    excess = (sides[0] - sides[1]).parts.items()
    smaller = Expression({powers: c for powers, c in excess if c > 0})
    larger = Expression({powers: -c for powers, c in excess if c < 0})
    if len(larger.parts) > 1:
        larger = model.apply(np.positive, larger)  # A ratio to a sum is not a sum of products of powers.
    ratio = smaller / larger if larger.parts else smaller * FAR_TOO_MUCH
    unit = limit.unit if written else "× as written"
    parts = parts_of(ratio, *limit.where[:2])
    return Stated(plugin, limit.name, limit.where, parts, key, unit, written or 1.0, is_most)


def tied_to_place(term: Stated, plant: Plant) -> Stated:
    """A term at one place of a per-product tank counts only while the tank stands there.

    A part goes with the steps whose quantities it has. One that has none of this step's is multiplied by
    its number of groups, which at a tank or a pump is 1.
    """
    step = term.where[1:]
    if plant.place_of(*step) is None:
        return term
    one = ((Quantity("groups", *term.where), 1.0),)
    parts = (
        part
        if any((quantity.product, quantity.position) == step for quantity, _ in part.powers)
        else part._replace(powers=merged(part.powers, one))
        for part in term.parts
    )
    return evolve(term, parts=tuple(parts))


def scaled(limit: Stated, factor: float) -> Stated:
    """The limit with its setting times a factor. That is its larger side, or else its smaller one."""
    if factor == 1:
        return limit
    use = 1 / factor if limit.is_most else factor
    parts = tuple(part._replace(coefficient=part.coefficient * use) for part in limit.parts)
    return evolve(limit, parts=parts, setting=limit.setting * factor)


def _with_mean_batch(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if any(quantity.name == "batch_size" for quantity, _ in part.powers):
            each = (
                ((q._replace(name="mean_batch") if q.name == "batch_size" else q, e),) for q, e in part.powers
            )
            yield with_sums(part._replace(powers=reduce(merged, each)), _with_mean_batch)
        else:
            yield with_sums(part, _with_mean_batch)
