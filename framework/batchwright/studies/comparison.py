"""Scenarios and saved designs, side by side."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from batchwright.designing.design import RecipeSource, design_with
from batchwright.designing.options import SearchOptions
from batchwright.designing.result import Result, files_read
from batchwright.designing.saved import load_design
from batchwright.foundation.errors import InputError
from batchwright.foundation.json_format import is_saved_design
from batchwright.recipe.overrides import Overrides
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.studies.comparison_result import Case, Comparison
from batchwright.studies.executors import Workers
from batchwright.studies.portable import portable
from batchwright.studies.tasks import Progress, answer_or_error, run_tasks

BASE = "base"
_Entry = tuple[str, Recipe | Result]


def compare(
    *sources: RecipeSource | Result | Sequence[RecipeSource | Result],
    scenarios: Iterable[str] | None = None,
    overrides: Overrides = (),
    names: Sequence[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **search: Any,
) -> Comparison:
    """Put designs side by side. Each source is a recipe, a result, or the file of a saved design.

    A recipe is designed under each of the `scenarios`, with the `overrides` on top; "base" is the recipe as
    it stands. By default a recipe given alone is compared with all its scenarios. `names` renames the cases.
    The designs are made here, on `jobs` processes, on a Dask `scheduler` or on any `executor`.
    Other keywords are those of `design`.
    """
    workers = Workers(jobs, scheduler, executor)
    given = [
        each for source in sources for each in (source if isinstance(source, list | tuple) else [source])
    ]
    return compared(read_subjects(given, scenarios, overrides), names, workers, progress, search)


def compared(
    entries: list[_Entry],
    names: Sequence[str] | None,
    workers: Workers,
    progress: Progress | None,
    search: Mapping[str, Any],
) -> Comparison:
    """Design those of the subjects that are recipes, and set all side by side."""
    options, searcher = portable(SearchOptions(**search), workers)
    labels = _distinct([name for name, _ in entries] if names is None else names)
    if len(labels) != len(entries):
        raise InputError(f"names: there are {len(entries)} cases, but {len(labels)} names.")
    _check_units(labels, [entry if isinstance(entry, Recipe) else entry.recipe for _, entry in entries])

    tasks = [(at, (entry, options)) for at, (_, entry) in enumerate(entries) if isinstance(entry, Recipe)]
    for _, (recipe, _) in tasks:
        searcher.plugins.check(recipe)
    designed = dict(run_tasks(design_with, tasks, len(tasks), workers, progress))
    found = [entry if isinstance(entry, Result) else designed[at] for at, (_, entry) in enumerate(entries)]
    return Comparison([Case(label, *answer_or_error(own)) for label, own in zip(labels, found, strict=True)])


def files_of(entries: Iterable[_Entry]) -> list[Path]:
    """All that was read for these subjects. Each scenario may have step tables of its own."""
    return [
        file
        for _, entry in entries
        for file in (entry.files if isinstance(entry, Recipe) else files_read(entry))
    ]


def read_subjects(
    sources: Sequence[Any], scenarios: Iterable[str] | None, overrides: Overrides
) -> list[_Entry]:
    """Each case's name, and its recipe or its saved design."""
    scenarios = list(dict.fromkeys([scenarios] if isinstance(scenarios, str) else scenarios or ()))
    if not isinstance(overrides, Mapping):
        overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    read = [
        load_design(source) if isinstance(source, str | os.PathLike) and is_saved_design(source) else source
        for source in sources
    ]
    recipes = sum(not isinstance(source, Result) for source in read)
    if not recipes and (scenarios or overrides):
        raise InputError("--scenario and --set change a recipe, but only saved designs are given.")
    entries: list[_Entry] = []
    alone = len(sources) == 1
    for source, found in zip(sources, read, strict=True):
        if isinstance(found, Result):
            entries.append((_name(source, found.recipe), found))
            continue
        for scenario, recipe in _scenarios(found, scenarios, overrides, alone):
            name = _name(source, recipe) + f": {scenario}" * bool(scenarios)
            entries.append((scenario if recipes == 1 and (scenarios or alone) else name, recipe))
    if len(entries) < 2:
        raise InputError(
            "There is only one design, so nothing to compare. "
            "Give the recipe some `scenarios`, or name more recipes or saved designs."
        )
    return entries


def _scenarios(
    source: RecipeSource, chosen: list[str], overrides: Overrides, alone: bool
) -> Iterator[tuple[str, Recipe]]:
    base = load(source, overrides)
    known = list(base.scenarios)
    # The file gives errors a place, but it does not have a scenario that an override has added or changed.
    if any(key.lstrip().lower().startswith("scenarios") for key in overrides):
        source = base
    with_base = not chosen or (alone and len(chosen) == 1)
    if with_base:
        yield BASE if BASE not in known else "as written", base
    for name in chosen or (known if alone else []):
        if name in known or name != BASE:
            yield name, load(source, overrides, scenario=name)
        elif not with_base:
            yield BASE, base


def _name(source: object, recipe: Recipe) -> str:
    return Path(source).stem if isinstance(source, str | os.PathLike) else recipe.name


def _distinct(names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        label, number = name, 1
        while label in found:
            number += 1
            label = f"{name} ({number})"
        found.append(label)
    return found


def _check_units(names: Sequence[str], recipes: Sequence[Recipe]) -> None:
    """Sizes are shown with their units, but other figures would mislead if their units differed."""
    for name, recipe in zip(names, recipes, strict=True):
        for key in ("time", "amount", "currency"):
            first, own = getattr(recipes[0].units, key), getattr(recipe.units, key)
            if first and own and first != own:
                raise InputError(
                    f'units.{key} is "{first}" in {names[0]} but "{own}" in {name}. Give both one unit.'
                )
