"""Rating the points that a walk tries: what each is worth, and the best of them so far.

A *point* is one vector: the sizes, then the amount of each product, then a cap on each zone's batch if the
terms make batches matter. Points are stacked as candidates × that vector.

The walk itself trades money for hours. Every other limit is turned into money here, by the method of
multipliers: breaking one costs a smooth penalty, and between descents its threshold is moved until the
walk comes to rest just inside the limit.
"""

import math
from collections.abc import Callable

import numpy as np

from batchwright import Clock, Evaluator, Floats, Rating, Sizing
from batchwright_plugins.sizers.cheapest_first import cheapest_first

_FIRST_STIFFNESS = 8.0
"""Breaking a limit by 10% first costs 4% of the objective: soft enough for the walk to slide along it."""
_STIFFER = 3.0
_MOST_STALLS = 2
"""Descents in a row that hardly lessen a breach, after which the limit is taken to be out of reach."""
_ROUNDING = 1e-9


class MeritFunction:
    """`best` is the cheapest feasible point seen, at `objective`; or else the nearest to feasible.

    `best_in_time` is the point of least merit that keeps every time budget, where the walk has to start.
    """

    def __init__(self, evaluator: Evaluator, clock: Clock) -> None:
        self._evaluator, self._clock = evaluator, clock
        count, products = len(evaluator.variables), len(evaluator.plant.products)
        zones = len(evaluator.layout.zones) * evaluator.terms.batches_matter
        self.sizes, self.amounts = slice(0, count), slice(count, count + products)
        self.caps = slice(self.amounts.stop, self.amounts.stop + zones)
        self.best = np.zeros(0)
        self.best_in_time: Floats | None = None
        self.standing = (math.inf, math.inf)
        self._merit_in_time, self._use_in_time = math.inf, np.zeros(0)
        self._thresholds = np.zeros(len(evaluator.terms.limits))
        self._stalls = 0
        self._stiffness, self._scale, self._last_breach = _FIRST_STIFFNESS, 0.0, math.inf

    @property
    def objective(self) -> float:
        return self.standing[1] if self.standing[0] == 0 else math.inf

    @property
    def sizing(self) -> Sizing:
        caps = self.best[self.caps]
        return Sizing(self.best[self.sizes], caps if caps.size else None, self.best[self.amounts])

    def points(self, sizes: Floats) -> Floats:
        """Points at these sizes, with no cap on any batch."""
        return np.hstack([sizes, np.full((len(sizes), self.caps.stop - self.sizes.stop), np.inf)])

    def rate_cheapest_first(self, points: Floats, must_stop: Callable[[], bool]) -> list[tuple[float, float]]:
        """Rate the points until none of the rest can do better.

        Gives each one's shortcoming and objective, which are infinite for those that are left out.
        """
        caps, standings = points[:, self.caps], [(math.inf, math.inf)] * len(points)
        waiting = cheapest_first(
            self._evaluator, self._clock, points[:, self.sizes], caps if caps.size else None
        )
        for done, (at, shortcoming, objective) in enumerate(waiting):
            is_beaten = (shortcoming, objective) >= self.standing
            if done and (is_beaten or (self.objective < math.inf and must_stop())):
                break
            found, _ = self.rate(points[[at]], own_amounts=False)
            standings[at] = (float(found.shortcoming[0]), float(found.objective[0]))
        return standings

    def rate(self, points: Floats, own_amounts: bool = True) -> tuple[Rating, Floats]:
        """The rating of each point, and its merit: the objective plus any penalties.

        Without `own_amounts` the evaluator chooses them.
        """
        caps = points[:, self.caps]
        rating = self._evaluator.rate(
            points[:, self.sizes],
            batches=caps if caps.size else None,
            amounts=points[:, self.amounts] if own_amounts else None,
        )

        def point(at: int) -> Floats:
            return np.concatenate([points[at, self.sizes], rating.amounts[at], caps[at]])

        at = int(np.lexsort((rating.objective, rating.shortcoming.round(9), ~rating.feasible))[0])
        standing = (
            0.0 if rating.feasible[at] else max(rating.shortcoming[at].round(9), _ROUNDING),
            rating.objective[at],
        )
        if standing < self.standing or not self.best.size:
            self.best, self.standing = point(at), standing

        merit = rating.objective
        if self._thresholds.size:
            self._scale = self._scale or abs(float(rating.objective[at])) or 1.0
            beyond = np.maximum(np.log(np.maximum(rating.limit_use, 1e-200)) + self._thresholds, 0.0)
            merit = merit + self._scale * self._stiffness / 2 * (beyond**2).sum(axis=1)
        in_time = self.in_time(rating, merit)
        if in_time[at := int(in_time.argmin())] < self._merit_in_time:
            self.best_in_time, self._merit_in_time, self._use_in_time = (
                point(at),
                in_time[at],
                rating.limit_use[at],
            )
        return rating, merit

    def in_time(self, rating: Rating, merit: Floats) -> Floats:
        """The merit of the points that fit the horizon, and infinity for the others."""
        return np.where(rating.spare_time >= -_ROUNDING * self._evaluator.plant.recipe.horizon, merit, np.inf)

    def restart_from(self, point: Floats) -> None:
        self._merit_in_time = math.inf
        self.rate(point[None])

    def move_thresholds(self, margin: float) -> bool:
        """Aim `margin` inside each limit that binds. Returns whether another descent is called for."""
        if not self._thresholds.size or self.best_in_time is None:
            return False
        breach = np.log(np.maximum(self._use_in_time, 1e-200))
        pressing = (breach > _ROUNDING) | (self._thresholds > 0)
        moved = np.where(pressing, np.maximum(self._thresholds + breach + margin, 0.0), 0.0)
        worst = float(breach.max())
        if worst <= _ROUNDING and np.abs(moved - self._thresholds).max() <= 2 * margin:
            return False
        self._stalls = self._stalls + 1 if worst > 0.9 * self._last_breach else 0
        if self._stalls >= _MOST_STALLS:
            return False
        if worst > self._last_breach / 3:
            # The same force at the limit, from a stiffer spring.
            self._stiffness, moved = self._stiffness * _STIFFER, moved / _STIFFER
        self._thresholds, self._last_breach = moved, max(worst, margin)
        self._scale = abs(float(self.rate(self.best_in_time[None])[0].objective[0])) or 1.0
        self.restart_from(self.best_in_time)
        return True
