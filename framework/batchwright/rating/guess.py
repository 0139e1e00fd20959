"""Sizes to start from where no design gives any. They follow the demand, whatever the limits on offer."""

from __future__ import annotations

import numpy as np

from batchwright.model.equations import cycle_time, fitting_batch, transfer_pace
from batchwright.model.periods import periods
from batchwright.model.timetable import round_time
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats

_MOST_BATCHES = 10_000
"""Where steps take next to no time, a campaign is still taken to have no more batches than this."""
_TRANSFER_SHARE = 0.25
"""The share of a cycle that a transfer takes in a typical optimum."""


def first_guess(evaluator: Evaluator) -> Floats:
    """Sizes with which each product would take an equal share of its period."""
    layout, plant = evaluator.layout, evaluator.plant
    table = periods(plant.recipe)
    hours = sum(period.time for period in table) / max(len(plant.wanted), len(table))
    cycles = dict.fromkeys(plant.products, hours / _MOST_BATCHES)
    for visit in layout.visits:
        busy = (round_time(visit) + visit.step.time.factor) * visit.loads
        cycles[visit.product] = max(cycles[visit.product], cycle_time(busy, visit.turns))
    needed = dict.fromkeys(plant.stages, 0.0)
    for visit in layout.visits:
        step, cycle = visit.step, cycles[visit.product]
        stage, batch = plant.stages[step.stage], plant.products[visit.product].demand * cycle / hours
        if stage.kind == "semicontinuous":
            size = batch * transfer_pace(step.duty_factor, stage.in_phase) / (_TRANSFER_SHARE * cycle)
        else:  # A tank holds a batch from each side.
            held = batch * (2 if stage.kind == "storage" else 1)
            size = held / fitting_batch(stage.in_phase, visit.loads, step.size_factor)
        needed[step.stage] = max(needed[step.stage], size)
    for chain in plant.recipe._chains:
        needed[chain[-1]] = max(needed[name] for name in chain)
    sizes: Floats = np.clip([needed[v.stage] for v in evaluator.variables], evaluator.lower, evaluator.upper)
    return sizes
