"""Routes that are still open: a plant for each way, or one plainer plant that stands for many.

In a *pooled* plant each step that lists several stages has a stand-in stage to itself, which costs nothing
and can be like any of them. No design is quicker or cheaper for sharing a real stage instead, so with rows
that tie each stand-in to the stage chosen, its programme bounds them all.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from batchwright import Offer, Plant, RouteChoice, Stage, Step
from batchwright.provisional import (
    Limits,
    Task,
    chains,
    copies_of,
    has_outside_terms,
    with_least_changeovers,
    with_steps,
)


class Pools(NamedTuple):
    """By stand-in stage, the `choices` that are left open from the `plant` with real stages."""

    plant: Plant
    choices: Mapping[str, RouteChoice]

    @property
    def stages(self) -> list[str]:
        """Those that some step may choose."""
        return list(dict.fromkeys(name for choice in self.choices.values() for name in choice.options))


def routings(
    plant: Plant, with_stages: bool, decided: frozenset[RouteChoice] = frozenset()
) -> Iterator[Plant]:
    """The plant on every way through its branches; and through its lists too, if `with_stages`."""
    left = (
        own for own in plant.route_choices if own not in decided and (with_stages or own.position is None)
    )
    if (choice := next(left, None)) is None:
        yield plant
        return
    for option in choice.options:
        yield from routings(plant.with_route_choices({choice: option}), with_stages, decided | {choice})


def can_pool(plant: Plant) -> bool:
    """An outside term may charge a stand-in anything. Phases, reuse options and the rotations of repeated
    campaigns that overlap all go by the real stage."""
    recipe = plant.recipe
    rotates = recipe.campaigns.overlap and any(own.campaigns_in_cycle > 1 for own in plant.products.values())
    return not (has_outside_terms(recipe) or chains(recipe) or recipe.reuse or rotates)


def pooled(plant: Plant) -> tuple[Plant, Pools | None]:
    """With a stand-in for each list of stages on the ways that a plant takes."""
    choices: dict[str, RouteChoice] = {}
    found, stand_ins = evolve(plant, recipe=with_least_changeovers(plant.recipe)), {}
    for choice in (own for own in plant.route_choices if own.position is not None):
        for product in filter(plant.wanted.__contains__, copies_of(plant.recipe, choice.product)):
            name = stand_ins[product, choice.position] = f"\0{len(choices)}"
            choices[name] = choice
            found = found.with_stage(_stand_in(name, [plant.stages[own] for own in choice.options]), {})

    def route(product: str) -> tuple[Step, ...]:
        def moved(task: Task) -> Step:
            name = stand_ins.get((product, task.position))
            return evolve(task.step, stage=name, other_stages=()) if name else task.step

        return with_steps(plant.steps(product), moved)

    if not choices:
        return plant, None
    return found.with_routes({product: route(product) for product, _ in stand_ins}), Pools(plant, choices)


def _stand_in(name: str, stages: Sequence[Stage]) -> Stage:
    sizes = [size for stage in stages for group in stage.existing for size in group]
    sizes += [
        size for stage in stages if stage.offer for size in (stage.offer.min_size, stage.offer.max_size)
    ]
    costs = {stage.batch_cost for stage in stages}
    return Stage(
        name,
        stages[0].kind,
        Offer(min(sizes), max(sizes)),
        stages[0].size_unit,
        Limits(1, max(stage.max_in_phase for stage in stages)),
        Limits(1, max(stage.max_out_of_phase for stage in stages)),
        batch_cost=costs.pop() if len(costs) == 1 else None,
        min_fill=min(stage.min_fill for stage in stages),
        turnaround=min(stage.turnaround for stage in stages),
        off_shift="runs" if any(stage.off_shift == "runs" for stage in stages) else "pauses",
    )
