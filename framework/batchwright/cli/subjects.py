"""What a command is about: a recipe, a saved design, or a saved design under another recipe."""

from __future__ import annotations

from collections.abc import Sequence

import click

import batchwright
from batchwright.designing.result import Result
from batchwright.foundation.errors import InputError
from batchwright.foundation.json_format import is_saved_design
from batchwright.recipe.values import Recipe

design_option = click.option(
    "--design", "saved", metavar="FILE", help="Take the equipment from this saved design."
)


def read_subject(
    path: str | None, saved: str | None, overrides: Sequence[str], scenario: str | None
) -> tuple[Recipe, Result | None]:
    """The recipe to work under, and the saved design if there is one."""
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


def under_recipe(recipe: Recipe, saved: Result, plugins: Sequence[str], without: Sequence[str]) -> Result:
    """A saved design as it was, or rated anew if the recipe is not the one that it was made for."""
    return (
        saved if recipe == saved.recipe else batchwright.rate(recipe, saved, plugins=plugins, without=without)
    )
