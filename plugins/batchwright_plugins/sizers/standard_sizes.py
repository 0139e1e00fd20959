"""From sizes in ranges to sizes in catalogues. Rounding every size up is safe, but seldom cheapest."""

import itertools
from collections.abc import Callable

import numpy as np

from batchwright import Evaluator, Floats
from batchwright_plugins.sizers.walk import Walk

_MOST_ROUNDED_BOTH_WAYS = 9
_FINALISTS = 3


def to_standard_sizes(
    evaluator: Evaluator, relaxed: Walk, walk: Callable[[Floats, Floats, Floats], Walk]
) -> Floats:
    """Try rounding each way, size the other stages round the best roundings, then exchange neighbours."""
    lists = {i: np.array(v.offer.catalogue) for i, v in enumerate(evaluator.variables) if v.offer.catalogue}
    listed = list(lists)
    roundings = _roundings(relaxed.best, lists)
    if relaxed.objective == np.inf:
        return np.array(roundings[0])
    rating = evaluator.rate(roundings)
    finalists = [0, int(np.where(rating.feasible, rating.objective, np.inf).argmin())]
    if (np.delete(evaluator.lower, listed) < np.delete(evaluator.upper, listed)).any():
        with_hours_priced = rating.objective - relaxed.hour_price * rating.spare_time
        finalists += np.argsort(with_hours_priced, kind="stable")[:_FINALISTS].tolist()

    def resized(sizes: Floats) -> Walk:
        lower, upper = evaluator.lower.copy(), evaluator.upper.copy()
        lower[listed] = upper[listed] = sizes[listed]
        return walk(sizes, lower, upper)

    starts = [roundings[index] for index in dict.fromkeys(finalists)]
    best = min(map(resized, starts), key=lambda found: found.objective)
    if best.objective == np.inf:
        best = resized(evaluator.upper)
    for _ in range(10 * len(lists)):
        neighbours = _neighbours(best.best, lists)
        rating = evaluator.rate(neighbours)
        objective = np.where(rating.feasible, rating.objective, np.inf)
        if not objective.min() < best.objective * (1 - 1e-9):
            break
        best = resized(neighbours[objective.argmin()])
    return best.best


def _roundings(sizes: Floats, lists: dict[int, Floats]) -> Floats:
    """Every size rounded up, and then all ways to round down those that are furthest below their entry."""
    up, down = sizes.copy(), sizes.copy()
    for index, entries in lists.items():
        at = min(int(np.searchsorted(entries, sizes[index] * (1 - 1e-9))), len(entries) - 1)
        up[index], down[index] = entries[at], entries[max(at - 1, 0)]
    open_to_doubt = sorted((i for i in lists if down[i] < up[i]), key=lambda i: sizes[i] / up[i])
    doubtful = open_to_doubt[:_MOST_ROUNDED_BOTH_WAYS]
    ways = np.array(list(itertools.product([False, True], repeat=len(doubtful))), dtype=bool)
    roundings = np.tile(up, (len(ways), 1))
    roundings[:, doubtful] = np.where(ways, down[doubtful], up[doubtful])
    return roundings


def _neighbours(sizes: Floats, lists: dict[int, Floats]) -> Floats:
    """The sizing itself, and those with one or two sizes moved by one entry."""
    moves = []
    for index, entries in lists.items():
        at = int(np.abs(entries - sizes[index]).argmin())
        moves += [(index, entries[to]) for to in (at - 1, at + 1) if 0 <= to < len(entries)]
    pairs = [(a, b) for a, b in itertools.combinations_with_replacement(moves, 2) if a == b or a[0] != b[0]]
    pairs = pairs if len(pairs) <= 600 else [(move, move) for move in moves]
    neighbours = np.tile(sizes, (len(pairs) + 1, 1))
    for row, pair in enumerate(pairs, start=1):
        for index, size in pair:
            neighbours[row, index] = size
    return neighbours
