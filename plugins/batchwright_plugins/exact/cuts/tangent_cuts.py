"""The programme's own rows that a point violates: tangents to the convex ones, and linear ones held back."""

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.separator import Found, Rows, Sums, dense
from batchwright_plugins.exact.logmodel.programme import Affine, Programme


class TangentCuts:
    """The convex rows as `Sums`, each with its limit in the place of a first term."""

    def __init__(self, programme: Programme) -> None:
        self._held_back = dense(programme.seldom_binding)
        rows = programme.exponential_rows
        self._sums = Sums([[limit or Affine(1.0), *terms] for terms, limit in rows])
        self._has_limit = np.array([limit is not None for _, limit in rows], dtype=bool)
        self._most = np.array([min(programme.most(limit), 1e6) if limit else 1.0 for _, limit in rows])
        self.size = self._sums.weights.size + self._held_back.weights.size

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        parts = self._sums.logs(point[self._sums.variables])
        values = np.exp(np.minimum(np.maximum(parts[:, 1:], -700), 200))
        sums = values.sum(axis=1)
        rows = np.flatnonzero(
            sums > np.maximum(parts[:, 0] * (1 + tolerance) + 1e-9 + 1e-3 * tolerance, 1e-12)
        )
        found = []
        if len(rows):
            target = np.where(self._has_limit[rows], np.minimum(sums[rows], self._most[rows]), 1.0)
            found.append(self._tangents(rows, values[rows] * (target / sums[rows])[:, None]))
        if (broken := self._held_back.at(point) > tolerance).any():
            found.append(self._held_back[broken])
        return Found(found, bool(found))

    def _tangents(self, rows: np.ndarray, values: Floats) -> Rows:
        """For each row, the tangent where its exponentials have these values, which add up to its limit."""
        sums = values.sum(axis=1, keepdims=True)
        values = np.where(values > 1e-8 * sums, values, 0.0)
        factors = np.hstack([-np.ones_like(sums), values]) / np.maximum(sums, 1e-4)
        constants = self._sums.constants[rows].copy()
        constants[:, 1:] += 1 - np.log(np.maximum(values, 1e-300))
        weights = np.einsum("rt,rtv->rv", factors, self._sums.weights[rows])
        return Rows(self._sums.variables[rows], weights, -(factors * constants).sum(axis=1))
