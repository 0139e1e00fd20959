"""From campaigns in fractions of a batch to whole ones: choose the counts, and let the sizes follow them."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from batchwright import Evaluator, Floats, Sizing
from batchwright.provisional import is_scheduled
from batchwright_plugins.sizers.merit_function import MeritFunction

_FEWER = (1.0, 0.995, 0.98, 0.95, 0.9, 0.8, 0.6)
"""Shares of the counts to round down from. Fewer and larger batches buy back the time that rounding loses."""
_FAR_FEWER, _STRIDES = (0.7, 0.5, 0.4, 0.3, 0.2, 0.1), (0.01, 0.04, 0.15)
"""Shifts and resources can lose most of the time that fractions count on. So there are more such shares, and
a count also moves by these shares of itself."""
_MOST_IN_PAIRS = 10
"""Pairs of counts are changed together in a plant of up to so many products: some 180 candidates."""
_MOST_SINGLES = 100
_MOST_ROUNDS = 60


def round_counts(
    evaluator: Evaluator,
    walk: MeritFunction,
    relaxed: Sizing,
    limits: tuple[Floats, Floats],
    must_stop: Callable[[], bool],
) -> None:
    """Put whole campaigns near a `relaxed` sizing to the `walk`, with sizes within these (lower, upper)
    limits."""
    layout, sizes = evaluator.layout, np.asarray(relaxed.sizes, dtype=float)
    rating = evaluator.relaxed.rate(sizes, batches=relaxed.batches, amounts=relaxed.amounts)
    ties = evaluator.ties(sizes, rating.batch_size[0])
    row = {name: at for at, name in enumerate(evaluator.plant.products)}
    made = [
        at for at, product in enumerate(layout.lines) if rating.amounts[0, row[layout.products[product].name]]
    ]
    # A line is rounded by its largest batches, which are the fewest.
    zone_line = np.array([zone.line for zone in layout.zones], dtype=np.intp)
    fractions = np.full(len(layout.lines), np.inf)
    np.minimum.at(fractions, zone_line, rating.batches[0])
    is_pump = np.array(
        [evaluator.plant.stages[v.stage].kind == "semicontinuous" for v in evaluator.variables]
    )

    def standings(counts: Floats) -> list[tuple[float, float]]:
        growth = fractions / counts
        needed = np.full((len(counts), len(sizes)), -np.inf)
        for line in made:
            needed = np.maximum(needed, ties.used[line] * growth[:, line, None] - ties.held[line])
        # The hair keeps a batch of amount ÷ N within its vessels.
        points = walk.points(np.where(is_pump, sizes, (sizes + needed) * (1 + 1e-12)).clip(*limits))
        if points[0, walk.caps].size:
            points[:, walk.caps] = rating.batch_size[0] * growth[:, zone_line] * (1 + 1e-12)
            points = np.vstack([points, walk.points(points[:, walk.sizes])])
        if is_far:
            found = walk.rate_cheapest_first(points, must_stop)
            return [min(found[at :: len(counts)]) for at in range(len(counts))]
        rated, _ = walk.rate(points, own_amounts=False)
        return list(zip(rated.shortcoming.tolist(), rated.objective.tolist(), strict=True))[: len(counts)]

    is_far = is_scheduled(evaluator.plant.recipe)
    shares = (*_FEWER, *_FAR_FEWER) if is_far else _FEWER
    tried = np.maximum(
        [*(np.floor(fractions * share + 1e-6) for share in shares), np.ceil(fractions - 1e-6)], 1
    )
    best = (np.inf, np.inf)
    for turn in range(_MOST_ROUNDS):
        standing, at = min((standing, at) for at, standing in enumerate(standings(tried)))
        if standing >= best or not made or (turn and must_stop()):
            break
        steps = _changes(made, len(fractions), turn)
        if is_far:
            strides = [steps * np.ceil(tried[at] * share) for share in _STRIDES]
            steps = np.unique(np.vstack([steps, *strides]), axis=0)
        best, tried = standing, np.maximum(tried[at] + steps, 1)


def _changes(made: list[int], lines: int, turn: int) -> Floats:
    """Candidates × lines: a batch more or less of one product, or of two."""
    every = math.ceil(len(made) / _MOST_SINGLES)
    singles = np.eye(lines)[made[turn % every :: every]]
    steps = [*singles, *-singles]
    if len(made) <= _MOST_IN_PAIRS:
        steps += [
            a * way + b * other
            for a, b in itertools.combinations(singles, 2)
            for way in (1, -1)
            for other in (1, -1)
        ]
    return np.array(steps)
