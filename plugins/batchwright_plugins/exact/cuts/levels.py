"""The least cycle of each zone at a point that mixes designs, found level by level.

A zone's cycle reaches a level θ if some stage's fixed time ÷ groups does, and no tank stands between the two.
With P the weight of the groups that leave a stage at θ or above, and Y the weight of the tanks between that
stage and the zone,

    log cycle  ≥  θ₀ + ∫ max over stages of (P − Y) dθ

Any choice of one stage for each level gives a linear row, and the best choice is read off the point. So a
tenth of a tank buys a tenth of its benefit, where a big-M row would give it nearly all.

The same goes for any figure of a step that a count divides, and of which a zone has the highest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.parts import ONE, Draft
from batchwright_plugins.exact.cuts.routes import Routes, RouteStep

VIOLATION = 0.02
"""In the logarithm of a cycle or a size. These rows only tighten, and smaller gains do not pay for them."""
_NEARER = 1e-5
"""Of stages that do equally well the nearest is taken, since its row is the shortest."""


class Reading(NamedTuple):
    """At a point: P, the tanks before, the best P − Y, and the least log figure, along each route."""

    above: np.ndarray
    tanks: np.ndarray
    best: np.ndarray
    least: Floats


class Levels:
    """Those of a `figure` ÷ a `count`. Arrays are steps × routes × levels, padded to the longest."""

    def __init__(self, routes: Routes, figure: Callable[[RouteStep], float], count: str) -> None:
        steps = [
            [
                {math.log(own / n): part for n, part in routes.at_most(step, count).items()}
                for step, own in zip(route, map(figure, route), strict=True)
            ]
            for route in routes.steps
        ]
        levels = [sorted({level for step in route for level in step}) for route in steps]
        shape = (*routes.shape, max(map(len, levels), default=1))
        self._above, self._tanks = np.zeros(shape, dtype=np.intp), routes.tanks
        # By route, θ₀ and the step up to each level.
        self.floors, self.widths = np.array([own[0] for own in levels]), np.zeros(shape[1:])
        for r, route in enumerate(steps):
            self.widths[r, 1 : len(levels[r])] = np.diff(levels[r])
            rank = {level: at for at, level in enumerate(levels[r])}
            for s, step in enumerate(route):
                for level, part in step.items():
                    self._above[s, r, : rank[level] + 1] = part
        self._rough_widths, self.size = self.widths.astype(np.float32), self._above.size

    def read(self, values: Floats) -> Reading:
        """`values` are those of the parts."""
        # Single precision is twice as quick, and only picks the rows: their weights are exact.
        rough = values.astype(np.float32)
        above, tanks = rough[self._above], rough[self._tanks]
        best, between = above.copy(), (tanks[1:] - tanks[:-1])[:, :, None]
        gaps = list(zip(best, best[1:], between, strict=False))
        for before, after, gap in gaps:
            np.maximum(after, before - gap, out=after)
        for before, after, gap in reversed(gaps):
            np.maximum(before, after - gap, out=before)
        return Reading(above, tanks, best, self.floors + np.einsum("srl,rl->sr", best, self._rough_widths))

    def write_least(
        self,
        draft: Draft,
        rows: np.ndarray,
        reading: Reading,
        at: tuple[np.ndarray, np.ndarray],
        shares: Floats,
    ) -> None:
        """Add to each row a share of the least log figure `at` a (step, route)."""
        draft.add(rows, ONE, self.floors[at[1]] * shares)
        self.write_integrals(draft, rows, reading, at, self.widths[at[1]] * shares[:, None])

    def write_integrals(
        self,
        draft: Draft,
        rows: np.ndarray,
        reading: Reading,
        at: tuple[np.ndarray, np.ndarray],
        widths: Floats,
    ) -> None:
        """Add to each row Σ widths · (P − Y) `at` a (step, route), with the best stage at each level."""
        (steps, routes), (place, level) = at, widths.nonzero()
        rows, own, route, widths = rows[place], steps[place], routes[place], widths[place, level]
        apart = np.abs(reading.tanks[:, routes] - reading.tanks[steps, routes])
        apart += _NEARER * np.abs(np.arange(len(apart))[:, None] - steps)
        best = (reading.above[:, route, level] - apart[:, place]).argmax(axis=0)
        way = np.sign(best - own) * widths
        parts = np.array([self._above[best, route, level], self._tanks[best, route], self._tanks[own, route]])
        draft.add(rows, parts, np.array([widths, -way, way]))
