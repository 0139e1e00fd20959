"""Let a unit with time to spare take each batch in several loads, so that it can be smaller."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from batchwright import Change, Design, InputError, Recipe, hookimpl, load
from batchwright_plugins.suggestions.steps_in_use import StepInUse, steps_in_use
from batchwright_plugins.suggestions.written import Data, key, listed

MAY_BE_REFUSED = True
_MOST_ADDED = 7
"""Eight loads to a batch is about the most that a centrifuge or a column is run in."""
_MOST_LOADS = 100
"""What a recipe accepts."""


@hookimpl
def suggest_changes(design: Design) -> Iterator[Change]:
    by_stage: dict[str, list[StepInUse]] = {}
    for use in steps_in_use(design):
        if use.stage.kind == "batch" and use.loads == use.step.loads.max < _MOST_LOADS:
            by_stage.setdefault(use.stage.name, []).append(use)
    for stage in sorted(by_stage, key=lambda name: -sum(design.unit_costs(name))):
        if uses := _allowed(design.plant.recipe, by_stage[stage]):
            yield _change(stage, uses)


def _allowed(recipe: Recipe, uses: list[StepInUse]) -> list[StepInUse]:
    """The steps that may run in loads. One whose neighbour already does may not."""
    try:
        load(recipe, _overrides(uses))
    except InputError:
        half = len(uses) // 2
        return _allowed(recipe, uses[:half]) + _allowed(recipe, uses[half:]) if half else []
    return uses


def _most(uses: Sequence[StepInUse]) -> int:
    """As many loads as would fill the cycle of the step with most time to spare, and at least one more."""
    now = max(use.loads for use in uses)
    fitting = max(use.loads / use.busy if use.busy else math.inf for use in uses)
    return max(math.ceil(min(fitting, now + _MOST_ADDED, _MOST_LOADS)), now + 1)


def _overrides(uses: Sequence[StepInUse]) -> Data:
    most = _most(uses)
    return {
        key(*use.written.path, "loads"): most if least == 1 else {"min": least, "max": most}
        for use in uses
        for least in [use.step.loads.min]
    }


def _loads_at(design: Design, use: StepInUse) -> list[int]:
    """In another design the step may be at a reused stage, or an outside move may have shifted it."""
    plant, product = design.plant, use.product
    if plant.steps(product) == plant.products[product].route:
        return [plant.loads(product, use.position)]
    return [plant.loads(product, at) for at, step, *_ in plant.tasks(product) if step.stage == use.step.stage]


def _change(stage: str, uses: Sequence[StepInUse]) -> Change:
    def is_taken(design: Design) -> bool:
        return any(k > use.loads for use in uses for k in _loads_at(design, use))

    assumes = (
        f"A batch of {listed(use.product for use in uses)} can pass {stage} in up to {_most(uses)} equal "
        "loads, one after another. The rest of the batch can wait meanwhile, and the loads may be mixed."
    )
    return Change("loads", stage, assumes, _overrides(uses), is_taken=is_taken)
