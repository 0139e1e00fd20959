"""A convex programme in logarithms, stated once for whichever solver takes it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

_LONGEST_SUM = 6
"""A longer sum of exponentials is split up: tangents to its parts close in on it in far fewer rounds."""


class Affine:
    """A constant plus a weighted sum of variables, which are numbered."""

    __slots__ = ("constant", "weights")

    def __init__(self, constant: float = 0.0, weights: dict[int, float] | None = None) -> None:
        self.constant, self.weights = constant, weights or {}

    def __add__(self, other: Affine | float) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.constant + other, self.weights)
        weights = dict(self.weights)
        for variable, weight in other.weights.items():
            weights[variable] = weights.get(variable, 0.0) + weight
        return Affine(self.constant + other.constant, weights)

    def __mul__(self, factor: float) -> Affine:
        return Affine(
            self.constant * factor, {v: w * factor for v, w in self.weights.items()} if factor else {}
        )

    def __sub__(self, other: Affine | float) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.constant - other, self.weights)
        weights = dict(self.weights)
        for variable, weight in other.weights.items():
            weights[variable] = weights.get(variable, 0.0) - weight
        return Affine(self.constant - other.constant, weights)

    def at(self, point: Sequence[float]) -> float:
        return self.constant + sum(weight * point[variable] for variable, weight in self.weights.items())

    def replacing(self, variable: int, value: Affine) -> Affine:
        rest = {v: weight for v, weight in self.weights.items() if v != variable}
        return Affine(self.constant, rest) + value * self.weights.get(variable, 0.0)

    @property
    def variable(self) -> int:
        """The number of the only variable."""
        (variable,) = self.weights
        return variable


ZERO = Affine()


def total(parts: Iterable[Affine]) -> Affine:
    constant = 0.0
    weights: dict[int, float] = {}
    for part in parts:
        constant += part.constant
        for variable, weight in part.weights.items():
            weights[variable] = weights.get(variable, 0.0) + weight
    return Affine(constant, weights)


def condensed(terms: Sequence[Affine], values: Sequence[float]) -> Affine:
    """A lower bound on log Σ exp(term) that is exact where the exponentials have these values."""
    shares = [value / sum(values) for value in values]
    return total(
        (term - math.log(share)) * share for term, share in zip(terms, shares, strict=True) if share > 0
    )


def chord(value: Affine, ends: Ends, function: Callable[[float], float]) -> Affine:
    """The line that meets a function of the value at both ends: above a convex one, under a concave one."""
    low, high = ends
    slope = (function(high) - function(low)) / (high - low) if high > low + 1e-9 else 0.0
    return (value - low) * slope + function(low)


def _at_ends(value: Affine, if_rising: Sequence[float], if_falling: Sequence[float]) -> float:
    ends = 0.0
    for variable, weight in value.weights.items():
        ends += weight and weight * (if_rising if weight > 0 else if_falling)[variable]
    return value.constant + ends


class Intervals:
    """A lower and an upper bound for each variable."""

    def __init__(self, lower: list[float], upper: list[float]) -> None:
        self.lower, self.upper = lower, upper

    def least(self, value: Affine) -> float:
        """The least that the variables' bounds allow."""
        return _at_ends(value, self.lower, self.upper)

    def most(self, value: Affine) -> float:
        return _at_ends(value, self.upper, self.lower)


Ends = tuple[float, float]


class LocalRow(NamedTuple):
    """`row(*ends) ≤ 0` holds wherever each value that is `watched` lies between its ends."""

    watched: Sequence[Affine]
    row: Callable[..., Affine]


class Programme(Intervals):
    """Minimise `objective` over bounded variables, subject to linear rows and sums of exponentials.

    Its `local_rows` only tighten it, and are for a solver that narrows the variables' bounds.
    """

    def __init__(self) -> None:
        super().__init__([], [])
        self.objective = Affine()
        # The values of the variables whose bounds only repeat what their equalities imply.
        self.defined: dict[int, Affine] = {}
        self.inequalities: list[Affine] = []
        self.seldom_binding: list[Affine] = []
        self.equalities: list[Affine] = []
        self.exponential_rows: list[tuple[Sequence[Affine], Affine | None]] = []
        self.local_rows: list[LocalRow] = []

    def variable(self, lower: float = -math.inf, upper: float = math.inf) -> Affine:
        self.lower.append(lower)
        self.upper.append(upper)
        return Affine(0.0, {len(self.lower) - 1: 1.0})

    def weights(self, count: int) -> slice:
        """So many new variables between 0 and 1."""
        self.lower += [0.0] * count
        self.upper += [1.0] * count
        return slice(len(self.lower) - count, len(self.lower))

    def define(self, value: Affine, lower: float, upper: float) -> Affine:
        """A value that cannot leave these bounds, as a variable, so that the rows with it stay short."""
        variable = self.variable(lower, upper)
        self.equalities.append(value - variable)
        self.defined[variable.variable] = value
        return variable

    def locally(self, watched: Sequence[Affine], row: Callable[..., Affine]) -> None:
        """Add a `LocalRow`; or a plain one, if what it watches is known."""
        if any(value.weights for value in watched):
            self.local_rows.append(LocalRow(watched, row))
        elif (known := row(*((value.constant, value.constant) for value in watched))).weights:
            self.inequalities.append(known)

    def at_most(self, smaller: Affine, larger: Affine, unless: Affine = ZERO) -> None:
        """`smaller ≤ larger`, except where the 0-or-1 expression `unless` is 1."""
        self.inequalities.append(self.relaxed(smaller - larger, unless))

    def relaxed(self, value: Affine, unless: Affine, down_to: float = 0.0) -> Affine:
        """The value, lowered to at most `down_to` where `unless` is 1."""
        return value - unless * max(self.most(value) - down_to, 0.0) if unless.weights else value

    def sum_at_most(self, terms: Sequence[Affine], limit: Affine | None = None) -> None:
        """`Σ exp(term) ≤ limit`, which is 1 if not given."""
        if limit is None and len(terms) == 1:
            self.inequalities.append(terms[0])
        elif len(terms) > _LONGEST_SUM:
            parts = [self.variable(0.0, self.most(limit) if limit else 1.0) for _ in terms[::_LONGEST_SUM]]
            for at, part in enumerate(parts):
                self.exponential_rows.append((terms[at * _LONGEST_SUM : (at + 1) * _LONGEST_SUM], part))
            self.at_most(total(parts), limit or Affine(1.0))
        elif terms:
            self.exponential_rows.append((terms, limit))
