"""What a command is about: a recipe, a saved design, or a saved design under another recipe."""

from __future__ import annotations

from typing import Any

import click

import batchwright
from batchwright.cli.progress import search_progress
from batchwright.designing.result import Result
from batchwright.foundation.errors import InputError
from batchwright.foundation.json_format import is_saved_design
from batchwright.recipe.values import Recipe


def read_subject(options: dict[str, Any], installed: bool = False) -> tuple[Recipe, Result | None]:
    """The recipe to work under, and the saved design if there is one. Takes its options out of `options`."""
    path, saved = options.pop("path"), options.pop("saved", None)
    if installed and saved is not None:
        raise click.UsageError("--installed and --design name two plants. Give one of them.")
    overrides, scenario = options.pop("overrides"), options.pop("scenario")
    if path is not None and is_saved_design(path):
        if saved is not None:
            raise InputError(f"{path} is a saved design already. With --design, name a recipe.")
        path, saved = None, path
    result = None if saved is None else batchwright.load_design(saved)
    if path is not None:
        return batchwright.load(path, overrides, scenario=scenario), result
    if result is None:
        raise click.UsageError("Name a recipe, or a design saved with --output.")
    if overrides or scenario is not None:
        return batchwright.load(result.recipe, overrides, scenario=scenario), result
    return result.recipe, result


def design_of(
    recipe: Recipe, saved: Result | None, time_limit: float | None = None, **plugins: Any
) -> Result:
    """A saved design as it was, or rated anew if it was made for another recipe. Without one, a new one."""
    if saved is not None:
        return saved if recipe == saved.recipe else batchwright.rate(recipe, saved, **plugins)
    with search_progress() as progress:
        return batchwright.design(recipe, progress=progress, time_limit=time_limit, **plugins)
