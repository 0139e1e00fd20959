"""Split a slow task over two vessels in series: a new one, or the next one of the route."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from batchwright import Change, Design, Recipe, hookimpl
from batchwright_plugins.suggestions.steps_in_use import StepInUse, can_share_a_vessel, steps_in_use
from batchwright_plugins.suggestions.transfers import NewPumps
from batchwright_plugins.suggestions.written import (
    Data,
    another_like,
    joint_yield,
    key,
    listed,
    new_name,
    replacing,
    rounded,
    scaled,
    stages_of,
    without,
)

MAY_BE_REFUSED = True
_LEAST_MOVED = 0.1
"""A smaller share of a task is not worth a change of procedure."""


@hookimpl
def suggest_changes(design: Design) -> Iterator[Change]:
    uses = [use for use in steps_in_use(design) if use.stage.kind == "batch"]
    by_stage: dict[str, list[StepInUse]] = {}
    for use in uses:
        by_stage.setdefault(use.stage.name, []).append(use)
    # A unit that has two tasks of a batch is held from the first to the last, however they are split.
    once = {name: own for name, own in by_stage.items() if len({use.product for use in own}) == len(own)}
    free = [use for own in once.values() for use in own if use.is_as_written and use.step.loads.max == 1]
    # Part of a step that lists its stages would go to one that is not in the list.
    free = [use for use in free if stages_of(use.written.data) == [use.stage.name]]
    for name in once:
        own = [use for use in free if use.stage.name == name]
        if any(use.limits_cycle for use in own):
            if own[0].stage.offer:
                yield _with_new_vessel(design.plant.recipe, name, own)
            yield from _with_next_vessel(design.plant.recipe, name, own, free)


def _with_new_vessel(recipe: Recipe, stage: str, uses: Sequence[StepInUse]) -> Change:
    name = new_name(f"{stage}_2", recipe.stages)
    pumps = NewPumps(recipe, name)
    edits = {}
    for use in uses:
        data, path, line = use.written
        first = data | {"time": scaled(data["time"], 0.5)}
        room = _size_factor_after(data, [data])
        second = without(first, "fed_by", "yield") | {"stage": name, "size_factor": room}
        edits[use.product] = {use.position: [first, *pumps.step(line[int(path[-1]) + 1 :]), second]}
    assumes = (
        f"The task of {listed(edits)} at {stage} can be stopped halfway, and finished in a second vessel of "
        f"the same kind and price.{pumps.assumes}"
    )
    overrides = {
        key("stages", name): another_like(recipe, stage),
        **pumps.overrides,
        **replacing(recipe, edits),
    }
    return Change("split", stage, assumes, overrides, is_taken=lambda d: bool(d.plant.stages[name].units))


def _with_next_vessel(
    recipe: Recipe, stage: str, uses: Sequence[StepInUse], free: Sequence[StepInUse]
) -> Iterator[Change]:
    changes: dict[str, tuple[list[str], Data]] = {}
    for use in uses:
        taker = _next_vessel(recipe, use, free)
        if taker and use.limits_cycle and (time := _time_to_move(use, taker)):
            words, overrides = changes.setdefault(taker.stage.name, ([], {}))
            words.append(f"{time:g} {recipe.units.time} of {use.product}")
            overrides[key(*use.written.path, "time", "fixed")] = rounded(use.step.time.fixed - time)
            overrides[key(*taker.written.path, "time", "fixed")] = rounded(taker.step.time.fixed + time)
            if use.step.size_factor > taker.step.size_factor:
                data, path, line = use.written
                passed = line[int(path[-1]) : int(taker.written.path[-1])]
                overrides[key(*taker.written.path, "size_factor")] = _size_factor_after(data, passed)
    for taker_name, (words, overrides) in changes.items():
        assumes = (
            f"The task at {stage} can be finished in {taker_name}, before that vessel's own task: the last "
            f"{listed(words)}."
        )
        yield Change("split", stage, assumes, overrides)


def _size_factor_after(step: Data, passed: Sequence[Data]) -> Any:
    """What gives a later step as much room as this one, though the yields `passed` no longer enlarge it."""
    share = joint_yield(passed)
    return step["size_factor"] if share == 1 else scaled(step["size_factor"], 1 / share)


def _next_vessel(recipe: Recipe, use: StepInUse, free: Sequence[StepInUse]) -> StepInUse | None:
    """The step after this one and its pumps, if its vessel could hold this one's material."""
    _, path, line = use.written
    later = range(int(path[-1]) + 1, len(line))
    kinds = ((at, [recipe.stages[name].kind for name in stages_of(line[at])]) for at in later)
    at = next((at for at, own in kinds if "semicontinuous" not in own), None)
    taker = next((other for other in free if other.written.path == (*path[:-1], at)), None)
    if taker is None or taker.stage.size_unit != use.stage.size_unit:
        return None
    own, other = (each.step.at(each.stage) for each in (use, taker))
    if (own.off_shift, own.uses) != (other.off_shift, other.uses):
        return None
    return taker if can_share_a_vessel(use.step.size_factor, taker.step.size_factor) else None


def _time_to_move(use: StepInUse, taker: StepInUse) -> float:
    """What evens out the two stages' times for each batch, but at most half of the task; or else 0."""
    own, other = (len(each.stage.groups_for(use.product)) for each in (use, taker))
    time = use.step.time.fixed
    even = (time * other - taker.step.time.fixed * own) / (own + other)
    return float(f"{min(even, time / 2):.2g}") if even > _LEAST_MOVED * time else 0.0
