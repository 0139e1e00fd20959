"""Scenarios and years as periods of a single recipe.

The *joint* recipe has a copy of each product for each future, and each future is a row of the table of
periods. So moves, sizers and bounds see only a plant with more products and more time budgets. Its terms are
those of each future's own recipe, with the costs weighted. Futures that differ in the units that stand have
their own copies of the stages too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from attrs import evolve

from batchwright.plant.graph import ProcessGraph
from batchwright.plant.places import places_like
from batchwright.plant.plant import Plant
from batchwright.plant.route import edited, merging
from batchwright.plant.seasons import Shares
from batchwright.plant.settling import producing_like
from batchwright.plant.stage import Groups, Stage, run_as
from batchwright.recipe.values import Future, Recipe


def jointly(recipe: Recipe, futures: Sequence[Future]) -> Recipe:
    """Its horizon is the longest of theirs."""
    products, stages = {}, dict[str, Stage]()
    for future in futures:
        names = future.names
        stages |= {future.stage(name): _renamed(own, future.stage) for name, own in recipe.stages.items()}
        for name, product in future.recipe.products.items():
            changeovers = tuple((names[before], time) for before, time in product.changeovers)
            route = edited(product.route, merging(future.stage_names))
            needs = tuple((names[needed], each) for needed, each in product.needs)
            copy = evolve(product, name=names[name], changeovers=changeovers, route=route, needs=needs)
            products[copy.name] = copy
    reuse = {}
    for name, option in recipe.reuse.items():
        merges = (
            (own.stage(dropped), own.stage(taker)) for own in futures for dropped, taker in option.merge
        )
        stated = (
            (future.names[copy], future.stage(stage), time)
            for future in futures
            for product, stage, time in option.occupancy
            for copy in future.copies_of(product)
        )
        reuse[name] = evolve(option, merge=tuple(dict.fromkeys(merges)), occupancy=tuple(stated))
    horizon = max(future.recipe.horizon for future in futures)
    changes = {"stages": stages, "products": products, "reuse": reuse, "uncertainty": (), "demands": {}}
    return evolve(recipe, horizon=horizon, futures=tuple(futures), **changes)  # type: ignore[arg-type]


def _renamed(stage: Stage, name: Callable[[str], str]) -> Stage:
    return evolve(stage, name=name(stage.name), only_with=stage.only_with and name(stage.only_with))


def plant_in(plant: Plant, future: Future) -> Plant:
    """A joint plant as one of its futures has it."""
    own = {joint: name for name, joint in future.names.items()}
    own_stage = {future.stage(name): name for name in future.stage_names or plant.stages}

    def as_run(stage: Stage) -> Stage:
        groups = {own[joint]: groups for joint, groups in stage.product_groups if joint in own}
        stage = _renamed(stage, own_stage.__getitem__)
        return run_as(stage, future.recipe.stages.get(stage.name)).with_product_groups(groups)

    routes = {name: edited(plant.steps(joint), merging(own_stage)) for joint, name in own.items()}
    return Plant(
        future.recipe,
        ProcessGraph.of(list(own_stage.values()), routes),
        tuple(as_run(plant.stages[name]) for name in own_stage),
        frozenset(own_stage[tank] for tank in plant.tanks if tank in own_stage),
        plant.reused,
        frozenset(own[joint] for joint in plant.dropped if joint in own),
        frozenset((own[joint], at, value) for joint, at, value in plant._step_choices if joint in own),
        delay=plant.delay,
        placed=frozenset((own[joint], at) for joint, at in plant.placed if joint in own),
        production=frozenset((own[joint], shares) for joint, shares in plant._production if joint in own),
        supplies=plant._supplies,
        ways=frozenset((own[joint], key, option) for joint, key, option in plant._ways if joint in own),
    ).with_order(own[joint] for joint in plant.order if joint in own)


def final_plant(plant: Plant) -> Plant:
    """Of a plant that is bought in phases, the last: it has every unit once. Any other is its own."""
    recipe = plant.recipe
    if not recipe._chains:
        return plant
    last = recipe.futures[-1]
    return plant_in(plant, evolve(last, recipe=evolve(last.recipe, rules=recipe.rules)))


def joint_plant(recipe: Recipe, plants: Iterable[Plant]) -> Plant:
    """For a joint recipe, the plant that runs each future as one of these does. They share their sizes."""
    routes, dropped, choices, order = {}, set[str](), set[tuple[str, int, float]](), list[str]()
    groups: dict[str, dict[str, Groups]] = {}
    production, ways = dict[str, Shares](), set[tuple[str, str, int]]()
    stages, tanks, placed = dict[str, Stage](), set[str](), set[tuple[str, int]]()
    for future, plant in zip(recipe.futures, plants, strict=True):
        stages |= {future.stage(name): _renamed(own, future.stage) for name, own in plant.stages.items()}
        tanks |= {*map(future.stage, plant.tanks)}
        for name, product in future.recipe.products.items():
            joint, origin = future.names[name], future.origins.get(name, name)
            is_rewritten = origin in plant.products and plant.steps(origin) != plant.products[origin].route
            route = plant.steps(origin) if is_rewritten else product.route
            routes[joint] = edited(route, merging(future.stage_names))
            dropped |= {joint} if origin in plant.dropped and product.may_fall_short else set()
            choices |= {(joint, at, value) for own, at, value in plant._step_choices if own == origin}
            ways |= {(joint, key, option) for own, key, option in plant._ways if own == origin}
            placed |= {(joint, at) for at in places_like(plant, origin, route, plant.stages)}
            production[joint] = plant.production.get(origin, ())
            for stage in (stage for stage in plant.built if stage.product_groups):
                groups.setdefault(future.stage(stage.name), {})[joint] = stage.groups_for(origin)
        order += [future.names[copy] for name in plant.order for copy in future.copies_of(name)]
    as_run = (
        run_as(stage, recipe.stages.get(name)).with_product_groups(groups.get(name, {}))
        for name, stage in stages.items()
    )
    process, sets = ProcessGraph.of(stages, routes), (frozenset(tanks), plant.reused, frozenset(dropped))
    joined = Plant(recipe, process, tuple(as_run), *sets, frozenset(choices), ways=frozenset(ways))
    joined = producing_like(joined, production).with_resource_limits(plant.resource_limits)
    return joined.with_order(order if recipe.campaigns.order == "best" else ()).with_placed(placed)
