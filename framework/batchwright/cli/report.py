"""`batchwright report`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import design
from batchwright.cli.options import recipe_options
from batchwright.cli.outputs import Outputs, output_options
from batchwright.cli.searching import plugin_options, search_progress
from batchwright.cli.subjects import design_option, read_subject, under_recipe
from batchwright.cli.terminal import exit_if_infeasible, print_result


@click.command("report")
@click.argument("path", metavar="DESIGN|RECIPE", required=False)
@design_option
@output_options
@recipe_options
@plugin_options
def command(
    path: str | None,
    saved: str | None,
    overrides: tuple[str, ...],
    scenario: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Write reports from a saved design, without searching again. A recipe is designed first.

    With no file to write, it shows the design.

    \b
    Examples:
      batchwright report design.json --report design.html
      batchwright report design.json --xlsx design.xlsx --csv tables
    """
    outputs = Outputs(options)
    recipe, result = read_subject(path, saved, overrides, scenario)
    outputs.check(recipe, result)
    if result is None:
        with search_progress() as progress:
            result = design(recipe, progress=progress, **options)
    else:
        result = under_recipe(recipe, result, **options)
    outputs.write(result)
    if as_json or not outputs:
        print_result(result, as_json)
    exit_if_infeasible(result)
