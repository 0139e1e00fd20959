"""Orders in which campaigns that run side by side finish soonest, by moving one campaign at a time."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from batchwright import Design, Floats, Plant
from batchwright.provisional import conflicts, in_turn, least_changeover, periods

_POWER = 24
"""Orders are compared by the sum of their campaigns' ends to this power, so that one gains by shortening any
of several longest chains. An end that is 10% sooner counts a twelfth as much."""
_MOST_CELLS = 200_000
"""Orders × products² in one round. A larger plant tries a part of its moves at a time."""


def other_chains(design: Design, most: int) -> Iterator[tuple[str, ...]]:
    """The order that is soonest with a design's campaigns, and then those with one product moved."""
    plant, found = design.plant, []
    for period in periods(plant.recipe):
        names = [name for name in period.products if name in plant.wanted]
        today = dict.fromkeys(in_turn(plant, [name for name in plant.order if name in names]))
        orders, order = (
            ChainOrders(plant, names),
            np.array([names.index(name) for name in today], dtype=np.intp),
        )
        lengths = np.array([_hours_in_full(design, name) for name in names])
        tried = (
            [orders.improved(order, lengths, len(names))[0], *orders.neighbours(order, lengths)[0]]
            if names[1:]
            else []
        )
        known, own = {orders.arcs(order).tobytes()}, list[tuple[str, ...]]()
        for other in tried:
            if len(own) < most and (arcs := orders.arcs(other).tobytes()) not in known:
                known.add(arcs)
                own.append(orders.plainest(other))
        found.append(own or [tuple(today)])
    # Each period has its own order.
    for at in range(max(map(len, found))):
        yield tuple(name for own in found for name in own[min(at, len(own) - 1)])


def _hours_in_full(design: Design, product: str) -> float:
    campaign = design.campaigns[product]
    pace = max(zone.cycle_time / zone.batch_size for zone in campaign.zones)
    return campaign.hours or pace * design.plant.products[product].demand


class ChainOrders:
    """Orders are arrays of places in `products`, and times are those of all cycles together."""

    def __init__(self, plant: Plant, products: Sequence[str]) -> None:
        self.products, count = products, len(products)
        own, cycles = [plant.products[name] for name in products], plant.recipe.campaigns.cycles
        self.shares_a_stage = nx.to_numpy_array(conflicts(plant, products)) > 0
        self.needs = np.array([[name in dict(p.needs) for p in own] for name in products], dtype=bool)
        changeovers = cycles * np.array([[p.changeover_after(name) for p in own] for name in products])
        # Into each product, from each: how long after that one's end it can start.
        self._gaps = np.where(self.shares_a_stage, changeovers, np.where(self.needs, 0.0, -np.inf)).T
        self._opening = cycles * np.array([least_changeover(p) for p in own])
        taken, put = np.nonzero(~np.eye(count, dtype=bool) & ~np.eye(count, k=-1, dtype=bool))
        keys = np.where(
            np.arange(count) == taken[:, None], (put + np.sign(put - taken) / 2)[:, None], range(count)
        )
        self._moves = keys.argsort(axis=1)

    def ends(self, orders: np.ndarray, lengths: Floats) -> Floats:
        """Orders × products. They never end where a product comes before its intermediate."""
        ends, rows = np.full(orders.shape, -np.inf), np.arange(len(orders))
        for own in orders.T:
            ends[rows, own] = (
                np.maximum((ends + self._gaps[own]).max(axis=1), self._opening[own]) + lengths[own]
            )
        places, (needed, consumer) = orders.argsort(axis=1), self.needs.nonzero()
        ends[(places[:, needed] > places[:, consumer]).any(axis=1)] = np.inf
        return ends

    def neighbours(self, order: np.ndarray, lengths: Floats, turn: int = 0) -> tuple[np.ndarray, Floats]:
        """This order and those with one product moved, the soonest first; and their ends."""
        every = max(self._moves.size * len(order) // _MOST_CELLS, 1)
        orders = np.vstack([order, order[self._moves[turn % every :: every]]])
        ends = self.ends(orders, lengths)
        ranks = ((ends / ends.max(axis=1).min()) ** _POWER).sum(axis=1).round(9).argsort(kind="stable")
        return orders[ranks], ends[ranks]

    def improved(
        self, order: np.ndarray, lengths: Floats, rounds: int, enough: float = 0.0
    ) -> tuple[np.ndarray, float]:
        """The soonest order on a descent from this valid one, and its finish. One soon `enough` ends that."""
        best, finish = order, float(self.ends(order[None], lengths).max())
        for turn in range(rounds):
            if finish <= enough:
                break
            orders, ends = self.neighbours(order, lengths, turn)
            if (finishes := ends.max(axis=1)).min() < finish:
                best, finish = orders[finishes.argmin()], float(finishes.min())
            if (orders[0] == order).all():
                break
            order = orders[0]
        return best, finish

    def arcs(self, order: np.ndarray) -> np.ndarray:
        """Products × products: whether the second waits for the first."""
        place = order.argsort()
        waits: np.ndarray = (self.shares_a_stage | self.needs) & (place[:, None] < place)
        return waits

    def plainest(self, order: np.ndarray) -> tuple[str, ...]:
        """Of all orders with the same chains, the nearest to that of the `products`."""
        graph = nx.from_numpy_array(self.arcs(order), create_using=nx.DiGraph)
        return tuple(self.products[at] for at in nx.lexicographical_topological_sort(graph))
