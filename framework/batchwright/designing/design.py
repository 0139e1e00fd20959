"""The main job: from a recipe to the cheapest design."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from batchwright.designing.confirming import confirmed
from batchwright.designing.reopening import check_plugins
from batchwright.designing.result import Result, with_files
from batchwright.designing.warnings import with_ending
from batchwright.foundation.errors import InputError
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.plant.route import numbered
from batchwright.rating.design import Design
from batchwright.rating.terms.sources import inheriting, with_plugins
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.search.bound import PROOF_GAP
from batchwright.search.clock import Clock, stopped_by_ctrl_c
from batchwright.search.diagnosis import binding_limits
from batchwright.search.engine import Progress, Search
from batchwright.search.sizing import DEFAULT_SIZER, Sizer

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
    return design_like(
        as_recipe(recipe),
        None,
        moves=moves,
        sizer=sizer,
        exact=exact,
        prove=prove,
        time_limit=time_limit,
        plugins=plugins,
        without=without,
        progress=progress,
    )


def design_like(
    recipe: Recipe,
    earlier: Design | None,
    *,
    moves: Iterable[str] | None,
    sizer: str,
    exact: bool | None,
    prove: bool,
    time_limit: float | None,
    plugins: Iterable[PluginSource],
    without: Iterable[str],
    progress: Callable[[Progress], None] | None,
) -> Result:
    """`design`, with the outside terms of an `earlier` design too, whose plugins need not be loaded."""
    check_options(time_limit, prove, exact)
    whole_time = Clock(time_limit)
    kept_back = _SECONDS_A_STEP * sum(len(numbered(product.route)) for product in recipe.products.values())
    clock = Clock(time_limit, kept_back)
    with stopped_by_ctrl_c(clock):
        plugin_set = load_plugins(plugins, without)
        check_plugins(plugin_set, recipe, earlier)
        recipe = with_plugins(recipe, plugin_set)
        recipe = recipe if earlier is None else inheriting(recipe, earlier.plant.recipe)
        exact = uses_exact(exact, sizer, prove)
        start = Plant.from_recipe(recipe)
        if problem := start.problem():
            raise InputError(f"{recipe.name}: {problem}.")
        found = search(
            start, plugin_set, clock, moves=moves, sizer=sizer, exact=exact, prove=prove, progress=progress
        )
    return with_files(with_ending(found, whole_time), plugin_set.files)


def check_options(time_limit: float | None, prove: bool, exact: bool | None) -> None:
    """Raise `InputError` for options of `design` that no search could follow."""
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"--time-limit: {time_limit} is not a number of seconds.")
    if prove and exact is False:
        raise InputError("--prove needs the exact methods, so it cannot go with --no-exact.")


def uses_exact(exact: bool | None, sizer: str, prove: bool = False) -> bool:
    """Unless told, the exact methods run with the default sizer, or for a proof."""
    return (prove or sizer == DEFAULT_SIZER) if exact is None else exact


def search(
    start: Plant | Design,
    plugins: PluginSet,
    clock: Clock,
    *,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool = True,
    bounded: bool = True,
    prove: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search from a plant or a design, and put the outcome into a result.

    Without `bounded`, designs are refined but no exact method looks for other structures. A result
    for the user then goes through `with_ending`.
    """
    chosen_sizer = Sizer(plugins, sizer, exact, clock)
    names = chosen_moves(plugins, moves)
    run = Search(plugins, chosen_sizer, start, names, exact=exact and bounded, prove=prove, progress=progress)
    run.run()
    cut_short = clock.expired

    def restructured(design: Design) -> Design:
        again = Search(plugins, chosen_sizer, design, names, exact=False)
        again.run()
        return again.best.design if again.best.allowed else design

    outcome = confirmed(run.best.design, chosen_sizer, restructured)
    run.conclude(outcome.design, outcome.faults[0] if outcome.faults else None)
    best = run.best
    warnings = [*best.design.plant.recipe.warnings, *plugins.warnings, *chosen_sizer.warnings]

    bound, objective = run.bounds.lower_bound, best.design.objective
    if bound is not None and best.allowed and bound > objective * (1 + 1e-6) + 1e-9:
        warnings.append(
            "An exact method gave a bound above the design's objective, so the bound is not reported."
        )
        bound = None
    lower_bound = min(bound, objective) if bound is not None and best.allowed else None
    status: Literal["optimal", "feasible", "infeasible"] = "feasible" if best.allowed else "infeasible"
    if lower_bound is not None and lower_bound >= objective * (1 - PROOF_GAP):
        status, cut_short = "optimal", False
    elif prove and lower_bound is not None:
        note = f": {run.bounds.note}" if run.bounds.note else ""
        warnings.append(f"Not proved optimal; the gap is {1 - lower_bound / objective:.2%}{note}.")
    elif partial := run.bounds.partial_bound:
        warnings.append(partial)
    elif prove and bound != math.inf:
        warnings.append(f"Nothing is proved: {run.bounds.why_no_bound}.")
    if cut_short:
        cause = "Ctrl-C" if clock.interrupted else "the time limit"
        warnings.append(f"The search was cut short by {cause}. This is the best design so far.")

    paid: list[int] = []
    at = best.trial
    while at is not None:
        paid.insert(0, at)
        at = run.trials[at].parent
    vetoes = (
        [best.veto] if best.veto else [t.reason for t in run.trials if t.outcome == "vetoed" and t.reason]
    )
    by_rule = {reason.partition(":")[0]: reason for reason in reversed(vetoes)}
    return Result(
        best.design,
        status,
        lower_bound,
        clock.elapsed,
        cut_short,
        run.start.design.objective if run.start.allowed else None,
        [trial.to_dict() for trial in run.trials],
        paid,
        []
        if best.allowed
        else list(dict.fromkeys([*outcome.faults, *binding_limits(best.design), *by_rule.values()])),
        warnings,
    )


def chosen_moves(plugins: PluginSet, moves: Iterable[str] | None) -> list[str]:
    """The move plugins to use, checked against those there are."""
    available = plugins.implementing("propose_moves")
    if moves is None:
        return available
    names = [name.strip() for name in (moves.split(",") if isinstance(moves, str) else moves)]
    names = [] if names == ["none"] else available if names == ["all"] else [name for name in names if name]
    for name in names:
        plugins.require(name, "propose_moves", "move", "--moves")
    return [name for name in available if name in names]
