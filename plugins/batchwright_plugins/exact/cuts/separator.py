"""What a separator is, and the arrays in which separators read a point and write their rows."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from attrs import frozen

from batchwright import Floats
from batchwright_plugins.exact.logmodel.programme import Affine

_ABSENT = -1e3
"""The constant of a padding term, whose exponential is zero."""


@frozen(eq=False)
class Rows:
    """`Σ weights · x[variables] ≤ limits`, row by row, padded with zero weights."""

    variables: np.ndarray
    weights: Floats
    limits: Floats

    def __len__(self) -> int:
        return len(self.limits)

    def at(self, point: Floats) -> Floats:
        """By how much each row is over its limit."""
        over: Floats = (self.weights * point[self.variables]).sum(axis=1) - self.limits
        return over

    def __getitem__(self, rows: np.ndarray) -> "Rows":
        return Rows(self.variables[rows], self.weights[rows], self.limits[rows])


def dense(rows: Sequence[Affine]) -> Rows:
    """The rows `expression ≤ 0`."""
    width = max([1, *(len(row.weights) for row in rows)])
    padding = [0] * width
    variables = np.array([[*row.weights, *padding[len(row.weights) :]] for row in rows], dtype=np.int32)
    weights = np.array([[*row.weights.values(), *padding[len(row.weights) :]] for row in rows], dtype=float)
    limits = np.array([-row.constant for row in rows])
    return Rows(variables.reshape(-1, width), weights.reshape(-1, width), limits)


class Sums:
    """Sums of exponentials as dense blocks: rows × terms × each row's own variables."""

    def __init__(self, rows: Sequence[Sequence[Affine]]) -> None:
        used = [sorted({v for term in terms for v in term.weights}) for terms in rows]
        depth, width = max(map(len, rows), default=1), max(map(len, used), default=1)
        self.variables = np.zeros((len(rows), width), dtype=np.int32)
        self.weights = np.zeros((len(rows), depth, width))
        self.constants = np.full((len(rows), depth), _ABSENT)
        for row, (terms, variables) in enumerate(zip(rows, used, strict=True)):
            self.variables[row, : len(variables)] = variables
            for at, term in enumerate(terms):
                self.constants[row, at] = term.constant
                self.weights[row, at, : len(variables)] = [term.weights.get(v, 0.0) for v in variables]

    def logs(self, values: Floats) -> Floats:
        """Rows × terms, at these values of each row's own variables."""
        logs: Floats = np.einsum("rtv,rv->rt", self.weights, values) + self.constants
        return logs


class Found(NamedTuple):
    """Rows that a point violates.

    If some `are_needed`, the point is not even a mix of designs. Otherwise they only tighten.
    """

    rows: list[Rows]
    are_needed: bool = False


class Separator(Protocol):
    """A source of rows that every design keeps. One call passes over about `size` entries of arrays."""

    size: int

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        """`tolerance` is the violation of a needed row that is let pass."""


def worst_of_each(groups: np.ndarray, excess: Floats, most: int = 1) -> np.ndarray:
    """The places of the `most` largest excesses above zero in each group."""
    (over,) = (excess > 0).nonzero()
    if len(over) <= 1:
        return over
    order = over[np.lexsort((-excess[over], groups[over]))]
    in_order = groups[order]
    worst: np.ndarray = order[np.arange(len(order)) - in_order.searchsorted(in_order) < most]
    return worst


def entropy(shares: Floats) -> Floats:
    """Along the last axis. The log of a sum is at least this plus Σ share · log term, for any shares of 1."""
    spread: Floats = -(shares * np.log(np.maximum(shares, 1e-300))).sum(axis=-1)
    return spread
