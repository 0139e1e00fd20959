"""The step-adaptive sizer: all zones together, tank cost included, using only the evaluator."""

import numpy as np
from attrs import evolve

from batchwright import Clock, Evaluator, Floats, Sizing, hookimpl
from batchwright_plugins.sizers.standard_sizes import to_standard_sizes
from batchwright_plugins.sizers.walk import Walk
from batchwright_plugins.sizers.whole_counts import round_counts

_MOST_RESTARTS = 4
_AFTER_ROUNDING = 0.02
"""The first step once batches are whole, when the design is already close to its best."""
_FINAL = 1e-3
"""A tolerance this fine asks for a design to keep, rather than for a trial."""


@hookimpl
def size_plant(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock) -> Sizing:
    allowance = clock.budget.trial_sizing if tolerance > _FINAL else clock.budget.final_sizing
    return size(evaluator, start, tolerance, clock, allowance)


def size(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock, allowance: float) -> Sizing:
    """Size with catalogues relaxed to ranges and batches to fractions, then choose entries and whole
    counts."""
    smooth, spent_before = evaluator.relaxed, evaluator.effort
    iterations: list[tuple[float, float]] = []

    def must_stop() -> bool:
        if smooth is not evaluator:
            evaluator.effort, smooth.effort = evaluator.effort + smooth.effort, 0.0
        return clock.expired or evaluator.effort > spent_before + allowance

    def walk(start: Floats, lower: Floats, upper: Floats) -> Walk:
        found = Walk(smooth, start, lower, upper)
        found.run(tolerance, must_stop)
        iterations.extend(found.iterations)
        return found

    def made_whole(relaxed: Walk, lower: Floats, upper: Floats) -> Walk:
        if smooth is evaluator:
            return relaxed
        found = Walk(evaluator, relaxed.best[relaxed.sizes], lower, upper)
        if relaxed.best_in_time is not None:
            round_counts(evaluator, found, relaxed.sizing, (lower, upper), must_stop)
            # Pumps, tanks and amounts can still use the time that rounding has left.
            if evaluator.terms.batches_matter or evaluator.layout.crossings or found.has_amounts:
                found.run(tolerance, must_stop, first_step=_AFTER_ROUNDING)
        return found

    start = np.asarray(start, dtype=float)
    best = walk(start, evaluator.lower, evaluator.upper)
    # Steps can shrink too soon on a ridge, so a final sizing starts again for as long as that pays.
    for _ in range(_MOST_RESTARTS if tolerance <= _FINAL and not must_stop() else 0):
        before, again = best.objective, walk(best.best[best.sizes], evaluator.lower, evaluator.upper)
        best = min(again, best, key=lambda found: found.standing)
        if not again.objective < before * (1 - 2e-5):
            break
    if any(variable.offer.catalogue for variable in evaluator.variables):
        best = to_standard_sizes(
            evaluator, start, best, lambda x, *ends: made_whole(walk(x, *ends), *ends), must_stop
        )
    else:
        best = made_whole(best, evaluator.lower, evaluator.upper)
    return evolve(best.sizing, iterations=tuple(iterations))
