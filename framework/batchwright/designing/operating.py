"""Running equipment that is given as well as it can be run: nothing is bought, and nothing sold."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from batchwright.designing.reopening import rewritten_routes
from batchwright.designing.result import Result
from batchwright.designing.searching import Searcher
from batchwright.designing.standing import as_standing, installed_plant, operating_moves, without_new_stages
from batchwright.foundation.errors import InputError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.terms.sources import inheriting
from batchwright.plant.plant import Plant
from batchwright.plant.routing import routed_like
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats
from batchwright.recipe.values import Recipe
from batchwright.search.clock import Clock

_OPERATING = (
    *("availability", "cleaning", "min_fill", "turnaround", "batch_cost", "installation"),
    *("rule", "balance", "max_batch_ratio", "whole_ratio", "max_hold", "position"),
    *("off_shift", "uses", "turnaround_uses"),
)
"""What a recipe says of how a stage is run and paid for, which holds for a design's units too."""


def operated(
    recipe: Recipe, bought: Design | None, plugins: PluginSet, clock: Clock, *, may_rearrange: bool = True
) -> Result:
    """The installed plant, or else a design's equipment, under a recipe. Its batches and amounts are chosen
    anew, and so are its loads, groupings and places of tanks if it `may_rearrange`."""
    plant = installed_plant(recipe) if bought is None else moved_to(recipe, bought)
    offered = plugins.implementing("propose_moves") if may_rearrange else []
    moves = operating_moves(plugins, offered, may_reroute=bought is None)
    standing = as_standing(plant, bought)
    start = Design.rated(Evaluator(standing), Sizing([], own_batches(standing, bought) if bought else None))
    found = Searcher(plugins, clock, moves)(start, bounded=False)

    # The search saw every unit as installed; put its choices back on the plant as the user knows it.
    run, chosen = found.design, found.design.plant
    plant = evolve(plant, ways=chosen._ways, turns=chosen._turns)
    regrouped = (evolve(s, product_groups=chosen.stages[s.name].product_groups) for s in plant.built)
    evaluator = Evaluator(
        evolve(plant.replace(*regrouped), dropped=chosen.dropped, delay=chosen.delay).run_like(chosen)
    )
    sizes = bought.sizes_for(evaluator) if bought else np.empty(0)
    final = Design._as_run(evaluator, sizes, run.rating.batch_size[0], run.rating.amounts[0])
    limits = found.binding_limits if bought is None else []
    limits = [limit.partition(", and no new unit")[0] for limit in limits]
    return Result(
        final,
        found.status,
        None,
        clock.elapsed,
        found.cut_short,
        binding_limits=limits,
        warnings=found.warnings,
    )


def best_operated(
    recipe: Recipe, designed: Design | None, other: Design | None, plugins: PluginSet, clock: Clock
) -> Design | None:
    """A recipe run as well as it can be: as it was `designed`, or in the equipment of an `other`.

    There is no design if it needs a stage that is not built, or fails only in its simulation.
    """
    try:
        anew = operated(recipe, designed or other, plugins, clock)
    except InputError:
        return designed
    if anew.status == "infeasible":
        return designed or (None if anew.design.feasible else anew.design)
    return designed if designed and designed.objective * (1 + 1e-9) < anew.objective else anew.design


def moved_to(recipe: Recipe, design: Design) -> Plant:
    """A design's equipment and choices, under another recipe's market and routes."""
    old = design.plant
    recipe = inheriting(recipe, old.recipe)
    plant = Plant.from_recipe(recipe)
    for name, stage in old.stages.items():
        if name not in plant.stages and stage.units:
            plant = plant.with_stage(stage, {})
    for name in filter(recipe.products.__contains__, rewritten_routes(old)):
        if recipe.products[name].route != old.products[name].route:
            raise InputError(
                f"A move rewrote the route of {name} in this design, so the recipe cannot change it."
            )
        plant = plant.with_routes({name: old.steps(name)})
    plant = routed_like(plant, old)
    if missing := sorted(old.reused - recipe.reuse.keys()):
        raise InputError(f'The design takes the reuse option "{missing[0]}", which the recipe does not have.')

    def carried(stage: Stage) -> Stage:
        before = old.stages.get(stage.name)
        if before is None or not before.units:
            return stage.as_installed()
        if before.kind != stage.kind:
            raise InputError(
                f"{stage.name} is a {before.kind} stage in the design, but {stage.kind} in the recipe."
            )
        own = tuple(pair for pair in before.product_groups if recipe.modes == "per_product")
        run = {key: getattr(stage, key) for key in _OPERATING}
        is_optional = before.optional or stage.position == "per_product"
        return evolve(before, product_groups=own, optional=is_optional, **run)

    if recipe.units != old.recipe.units:
        raise InputError("The design was made in other units than the recipe's. Give both the same `units`.")
    plant = evolve(plant.replace(*map(carried, plant.stages.values())), tanks=old.tanks, reused=old.reused)
    plant = plant.with_resource_limits(
        {name: old.resource_limits.get(name, 0.0) for name in recipe.resources}
    )
    return without_new_stages(evolve(plant, turns=old._turns), "is not in the design").run_like(old)


def own_batches(plant: Plant, design: Design) -> Floats | None:
    """The design's batches as caps for the plant's zones, where a tank or a term makes them matter."""
    if (
        len(design.evaluator.layout.sides) == 1
        and not design.evaluator.terms.batches_matter
        and not design.plant.delay
        and not (design.evaluator.layout.crossings and design.evaluator.counts_whole_batches)
    ):
        return None
    known = {
        (name, zone.stages[0]): zone.batch_size
        for name in design.plant.wanted
        for zone in design.campaigns[name].zones
    }
    layout = Evaluator(plant).layout
    return np.array([known.get((layout.products[z.product].name, z.stages[0]), np.inf) for z in layout.zones])


def carried_to(recipe: Recipe, design: Design) -> Design:
    """A design under another recipe with the same sizes, loads and groupings. Quicker than `operated`."""
    evaluator = Evaluator(moved_to(recipe, design))
    sizes, batches = design.sizes_for(evaluator), own_batches(evaluator.plant, design)
    ways = [None] if batches is None else [None, batches]
    rated = (Design.rated(evaluator, Sizing(sizes, own)) for own in ways)
    return min(rated, key=lambda found: (not found.feasible, found.objective))
