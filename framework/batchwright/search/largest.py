"""The last resort of a search that has found nothing feasible: ever more units at every stage."""

from __future__ import annotations

from contextlib import suppress

from batchwright.model.layout import LongRotationError
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.search.clock import Clock


def large_enough(design: Design, clock: Clock) -> Evaluator | None:
    """The first plant that is in time at its largest sizes, or else the last that could be rated."""
    compiling, evaluator = clock.budget.estimate("compiling", len(design.evaluator.layout.visits)), None
    with suppress(LongRotationError):
        for plant in design.plant.ever_larger():
            if not clock._has_reserve(compiling):
                break
            evaluator = Evaluator(plant)
            if evaluator.rate(evaluator.upper).spare_time[0] >= 0:
                break
    return evaluator
