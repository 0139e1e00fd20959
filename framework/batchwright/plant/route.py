"""A route with its side routes, as one flat list of numbered steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from attrs import evolve

from batchwright.plant.product import Branches, Step


class Task(NamedTuple):
    """A step at its `position`. On a side route it has that route's name, and the position it `joins`."""

    position: int
    step: Step
    joins: int | None = None
    side_route: str = ""


def numbered(route: Sequence[Step]) -> list[Task]:
    """The main line from 0, then the side routes of its steps, then theirs. Each keeps its own order."""
    tasks = [Task(position, step) for position, step in enumerate(route)]
    for fed in tasks:  # The list grows as it is read.
        for name, steps in fed.step.fed_by:
            tasks += [Task(len(tasks) + at, step, fed.position, name) for at, step in enumerate(steps)]
    return tasks


def with_steps(route: Sequence[Step], edit: Callable[[Task], Step]) -> tuple[Step, ...]:
    """The route with each step as the edit makes it, those of its side routes too."""
    tasks, steps = numbered(route), dict[int, Step]()
    for task in reversed(tasks):  # Side routes come after the steps that they feed.
        feeding = [other for other in tasks[task.position :] if other.joins == task.position]
        fed_by = tuple(
            (name, tuple(steps[other.position] for other in feeding if other.side_route == name))
            for name, _ in task.step.fed_by
        )
        steps[task.position] = evolve(edit(task), fed_by=fed_by)
    return tuple(steps[position] for position in range(len(route)))


def yields_onward(
    route: Sequence[Step], changed: Mapping[int, Any] | None = None, taken: Container[int] | None = None
) -> dict[int, Any]:
    """By position, the share of what enters a step that reaches the finished product.

    The `changed` yields, by position, replace the steps' own. They may be arrays of samples. Only the steps
    that are sure to follow count, unless the positions that are `taken` are known.
    """
    # By position, the yields from there on, multiplied up by the branches that they are in.
    later: dict[int, dict[Branches, Any]] = {}
    onward: dict[int, Any] = {}
    for (joins, _), line in groupby(numbered(route), lambda task: (task.joins, task.side_route)):
        shares = {} if joins is None else later[joins]
        for position, step, *_ in reversed(list(line)):
            own = (changed or {}).get(position, step.step_yield) if position in (taken or [position]) else 1.0
            shares = later[position] = shares | {step.branches: shares.get(step.branches, 1.0) * own}
            counted = (share for key, share in shares.items() if taken or key == step.branches[: len(key)])
            onward[position] = math.prod(counted)
    return onward


def growth_of_factors(
    route: Sequence[Step], changed: Mapping[int, Any], taken: Container[int] | None = None
) -> dict[int, Any]:
    """By position, how many times larger the size and duty factors are with these `changed` yields."""
    before, after = yields_onward(route, taken=taken), yields_onward(route, changed, taken)
    return {position: share / after[position] for position, share in before.items()}


Edit = Callable[[Step], Sequence[Step]]
"""What takes the place of one step."""


def edited(route: Sequence[Step], edit: Edit) -> tuple[Step, ...]:
    """The route with the edit made to every step, those of its side routes too."""
    steps: list[Step] = []
    for step in route:
        if step.fed_by:
            fed_by = ((name, edited(side, edit)) for name, side in step.fed_by)
            step = evolve(step, fed_by=tuple(pair for pair in fed_by if pair[1]))
        steps += edit(step)
    return tuple(steps)


def bypassing(stages: Container[str]) -> Edit:
    return lambda step: () if step.stage in stages else (step,)


def merging(takers: Mapping[str, str]) -> Edit:
    def edit(step: Step) -> list[Step]:
        if takers.keys().isdisjoint(step.candidates):
            return [step]
        stage, *others = (takers.get(name, name) for name in step.candidates)
        return [evolve(step, stage=stage, other_stages=tuple(others))]

    return edit
