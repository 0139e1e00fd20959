"""A plant as it stands: its installed units alone, or a design's as if they were installed."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from attrs import evolve

from batchwright.foundation.errors import InputError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.needs import with_intermediates
from batchwright.plant.plant import Plant
from batchwright.plant.routing import ways_for
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe


def installed_plant(recipe: Recipe) -> Plant:
    """The existing units alone. Products that need a stage with none are dropped, if they may be."""
    least = Plant.from_recipe(recipe)
    for name in least._process.choices:
        least = min(ways_for(least, name), key=partial(_stages_lacking, product=name), default=least)
    options = [(), *((name,) for name in recipe.reuse), tuple(recipe.reuse)]
    plants = [plant for plant in map(least.with_reuse, options) if plant.problem() is None]
    plant = min(plants, key=lambda p: sum(not stage.existing for stage in p.built))
    plant = plant.with_resource_limits(dict.fromkeys(recipe.resources, 0.0))
    return without_new_stages(plant.replace(*(s.as_installed() for s in plant.built)), "is not installed")


def _stages_lacking(plant: Plant, product: str) -> int:
    return sum(not plant.stages[task.step.stage].existing for task in plant._flow.walks[product])


def without_new_stages(plant: Plant, absence: str) -> Plant:
    products, dropped = plant.products, set()
    required = with_intermediates(
        products, (p for p, own in products.items() if own.own_demand and not own.may_fall_short)
    )
    for stage in plant.stages.values():
        for product in [] if stage.units else plant.users(stage.name):
            if product in required:
                raise InputError(
                    f"{product} must be made, but needs {stage.name}, which {absence}. Give the stage "
                    "`existing` units or the product a `shortfall_cost`, or use `batchwright design`."
                )
            dropped.add(product)
    stopped = (
        name
        for name in products
        if products[name].may_fall_short and dropped & with_intermediates(products, [name])
    )
    return evolve(plant, dropped=frozenset(stopped))


def operating_moves(plugins: PluginSet, names: Iterable[str], may_reroute: bool) -> list[str]:
    """Those of these moves that buy nothing. A design keeps its routes for its whole life."""
    return [
        name
        for name in names
        if plugins.declares(name, "BUYS_NOTHING", False)
        or (may_reroute and "routes" in plugins.declared([name], "OPENS_CHOICES"))
    ]


def with_sizes_fixed(design: Design) -> Plant:
    """The design's units as installed ones."""
    return design.plant.replace(*(s.fixed_at(design.unit_sizes(s.name)) for s in design.plant.built))


def as_standing(plant: Plant, design: Design | None) -> Plant:
    """The plant with every unit as installed and nothing on offer, so that no move can buy or sell."""
    stages = []
    for stage in plant.stages.values():
        sizes = [unit.installed or 0.0 for unit in stage.units]
        if design and stage.units and stage.name in design.plant.stages:
            sizes = list(design.unit_sizes(stage.name) or sizes)
        stages.append(stage.fixed_at(sizes))
    recipe = evolve(plant.recipe, rules=evolve(plant.recipe.rules, max_tanks=None, max_new_units=None))
    return evolve(plant.replace(*stages), recipe=recipe)
