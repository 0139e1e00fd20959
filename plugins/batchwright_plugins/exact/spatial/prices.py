"""What a stage's purchases cost at least: one unit within a range of sizes, or several with a total."""

import bisect
import itertools
import math
from collections.abc import Sequence

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.logmodel.sorted_terms import StageCost

_CELL = 1.06
"""A range is cut into cells this wide, each with the cost of its least size and the room of its largest."""
_FINE_FROM, _FINE_TO = 1 / 200, 30.0
"""Beyond these multiples of what is installed, cells are coarse."""
_MOST_POINTS = 160


class Priced:
    """So many equal `units` under one offer."""

    def __init__(self, cost: StageCost, units: int, cutoff: float) -> None:
        self._cost, self._units, offer = cost, units, cost.offer
        self.catalogue: Sequence[float] = offer.catalogue
        self._costs = [cost(units, size) for size in offer.catalogue]
        self.least, self.most = offer.least_size, offer.max_size
        for c, a, b in () if offer.catalogue else cost.powers:
            if b > 0 and math.log(cutoff / c / units**a) / b < math.log(self.most):
                self.most = max((cutoff / c / units**a) ** (1 / b), self.least)
        # Then one unit costs no more than two that add up to its size.
        self.gains_by_size = not offer.catalogue and all(b <= 1 for _, _, b in cost.powers)
        self.gains_by_fewer = all(a >= b for _, a, b in cost.powers)

    def on_offer(self, low: float, high: float) -> tuple[float, float]:
        """The ends of a range, moved in to sizes on offer. They cross if there is none."""
        if not (entries := self.catalogue):
            return low, high
        own = entries[self._within(low, high)]
        return (own[0], own[-1]) if own else (math.inf, 0.0)

    def _within(self, low: float, high: float) -> slice:
        entries = self.catalogue
        return slice(bisect.bisect_left(entries, low * (1 - 1e-9)), bisect.bisect(entries, high * (1 + 1e-9)))

    def costs(self, low: float, high: float) -> tuple[float, float]:
        """The least and the most within a range. A price table need not rise with the size."""
        own = self._costs[self._within(low, high)] or [self._cost(self._units, size) for size in (low, high)]
        return min(own), max(own)

    def halves(self, low: float, high: float) -> list[tuple[float, float]]:
        if not self.catalogue:
            return halves(low, high)
        own = self.catalogue[self._within(low, high)]
        return [(low, own[len(own) // 2 - 1]), (own[len(own) // 2], high)]

    def cells(self, installed: float) -> list[tuple[float, float]]:
        """Pairs of a size and a cost: each size on offer is at most one's size, and costs at least as
        much."""
        if self.catalogue:
            return list(zip(self.catalogue, self._costs, strict=True))
        edges = [self.least]
        while edges[-1] < self.most or len(edges) == 1:
            step = _CELL if edges[-1] < _FINE_TO * installed else 2.0
            edges.append(min(max(edges[-1] * step, _FINE_FROM * installed), self.most))
        return [(high, self._cost(self._units, low)) for low, high in itertools.pairwise(edges)]


def halves(low: float, high: float) -> list[tuple[float, float]]:
    """Cut in proportion. But a range may begin at next to nothing, and few designs lie down there."""
    middle = max(math.sqrt(low * high), high / 4)
    return [(low, middle), (middle, high)]


class Totals:
    """By the number of purchases, the least cost at which their sizes reach a total."""

    def __init__(
        self, offers: Sequence[Priced], installed: float, most_purchases: int, cutoff: float
    ) -> None:
        sizes, costs = (
            np.array([cell for offer in offers for cell in offer.cells(installed)]).reshape(-1, 2).T
        )
        # For each number of purchases: totals and their costs, both rising.
        self._fronts: list[tuple[Floats, Floats]] = [(np.zeros(1), np.zeros(1))]
        while len(self._fronts) <= most_purchases:
            totals, paid = self._fronts[-1]
            totals, paid = (totals[:, None] + sizes).ravel(), (paid[:, None] + costs).ravel()
            if not (affordable := paid <= cutoff).any():
                break
            self._fronts.append(_front(totals[affordable], paid[affordable]))
        self.most_purchases = len(self._fronts) - 1

    def largest(self, purchases: range) -> float:
        return max(float(self._fronts[count][0][-1]) for count in purchases)

    def cost(self, purchases: range, total: float) -> float:
        least = math.inf
        for totals, costs in self._fronts[purchases.start : purchases.stop]:
            if costs[0] >= least:
                break
            if (at := int(totals.searchsorted(total * (1 - 1e-9)))) < len(totals):
                least = min(least, float(costs[at]))
        return least


def _front(totals: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """The points that none beats. If they are many, runs of them become one that beats each."""
    order = np.argsort(-totals, kind="stable")
    totals, costs = totals[order], costs[order]
    kept = np.append(True, costs[1:] < np.minimum.accumulate(costs)[:-1])
    totals, costs = totals[kept], costs[kept]
    starts = np.arange(0, len(totals), math.ceil(len(totals) / _MOST_POINTS))
    return totals[starts][::-1], np.minimum.reduceat(costs, starts)[::-1]
