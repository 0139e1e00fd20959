"""Designing a plant anew at each point of a grid."""

from __future__ import annotations

import gc
import hashlib
import importlib.metadata
import json
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path
from typing import Any

from attrs import frozen

from batchwright.designing.design import RecipeSource, as_recipe, design_with
from batchwright.designing.options import SearchOptions
from batchwright.foundation.errors import InputError
from batchwright.foundation.files import FilePath
from batchwright.hooks.plugin_set import PluginSet
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.studies.checkpoint import Checkpoint
from batchwright.studies.executors import Workers
from batchwright.studies.grid import Grid, Vary, point_words
from batchwright.studies.portable import fingerprint, portable
from batchwright.studies.sweep_result import Sweep
from batchwright.studies.tasks import Failure, Progress, run_tasks


def sweep(
    recipe: RecipeSource,
    vary: Vary,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **search: Any,
) -> Sweep:
    """Design the plant at every combination of some values. A point that fails is a run with an `error`.

    `vary` maps dotted keys to their values, or lists "KEY=a,b,c" and "KEY=low:high:count" strings.
    Each finished point is added to the `checkpoint` file, and `resume` designs only those it lacks.
    The points run here, on `jobs` processes, on a Dask `scheduler`, or on any `executor`.
    `progress` is called with the points done and their total. Other keywords are those of `design`.
    """
    if resume and checkpoint is None:
        raise InputError("resume needs the checkpoint file that the earlier sweep wrote.")
    planned = plan_sweep(as_recipe(recipe), Grid.of(vary), Workers(jobs, scheduler, executor), search)
    return run_sweep(planned, checkpoint, resume, progress)


@frozen
class SweepPlan:
    """A sweep whose points have all been read. `files` is what they, and the plugins, were read from."""

    base: Recipe
    grid: Grid
    workers: Workers
    options: SearchOptions
    heading: Mapping[str, Any]
    files: list[Path]


def plan_sweep(base: Recipe, grid: Grid, workers: Workers, search: Mapping[str, Any]) -> SweepPlan:
    """Raise `InputError` for a point or an option that is not valid, before any is designed."""
    options, searcher = portable(SearchOptions(**search), workers)
    plugins = searcher.plugins
    digest, files = hashlib.sha256(), dict.fromkeys(plugins.files)
    for recipe in _checked_points(base, grid, plugins):
        digest.update(json.dumps(recipe.document).encode())
        files |= dict.fromkeys(recipe.files)
    heading = {
        "version": importlib.metadata.version("batchwright"),
        "points": len(grid),
        "recipe": digest.hexdigest(),
        "vary": grid.axes,
        "search": {**fingerprint(options), "loaded": sorted(plugins.origins)},
    }
    return SweepPlan(base, grid, workers, options, heading, list(files))


def run_sweep(plan: SweepPlan, checkpoint: FilePath | None, resume: bool, progress: Progress | None) -> Sweep:
    """Design the points that the checkpoint lacks."""
    base, grid, options = plan.base, plan.grid, plan.options
    saved = Checkpoint(checkpoint, plan.heading, resume, plan.files)
    to_do = (~saved.finished).nonzero()[0]
    resumed = len(grid) - len(to_do)

    def report(done: int, _: int) -> None:
        if progress:
            progress(resumed + done, len(grid))

    tasks = ((index, (index, load(base, grid.point(index)).document, options)) for index in map(int, to_do))
    with closing(run_tasks(_design_point, tasks, len(to_do), plan.workers, report)) as outcomes:
        for index, outcome in outcomes:
            if isinstance(outcome, Failure):
                saved.add(index, None, outcome.message)
            else:
                saved.add(index, outcome, None)
    return Sweep(base, grid, saved, resumed)


def _design_point(index: int, document: Mapping[str, Any], options: SearchOptions) -> dict[str, Any]:
    if index % 25 == 24:
        gc.collect()  # A search leaves cycles that hold its arrays, and Python is slow to look for old ones.
    return design_with(load(document), options).to_dict()


def _checked_points(base: Recipe, grid: Grid, plugins: PluginSet) -> Iterator[Recipe]:
    for index in range(len(grid)):
        point = grid.point(index)
        try:
            recipe = load(base, point)
            plugins.check(recipe)
        except InputError as error:
            lines = (line.removeprefix("override: ") for line in str(error).splitlines())
            raise InputError(
                "\n".join(f"--vary: {line} (at {point_words(point)})" for line in lines)
            ) from None
        yield recipe
