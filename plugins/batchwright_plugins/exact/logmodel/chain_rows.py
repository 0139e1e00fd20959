"""The finishing time of campaigns that run side by side, as a share of the horizon.

Each campaign has a start, and a row for each one that it waits for. Where the order is open, two products
that conflict have a choice of which comes first, and each of their two rows holds only for its side of that.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from batchwright import Product
from batchwright.provisional import changeovers_along, conflicts, least_changeover, stages_of
from batchwright_plugins.exact.logmodel.process_rows import ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine
from batchwright_plugins.moves.chain_orders import ChainOrders

Precedence = Callable[[Product, Product], Affine]
"""A new variable that is 1 if the first product comes before the second, and else 0."""
_ROUNDING = 1e-6
"""The share of the horizon by which a solver's point may overrun its rows."""
_ROUNDS = 3
"""Campaigns moved in looking for an order that fits. Where that takes more, branching finds it as soon."""


class ChainRows:
    """For one period. `hours` has the time of each product's campaigns, which `sequence` has in turn.

    They have this `time`, and run in that sequence unless the order `is_open`. `pairs` then has the variables
    of the `precedence`, if there is one.
    """

    def __init__(
        self,
        process: ProcessRows,
        sequence: Sequence[int],
        hours: Mapping[int, Affine],
        time: float,
        is_open: bool,
        precedence: Precedence | None,
    ) -> None:
        self._process, self._programme, self._plant = process, process.programme, process.layout.plant
        self.products = {at: process.layout.products[at] for at in sorted(set(sequence))}
        self.hours, self.is_open = {at: hours[at] for at in self.products}, is_open
        self.dropped = {at: process.equipment.dropped(at) for at in self.products}
        self.finish, self.is_exact = self._programme.variable(0.0, 1.0), True
        self.time = time
        self.pairs: dict[tuple[int, int], Affine] = {}
        # In an open order, repeated campaigns have one start, and only sets of products bound their time.
        self._campaigns = list(self.products) if is_open else sequence
        self._starts = [self._programme.variable(0.0, 1.0) for _ in self._campaigns]
        lengths = [self.hours[at] * (1 / self.products[at].campaigns_in_cycle) for at in self._campaigns]
        self._ends = [start + length for start, length in zip(self._starts, lengths, strict=True)]
        for end in self._ends:
            self._programme.at_most(end, self.finish)
        latest: dict[str, Affine] = {}
        for place in sorted(
            range(len(self._ends)), key=lambda at: is_open and sequence.index(self._campaigns[at])
        ):
            product = self.products[self._campaigns[place]]
            for needed in (name for name, _ in product.needs if name in latest):
                self._programme.at_most(latest[needed], self._starts[place])
            latest[product.name] = self._ends[place]
        if is_open:
            self._in_any_order(precedence)
        else:
            self._in_sequence()

    def least_changeovers(self, product: int) -> float:
        own = self.products[product]
        return least_changeover(own) * own.campaigns / self._process.horizon

    def _in_sequence(self) -> None:
        users: dict[str, list[int]] = {}
        stages = {at: stages_of(self._plant, own.name) for at, own in self.products.items()}
        for place, product in enumerate(self._campaigns):
            for stage in stages[product]:
                users.setdefault(stage, []).append(place)
        gaps: dict[tuple[int | None, int], float] = {}
        for places in users.values():
            own = [
                (self.products[p], bool(self.dropped[p].weights))
                for p in map(self._campaigns.__getitem__, places)
            ]
            earlier: list[int | None] = [None]
            for place, (_, may_drop), options in zip(places, own, changeovers_along(own), strict=True):
                self.is_exact &= min(options) == max(options)
                for before in earlier:
                    gaps[before, place] = max(gaps.get((before, place), 0.0), min(options))
                earlier = [*earlier * may_drop, place]
        for (before, place), gap in gaps.items():
            self._wait(before, place, gap / self._process.horizon)

    def _in_any_order(self, precedence: Precedence | None) -> None:
        products, horizon = list(self.products.values()), self._process.horizon
        gaps = [least_changeover(own) * own.cycles / horizon for own in products]
        for place, gap in enumerate(gaps):
            self._wait(None, place, gap)
        is_chosen = all(own.campaigns_in_cycle == 1 for own in products)
        self.is_exact = bool(precedence) and is_chosen and not any(own.changeovers for own in products)
        graph = conflicts(self._plant, [own.name for own in products])
        for a, b in combinations(range(len(products)), 2) if is_chosen else ():
            if precedence and graph.has_edge(products[a].name, products[b].name):
                self.pairs[a, b] = is_first = precedence(products[a], products[b])
                self._wait(a, b, gaps[b], Affine(1.0) - is_first)
                self._wait(b, a, gaps[a], is_first)

    def _wait(self, before: int | None, place: int, gap: float, unless: Affine = ZERO) -> None:
        """No start is below 0, nor any end above 1, so that is all the room that a row needs to lapse."""
        for own in (place, before):
            unless += ZERO if own is None else self.dropped[self._campaigns[own]]
        end = ZERO if before is None else self._ends[before]
        self._programme.at_most(end + gap, self._starts[place] + unless * (1 + gap))

    @cached_property
    def _orders(self) -> ChainOrders:
        return ChainOrders(self._plant, [own.name for own in self.products.values()])

    def order_at(self, point: Sequence[float], time: float) -> tuple[list[str], bool]:
        """An order for a point's hours, and whether it is found to fit in this share of the horizon."""
        horizon, starts = self._process.horizon, np.array([start.at(point) for start in self._starts])
        is_made = np.array([own.at(point) < 0.5 for own in self.dropped.values()])
        hours = np.array([own.at(point) for own in self.hours.values()]) * horizon
        lengths, enough = np.where(is_made, hours, -2 * horizon), (time + _ROUNDING) * horizon
        order, finish = self._orders.improved(starts.argsort(kind="stable"), lengths, _ROUNDS, enough)
        return list(self._orders.plainest(order)), finish <= enough

    def overlaps(self, point: Sequence[float]) -> Iterator[tuple[Affine, float, float]]:
        """The pairs that run at once at a point: each one's variable, and the wait if that were 0 or 1."""
        starts = [
            start.at(point) - self.least_changeovers(at)
            for start, at in zip(self._starts, self.products, strict=True)
        ]
        ends = [end.at(point) for end in self._ends]
        is_made = [own.at(point) < 0.5 for own in self.dropped.values()]
        for (a, b), is_first in self.pairs.items():
            if (
                is_made[a]
                and is_made[b]
                and min(ends[b] - starts[a], ends[a] - starts[b]) > _ROUNDING / len(ends)
            ):
                yield is_first, ends[b] - starts[a], ends[a] - starts[b]
