"""Rows written over *parts*: short expressions that many products share, such as a stage's log capacity."""

from functools import cached_property

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.separator import Rows, dense
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine

ONE = 1
"""The number of the part that is always 1. Part 0 is always zero."""


class Parts:
    def __init__(self) -> None:
        self._parts = [ZERO, Affine(1.0)]
        self._known: dict[tuple[float, ...], int] = {(0.0,): 0, (1.0,): ONE}

    def __len__(self) -> int:
        return len(self._parts)

    def number(self, expression: Affine) -> int:
        """All parts must be numbered before the first point is read."""
        key = (expression.constant, *expression.weights, *expression.weights.values())
        if key not in self._known:
            self._known[key] = len(self._parts)
            self._parts.append(expression)
        return self._known[key]

    @cached_property
    def _table(self) -> tuple[Rows, np.ndarray, np.ndarray]:
        """The parts as rows; the variables that they use; and each entry's place among those."""
        rows = dense(self._parts)
        variables, places = np.unique(rows.variables, return_inverse=True)
        return rows, variables, places.reshape(len(rows), -1)

    def at(self, point: Floats) -> Floats:
        return self._table[0].at(point)

    def rows(self, count: int, rows: np.ndarray, parts: np.ndarray, weights: Floats) -> Rows:
        """So many rows `Σ weight · part ≤ 0`, from entries that may repeat."""
        table, variables, places = self._table
        cells = places[parts] + (rows * len(variables))[:, None]
        sums = np.bincount(
            cells.ravel(), (table.weights[parts] * weights[:, None]).ravel(), count * len(variables)
        )
        return Rows(
            np.broadcast_to(variables, (count, len(variables))),
            sums.reshape(count, -1).astype(float, copy=False),
            np.bincount(rows, table.limits[parts] * weights, count).astype(float, copy=False),
        )


class Draft:
    """The rows `Σ weight · part ≤ 0` of one round, as they are being written."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self.count = parts, 0
        self._cells: list[np.ndarray] = []
        self._weights: list[Floats] = []

    def start(self, count: int) -> np.ndarray:
        """The numbers of so many new rows."""
        self.count += count
        return np.arange(self.count - count, self.count)

    def add(self, rows: np.ndarray, parts: np.ndarray | int, weights: Floats | float) -> None:
        """The weights may have fewer dimensions than the rows and parts together."""
        cells = rows * len(self._parts) + parts
        spread = np.empty(cells.shape)
        spread[...] = weights
        self._cells.append(cells.ravel())
        self._weights.append(spread.ravel())

    def rows(self) -> Rows:
        sums = np.bincount(np.concatenate(self._cells), np.concatenate(self._weights))
        cells = sums.nonzero()[0]
        rows, parts = np.divmod(cells, len(self._parts))
        return self._parts.rows(self.count, rows, parts, sums[cells].astype(float, copy=False))
