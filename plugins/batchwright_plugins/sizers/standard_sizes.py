"""From sizes in ranges to sizes in catalogues. Rounding every size up is safe, but seldom cheapest."""

import itertools
from collections.abc import Callable

import numpy as np

from batchwright import Evaluator, Floats
from batchwright_plugins.sizers.walk import Walk

_MOST_ROUNDED_BOTH_WAYS = 9
"""That keeps to about 500 candidates, which one call rates about as fast as a few."""
_MOST_CELLS = 2_000_000
"""Candidates × steps of routes in such a call, so that the largest plants still heed a time limit."""
_FINALISTS = 3


def to_standard_sizes(
    evaluator: Evaluator,
    start: Floats,
    relaxed: Walk,
    walk: Callable[[Floats, Floats, Floats], Walk],
    must_stop: Callable[[], bool],
) -> Walk:
    """Try rounding each way, and size the other stages round the best roundings."""
    lists = {i: np.array(v.offer.catalogue) for i, v in enumerate(evaluator.variables) if v.offer.catalogue}
    listed, most = list(lists), max(_MOST_CELLS // (len(evaluator.layout.visits) + 1), 2)
    most = 1 if must_stop() and most < 2**_MOST_ROUNDED_BOTH_WAYS else most

    def resized(sizes: Floats) -> Walk:
        lower, upper = evaluator.lower.copy(), evaluator.upper.copy()
        lower[listed] = upper[listed] = sizes[listed]
        return walk(sizes, lower, upper)

    roundings = _roundings(relaxed.best[relaxed.sizes], lists)[:most]
    if relaxed.best_in_time is None:  # Not even the largest sizes fit the horizon.
        return resized(roundings[0])
    # A move may have chosen its sizes with care, far from any rounding.
    if all(start[index] in entries for index, entries in lists.items()):
        roundings = np.vstack([roundings, start.clip(evaluator.lower, evaluator.upper)])
    rating = evaluator.rate(roundings)
    finalists = [0, int(np.lexsort((rating.objective, rating.shortcoming))[0])]
    if (np.delete(evaluator.lower, listed) < np.delete(evaluator.upper, listed)).any() and not must_stop():
        with_hours_priced = rating.objective - relaxed.hour_price * rating.spare_time
        finalists += np.argsort(with_hours_priced, kind="stable")[:_FINALISTS].tolist()

    best = min(map(resized, roundings[list(dict.fromkeys(finalists))]), key=lambda found: found.standing)
    if best.objective == np.inf:
        best = min(best, resized(evaluator.upper), key=lambda found: found.standing)
    return best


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
