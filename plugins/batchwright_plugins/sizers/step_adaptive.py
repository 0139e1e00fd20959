"""The step-adaptive sizer: all zones together, tank cost included, using only the evaluator."""

import numpy as np
from attrs import evolve

from batchwright import Clock, Evaluator, Floats, Sizing, hookimpl
from batchwright_plugins.sizers.standard_sizes import to_standard_sizes
from batchwright_plugins.sizers.walk import Walk

_MOST_RESTARTS = 4
_FINAL = 1e-3
"""A tolerance this fine asks for a design to keep, rather than for a trial."""


@hookimpl
def size_plant(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock) -> Sizing:
    allowance = clock.budget.trial_sizing if tolerance > _FINAL else clock.budget.final_sizing
    return size(evaluator, start, tolerance, clock, allowance)


def size(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock, allowance: float) -> Sizing:
    """Size with catalogues relaxed to ranges, then choose among their entries."""
    give_up = evaluator.effort + allowance
    iterations: list[tuple[float, float]] = []

    def must_stop() -> bool:
        return clock.expired or evaluator.effort > give_up

    def walk(start: Floats, lower: Floats, upper: Floats) -> Walk:
        found = Walk(evaluator, start, lower, upper)
        found.run(tolerance, must_stop)
        iterations.extend(found.iterations)
        return found

    best = walk(np.asarray(start, dtype=float), evaluator.lower, evaluator.upper)
    # Steps can shrink too soon on a ridge, so a final sizing starts again for as long as that pays.
    for _ in range(_MOST_RESTARTS if tolerance <= _FINAL and not must_stop() else 0):
        before, again = best.objective, walk(best.best[best.sizes], evaluator.lower, evaluator.upper)
        best = min(again, best, key=lambda found: found.standing)
        if not again.objective < before * (1 - 2e-5):
            break
    if any(variable.offer.catalogue for variable in evaluator.variables):
        best = to_standard_sizes(evaluator, best, walk, must_stop)
    return evolve(best.sizing, iterations=tuple(iterations))
