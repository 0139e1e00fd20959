"""`batchwright design`."""

from __future__ import annotations

import time
from typing import Any

import click

from batchwright.cli.options import recipe_options
from batchwright.cli.searching import search_options, search_progress
from batchwright.cli.terminal import exit_if_infeasible, print_result


@click.command("design")
@click.argument("recipe")
@recipe_options
@search_options
def command(
    recipe: str, overrides: tuple[str, ...], scenario: str | None, as_json: bool, **search: Any
) -> None:
    """Find the cheapest plant for a recipe.

    \b
    Examples:
      batchwright design plant.yaml
      batchwright design plant.yaml --set horizon=5000 --json
    """
    started = time.perf_counter()
    from batchwright import design, load

    loaded = load(recipe, overrides, scenario=scenario)
    if search["time_limit"] is not None:
        search["time_limit"] = max(search["time_limit"] - (time.perf_counter() - started), 0.0)
    with search_progress() as progress:
        result = design(loaded, progress=progress, **search)
    print_result(result, as_json)
    exit_if_infeasible(result)
