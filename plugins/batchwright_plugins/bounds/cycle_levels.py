"""The least cycle of each zone at a point that mixes designs, found level by level.

A zone's cycle reaches a level θ if some stage's fixed time ÷ groups does, and no tank stands between the two.
With P the weight of the groups that leave a stage at θ or above, and Y the weight of the tanks between that
stage and the zone,

    log cycle  ≥  θ₀ + ∫ max over stages of (P − Y) dθ

Any choice of one stage for each level gives a linear row, and the best choice is read off the point. So a
tenth of a tank buys a tenth of its benefit, where a big-M row would give it nearly all.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.bounds.cuts import Rows, dense
from batchwright_plugins.bounds.hull import Hull
from batchwright_plugins.bounds.process_rows import fixed_time
from batchwright_plugins.bounds.programme import ZERO, Affine

_NEARER = 1e-5
"""Of stages that do equally well the nearest is taken, since its row is the shortest."""


class Reading(NamedTuple):
    """A point's `values` of the parts; and P, the tanks before, and the best P − Y, along each route."""

    values: Floats
    above: np.ndarray
    tanks: np.ndarray
    best: np.ndarray


class CycleLevels:
    """Arrays are stages along the route × routes × levels, padded to the longest.

    Rows are first written over *parts*: short expressions that the routes share, of which the first is zero.
    """

    def __init__(self, hull: Hull) -> None:
        self._parts = [ZERO]
        self._known: dict[tuple[float, ...], int] = {(0.0,): 0}
        layout = hull.layout
        routes: dict[int, list[tuple[int, str, float]]] = {}
        for zone, rows in hull.rows.items():
            for row in rows:
                if row.stage and (time := fixed_time(layout, row.span)) > 0:
                    routes.setdefault(layout.zones[zone].product, []).append((zone, row.stage, time))
        steps = [
            [
                {
                    math.log(time / n): self.part(at_most)
                    for n, at_most in hull.groups_at_most(p, stage).items()
                }
                for _, stage, time in route
            ]
            for p, route in routes.items()
        ]
        levels = [sorted({level for stage in own for level in stage}) for own in steps]
        shape = (max(map(len, steps), default=1), len(routes), max(map(len, levels), default=1))
        self._above, self._tanks = np.zeros(shape, dtype=np.intp), np.zeros(shape[:2], dtype=np.intp)
        # By route, θ₀ and the step up to each level; and by zone, the place of its first stage.
        self.floors, self.widths = np.array([own[0] for own in levels]), np.zeros(shape[1:])
        self.places: dict[int, tuple[int, int]] = {}
        for r, route in enumerate(routes.values()):
            self.widths[r, 1 : len(levels[r])] = np.diff(levels[r])
            rank = {level: at for at, level in enumerate(levels[r])}
            for s, (zone, _, _) in enumerate(route):
                for level, part in steps[r][s].items():
                    self._above[s, r, : rank[level] + 1] = part
                self._tanks[s:, r] = self.part(hull.tanks_before[zone])
                self.places.setdefault(zone, (s, r))
        self.size = self._above.size

    def part(self, expression: Affine) -> int:
        """The number of a part. All must be named before the first point is read."""
        key = (expression.constant, *(each for pair in expression.weights.items() for each in pair))
        if key not in self._known:
            self._known[key] = len(self._parts)
            self._parts.append(expression)
        return self._known[key]

    @cached_property
    def _matrix(self) -> tuple[np.ndarray, Floats, Floats]:
        """The variables that the parts use, the weights as parts × those variables, and the constants."""
        rows = dense(self._parts)
        variables, columns = np.unique(rows.variables, return_inverse=True)
        weights = np.zeros((len(rows), len(variables)))
        np.add.at(weights, (np.arange(len(rows))[:, None], columns.reshape(len(rows), -1)), rows.weights)
        return variables, weights, -rows.limits

    def values_at(self, point: Floats) -> Floats:
        variables, weights, constants = self._matrix
        values: Floats = weights @ point[variables] + constants
        return values

    def read(self, values: Floats) -> Reading:
        # Single precision is twice as quick, and only picks the rows: their weights are exact.
        rough = values.astype(np.float32)
        above, tanks = rough[self._above], rough[self._tanks][:, :, None]
        best, between = above.copy(), np.diff(tanks, axis=0)
        for s in range(len(between)):
            np.maximum(best[s + 1], best[s] - between[s], out=best[s + 1])
        for s in reversed(range(len(between))):
            np.maximum(best[s], best[s + 1] - between[s], out=best[s])
        return Reading(values, above, tanks, best)

    def integrals(self, reading: Reading, stages: np.ndarray, routes: np.ndarray, widths: Floats) -> Floats:
        """For some places, Σ widths · (P − Y) with the best stage at each level, as places × parts."""
        rows, levels = np.nonzero(widths)
        own, route, widths = stages[rows], routes[rows], widths[rows, levels]
        apart = np.abs(reading.tanks[:, routes, 0] - reading.tanks[stages, routes, 0])
        apart += _NEARER * np.abs(np.arange(len(apart))[:, None] - stages)
        best = (reading.above[:, route, levels] - apart[:, rows]).argmax(axis=0)
        way, count = np.sign(best - own) * widths, len(self._parts)
        parts = np.array(
            [self._above[best, route, levels], self._tanks[best, route], self._tanks[own, route]]
        )
        sums = np.bincount((rows * count + parts).ravel(), np.ravel([widths, -way, way]), len(stages) * count)
        return sums.reshape(len(stages), count).astype(float)

    def rows(self, by_part: Floats, variables: np.ndarray, weights: Floats, constants: Floats) -> Rows:
        """`by_part · parts + weights · x[variables] + constants ≤ 0`, where no part uses those variables."""
        shared, of_parts, in_parts = self._matrix
        return Rows(
            np.hstack([np.tile(shared, (len(by_part), 1)), variables]),
            np.hstack([by_part @ of_parts, weights]),
            -constants - by_part @ in_parts,
        )
