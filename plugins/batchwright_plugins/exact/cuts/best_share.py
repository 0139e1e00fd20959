"""What a product that is made in part gets of a mix of equipment: the best of it, up to its own share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.logmodel.hull import Choice, Hull
from batchwright_plugins.exact.logmodel.programme import Affine

USED = 1e-6
"""A smaller weight or share is the solver's rounding."""


class Best(NamedTuple):
    """s · Σ w·φ ≥ s · `level` + `gains`, for any share s. At the point, that is s · (`level` − `gained`)."""

    level: float
    gains: Affine
    gained: float


def best_of(figures: Mapping[Choice, Floats], share: float, point: Floats) -> Best:
    """For a sum over choices of some φ for each column, where less is better."""
    levels = gained = 0.0
    weights: dict[int, float] = {}
    for choice, by_column in figures.items():
        mix, order = point[choice.columns], by_column.argsort()
        level = by_column[order[min(int(mix[order].cumsum().searchsorted(share - USED)), len(order) - 1)]]
        gains = np.maximum(level - by_column, 0.0)
        levels, gained, better = levels + level, gained + gains @ mix / share, gains.nonzero()[0]
        weights.update(zip((better + choice.columns.start).tolist(), (-gains[better]).tolist(), strict=True))
    return Best(levels, Affine(0.0, weights), gained)


class BestShare:
    """The equipment as every product sees it, in arrays. Each size and count is taken by itself, so this only
    guides the choice of rows."""

    def __init__(self, hull: Hull) -> None:
        purchases = hull.model.purchases.values()
        self._offs = np.array([v for bought in purchases for v in bought.off.weights], dtype=np.intp)
        logs = (log for b in purchases for log in (b.size, b.counts.in_phase, b.counts.groups))
        self._variables = np.array([v for log in logs for v in log.weights], dtype=np.intp)
        means = [hull.means[variable] for variable in self._variables.tolist()]
        # Means × their columns from the largest value down, padded with nothing.
        shape = (len(means), max((len(values) for _, values in means), default=0))
        self._columns, self._values = np.full(shape, -1), np.zeros(shape)
        for at, (choice, values) in enumerate(means):
            order = np.argsort(-values)
            self._columns[at, : len(order)] = order + choice.columns.start
            self._values[at, : len(order)] = values[order]
        # A product's own counts, and the units bought that cap them.
        capped = [
            (own, units)
            for (_, stage), counts in hull.model.own.items()
            for own in (*counts.in_phase.weights, *counts.groups.weights)
            for units in hull.model.purchases[stage].counts.in_phase.weights or [own]
        ]
        self._own, self._units = np.array(capped, dtype=np.intp).reshape(-1, 2).T
        self._most = np.array(hull.programme.upper)[self._own]

    def seen(self, point: Floats, shares: Floats) -> Floats:
        """Products × variables, of which those that are not equipment are zero."""
        weights = np.append(point, 0.0)[self._columns]
        rows, columns = np.nonzero(weights > USED)
        used, above = weights[rows, columns], (weights.cumsum(axis=1) - weights)[rows, columns]
        taken = (np.maximum(shares, 2 * USED)[:, None] - above).clip(0, used)
        own = np.eye(len(weights))[rows]
        means = (taken * self._values[rows, columns]) @ own / np.maximum(taken @ own, 1e-300)
        best = np.zeros((len(shares), len(point)))
        best[:, self._variables] = means
        best[:, self._offs], best[:, self._own] = point[self._offs], self._most
        best[:, self._own] = np.minimum(best[:, self._units], self._most)
        return best
