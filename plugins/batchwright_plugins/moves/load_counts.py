"""The steps that may run in loads, and the moves that change many of them at once."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from batchwright import Design, Move, Visit

_ROUNDING = 1e-3
"""A unit that would be over-full by less than this is taken to fit: the sizer makes that up."""


class LoadStep(NamedTuple):
    """A visit that may run in loads, and how many units' worth of material one batch is there."""

    visit: Visit
    fills: float

    @property
    def key(self) -> tuple[str, int]:
        return self.visit.product, self.visit.position

    def allowed(self, loads: int) -> int:
        return min(max(loads, self.visit.step.loads.min), self.visit.step.loads.max)


def load_steps(design: Design) -> dict[str, list[LoadStep]]:
    """By stage."""
    found: dict[str, list[LoadStep]] = {}
    for visit in design.evaluator.layout.visits:
        step = visit.step
        if step.loads.min < step.loads.max and visit.product in design.plant.wanted:
            sizes, groups = design.unit_sizes(step.stage), design.groups(step.stage, visit.product)
            batch = float(design.rating.batch_size[0, visit.zone])
            fills = step.size_factor * batch / sum(sizes[unit] for unit in groups[0])
            found.setdefault(step.stage, []).append(LoadStep(visit, fills))
    return found


def one_by_one(name: str, design: Design, change: int) -> Iterator[Move]:
    """A load more or less: for each product alone, and for all that use a stage."""
    for stage, steps in load_steps(design).items():
        loads = {s.key: k for s in steps if (k := s.allowed(s.visit.loads + change)) != s.visit.loads}
        for (product, position), k in loads.items():
            detail = f"{product} in {k} load{'s' * (k > 1)}"
            yield Move(name, stage, design.plant.with_loads({(product, position): k}), detail)
        if len(loads) > 1:
            detail = f"a load {'more' if change > 0 else 'less'} for every product"
            yield Move(name, stage, design.plant.with_loads(loads), detail)


def for_other_sizes(name: str, design: Design, ratios: tuple[float, ...]) -> Iterator[Move]:
    """The loads that every product would need if a stage's units were so many times as large for their
    batches."""
    for stage, steps in load_steps(design).items():
        for ratio in ratios:
            loads = {step.key: step.allowed(math.ceil(step.fills / ratio - _ROUNDING)) for step in steps}
            if sum(loads[step.key] != step.visit.loads for step in steps):
                size = max(step.fills / loads[step.key] for step in steps)
                sizes = {stage: [each * size for each in design.bought(stage)]}
                detail = f"loads for units of {ratio:.2g} times the size"
                yield Move(name, stage, design.plant.with_loads(loads), detail, sizes=sizes)
