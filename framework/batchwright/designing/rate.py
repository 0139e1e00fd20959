"""Rating a plant that stands, or that has been designed, with nothing more bought."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import evolve

from batchwright.designing.design import RecipeSource, as_recipe
from batchwright.designing.futures.confidence import with_chance
from batchwright.designing.futures.scenarios import rated_in_scenarios
from batchwright.designing.futures.years import rated_in_years
from batchwright.designing.operating import operated
from batchwright.designing.reopening import check_plugins, timed_like
from batchwright.designing.result import Result, with_files
from batchwright.designing.warnings import with_ending
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.model.terms.sources import with_plugins
from batchwright.rating.design import Design
from batchwright.recipe.years import named_years
from batchwright.search.clock import Clock, stopped_by_ctrl_c


def rate(
    recipe: RecipeSource,
    design: Result | Design | None = None,
    *,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
) -> Result:
    """What the installed plant, or else a given design, can make of the recipe's demand.

    Batches, loads, amounts and groupings are chosen anew. A design keeps its units and their cost.
    """
    clock = Clock()
    with stopped_by_ctrl_c(clock):
        recipe = timed_like(as_recipe(recipe), design)
        plugin_set = load_plugins(plugins, without)
        bought = design.design if isinstance(design, Result) else design
        notes = check_plugins(plugin_set, recipe, bought)
        recipe = with_plugins(recipe, plugin_set)
        if named_years(recipe):
            result = rated_in_years(recipe, design, plugin_set, clock)
        elif recipe.design_for.scenarios:
            result = rated_in_scenarios(recipe, bought, plugin_set, clock)
        else:
            result = with_chance(operated(recipe, bought, plugin_set, clock))
    result = evolve(result, seconds=clock.elapsed, warnings=[*result.warnings, *notes])
    return with_files(with_ending(result, clock), plugin_set.files, design)
