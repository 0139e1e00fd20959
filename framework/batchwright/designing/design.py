"""The main job: from a recipe to the cheapest design."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from attrs import evolve

from batchwright.designing.futures.confidence import for_confidence
from batchwright.designing.futures.scenarios import for_scenarios
from batchwright.designing.futures.years import for_years
from batchwright.designing.options import SearchOptions
from batchwright.designing.reopening import check_plugins
from batchwright.designing.result import Result, with_files
from batchwright.designing.searching import Searcher, with_bound
from batchwright.designing.warnings import with_ending, with_gap_warning
from batchwright.hooks.loading import PluginSource
from batchwright.model.terms.sources import inheriting, with_plugins
from batchwright.plant.plant import Plant
from batchwright.plant.route import numbered
from batchwright.rating.design import Design
from batchwright.recipe.reader import load
from batchwright.recipe.values import DesignFor, Recipe
from batchwright.recipe.years import named_years
from batchwright.search.clock import Clock, stopped_by_ctrl_c
from batchwright.search.engine import Progress, added_moves
from batchwright.search.sizing import DEFAULT_SIZER

_SECONDS_A_STEP = 2e-4
"""Kept back from the time limit for each step of each route, to rate, simulate and show the last design."""

RecipeSource = Recipe | str | os.PathLike[str] | Mapping[str, Any]


def as_recipe(source: RecipeSource) -> Recipe:
    return source if isinstance(source, Recipe) else load(source)


def design(
    recipe: RecipeSource,
    *,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool | None = None,
    prove: bool = False,
    time_limit: float | None = None,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Design the cheapest plant for a recipe. If none is feasible, the result's status says so.

    `moves` names the move plugins to use: all by default, and `[]` only sizes. `exact` turns refinement and
    bounds on or off; they are on unless another `sizer` is chosen. `prove` goes on until the gap is closed.
    `plugins` adds plugins (files or modules), and `without` turns some off by name. After `time_limit`
    seconds, or Ctrl-C, the best design so far is returned with `cut_short` set.
    """
    options = SearchOptions(moves, sizer, exact, prove, time_limit, plugins, without)
    return design_with(as_recipe(recipe), options, progress)


def design_with(
    recipe: Recipe,
    options: SearchOptions,
    progress: Callable[[Progress], None] | None = None,
    earlier: Design | None = None,
) -> Result:
    """`design`, with the outside terms of an `earlier` design too, whose plugins need not be loaded."""
    kept_back = _SECONDS_A_STEP * sum(len(numbered(product.route)) for product in recipe.products.values())
    whole_time, clock = Clock(options.time_limit), Clock(options.time_limit, kept_back)
    with stopped_by_ctrl_c(clock):
        run = options.searcher(clock, progress)
        check_plugins(run.plugins, recipe, earlier)
        recipe = with_plugins(recipe, run.plugins)
        recipe = recipe if earlier is None else inheriting(recipe, earlier.plant.recipe)
        found = design_by(recipe, run)
    return with_files(with_ending(with_gap_warning(found, options.prove), whole_time), run.plugins.files)


def design_by(recipe: Recipe, run: Searcher) -> Result:
    """For a recipe that has its terms. A result for the user then goes through `with_ending`."""
    is_plain = recipe.design_for == DesignFor() and not named_years(recipe)
    return run(Plant.from_recipe(recipe)) if is_plain else _for_the_future(recipe, run)


def _for_the_future(recipe: Recipe, run: Searcher) -> Result:
    """Here one search decides what the next is asked, so added moves could steer to a dearer end. The design
    without them is therefore made too."""
    method = for_scenarios if recipe.design_for.scenarios else for_confidence
    method = for_years if named_years(recipe) else method
    added = added_moves(run.plugins, run.moves)
    if not set(added) & set(run.moves):
        return method(recipe, run)
    plain = method(recipe, evolve(run, moves=[name for name in run.moves if name not in added]))
    found = method(recipe, run)
    if plain.status == "infeasible" or (found.status != "infeasible" and found.objective <= plain.objective):
        return found
    warnings = list(dict.fromkeys([*plain.warnings, *found.warnings]))
    return with_bound(evolve(plain, warnings=warnings, cut_short=found.cut_short), found.lower_bound)
