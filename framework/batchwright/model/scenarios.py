"""Scenarios as periods of a single recipe.

The *joint* recipe has a copy of each product for each future, and each future is a row of the table of
periods. So moves, sizers and bounds see only a plant with more products and more time budgets. Its terms are
those of each future's own recipe, with the costs weighted.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from attrs import evolve

from batchwright.plant.graph import ProcessGraph
from batchwright.plant.places import places_like
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Groups, Stage, run_as
from batchwright.recipe.values import Future, Recipe


def jointly(recipe: Recipe, futures: Sequence[Future]) -> Recipe:
    """Its horizon is the longest of theirs."""
    products = {}
    for future in futures:
        names = future.names
        for name, product in future.recipe.products.items():
            changeovers = tuple((names[before], time) for before, time in product.changeovers)
            products[names[name]] = evolve(product, name=names[name], changeovers=changeovers)
    reuse = {}
    for name, option in recipe.reuse.items():
        stated = (
            (future.names[copy], stage, time)
            for future in futures
            for product, stage, time in option.occupancy
            for copy in future.copies_of(product)
        )
        reuse[name] = evolve(option, occupancy=tuple(stated))
    horizon = max(future.recipe.horizon for future in futures)
    return evolve(
        recipe, horizon=horizon, products=products, reuse=reuse, uncertainty=(), futures=tuple(futures)
    )


def plant_in(plant: Plant, future: Future) -> Plant:
    """A joint plant as one of its futures has it."""
    own = {joint: name for name, joint in future.names.items()}

    def as_run(stage: Stage) -> Stage:
        groups = {own[joint]: groups for joint, groups in stage.product_groups if joint in own}
        return run_as(stage, future.recipe.stages.get(stage.name)).with_product_groups(groups)

    return Plant(
        future.recipe,
        ProcessGraph.of(plant.stages, {name: plant.steps(joint) for joint, name in own.items()}),
        tuple(map(as_run, plant.stages.values())),
        plant.tanks,
        plant.reused,
        frozenset(own[joint] for joint in plant.dropped if joint in own),
        frozenset((own[joint], at, value) for joint, at, value in plant._step_choices if joint in own),
        delay=plant.delay,
        placed=frozenset((own[joint], at) for joint, at in plant.placed if joint in own),
    ).with_order(own[joint] for joint in plant.order if joint in own)


def joint_plant(recipe: Recipe, plants: Iterable[Plant]) -> Plant:
    """For a joint recipe, the plant that runs each future as one of these does. They share their
    equipment."""
    routes, dropped, choices, order = {}, set[str](), set[tuple[str, int, float]](), list[str]()
    groups: dict[str, dict[str, Groups]] = {}
    placed: set[tuple[str, int]] = set()
    for future, plant in zip(recipe.futures, plants, strict=True):
        for name, product in future.recipe.products.items():
            joint, origin = future.names[name], future.origins.get(name, name)
            is_rewritten = origin in plant.products and plant.steps(origin) != plant.products[origin].route
            routes[joint] = plant.steps(origin) if is_rewritten else product.route
            dropped |= {joint} if origin in plant.dropped and product.may_fall_short else set()
            choices |= {(joint, at, value) for own, at, value in plant._step_choices if own == origin}
            placed |= {(joint, at) for at in places_like(plant, origin, routes[joint], plant.stages)}
            for stage in (stage for stage in plant.built if stage.product_groups):
                groups.setdefault(stage.name, {})[joint] = stage.groups_for(origin)
        order += [future.names[copy] for name in plant.order for copy in future.copies_of(name)]
    stages = (
        run_as(stage, recipe.stages.get(name)).with_product_groups(groups.get(name, {}))
        for name, stage in plant.stages.items()
    )
    process = ProcessGraph.of(plant.stages, routes)
    joined = Plant(
        recipe, process, tuple(stages), plant.tanks, plant.reused, frozenset(dropped), frozenset(choices)
    )
    return joined.with_order(order if recipe.campaigns.order == "best" else ()).with_placed(placed)
