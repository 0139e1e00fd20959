"""A quick look at a changed recipe, from today's design, to tell whether a whole redesign is worth its time."""

from __future__ import annotations

from attrs import evolve

from batchwright.plant.plant import Plant
from batchwright.recipe.values import Recipe


def carried_over(recipe: Recipe, old: Plant) -> Plant:
    """Today's structure under the changed recipe, with the tanks and reuse options that the change adds."""
    least = Plant.from_recipe(recipe)
    tanks = [n for n, stage in recipe.stages.items() if stage.optional and n not in old.recipe.stages]
    options = [name for name in recipe.reuse if name not in old.recipe.reuse]
    dropped = [name for name in old.dropped if name in recipe.products and recipe.products[name].may_fall_short]
    plant = least.with_choices(tanks=tanks, reused=options, dropped=dropped)
    if plant.problem():
        plant = least

    def if_valid(other: Plant) -> Plant:
        return plant if other.problem() else other

    for name in sorted(old.reused & recipe.reuse.keys()):
        plant = if_valid(plant.with_reuse({*plant.reused, name}))
    for name in sorted(old.tanks & recipe.stages.keys()):
        plant = if_valid(plant.with_tanks({*plant.tanks, name}))
    plant = if_valid(
        plant.replace(
            *(
                evolve(stage, units=before.units, groups=before.groups, product_groups=before.product_groups)
                for stage in plant.built
                if (before := old.stages.get(stage.name)) and before.units
            )
        )
    )
    return if_valid(plant.run_like(old))
