"""How full and how busy a design keeps the stage of each step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from batchwright import Design, Stage, Step
from batchwright_plugins.suggestions.written import WrittenStep, stages_of, written_steps

_NEARLY = 0.99
"""Whole batches and listed sizes leave a little slack even at the step that limits."""
_SAME_VESSEL = 10
"""A load under a tenth of the vessel's usual one does not reach the stirrer."""


class StepInUse(NamedTuple):
    """`fill` and `busy` are shares of the fullest and the busiest stage's in the same zone."""

    product: str
    position: int
    step: Step
    stage: Stage
    written: WrittenStep
    loads: int
    fill: float
    busy: float

    @property
    def limits_batch(self) -> bool:
        return self.fill >= _NEARLY

    @property
    def limits_cycle(self) -> bool:
        return self.busy >= _NEARLY

    @property
    def is_as_written(self) -> bool:
        """Whether it is done at its own stage, and not at one that a reuse option has given it to."""
        return self.stage.name in stages_of(self.written.data)


def steps_in_use(design: Design) -> Iterator[StepInUse]:
    """Those of the products that take most time come first."""
    plant = design.plant
    for product in sorted(plant.products, key=lambda name: -design.campaigns[name].hours):
        if not plant.products[product].demand:
            continue
        written = written_steps(plant.recipe, product)
        for position, step, *_ in plant.tasks(product):
            zone = next((z for z in design.campaigns[product].zones if step.stage in z.stages), None)
            if zone and zone.batch_size:
                vessels = {name: share for name, share in zone.fill.items() if name in zone.stages}
                fill, busy = (
                    shares.get(step.stage, 0.0) / (max(shares.values(), default=0.0) or 1.0)
                    for shares in (vessels, zone.busy)
                )
                stage, loads = plant.stages[step.stage], plant.loads(product, position)
                yield StepInUse(product, position, step, stage, written[position], loads, fill, busy)


def can_share_a_vessel(need: float, other: float) -> bool:
    """Whether two tasks' needs, in one unit of size, are close enough."""
    return max(need, other) <= _SAME_VESSEL * min(need, other)
