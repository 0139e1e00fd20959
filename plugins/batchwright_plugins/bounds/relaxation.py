"""A programme as one HiGHS linear programme, with tangents added where a point violates a convex row.

The model, its tangents and its basis are kept from one solve to the next.
"""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from batchwright import Clock, Floats
from batchwright_plugins.bounds.conic import SolverError
from batchwright_plugins.bounds.programme import Affine, Programme

_FORGET_AFTER = 60
"""Solves without a tangent being active, after which it is removed."""


@frozen
class Solution:
    """The value is a lower bound. `converged` says that the point violates no convex row."""

    value: float
    point: Floats
    reduced_costs: Floats
    converged: bool


class OutOfTimeError(Exception):
    """The clock expired during a solve."""


class Relaxation:
    """`effort` estimates the seconds spent, from counts alone."""

    def __init__(self, programme: Programme, clock: Clock) -> None:
        import highspy

        self._clock, self._status = clock, highspy.HighsModelStatus
        self._highs = highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        self._lower, self._upper = np.array(programme.lower), np.array(programme.upper)
        self.count = len(self._lower)
        self._open = np.ones(self.count, dtype=bool)
        objective = programme.objective
        highs.addVars(self.count, self._lower, self._upper)
        highs.changeColsCost(len(objective.weights), list(objective.weights), list(objective.weights.values()))
        self._offset = objective.constant
        self._add_rows(programme.equalities, equal=True)
        self._add_rows(programme.inequalities, equal=False)
        self._first_cut = highs.getNumRow()
        self._last_active = np.zeros(0, dtype=np.intp)
        self._solves, self.effort = 0, 1e-5 * self._first_cut
        self._pack(programme)

    def _add_rows(self, rows: Sequence[Affine], equal: bool) -> None:
        limits = np.array([-row.constant for row in rows])
        starts = np.cumsum([0, *(len(row.weights) for row in rows)])
        columns = np.array([variable for row in rows for variable in row.weights], dtype=np.int32)
        values = np.array([weight for row in rows for weight in row.weights.values()])
        least = limits if equal else np.full(len(rows), -np.inf)
        self._highs.addRows(len(rows), least, limits, len(values), starts[:-1], columns, values)

    def _pack(self, programme: Programme) -> None:
        """The convex rows as dense blocks: rows × (terms, then the limit) × each row's own variables."""
        rows = programme.exponential_rows
        used = [sorted({v for part in (*terms, limit or Affine()) for v in part.weights}) for terms, limit in rows]
        depth, width = max((len(terms) for terms, _ in rows), default=1), max(map(len, used), default=1)
        self._variables = np.zeros((len(rows), width), dtype=np.int32)
        self._weights = np.zeros((len(rows), depth + 1, width))
        self._constants = np.full((len(rows), depth + 1), -1e3)
        for row, ((terms, limit), variables) in enumerate(zip(rows, used, strict=True)):
            self._variables[row, : len(variables)] = variables
            for at, part in (*enumerate(terms), (depth, limit or Affine(1.0))):
                self._constants[row, at] = part.constant
                self._weights[row, at, : len(variables)] = [part.weights.get(v, 0.0) for v in variables]
        self._has_limit = np.array([limit is not None for _, limit in rows], dtype=bool)
        self._most = np.array([min(programme.most(limit), 1e6) if limit else 1.0 for _, limit in rows])

        # Start with tangents at equal shares, and along the whole range of each product's hours.
        present = (self._constants[:, :-1] > -1e3).astype(float)
        shared = np.flatnonzero(~self._has_limit)
        self._add_cuts(shared, present[shared] / present[shared].sum(axis=1, keepdims=True))
        hours = np.flatnonzero(self._most == 1.0)
        hours = hours[self._has_limit[hours]]
        for share in np.geomspace(min(6 / max(len(hours), 1), 1), 0.05 / max(len(hours), 1), 8):
            self._add_cuts(hours, present[hours] * share)

    def _add_cuts(self, rows: np.ndarray, values: Floats) -> None:
        """For each row, the tangent where its exponentials have these values, which add up to its limit."""
        if not len(rows):
            return
        sums = values.sum(axis=1, keepdims=True)
        values = np.where(values > 1e-8 * sums, values, 0.0)
        factors = np.hstack([values, -np.ones_like(sums)]) / np.maximum(sums, 1e-4)
        constants = self._constants[rows].copy()
        constants[:, :-1] += 1 - np.log(np.maximum(values, 1e-300))
        weights = np.einsum("rt,rtv->rv", factors, self._weights[rows])
        kept = np.abs(weights) > 1e-12
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))[:-1]])
        limits = -(factors * constants).sum(axis=1)
        columns = self._variables[rows][kept]
        self._highs.addRows(len(rows), np.full(len(rows), -np.inf), limits, len(columns), starts, columns, weights[kept])
        self._last_active = np.concatenate([self._last_active, np.full(len(rows), self._solves)])

    def _cut_off(self, point: Floats, tolerance: float) -> bool:
        """Add a tangent for each convex row that the point violates; say whether there was any."""
        parts = np.einsum("rtv,rv->rt", self._weights, point[self._variables]) + self._constants
        values = np.exp(parts[:, :-1].clip(-700, 200))
        sums = values.sum(axis=1)
        rows = np.flatnonzero(sums > parts[:, -1] * (1 + tolerance) + 1e-9 + 1e-3 * tolerance)
        target = np.where(self._has_limit[rows], np.minimum(sums[rows], self._most[rows]), 1.0)
        self._add_cuts(rows, values[rows] * (target / sums[rows])[:, None])
        return bool(len(rows))

    def solve(self, allowed: np.ndarray, cutoff: float, tolerance: float, rounds: int) -> Solution | None:
        """Solve with only the `allowed` variables above zero. None if nothing is below the cutoff."""
        highs = self._highs
        changed = np.flatnonzero(allowed != self._open).astype(np.int32)
        if len(changed):
            highs.changeColsBounds(len(changed), changed, self._lower[changed], self._upper[changed] * allowed[changed])
            self._open = allowed.copy()
        highs.setOptionValue("objective_bound", cutoff - self._offset)
        self._solves += 1
        if self._solves % _FORGET_AFTER == 0:
            self._forget()
        for left in range(rounds, -1, -1):
            if not self._run():
                return None
            value, found = highs.getObjectiveValue() + self._offset, highs.getSolution()
            if value >= cutoff:
                return None
            point = np.array(found.col_value)
            self._last_active[np.array(found.row_dual[self._first_cut :]) != 0] = self._solves
            if not left or not self._cut_off(point, tolerance):
                break
        return Solution(value, point, np.array(found.col_dual), converged=left > 0)

    def _run(self) -> bool:
        highs, status = self._highs, self._status
        for _ in range(2):
            if self._clock.expired:
                raise OutOfTimeError
            if self._clock.remaining < math.inf:
                highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.remaining)
            highs.run()
            rows = self._first_cut + len(self._last_active)
            steps = highs.getInfoValue("simplex_iteration_count")[1]
            self.effort += 2e-4 + 2.5e-7 * (2 * rows + self.count) + steps * (1e-5 + 1.5e-8 * (2 * rows + self.count))
            outcome = highs.getModelStatus()
            if outcome == status.kTimeLimit:
                raise OutOfTimeError
            if outcome in (status.kOptimal, status.kModelEmpty):
                return True
            if outcome in (status.kInfeasible, status.kObjectiveBound):
                return False
            highs.clearSolver()
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(outcome)}")

    def _forget(self) -> None:
        stale = self._last_active < self._solves - _FORGET_AFTER
        if stale.any():
            self._highs.deleteRows(int(stale.sum()), (self._first_cut + np.flatnonzero(stale)).astype(np.int32))
            self._last_active = self._last_active[~stale]


_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "small_matrix_value": 1e-12,
}
