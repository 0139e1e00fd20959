"""Making a plant consistent after an edit, or with the choices of another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from attrs import evolve

from batchwright.plant.phases import in_step, with_later_tanks
from batchwright.plant.places import placed_like, placing, tanks_at
from batchwright.plant.seasons import Shares, keeps

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


def settled(plant: Plant) -> Plant:
    """Build the stages that a wanted product needs, and those that stand from an earlier phase."""
    if (tanks := with_later_tanks(plant)) != plant.tanks:
        plant = evolve(plant, tanks=tanks)
    if plant.dropped & plant.wanted:  # Another product consumes it.
        plant = evolve(plant, dropped=plant.dropped - plant.wanted)
    needed = {name for name, users in plant._flow.users.items() if users & plant.wanted}
    stages = []
    for stage in plant._stages:
        if stage.name in needed:
            stages.append(stage if stage.units else stage.with_least_units())
        else:
            stages.append(
                stage if stage.units and not stage.offer and not stage.expansion else stage.as_installed()
            )
    stages = list(in_step(plant, stages))
    built, walks = {stage.name for stage in stages if stage.units}, plant._process.walks
    # Choices that make no difference would make equal plants differ.
    choices = frozenset(
        (product, at, value)
        for product, at, value in plant._step_choices
        if product in plant.wanted
        and (product, at) in plant._paths._tasks
        and walks[product][at].step.stage not in plant._closed
        and (product, at) not in plant._skipped
    )
    placed = frozenset(
        (product, at)
        for product, at in plant.placed
        if product in plant.wanted and walks[product][at].step.stage in plant.tanks
    )
    idle = {stage.name for stage in stages if stage.position == "per_product"} - tanks_at(plant, placed)
    tanks = plant.tanks & built - idle
    return evolve(plant, stages=tuple(stages), tanks=tanks, step_choices=choices, placed=placed)


def run_like(plant: Plant, other: Plant) -> Plant:
    loads, ratios = {}, {}
    for (product, at), value in other._chosen.items():
        own, name = (
            plant._process.walks.get(product, ())[at : at + 1],
            other._process.walks[product][at].step.stage,
        )
        if own and own[0].step.stage == name and plant.stages[name].kind == "batch":
            loads[product, at] = min(max(int(value), own[0].step.loads.min), own[0].step.loads.max)
        elif own and own[0].step.stage == name:
            ratios[product, at] = value
    order = (
        name for name in other._order if name in plant.products and plant.recipe.campaigns.order == "best"
    )
    like = placing(evolve(plant, step_choices=frozenset()), placed_like(plant, other))
    # A tank that is bought stays so, even if it now stands idle.
    if not all(like.stages[tank].units for tank in tanks_at(like, like.placed)):
        like = settled(like)
    like = producing_like(evolve(like, production=frozenset()), dict(other._production))
    return like.with_loads(loads).with_batch_ratios(ratios).with_order(order)


def producing_like(plant: Plant, shares: Mapping[str, Shares]) -> Plant:
    """With those of another plant's shares that meet what is due in this one."""
    products = plant.products
    return plant.with_production(
        {p: own for p, own in shares.items() if p in products and keeps(products[p], own)}
    )
