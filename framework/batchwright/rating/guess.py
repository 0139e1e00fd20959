"""Sizes to start from where no design gives any. They follow the demand, whatever the limits on offer."""

from __future__ import annotations

import numpy as np

from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats

_MOST_BATCHES = 10_000
"""Where steps take next to no time, a campaign is still taken to have no more batches than this."""
_TRANSFER_SHARE = 0.25
"""The share of a cycle that a transfer takes in a typical optimum."""


def first_guess(evaluator: Evaluator) -> Floats:
    """Sizes with which each product would take an equal share of the horizon."""
    layout, plant = evaluator.layout, evaluator.plant
    hours = plant.recipe.horizon * len(layout.horizons) / max(len(plant.wanted), len(layout.horizons))
    cycles = dict.fromkeys(plant.products, hours / _MOST_BATCHES)
    for visit in layout.visits:
        time = visit.step.time
        cycles[visit.product] = max(
            cycles[visit.product], (time.fixed + time.factor + visit.turnaround) * visit.loads / visit.turns
        )
    needed = dict.fromkeys(plant.stages, 0.0)
    for visit in layout.visits:
        step, cycle = visit.step, cycles[visit.product]
        stage, batch = plant.stages[step.stage], plant.products[visit.product].demand * cycle / hours
        holds = (
            step.size_factor / visit.loads * batch * (2 if stage.kind == "storage" else 1)
        )  # A batch from each side.
        passes = step.duty_factor * batch / (_TRANSFER_SHARE * cycle)
        needed[step.stage] = max(needed[step.stage], (holds + passes) / stage.in_phase)
    sizes: Floats = np.clip([needed[v.stage] for v in evaluator.variables], evaluator.lower, evaluator.upper)
    return sizes
