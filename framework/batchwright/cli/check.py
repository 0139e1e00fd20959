"""`batchwright check`."""

from __future__ import annotations

from typing import Any

import click

from batchwright.cli.options import plugin_options, print_json, recipe_options, warn
from batchwright.foundation.errors import InputError
from batchwright.hooks.loading import load_plugins
from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.terms.sources import with_plugins
from batchwright.plant.plant import Plant
from batchwright.rating.evaluator import Evaluator
from batchwright.recipe.problems import RecipeError
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.recipe.warnings import basis_warnings


@click.command("check")
@click.argument("path", metavar="RECIPE")
@recipe_options
@plugin_options
def command(
    path: str, overrides: tuple[str, ...], scenario: str | None, as_json: bool, **options: Any
) -> None:
    """Check a recipe and each of its scenarios, without designing.

    It lists every error with its place, and warns of likely slips, such as an unused stage or size factors
    out of scale with the equipment. Warnings alone leave the exit code at 0.
    """
    plugins = load_plugins(options["plugins"], options["without"])
    recipe, warnings = _checked(path, overrides, scenario, plugins)
    warn(*warnings)
    if as_json:
        names = {"stages": recipe.stages, "products": recipe.products, "scenarios": recipe.scenarios}
        head = {"format": 1, "status": "valid", "name": recipe.name}
        print_json(head | {key: list(named) for key, named in names.items()} | {"warnings": warnings})
        return
    counts = {"product": len(recipe.products), "stage": len(recipe.stages)}
    counts |= {"scenario": len(recipe.scenarios), "warning": len(warnings)}
    summary = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count)
    click.echo(f"{path} is valid: {summary}.")


def _checked(
    path: str, overrides: tuple[str, ...], scenario: str | None, plugins: PluginSet
) -> tuple[Recipe, list[str]]:
    """The recipe and its warnings. Unless one scenario is chosen, all are tried."""
    recipe = load(path, overrides, scenario=scenario)

    def check(recipe: Recipe) -> None:
        plugins.check(recipe)
        Evaluator(Plant.from_recipe(with_plugins(recipe, plugins)))  # Term plugins read their settings here.

    check(recipe)
    errors, warnings = [], [*recipe.warnings, *plugins.warnings, *basis_warnings(recipe)]
    # The file gives errors a place, but it does not have a scenario that --set has added or changed.
    from_file = not any(override.lstrip().lower().startswith("scenarios") for override in overrides)
    for name in recipe.scenarios if scenario is None else ():
        note = f' (in the scenario "{name}")'
        try:
            changed = load(path, overrides, scenario=name) if from_file else load(recipe, scenario=name)
            check(changed)
            warnings += [line + note for line in changed.warnings if line not in recipe.warnings]
        except InputError as error:
            errors += [line + note for line in str(error).splitlines()]
    if errors:
        raise RecipeError("\n".join(errors))
    return recipe, warnings
