"""The step-adaptive walk along the edge of feasibility.

With time to spare, take the step that saves most for each hour it loses. Short of time, take the step that
gains most hours for its cost. The variables are the sizes and the amounts that may fall short, and each has
its own step, which halves when the variable turns back. All steps halve when no saving is worth the price of
buying its hours back.
"""

import math
from collections.abc import Callable

import numpy as np
from attrs import frozen

from batchwright import Evaluator, Floats, Rating
from batchwright_plugins.sizers.directions import Directions

FIRST_STEP = -math.log(0.9)
EVEN_OUT_EVERY = 30
_SCALES = np.exp(
    np.concatenate([[0.0], np.outer([0.03, 0.1, 0.2, 0.4, 0.7, 1.1, 1.6, 2.3, 3.5, 6], [1, -1]).ravel()])
)


@frozen
class _Offers:
    """Candidate steps: the new variables, and the change that each makes to cost and to each side's hours."""

    values: Floats
    cost: Floats
    hours: Floats


class Walk:
    """After `run`, `best` holds the cheapest feasible sizes seen, or else those nearest to feasible."""

    def __init__(self, evaluator: Evaluator, start: Floats, lower: Floats, upper: Floats) -> None:
        self._evaluator, self._lower, self._upper = evaluator, lower, upper
        plant = evaluator.plant
        products = list(plant.products.values())
        self._horizon = plant.recipe.horizon
        self._demand = np.array([p.demand if p.name in plant.wanted else 0.0 for p in products])
        self._price = np.array([p.shortfall_cost or 0.0 for p in products])
        self._changeover = np.array([p.changeover for p in products])
        self._optional = np.array([p.may_fall_short for p in products]) & (self._demand > 0)
        order = list(plant.products)
        self._line_product = [order.index(evaluator.layout.products[p].name) for p in evaluator.layout.lines]
        self.best, self.objective, self.hour_price = upper, math.inf, 0.0
        self.iterations: list[tuple[float, float]] = []
        self._scan(start.clip(lower, upper))

    def _rate(self, sizes: Floats) -> Rating:
        """Rate candidates, and remember the best feasible one."""
        rating = self._evaluator.rate(sizes)
        objective = np.where(rating.feasible, rating.objective, np.inf)
        if objective.min() < self.objective:
            self.best, self.objective = sizes[objective.argmin()], float(objective.min())
        return rating

    def _scan(self, start: Floats) -> None:
        """Scale the start up and down, to begin near the edge whatever its scale."""
        sizes = np.vstack(
            [(start * _SCALES[:, None]).clip(self._lower, self._upper), self._lower, self._upper]
        )
        rating = self._rate(sizes)
        if self.objective == math.inf:
            undersize = (rating.undersize[:, ~self._optional & (self._demand > 0)] - 1).sum(axis=1)
            missing = np.round(np.maximum(-rating.spare_time, 0) / self._horizon + 1e3 * undersize, 9)
            self.best = sizes[np.lexsort((rating.objective, missing))[0]]

    def run(self, tolerance: float, must_stop: Callable[[], bool]) -> None:
        if self.objective == math.inf or (self._lower == self._upper).all():
            return
        directions = Directions(self._evaluator)
        count = len(self._lower)
        values = np.concatenate([self.best, self._evaluator.rate(self.best).amounts[0]])
        movable = np.concatenate([self._lower < self._upper, self._optional])
        step, last_way = np.full(len(values), FIRST_STEP), np.zeros(len(values))
        edge: dict[bool, Floats] = {}
        crossed, settled = False, 0
        for iteration in range(int(math.log2(2 * FIRST_STEP / tolerance) * (20 + 4 * movable.sum()))):
            if step[movable].max() < tolerance or must_stop():
                break
            values, spare, more, less = self._look(directions, values, step, count)
            has_time = bool(spare.min() >= 0)
            crossed = crossed or (bool(edge) and has_time != list(edge)[-1])
            edge.pop(has_time, None)
            edge[has_time] = values[:count]
            side = iteration % len(spare) if has_time else int(spare.argmin())
            buy, sell = _prices(more, less, side, self._horizon)
            self.hour_price = float(buy.min()) if buy.min() < np.inf else self.hour_price

            if has_time and sell.max() == 0:
                settled += 1
                new = values
            elif has_time:
                new = _taken(values, less, -sell, -buy.min(), spare[side], side)
            elif buy.min() < np.inf:
                new = _taken(values, more, buy, sell.max(), spare[side], side)
            else:
                new = np.concatenate([self.best, self._evaluator.rate(self.best).amounts[0]])
                settled = len(spare)
            if crossed and sell.max() <= buy.min() * 1.001:
                settled += 1
                crossed = False

            way = np.sign(new - values)
            if settled >= len(spare):
                step, settled, last_way = step / 2, 0, np.zeros(len(values))
            else:
                step = np.where(way * last_way < 0, step / 2, step)
                step = np.where(way * last_way > 0, np.minimum(step * 1.3, 2 * FIRST_STEP), step)
                last_way = np.where(way * last_way < 0, 0, np.where(way != 0, way, last_way))
            if iteration % EVEN_OUT_EVERY == EVEN_OUT_EVERY - 1:
                mean = np.exp(np.log(step[movable]).mean())
                step = step.clip(mean / 2, 4 * mean)
            values = new
        self._close_in(edge)

    def _look(
        self, directions: Directions, values: Floats, step: Floats, count: int
    ) -> tuple[Floats, Floats, _Offers, _Offers]:
        """Trim what no product uses, then rate every step that gains time and every step that saves money."""
        sizes, amounts = values[:count], values[count:]
        here = self._evaluator.rate(sizes)
        amounts = np.where(self._optional & (here.undersize[0] > 1 + 1e-9), 0.0, amounts)
        ties = self._evaluator.ties(sizes, here.batch_size[0])
        in_use = amounts[self._line_product] > 0
        used, held = ties.used[in_use], ties.held[in_use]
        trimmed = (sizes + (used - held).max(axis=0, initial=-np.inf)).clip(self._lower, sizes)
        larger, smaller = directions.steps(trimmed, step[:count], used, held - (sizes - trimmed))
        candidates = np.vstack([trimmed, larger, smaller]).clip(self._lower, self._upper)
        changed = (np.abs(candidates - trimmed) > 1e-12 * trimmed).any(axis=1)
        changed[0] = True
        grows = (np.arange(len(candidates)) <= len(larger))[changed][1:]
        candidates = candidates[changed]
        rating = self._rate(candidates)

        hours = rating.pace @ amounts
        spare = self._horizon - hours[0] - self._changeover @ (amounts > 0)
        self.iterations.append((float(rating.equipment_cost[0] + self._lost(amounts)), float(spare.min())))
        fits = (rating.undersize[1:, amounts > 0] <= 1 + 1e-9).all(axis=1)
        full = np.hstack([candidates[1:], np.broadcast_to(amounts, (len(grows), len(amounts)))])
        cost, extra = rating.equipment_cost[1:] - rating.equipment_cost[0], hours[1:] - hours[0]
        values = np.concatenate([trimmed, amounts])
        offers = []
        for sign, chosen in ((-1, grows & fits), (1, ~grows & fits)):
            rows = [full[chosen]], [cost[chosen]], [extra[chosen]]
            if self._optional.any():
                target = (amounts + sign * step[count:] * self._demand).clip(0, self._demand)
                which = np.flatnonzero(
                    self._optional & (target != amounts) & (rating.undersize[0] <= 1 + 1e-9)
                )
                change = (target - amounts)[which]
                moved = np.tile(values, (len(which), 1))
                moved[np.arange(len(which)), count + which] = target[which]
                rows[0].append(moved)
                rows[1].append(-self._price[which] * change)
                rows[2].append(rating.pace[0].T[which] * change[:, None])
            offers.append(_Offers(*map(np.concatenate, rows)))
        return values, spare, offers[0], offers[1]

    def _lost(self, amounts: Floats) -> float:
        products = self._evaluator.plant.products.values()
        return float(self._price @ ([p.demand for p in products] - amounts))

    def _close_in(self, edge: dict[bool, Floats]) -> None:
        """Find the point with no time to spare, between the last sizings on either side of it."""
        if len(edge) < 2:
            return
        short, roomy = edge[False], edge[True]
        for _ in range(3):
            between = (short + np.linspace(0, 1, 13)[:, None] * (roomy - short)).clip(
                self._lower, self._upper
            )
            rating = self._rate(between)
            at = int(np.where(rating.feasible, rating.objective, np.inf).argmin())
            short, roomy = between[max(at - 1, 0)], between[min(at + self._optional.any(), 12)]


def _prices(more: _Offers, less: _Offers, side: int, horizon: float) -> tuple[Floats, Floats]:
    """What each step pays for an hour gained on this side, and what each saves for an hour lost there.

    Both end in an entry that stands for no step at all.
    """
    tiny = 1e-13 * horizon
    gained, lost = -more.hours.sum(axis=1), less.hours.sum(axis=1)
    buy = np.where(
        (-more.hours[:, side] > tiny) & (gained > tiny), more.cost / np.maximum(gained, tiny), np.inf
    )
    on_side = less.hours[:, side] >= less.hours.max(axis=1) - tiny
    sell = np.where(on_side & (less.cost < 0), -less.cost / np.maximum(lost, tiny), 0.0)
    return np.append(buy, np.inf), np.append(sell, 0.0)


def _taken(values: Floats, offers: _Offers, order: Floats, limit: float, spare: float, side: int) -> Floats:
    """Take the best step, and with it the next best that touch other variables and still pay."""
    new, touched = values.copy(), np.zeros(len(values), dtype=bool)
    had_time = spare >= 0
    for index in np.argsort(order[:-1], kind="stable")[:8]:
        moved = np.abs(offers.values[index] - values) > 1e-12 * values
        if touched.any() and (order[index] >= limit or (spare >= 0) != had_time):
            break
        if not (moved & touched).any():
            new[moved] = offers.values[index, moved]
            touched |= moved
            spare -= offers.hours[index, side]
    return new
