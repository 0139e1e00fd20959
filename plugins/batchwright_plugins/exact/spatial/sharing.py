"""The least cost at which products can share the horizon, for many plants at once.

Each product takes a point on one of its *lines*: not made, made in full, or from nothing to its demand. At a
price for an hour each chooses alone, which gives a bound, and the best price is found where two such plans
cross. The bound is exact unless it mixes two lines, or makes part of a whole lot. Then the case is split.
"""

from typing import NamedTuple

import numpy as np

from batchwright import Floats

NEVER = 1e60
"""The hours and cost of a line that cannot be taken."""
_MOST_PRICES = 30
_MOST_CASES = 6
"""For each plant, on average: splitting further would cost more than halving its box."""


class Lines(NamedTuple):
    """Plants × products × lines × the two ends. A line has so many equal `steps`, or 0 if it has any
    point."""

    hours: Floats
    cost: Floats
    amount: Floats
    steps: Floats


class Plans(NamedTuple):
    """By plant: a `bound` on the cost; and by product, the `line` and `amount` of the best plan seen."""

    bound: Floats
    line: np.ndarray
    amount: Floats


def shared(lines: Lines, horizon: float, enough: Floats, most_splits: int) -> Plans:
    """No plant's bound is raised beyond what is `enough` for it."""
    count, products = lines.hours.shape[:2]
    plans = Plans(np.full(count, np.inf), np.zeros((count, products), np.intp), np.zeros((count, products)))
    best, owners = np.full(count, np.inf), np.arange(count)
    for splits_left in range(most_splits, -1, -1):
        bound, slow, fast, part = _priced(lines, horizon)
        cases = np.arange(len(owners))[:, None]
        own = (cases, np.arange(products), fast // 2)
        steps = lines.steps[own]
        # Where the two plans differ along one line, the product can take the time that is left.
        slides = (slow // 2 == fast // 2) & (slow != fast)
        along = np.where(
            slides, np.where(steps > 0, np.floor(part * steps + 1e-9) / np.maximum(steps, 1), part), 0
        )
        place = np.abs(fast % 2 - along)
        cost, amount = (ends[own][..., 0] * (1 - place) + ends[own][..., 1] * place for ends in lines[1:3])
        value = np.where(bound < np.inf, cost.sum(axis=1), np.inf)
        np.minimum.at(best, owners, value)
        is_best = (value == best[owners]) & (value < np.inf)
        plans.line[owners[is_best]], plans.amount[owners[is_best]] = own[2][is_best], amount[is_best]

        is_open = bound < np.minimum(best * (1 - 1e-9), enough)[owners]
        is_open &= bool(splits_left) and is_open.sum() <= _MOST_CASES * count + 100
        np.minimum.at(plans.bound, owners[~is_open], bound[~is_open])
        if not is_open.any():
            break
        lines = _split(
            Lines(*(table[is_open] for table in lines)), slow[is_open], fast[is_open], part[is_open]
        )
        owners = np.tile(owners[is_open], 2)
    return plans


def _priced(lines: Lines, horizon: float) -> tuple[Floats, np.ndarray, np.ndarray, Floats]:
    """The bound; each product's end of a line in a plan too slow and in one that fits; and the `part` of the
    way from the second to the first that fills the horizon."""
    hours, cost = (table.reshape(*table.shape[:2], -1) for table in lines[:2])

    def totals(plan: np.ndarray, cases: np.ndarray) -> Floats:
        at = (cases[:, None], np.arange(plan.shape[1]), plan)
        return np.array([hours[at].sum(axis=1), cost[at].sum(axis=1)])

    every = np.arange(len(hours))
    slow = cost.argmin(axis=2)
    fast = np.where(hours == hours.min(axis=2, keepdims=True), cost, np.inf).argmin(axis=2)
    of_slow, of_fast = totals(slow, every), totals(fast, every)
    fits = of_slow[0] <= horizon
    fast[fits], bound = slow[fits], np.where(of_fast[0] <= horizon, of_slow[1], np.inf)
    cases = crossing = np.flatnonzero(~fits & (bound < np.inf))
    for _ in range(_MOST_PRICES):
        if not cases.size:
            break
        (long, cheap), (short, dear) = of_slow[:, cases], of_fast[:, cases]
        price = (dear - cheap) / (long - short)
        plan = (cost[cases] + price[:, None, None] * hours[cases]).argmin(axis=2)
        found = totals(plan, cases)
        value = found[1] + price * (found[0] - horizon)
        bound[cases] = np.maximum(bound[cases], value)
        is_new = value < dear + price * (short - horizon) - 1e-11 * (dear + price * horizon)
        for plans, own, side in ((slow, of_slow, found[0] > horizon), (fast, of_fast, found[0] <= horizon)):
            plans[cases[is_new & side]], own[:, cases[is_new & side]] = (
                plan[is_new & side],
                found[:, is_new & side],
            )
        cases = cases[is_new]
    part = np.zeros(len(hours))
    part[crossing] = (horizon - of_fast[0, crossing]) / (of_slow[0, crossing] - of_fast[0, crossing])
    return bound, slow, fast, part[:, None]


def _split(lines: Lines, slow: np.ndarray, fast: np.ndarray, part: Floats) -> Lines:
    """Twice the cases: one product with its slow line alone, then without it; or with it cut at a step."""
    cases, count = np.arange(len(slow)), len(slow)
    hours = lines.hours.reshape(*slow.shape, -1)
    at_stake = (
        np.take_along_axis(hours, slow[..., None], 2) - np.take_along_axis(hours, fast[..., None], 2)
    )[..., 0]
    is_mixed = (slow // 2 != fast // 2) | (
        np.take_along_axis(lines.steps, slow[..., None] // 2, 2)[..., 0] > 0
    )
    product = (np.abs(at_stake) * is_mixed).argmax(axis=1)
    line = slow[cases, product] // 2
    own = (cases, product, line)
    halves = Lines(*(np.concatenate([table, table]) for table in lines))
    steps, is_cut = lines.steps[own], (line == fast[cases, product] // 2) & (lines.steps[own] > 0)
    below = np.minimum(np.floor(part[:, 0] * steps + 1e-9), np.maximum(steps - 1, 0))
    for table, before, barred in zip(halves[:3], lines[:3], (NEVER, NEVER, 0.0), strict=True):
        first, last = before[own].T
        step = (last - first) / np.maximum(steps, 1)
        table[cases, product] = barred
        table[own] = np.column_stack([first + step * (below + 1) * is_cut, last])
        table[cases + count, product, line] = np.where(
            is_cut[:, None], np.column_stack([first, first + step * below]), barred
        )
    halves.steps[own], halves.steps[cases + count, product, line] = (
        steps - (below + 1) * is_cut,
        below * is_cut,
    )
    return halves
