"""The step-adaptive sizer: all zones together, tank cost included, using only the evaluator."""

import numpy as np

from batchwright import Clock, Evaluator, Floats, Sizing, hookimpl
from batchwright_plugins.sizers.standard_sizes import to_standard_sizes
from batchwright_plugins.sizers.walk import Walk

_MOST_RESTARTS = 4


@hookimpl
def size_plant(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock) -> Sizing:
    return size(evaluator, start, tolerance, clock, most_effort=0.6 if tolerance > 1e-3 else 6.0)


def size(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock, most_effort: float) -> Sizing:
    """Size with catalogues relaxed to ranges, then choose among their entries."""
    give_up = evaluator.effort + most_effort
    iterations: list[tuple[float, float]] = []

    def walk(start: Floats, lower: Floats, upper: Floats) -> Walk:
        found = Walk(evaluator, start, lower, upper)
        found.run(tolerance, lambda: clock.expired or evaluator.effort > give_up)
        iterations.extend(found.iterations)
        return found

    relaxed = walk(np.asarray(start, dtype=float), evaluator.lower, evaluator.upper)
    # Steps can shrink too soon on a ridge, so a final sizing starts again for as long as that pays.
    for _ in range(_MOST_RESTARTS if tolerance <= 1e-3 else 0):
        before, relaxed = relaxed.objective, walk(relaxed.best, evaluator.lower, evaluator.upper)
        if not relaxed.objective < before * (1 - 2e-5):
            break
    sizes = relaxed.best
    if any(variable.offer.catalogue for variable in evaluator.variables):
        sizes = to_standard_sizes(evaluator, relaxed, walk)
    return Sizing(sizes, iterations=tuple(iterations))
