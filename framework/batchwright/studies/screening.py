"""A quick look at a changed recipe, from today's design, to tell whether a redesign is worth its time."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import asdict, evolve, frozen

from batchwright.designing.options import SearchOptions
from batchwright.foundation.errors import InputError
from batchwright.model.terms.sources import with_plugins
from batchwright.plant.plant import Plant
from batchwright.plant.route import numbered
from batchwright.plant.routing import routed_like
from batchwright.rating.budget import Budget
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.search.clock import Clock

_BUDGET = Budget(
    opening=0.02,
    stall=0.02,
    moves=0.15,
    trial_sizing=0.1,
    final_sizing=0.3,
    least_tree=0.3,
    most_tree=0.3,
    rounding=0.1,
    steps=0.0,
)
"""About a fiftieth of a design's. It is mostly for the bounds, which in a small plant settle the matter."""
_SMALL = 25
"""Steps of routes up to which that budget stands. Each piece of work takes longer in a larger plant."""
_MOST_GROWTH = 8
"""Beyond so many times the budget, screening would be little quicker than a redesign."""


@frozen
class Screened:
    """The best `objective` found, if any design was feasible, and a bound; or why the change is `refused`."""

    objective: float | None = None
    lower_bound: float | None = None
    is_proved: bool = False
    adds_stages: bool = False
    refused: str | None = None


def screen(today: Plant, overrides: Sequence[str], options: SearchOptions) -> Screened:
    """Search for a short while. The work is counted, so a busy machine gives the same outcome."""
    run = options.searcher(Clock(options.time_limit))
    try:
        recipe = load(today.recipe, overrides)
        run.plugins.check(recipe)
    except InputError as error:
        return Screened(refused=str(error).splitlines()[0].removeprefix("--set: "))
    recipe = with_plugins(recipe, run.plugins)
    if problem := Plant.from_recipe(recipe).problem():
        return Screened(refused=f"{problem}.")
    steps = sum(len(numbered(product.route)) for product in recipe.products.values())
    growth = min(max(steps / _SMALL, 1.0), _MOST_GROWTH)
    run.clock.budget = Budget(**{work: seconds * growth for work, seconds in asdict(_BUDGET).items()})
    found = evolve(run, prove=False)(_carried_over(recipe, today))
    objective = None if found.status == "infeasible" else found.objective
    adds_stages = bool(recipe.stages.keys() - today.recipe.stages.keys())
    return Screened(objective, found.lower_bound, found.status == "optimal", adds_stages)


def _carried_over(recipe: Recipe, old: Plant) -> Plant:
    """Today's structure under the changed recipe, with the tanks and reuse options that the change adds."""
    least = Plant.from_recipe(recipe)
    least = least if (routed := routed_like(least, old)).problem() else routed
    tanks = [n for n, stage in recipe.stages.items() if stage.optional and n not in old.recipe.stages]
    options = [name for name in recipe.reuse if name not in old.recipe.reuse]
    dropped = [
        name for name in old.dropped if name in recipe.products and recipe.products[name].may_fall_short
    ]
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
