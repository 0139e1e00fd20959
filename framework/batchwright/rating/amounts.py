"""The best amounts to make in the time available."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import frozen

from batchwright.rating.best_shares import best_shares
from batchwright.rating.packing import Flags, Floats, Indexes, padded
from batchwright.rating.terms.ledger import Worth

TOLERANCE = 1e-9
"""The share of the horizon, or of any other limit, by which rounding may miss it."""
_CRUMB = 1e-5
"""An amount below this share of its demand and of the horizon is a solver's rounding, and is not made."""
_MOST_IN_A_PROGRAMME = 30
"""Products. The work for each candidate grows as their cube."""
_FINEST = 1e9
"""Among more lots than this, one is not worth another halving."""


class OptionalProducts:
    """The products that may fall short, laid out for a `Market`, where each period is a candidate."""

    def __init__(self, is_optional: Flags, period: Indexes) -> None:
        rows = [np.flatnonzero(is_optional & (period == own)).tolist() for own in range(period[-1] + 1)]
        # Products × periods. A period with fewer such products has empty places.
        self._rows = padded(rows, -1).T
        self._is_taken = self._rows >= 0

    def of(self, by_product: Floats) -> Floats:
        """From … × products × candidates."""
        own: Floats = by_product[..., self._rows, :] * self._is_taken[..., None]
        return own.reshape(*own.shape[:-2], -1)

    def by_period(self, hours: Floats) -> Floats:
        """From all budgets × candidates to a period's budgets × (periods × candidates)."""
        periods = self._rows.shape[1]
        return hours.reshape(periods, -1, hours.shape[1]).swapaxes(0, 1).reshape(-1, periods * hours.shape[1])

    def put(self, amounts: Floats, others: Floats) -> Floats:
        """Products × candidates: the market's `amounts`, among those of the other products."""
        every = others.copy()
        every[self._rows[self._is_taken]] = amounts.reshape(*self._rows.shape, -1)[self._is_taken]
        return every


@frozen(eq=False)
class Market:
    """The products that may fall short. Arrays are products × candidates, the times with budgets in front.

    Making any of a product takes its `overhead`, and it is made in whole `lots` where those are above 0.
    """

    demand: Floats
    pace: Floats
    overhead: Floats
    lots: Floats
    worth: Worth
    horizon: Floats

    def hours(self, amounts: Floats) -> Floats:
        """Budgets × candidates."""
        hours: Floats = (
            self.pace * _rounded(amounts, self.lots, np.ceil) + self.overhead * (amounts > 0)
        ).sum(axis=1)
        return hours

    def best_amounts(self, left: Floats, by_stage: bool = False) -> Floats:
        """Fill the time `left` of each budget, by falling worth for an hour.

        That order is exact with one budget, and no overhead, lot or cost to start. Otherwise a second order
        is tried for each budget, and the search settles the rest by dropping products and by refinement.
        Budgets `by_stage` seldom bind alone, so they get a linear programme too.
        """
        worth, pace = self.worth, np.maximum(self.pace, 1e-200)
        merits = list(worth.per_unit / pace)
        if self.overhead.any() or worth.to_start.any():
            share = 1 / np.maximum(self.demand, 1e-200)
            merits += list((worth.per_unit - worth.to_start * share) / (pace + self.overhead * share))
        fills = [self._filled(np.argsort(-merit, axis=0, kind="stable"), left) for merit in merits]
        if by_stage and len(self.demand) <= _MOST_IN_A_PROGRAMME:
            room = (left - (self.overhead * (self.demand > 0)).sum(axis=1)) / self.horizon
            hours = (self.pace * self.demand / self.horizon).transpose(2, 0, 1)
            shares, _ = best_shares((worth.per_unit * self.demand).T, hours, room.T)
            fills.append(shares.T * (shares.T > _CRUMB) * self.demand * (room >= 0).all(axis=0))
        if len(fills) == 1:
            return fills[0]
        best = np.argmax(
            [(fill * worth.per_unit - (fill > 0) * worth.to_start).sum(axis=0) for fill in fills], axis=0
        )
        amounts: Floats = np.array(fills)[best, :, np.arange(len(best))].T
        return amounts

    def in_turn(self, left_by: Callable[[Floats], Floats]) -> Floats:
        """Give each product what still fits, by falling worth for an hour. `left_by` times some amounts.

        Here `pace` has two figures: the most that a unit less of a product can save, and what it saves in its
        own campaign. An amount that is too long is cut by each in turn, and left out if it still is.
        """
        made, candidates = np.zeros(self.demand.shape), np.arange(self.demand.shape[1])
        pace, rounding = np.maximum(self.pace, 1e-200), 0.9 * TOLERANCE * self.horizon
        for product in np.argsort(-self.worth.per_unit / pace[0], axis=0, kind="stable"):
            own = (product, candidates)
            made[own] = self.demand[own]
            for saved in (pace[0][own], pace[0][own], pace[1][own], 1e-200):
                made[own] *= made[own] * self.worth.per_unit[own] >= self.worth.to_start[own]
                if not (is_over := (over := -left_by(made).min(axis=0)) > rounding).any():
                    break
                less = _rounded(np.maximum(made[own] - over / saved, 0.0), self.lots[own], np.floor)
                made[own] = np.where(is_over, less * (less > _CRUMB * self.demand[own]), made[own])
        return made

    def by_halving(self, left_by: Callable[[Floats], Floats]) -> Floats:
        """The same where time moves in jumps, as under a calendar. The lots that fit are sought by halves."""
        made, candidates = np.zeros(self.demand.shape), np.arange(self.demand.shape[1])
        merit = self.worth.per_unit / np.maximum(self.pace[0], 1e-200)
        for product in np.argsort(-merit, axis=0, kind="stable"):
            own, fits = (product, candidates), np.zeros(len(candidates))
            demand, lot = self.demand[own], np.maximum(self.lots[own], 1e-200)
            tried = most = np.ceil(demand / lot * (1 - 1e-11)) * (self.worth.per_unit[own] >= 0)
            while (fits < most).any():
                made[own] = np.minimum(tried * lot, demand)
                is_in_time = left_by(made).min(axis=0) >= -0.9 * TOLERANCE * self.horizon
                fits, most = np.where(is_in_time, [tried, most], [fits, tried - 1 - tried // _FINEST])
                tried = np.ceil((fits + np.maximum(most, fits)) / 2)
                most = np.where(most - fits < fits / _FINEST, fits, most)
            amount = np.minimum(fits * lot, demand)
            made[own] = amount * (amount * self.worth.per_unit[own] >= self.worth.to_start[own])
        return made

    def _filled(self, order: Indexes, left: Floats) -> Floats:
        """Give the time to the products in this order, wherever making them pays."""
        made = np.zeros(self.demand.shape)
        candidates = np.arange(order.shape[1])
        # Just inside the tolerance, so that what is made in full here also rates as feasible.
        rounding = 0.9 * TOLERANCE * self.horizon
        may_not_pay, has_lots = (self.worth.per_unit < 0).any() or self.worth.to_start.any(), self.lots.any()
        for product in order:
            own = (product, candidates)
            pace, lost = self.pace[:, product, candidates], self.overhead[:, product, candidates]
            # Rounding may leave a budget just short, which must not stop a product that takes none of it.
            fits = ((left - lost + rounding * (pace == 0)) / np.maximum(pace, 1e-200)).min(axis=0)
            needed = wanted = self.demand[own]
            if has_lots:
                fits, needed = (
                    _rounded(fits, self.lots[own], np.floor),
                    _rounded(wanted, self.lots[own], np.ceil),
                )
            in_full = (left - lost - pace * needed).min(axis=0) >= -rounding
            is_crumb = fits <= _CRUMB * np.minimum(
                wanted, self.horizon / np.maximum(pace.max(axis=0), 1e-200)
            )
            amount = np.where(in_full, wanted, np.where(is_crumb, 0.0, np.minimum(fits, wanted)))
            if may_not_pay:
                amount *= amount * self.worth.per_unit[own] >= self.worth.to_start[own]
            made[own] = amount
            left = left - (pace * np.where(in_full, needed, amount) + lost) * (amount > 0)
        return made


def _rounded(amounts: Floats, lots: Floats, way: np.ufunc) -> Floats:
    """In whole lots, where there are any. The hair keeps an amount that is whole as it is."""
    has_lots: Flags = lots > 0
    count = amounts / np.where(has_lots, lots, 1.0)
    return np.where(has_lots, way(count * (1 + (1e-11 if way is np.floor else -1e-11))) * lots, amounts)
