"""The order of campaigns that loses least time: a shortest path through all products."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from batchwright import Clock, Design, Floats, Plant
from batchwright.provisional import in_turn

_MOST_BY_SUBSETS = 11
"""Up to so many products, trying every subset takes a few milliseconds. Beyond, a solver is quicker."""
_MOST_FOR_THE_SOLVER = 60
_MOST_SOLVES, _MOST_NODES = 40, 500
"""Limits on its work that do not depend on the clock. Orders of 20 products need a tenth of them."""
_MOST_LISTED = 6
"""With several campaigns a product, all orders of up to so many products are tried."""


class Order(NamedTuple):
    """Products in order, the time lost between their campaigns, and a bound on that for any order."""

    products: tuple[str, ...]
    time: float
    least_time: float


def best_orders(design: Design, clock: Clock, most: int = 1) -> list[Order]:
    """The best order of the wanted products at a design's sizes; for a few products, the next best too."""
    plant, place = design.plant, {name: row for row, name in enumerate(design.plant.products)}
    demands = [product.demand * (name in plant.wanted) for name, product in plant.products.items()]
    amounts = np.where(design.rating.amounts[0] > 0, design.rating.amounts[0], demands)
    table = design.evaluator.handovers(design.sizes, design.rating.batch_size[0], amounts)
    table = table * plant.recipe.campaigns.cycles
    found = []
    for year in [set(future.names.values()) for future in plant.recipe.futures] or [set(place)]:
        names = [name for name in plant.order if name in plant.wanted and name in year]
        rows = [*map(place.__getitem__, names), len(place)]
        found.append(_best_orders(plant, names, table[np.ix_(rows, rows)], clock)[:most])
    # Each future has its own order.
    return [
        Order(sum((o.products for o in own), ()), sum(o.time for o in own), sum(o.least_time for o in own))
        for own in zip(*found, strict=False)
    ]


def _best_orders(plant: Plant, names: Sequence[str], table: Floats, clock: Clock) -> list[Order]:
    at = {name: index for index, name in enumerate(names)}
    has_repeats = any(plant.products[name].campaigns_in_cycle > 1 for name in names)

    def timed(order: Sequence[str]) -> float:
        return _length(table, [*map(at.__getitem__, in_turn(plant, order))])

    if len(names) <= (_MOST_LISTED if has_repeats else 4):
        every = sorted(
            ((timed(order), order) for order in itertools.permutations(names)), key=lambda pair: pair[0]
        )
        return [Order(order, time, every[0][0]) for time, order in every]
    needs = np.array([sum(1 << at[own] for own, _ in plant.products[name].needs) for name in names], object)
    path, least = _shortest_path(table, needs, clock)
    order = tuple(names[index] for index in path)
    if has_repeats:
        least = sum(
            float(table[:, at[name]].min()) * plant.products[name].campaigns_in_cycle for name in names
        )
        order = min(order, tuple(names), key=timed)
    return [Order(order, timed(order), least)]


def _length(table: Floats, path: Sequence[int]) -> float:
    """The last row and column of the table are the start and the end."""
    stops = [-1, *path, -1]
    return float(table[stops[:-1], stops[1:]].sum())


def _shortest_path(table: Floats, needs: np.ndarray, clock: Clock) -> tuple[list[int], float]:
    """A path, and a bound on the length of any. Only a short one minds each stop's `needs`, as bits."""
    count = len(table) - 1
    if count <= _MOST_BY_SUBSETS:
        path = _by_subsets(table, needs)
        return path, _length(table, path)
    path = _improved(table, _nearest_first(table), clock)
    least = float((table + np.diag(np.full(count + 1, np.inf))).min(axis=0).sum())
    if count <= _MOST_FOR_THE_SOLVER and least < _length(table, path):
        solved, least = _by_solver(table, least, clock)
        path = solved or path
    return path, min(least, _length(table, path))


def _by_subsets(table: Floats, needs: np.ndarray) -> list[int]:
    """Held and Karp's method: the shortest way through each subset that ends at each of its members."""
    count = len(table) - 1
    ways, bits = np.full((2**count, count), np.inf), 1 << np.arange(count)
    ways[bits, np.arange(count)] = np.where(needs > 0, np.inf, table[-1, :-1])
    subsets = np.arange(2**count)
    sizes = np.bitwise_count(subsets)
    for size, last in itertools.product(range(2, count + 1), range(count)):
        own = subsets[(sizes == size) & (subsets & bits[last] > 0) & (subsets & needs[last] == needs[last])]
        ways[own, last] = (ways[own ^ bits[last]] + table[:-1, last]).min(axis=1)
    path, subset = [-1], 2**count - 1
    while subset:
        path.append(int((ways[subset] + table[:-1, path[-1]]).argmin()))
        subset ^= 1 << path[-1]
    return path[:0:-1]


def _nearest_first(table: Floats) -> list[int]:
    path, closed = [-1], np.zeros(len(table) - 1)
    for _ in closed:
        path.append(int((table[path[-1], :-1] + closed).argmin()))
        closed[path[-1]] = np.inf
    return path[1:]


def _improved(table: Floats, path: list[int], clock: Clock) -> list[int]:
    """Move runs of up to three campaigns to their best places, for as long as that pays."""
    for _ in range(len(path)):
        before = _length(table, path)
        for run, at in itertools.product((1, 2, 3), range(len(path))):
            moved, rest = path[at : at + run], path[:at] + path[at + run :]
            if moved and not clock.expired:
                left, right = [-1, *rest], [*rest, -1]
                place = int((table[left, moved[0]] + table[moved[-1], right] - table[left, right]).argmin())
                path = [*rest[:place], *moved, *rest[place:]]
        if _length(table, path) >= before - 1e-9 * abs(before):
            break
    return path


def _by_solver(table: Floats, least: float, clock: Clock) -> tuple[list[int] | None, float]:
    """Give each stop one successor at least cost, and forbid the loops that come of it until only one is
    left."""
    import highspy  # Most runs have no use for it here.

    count, highs = len(table), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_max_nodes", _MOST_NODES)
    arcs = np.arange(count * count, dtype=np.int32).reshape(count, count)
    statuses = [
        highs.addVars(arcs.size, np.zeros(arcs.size), 1 - np.eye(count).ravel()),
        highs.changeColsCost(arcs.size, arcs.ravel(), table.ravel()),
        highs.changeColsIntegrality(arcs.size, arcs.ravel(), np.ones(arcs.size, dtype=np.uint8)),
        *(highs.addRow(1, 1, count, np.ascontiguousarray(own), np.ones(count)) for own in (*arcs, *arcs.T)),
    ]
    for _ in range(_MOST_SOLVES):
        if clock.expired or highspy.HighsStatus.kError in statuses:
            break
        highs.setOptionValue("time_limit", min(highs.getRunTime() + clock.remaining, 1e20))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        least = max(least, highs.getInfo().mip_dual_bound)
        following = np.reshape(highs.getSolution().col_value, (count, count)).argmax(axis=1).tolist()
        loops = sorted(map(sorted, nx.connected_components(nx.Graph(enumerate(following)))))
        if len(loops) == 1:
            return list(nx.dfs_preorder_nodes(nx.DiGraph(enumerate(following)), count - 1))[1:], least
        for loop in loops:
            inside = arcs[np.ix_(loop, loop)].ravel()
            statuses.append(highs.addRow(-math.inf, len(loop) - 1, inside.size, inside, np.ones(inside.size)))
    return None, least
