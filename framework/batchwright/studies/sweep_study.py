"""Designing a plant anew at each point of a grid."""

from __future__ import annotations

import hashlib
import importlib.metadata
import json
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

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
from batchwright.studies.tasks import Progress, answer_or_error, run_tasks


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
    plan = SweepPlan(as_recipe(recipe), Grid.of(vary), Workers(jobs, scheduler, executor), search)
    return plan.run(checkpoint, resume, progress)


class SweepPlan:
    """A sweep whose points have all been read. `files` is what they, and the plugins, were read from."""

    def __init__(self, base: Recipe, grid: Grid, workers: Workers, search: Mapping[str, Any]) -> None:
        """Raise `InputError` for a point or an option that is not valid, before any is designed."""
        self._base, self._grid, self._workers = base, grid, workers
        self._options, searcher = portable(SearchOptions(**search), workers)
        digest, files = hashlib.sha256(), dict.fromkeys(searcher.plugins.files)
        for recipe in _checked_points(base, grid, searcher.plugins):
            digest.update(json.dumps(recipe.document).encode())
            files |= dict.fromkeys(recipe.files)
        self.files = list(files)
        self._heading = {
            "version": importlib.metadata.version("batchwright"),
            "points": len(grid),
            "recipe": digest.hexdigest(),
            "vary": grid.axes,
            "search": {**fingerprint(self._options), "loaded": sorted(searcher.plugins.origins)},
        }

    def run(self, checkpoint: FilePath | None, resume: bool, progress: Progress | None) -> Sweep:
        """Design the points that the checkpoint lacks."""
        base, grid = self._base, self._grid
        saved = Checkpoint(checkpoint, self._heading, resume, self.files)
        to_do, resumed = [at for at in range(len(grid)) if at not in saved.finished], len(saved.finished)
        tasks = ((at, (load(base, grid.point(at)).document, self._options)) for at in to_do)
        report = (lambda done, _: progress(resumed + done, len(grid))) if progress else None
        with closing(run_tasks(_design_point, tasks, len(to_do), self._workers, report)) as outcomes:
            for at, outcome in outcomes:
                saved.add(at, *answer_or_error(outcome))
        return Sweep(base, grid, saved, resumed)


def _design_point(document: Mapping[str, Any], options: SearchOptions) -> dict[str, Any]:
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
