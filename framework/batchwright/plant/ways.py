"""The ways that a recipe leaves open along a route: the stage for a step, or one of several branches.

A route as written has the steps of all its branches, so a step's position is the same whichever is taken.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from batchwright.plant.product import Branches, Step
from batchwright.plant.route import Edit, Task, edited, numbered, yields_onward

Way = Mapping[str, int]
"""By the key of a choice, the number of the option taken. One that is left out takes its first."""
MOST_WAYS_TRIED = 1024
"""Of one product, in looking for a valid one: all of ten steps with two stages each, in about a second."""


class RouteChoice(NamedTuple):
    """A product takes one of these `options`: the stages listed for a step, or the branches of a `one_of`.

    `key` is the address within the product, such as `route[2]`. A list of stages has its step's `position`.
    The choice arises only `within` some branches of others.
    """

    product: str
    key: str
    options: tuple[str, ...]
    position: int | None = None
    within: Branches = ()


def choices_in(product: str, route: Sequence[Step]) -> list[RouteChoice]:
    """Each comes after those within which it arises."""
    found: dict[str, RouteChoice] = {}
    for position, step, *_ in numbered(route):
        for depth, (key, name) in enumerate(step.branches):
            own = found.get(key, RouteChoice(product, key, (), None, step.branches[:depth]))
            found[key] = own._replace(options=tuple(dict.fromkeys([*own.options, name])))
        if step.other_stages:
            own = RouteChoice(product, step.address, step.candidates, position, step.branches)
            found.setdefault(step.address, own)
    return list(found.values())


def arising(choices: Sequence[RouteChoice], way: Way) -> dict[RouteChoice, int]:
    """The choices that are met on a way, each with the number of its option."""
    taken, found = set[tuple[str, str]](), {}
    for choice in choices:
        if taken.issuperset(choice.within):
            found[choice] = option = way.get(choice.key, 0) % len(choice.options)
            taken.add((choice.key, choice.options[option]))
    return found


def every_way(choices: Sequence[RouteChoice], given: Way | None = None) -> Iterator[dict[str, int]]:
    """Each way that keeps to the options `given`, from that with the first of all others."""
    way = dict(given or {})
    if (choice := next((own for own in arising(choices, way) if own.key not in way), None)) is None:
        yield way
        return
    for option in range(len(choice.options)):
        yield from every_way(choices, way | {choice.key: option})


def choosing(choices: Sequence[RouteChoice], way: Way) -> Edit:
    """Leaves out the steps of other branches, and puts each step at its chosen stage."""
    chosen = {choice.key: choice.options[option] for choice, option in arising(choices, way).items()}

    def edit(step: Step) -> list[Step]:
        if not chosen.items() >= set(step.branches):
            return []
        return [evolve(step, stage=chosen[step.address], other_stages=()) if step.other_stages else step]

    return edit


def tasks_along(route: Sequence[Step], way: Way) -> list[Task]:
    """The steps of one way, with their factors raised by what its later branches lose."""
    edit = choosing(choices_in("", route), way)
    tasks = [task._replace(step=step) for task in numbered(route) for step in edited([task.step], edit)]
    if not any(task.step.branches and task.step.step_yield < 1 for task in tasks):
        return tasks
    sure, onward = yields_onward(route), yields_onward(route, taken={task.position for task in tasks})
    return [own._replace(step=own.step.surviving(onward[own.position] / sure[own.position])) for own in tasks]


def just_before(branches: Branches, earlier: Sequence[Task]) -> list[Task]:
    """Of the `earlier` steps of a line, those that may come just before one in these branches."""
    found: list[Task] = []
    for task in (task for task in reversed(earlier) if _go_together(task.step.branches, branches)):
        if not any(_go_together(task.step.branches, later.step.branches) for later in found):
            found.append(task)
        if set(task.step.branches) <= set(branches):
            break
    return found


def _go_together(one: Branches, other: Branches) -> bool:
    return all(dict(other).get(key, name) == name for key, name in one)
