"""Where a tank can go, and what it might be worth there."""

import itertools
from collections.abc import Iterator

import numpy as np

from batchwright import Design, Evaluator, Move, Plant, Refit
from batchwright_plugins.moves.follow_ups import recounting


def unbuilt_tanks(plant: Plant) -> list[str]:
    return [stage.name for stage in plant.stages.values() if stage.optional and stage.name not in plant.tanks]


def tank_moves(name: str, tank: str, design: Design, plant: Plant, detail: str = "") -> Iterator[Move]:
    """The move to a plant with other tanks: with today's parallel units, and with those decided afresh."""
    if plant.problem():
        return
    estimate = tank_estimate(design, plant, tank) if tank in plant.tanks else None
    has_ratios = tank in plant.tanks and (
        plant.stages[tank].whole_ratio or plant.stages[tank].max_hold is not None
    )
    least = plant if Refit.covers(design) else plant.with_least_units()
    if least != plant:
        yield Move(name, tank, plant, detail, estimate=estimate, follow_up=("set_batch_ratio",) * has_ratios)
        detail = ", ".join(filter(None, [detail, "parallel units chosen afresh"]))
    yield Move(name, tank, least, detail, estimate=estimate, follow_up=recounting(design))


def tank_estimate(design: Design, plant: Plant, tank: str) -> tuple[float, float]:
    """The cost of a tank, and the hours for which zones would stand idle with it, at today's sizes.

    Each zone runs the largest batch that fits, on a cycle timed at today's batch. The tank holds the smaller
    of the two batches beside it, whatever its size limits.
    """
    stage = plant.stages[tank]
    assert stage.offer is not None
    evaluator = Evaluator(plant)
    layout, sizes = evaluator.layout, design.sizes_for(evaluator, _transfer_rates(design, plant))
    today = {
        (p, s): zone.batch_size for p, c in design.campaigns.items() for zone in c.zones for s in zone.stages
    }
    first_tasks = [layout.visits[zone.tasks[0]] for zone in layout.zones]
    largest, _ = evaluator.zones_alone(sizes)
    batches = [
        today.get((task.product, task.step.stage)) or fits
        for task, fits in zip(first_tasks, largest, strict=True)
    ]
    _, cycles = evaluator.zones_alone(sizes, batches)

    idle = 0.0
    for index, product in enumerate(layout.products):
        if product.name in plant.wanted and product.name in plant.users(tank):
            zones = [z for z, zone in enumerate(layout.zones) if zone.product == index]
            hours = product.demand * cycles[zones] / largest[zones]
            idle += float(np.sum(hours.max() - hours))
    held = (
        layout.visits[c.visit].step.size_factor * min(largest[c.zone], largest[c.zone + 1])
        for c in layout.crossings
        if c.tank.name == tank
    )
    design.evaluator.effort += evaluator.effort
    return stage.offer.price(float(max(held))), idle


def _transfer_rates(design: Design, plant: Plant) -> dict[str, float]:
    """For each transfer unit that a tank brings, the rate that matches today's transfer at its place."""
    rates: dict[str, float] = {}
    today = {stage.name for stage in design.plant.built}
    for product in plant.wanted:
        for _, run in itertools.groupby(
            plant.route(product), lambda s: plant.stages[s.stage].kind == "batch"
        ):
            pumps = [step for step in run if plant.stages[step.stage].kind == "semicontinuous"]
            paces = [s.duty_factor / sum(design.unit_sizes(s.stage)) for s in pumps if s.stage in today]
            for step in pumps:
                if paces and step.stage not in today:
                    rates[step.stage] = max(rates.get(step.stage, 0.0), step.duty_factor / max(paces))
    return rates
