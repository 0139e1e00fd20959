"""Designs with their estimated chance, and the cheapest along a line that has enough."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchwright.designing.futures.estimators import Estimate
from batchwright.rating.design import Design, Sizing
from batchwright.rating.packing import Floats

_SAME_SIZE = 1e-4
"""In logarithms. A finer step changes a chance by less than samples can tell."""


class Candidate(NamedTuple):
    design: Design
    estimate: Estimate

    @property
    def meets(self) -> bool:
        return self.design.feasible and self.estimate.load <= 1

    @property
    def merit(self) -> tuple[bool, float, float]:
        if self.meets:
            return False, self.design.objective, 0.0
        return True, -self.estimate.chance, self.design.objective


def better(*tried: Candidate) -> Candidate:
    return min(tried, key=lambda own: own.merit)


def least_between(
    design: Design, low: Floats, high: Floats, best: Candidate, read: Callable[[Design], Candidate | None]
) -> Candidate:
    """`best`, or a better design of this structure with sizes between `low` and `high`, by bisection.

    Both the cost and the chance are taken to rise on the way. `read` gives None when there is no time for it.
    """
    evaluator, length = design.evaluator, float(np.abs(np.log(high / low)).max(initial=0.0))

    def at(share: float) -> Design:
        sizes = np.clip(low * (high / low) ** share, evaluator.lower, evaluator.upper)
        for index, variable in enumerate(evaluator.variables):
            enough = (size for size in variable.offer.catalogue if size >= sizes[index] * (1 - 1e-9))
            sizes[index] = min(enough, default=sizes[index])
        return Design.rated(evaluator, Sizing(sizes))

    def turning_point(end: float, is_past: Callable[[Design], bool]) -> float:
        start = 0.0
        while (end - start) * length > _SAME_SIZE:
            middle = (start + end) / 2
            start, end = (start, middle) if is_past(at(middle)) else (middle, end)
        return start

    def meets(own: Design) -> bool:
        nonlocal best
        tried = read(own)
        best = better(best, tried) if tried else best
        return bool(tried and tried.meets)

    # Rating is cheap and estimating is dear, so one estimate at the cost to beat usually settles it.
    end = turning_point(1.0, lambda own: own.objective >= best.design.objective) if best.meets else 1.0
    if meets(at(end)):
        turning_point(end, meets)
    return best
