"""The step-adaptive walk along the edge of feasibility.

Think of a market in hours. Each step that gains time *buys* hours at some price, and each step that saves
money *sells* them. With time to spare the walk takes the best sale; short of time, the cheapest purchase. So
it zigzags along the edge where no time is spare, and gains whenever it sells dearer than it buys back.

Each variable has its own step, which halves when the variable turns back and grows while it keeps going. When
no sale beats the cheapest purchase, the walk is as good as these steps allow, and they all halve. A plant
has one market for each of its time budgets.
"""

import math
from collections.abc import Callable

import numpy as np
from attrs import frozen

from batchwright import Clock, Evaluator, Floats, Rating
from batchwright.provisional import is_scheduled
from batchwright_plugins.sizers.directions import Directions
from batchwright_plugins.sizers.merit_function import MeritFunction

FIRST_STEP = -math.log(0.9)
EVEN_OUT_EVERY = 30
"""These two are the thesis's: steps of 10% at first, brought closer together every 30 iterations."""
_SPEED_UP = 1.3
"""Less than the square root of 2, so that a variable that turns at every third step still slows down."""
_LONG_RUN = 6
"""After so many steps one way the optimum is far off, and the step may grow without its usual cap."""
_SCALES = np.exp(
    [0, *(x * way for x in (0.03, 0.1, 0.2, 0.4, 0.7, 1.1, 1.6, 2.3, 3.5, 6, 11, 20) for way in (1, -1))]
)
"""Factors tried on the start: close together near it, since it is usually a parent design."""
_MOST_AT_ONCE = 8
"""Steps on different variables taken in one iteration. Their effects only roughly add up."""
_MOST_DESCENTS = 8
"""Each cuts the breach of a limit to a third or less, if the limit can be kept at all."""
_LEAST_MARGIN = 1e-4
"""How far inside a limit to aim: the walk cannot come to rest more precisely."""
_AS_LARGE_AS_FITS = 1e200


@frozen(eq=False)
class _Offers:
    """Steps × point; and what each step adds to the merit, and to the hours (steps × time budgets)."""

    points: Floats
    cost: Floats
    hours: Floats


class Walk(MeritFunction):
    """Sizes a structure between `lower` and `upper`."""

    def __init__(
        self, evaluator: Evaluator, start: Floats, lower: Floats, upper: Floats, clock: Clock
    ) -> None:
        super().__init__(evaluator, clock)
        self._lower, self._upper = lower, upper
        plant = evaluator.plant
        self._horizon = plant.recipe.horizon
        self._demand = np.array([p.demand * (name in plant.wanted) for name, p in plant.products.items()])
        self._optional = np.array([p.may_fall_short for p in plant.products.values()]) & (self._demand > 0)
        self._movable = np.ones(self.caps.stop, dtype=bool)
        self._movable[self.sizes], self._movable[self.amounts] = lower < upper, self._optional
        self._trims = True
        self.iterations: list[tuple[float, float]] = []
        # Scale the start up and down, to begin near the edge whatever its scale.
        scaled = (start.clip(lower, upper) * _SCALES[:, None]).clip(lower, upper)
        points = self.points(np.vstack([scaled, upper]) if start.size else start[None])
        if evaluator.counts_whole_batches and is_scheduled(plant.recipe):
            self.rate_cheapest_first(points, lambda: False)
        else:
            self.rate(points, own_amounts=False)

    @property
    def has_amounts(self) -> bool:
        """Whether the amounts that rating chooses may not be the best, so that they are worth steps of their
        own."""
        is_whole = self._evaluator.plant.recipe.campaigns.whole_batches
        return bool(self._optional.any() and (self._evaluator.terms.limits or is_whole))

    def run(self, tolerance: float, must_stop: Callable[[], bool], first_step: float = FIRST_STEP) -> None:
        """Descend until steps are below the relative `tolerance`; and again, while a limit is broken."""
        has_choice = (self._lower < self._upper).any() or self.caps.stop > self.caps.start
        if self.best_in_time is None or not (has_choice or self.has_amounts):
            return
        directions = Directions(self._evaluator)
        self._admit_products(self.best_in_time)
        for descent in range(_MOST_DESCENTS):
            self._descend(directions, max(first_step / 2**descent, 4 * tolerance), tolerance, must_stop)
            if must_stop() or not self.move_thresholds(max(tolerance / 4, _LEAST_MARGIN)):
                break

    def _admit_products(self, start: Floats) -> None:
        """Rating leaves out a product whose batches break a limit. Other sizes may suit it, so make some."""
        if not self._optional.any() or not self._evaluator.terms.limits:
            return
        rating, _ = self.rate(start[None])
        left_out = self._optional & (rating.undersize[0] > 1 + 1e-9)
        if left_out.any() and (self._lower < self._upper).any():
            point, share = start.copy(), 1 / self._optional.sum()
            amounts = np.where(left_out, self._reach(rating) * share, point[self.amounts])
            point[self.amounts] = amounts
            self.restart_from(point)
            self.best_in_time = point

    def _descend(
        self, directions: Directions, first: float, tolerance: float, must_stop: Callable[[], bool]
    ) -> None:
        assert self.best_in_time is not None
        point, steps = self.best_in_time, _Steps(first, self._movable)
        # The last points with time to spare and without, the later one last.
        edge: dict[bool, Floats] = {}
        crossed, settled = False, 0
        # Each halving of the steps gets a few iterations for each variable, so the walk always ends.
        for iteration in range(int(math.log2(2 * first / tolerance) * (20 + 4 * self._movable.sum()))):
            if steps.largest < tolerance or must_stop():
                break
            point, spare, offers = self._look(directions, point, steps.size)
            has_time = bool(spare.min() >= 0)
            crossed = crossed or (bool(edge) and has_time != list(edge)[-1])
            edge.pop(has_time, None)
            edge[has_time] = point
            budget = iteration % len(spare) if has_time else int(spare.argmin())
            buy, sell = _prices(offers, budget, self._horizon)

            if has_time and sell.max() == 0:
                new, settled = point, settled + 1
            elif has_time:
                new = _taken(point, offers, -sell, -buy.min(), spare[budget], budget)
            elif buy.min() < np.inf:
                new = _taken(point, offers, buy, sell.max(), spare[budget], budget)
            else:
                new, settled = self.best_in_time, len(spare)
            if crossed and sell.max() <= buy.min() * 1.001:
                crossed, settled = False, settled + 1

            if settled >= len(spare):
                steps.halve()
                settled = 0
            else:
                steps.adapt((new > point) * 1.0 - (new < point))
            if iteration % EVEN_OUT_EVERY == EVEN_OUT_EVERY - 1:
                steps.even_out()
            point = new
        self._close_in(edge)

    def _look(self, directions: Directions, point: Floats, step: Floats) -> tuple[Floats, Floats, _Offers]:
        """Trim what no product uses, and rate every step from there. Also gives each budget's spare time."""
        here, merit_here = self.rate(point[None], own_amounts=self.has_amounts)
        trimmed = point.copy()
        trimmed[self.sizes], sizes = directions.steps(
            point[self.sizes],
            step[self.sizes],
            here.batch_size[0],
            point[self.amounts] > 0,
            self._lower if self._trims else point[self.sizes],
        )
        # A cap that holds nothing back must not do so once the vessels grow.
        caps, batches = trimmed[self.caps], here.batch_size[0, : self.caps.stop - self.caps.start]
        caps[np.isfinite(caps) & (caps > batches * (1 + 1e-9))] = _AS_LARGE_AS_FITS
        sizes = sizes.clip(self._lower, self._upper)
        sizes = sizes[(np.abs(sizes - trimmed[self.sizes]) > 1e-12 * trimmed[self.sizes]).any(axis=1)]
        resized = np.tile(trimmed, (len(sizes) + 1, 1))
        resized[1:, self.sizes] = sizes
        points = np.vstack([resized, self._operating_steps(trimmed, step, here)])
        rating, merit = self.rate(points)
        is_same_plan = (here.amounts[0] == rating.amounts[0]).all()
        if self._trims and is_same_plan and merit[0] > merit_here[0] + 1e-6 * abs(merit_here[0]):
            self._trims = False  # Some term favours a unit larger than its batches need.
            return self._look(directions, point, step)
        spare = rating.spare_by_budget[0]
        self.iterations.append((float(rating.objective[0]), float(spare.min())))
        cost = merit[1:] - merit[0]
        cost[np.abs(cost) < 1e-12 * abs(merit[0])] = 0.0
        return trimmed, spare, _Offers(points[1:], cost, rating.hours[1:] - rating.hours[0])

    def _reach(self, rating: Rating) -> Floats:
        """The most that could be made of each product: its demand, or what the whole horizon would give."""
        reach: Floats = np.minimum(
            self._demand, self._horizon / np.maximum(rating.pace[0].max(axis=0), 1e-200)
        )
        return reach

    def _operating_steps(self, point: Floats, step: Floats, here: Rating) -> Floats:
        """Each amount that may fall short, and each cap on a batch, a step up and a step down."""
        variables = np.flatnonzero(self._movable[self.sizes.stop :]) + self.sizes.stop
        rows = []
        for way in (1, -1) if variables.size else ():
            target = point.copy()
            change = way * step[self.amounts] * self._reach(here)
            target[self.amounts] = (point[self.amounts] + change).clip(0, self._demand)
            target[self.caps] = here.batch_size[0, : len(step[self.caps])] * np.exp(way * step[self.caps])
            moving = variables[target[variables] != point[variables]]
            rows.append(np.tile(point, (len(moving), 1)))
            rows[-1][np.arange(len(moving)), moving] = target[moving]
        return np.vstack([np.zeros((0, len(point))), *rows])

    def _close_in(self, edge: dict[bool, Floats]) -> None:
        """Find the point with no time to spare, between the last ones on either side, to one part in 12³."""
        if len(edge) < 2:
            return
        short, roomy = (np.minimum(edge[has_time], _AS_LARGE_AS_FITS) for has_time in (False, True))
        has_no_cap = np.isinf(edge[False]) & np.isinf(edge[True])
        for _ in range(3):
            between = short + np.linspace(0, 1, 13)[:, None] * (roomy - short)
            between[:, self.sizes] = between[:, self.sizes].clip(self._lower, self._upper)
            tried = np.where(has_no_cap, np.inf, between)
            at = int(self.in_time(*self.rate(tried, own_amounts=False)).argmin())
            if self.has_amounts:
                self.rate(tried)
            short, roomy = between[max(at - 1, 0)], between[min(at + self._optional.any(), 12)]


class _Steps:
    """Each variable's step, as the logarithm of a factor; for an amount, as a share of its reach."""

    def __init__(self, first: float, movable: np.ndarray) -> None:
        self.size, self._movable = np.full(len(movable), first), movable
        self._run = np.zeros(len(movable))  # Steps in a row upwards, or negative for downwards.

    @property
    def largest(self) -> float:
        return float(self.size[self._movable].max())

    def halve(self) -> None:
        self.size, self._run = self.size / 2, np.zeros(len(self._run))

    def adapt(self, way: Floats) -> None:
        turned, kept_on = way * self._run < 0, way * self._run > 0
        cap = np.where(np.abs(self._run) < _LONG_RUN, 2 * FIRST_STEP, 1.0)
        self.size = np.where(
            turned, self.size / 2, np.where(kept_on, np.minimum(self.size * _SPEED_UP, cap), self.size)
        )
        self._run = np.where(turned, 0, self._run + way)

    def even_out(self) -> None:
        mean = np.exp(np.log(self.size[self._movable]).mean())
        self.size = self.size.clip(mean / 2, 4 * mean)


def _prices(offers: _Offers, budget: int, horizon: float) -> tuple[Floats, Floats]:
    """What each step pays for an hour gained in this budget, and what each saves for an hour lost there.

    A step that saves money and loses no time sells at a price beyond all others. Both arrays end in an entry
    that stands for no step at all.
    """
    tiny, own, lost = 1e-13 * horizon, offers.hours[:, budget], offers.hours.sum(axis=1)
    buy = np.where((own < -tiny) & (lost < -tiny), offers.cost / np.maximum(-lost, tiny), np.inf)
    in_budget = (own >= offers.hours.max(axis=1, initial=-np.inf) - tiny) | (lost < 0)
    sell = np.where(in_budget & (offers.cost < 0), -offers.cost / np.maximum(lost, tiny), 0.0)
    return np.append(buy, np.inf), np.append(sell, 0.0)


def _taken(point: Floats, offers: _Offers, order: Floats, limit: float, spare: float, budget: int) -> Floats:
    """Take the best step, and with it the next best that touch other variables and still pay."""
    new, touched = point.copy(), np.zeros(len(point), dtype=bool)
    had_time = spare >= 0
    for index in np.argsort(order[:-1], kind="stable")[:_MOST_AT_ONCE]:
        moved = (offers.points[index] > point * (1 + 1e-12)) | (offers.points[index] < point * (1 - 1e-12))
        if touched.any() and (
            order[index] >= min(limit, 0 if had_time else np.inf) or (spare >= 0) != had_time
        ):
            break
        if not (moved & touched).any():
            new[moved] = offers.points[index, moved]
            touched |= moved
            spare -= offers.hours[index, budget]
    return new
