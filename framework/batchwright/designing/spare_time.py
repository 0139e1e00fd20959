"""Of designs with one cost, the one with most time to spare."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from batchwright.designing.resizing import resized
from batchwright.rating.design import Design, Sizing
from batchwright.search.ranking import ranked_moves
from batchwright.search.sizing import Sizer

_SAME_COST = 1e-9
"""The share by which the sums of the same costs may differ."""
_SAME_TIME = 1e-5
"""The share of the horizon that solvers leave unused where time binds."""


def quickest(design: Design, sizer: Sizer, moves: Sequence[str]) -> Design:
    """Take changes that cost nothing and save time, for as long as there are any."""
    steps = sizer.plugins.single_steps(moves)
    dearer, gain = _SAME_COST * abs(design.objective), _SAME_TIME * design.plant.recipe.horizon

    def is_quicker(other: Design) -> bool:
        is_as_cheap = other.feasible and other.objective <= design.objective + dearer
        return is_as_cheap and other.spare_time > design.spare_time + gain

    def neighbours() -> Iterator[Design]:
        yield from _larger_at_no_price(design)
        # Where sizes have used up the time, a gain would be a saving, and the search has looked for those.
        if design.spare_time <= gain and not all(v.offer.catalogue for v in design.evaluator.variables):
            return
        ranked = ranked_moves(sizer.plugins, design, steps, clock=sizer.clock)
        for own in sorted(ranked, key=lambda own: -own.hours_gained):
            if own.hours_gained > gain and own.added_cost <= dearer and not (own.veto or sizer.clock.expired):
                yield resized(sizer, own.move.plant, design)

    while design.feasible and (quicker := next(filter(is_quicker, neighbours()), None)):
        design = quicker
    return design


def _larger_at_no_price(design: Design) -> Iterator[Design]:
    """With every unit, and then each alone, at the largest size that is no dearer."""
    largest = np.array(
        [
            max(
                (
                    x
                    for x in (*v.offer.catalogue, v.offer.max_size)
                    if v.offer.price(x) <= v.offer.price(size)
                ),
                default=size,
            )
            for v, size in zip(design.evaluator.variables, design.sizes.tolist(), strict=True)
        ]
    )
    free = np.flatnonzero(largest > design.sizes)
    for chosen in dict.fromkeys([tuple(free), *zip(free)]) if free.size else ():
        sizes = design.sizes.copy()
        sizes[list(chosen)] = largest[list(chosen)]
        yield Design.rated(design.evaluator, Sizing(sizes, iterations=design.iterations))
