"""A route with its side routes, as one flat list of numbered steps."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from batchwright.plant.product import Step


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
    return lambda step: (evolve(step, stage=takers[step.stage]) if step.stage in takers else step,)
