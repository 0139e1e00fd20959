"""`batchwright report`."""

from __future__ import annotations

from typing import Any

import click

from batchwright.cli.options import design_option, details_option, plugin_options, recipe_options
from batchwright.cli.outputs import Outputs, output_options
from batchwright.cli.subjects import design_of, read_subject
from batchwright.cli.terminal import exit_if_infeasible, print_result


@click.command("report")
@click.argument("path", metavar="DESIGN|RECIPE", required=False)
@design_option
@details_option
@output_options
@recipe_options
@plugin_options
def command(as_json: bool, details: bool, **options: Any) -> None:
    """Write reports from a saved design, without searching again. A recipe is designed first.

    With no file to write, it shows the design.

    \b
    Examples:
      batchwright report design.json --report design.html
      batchwright report design.json --xlsx design.xlsx --csv tables
    """
    recipe, saved = read_subject(options)
    outputs = Outputs(options, recipe, saved)
    result = design_of(recipe, saved, **options)
    outputs.write(result)
    if as_json or details or not outputs:
        print_result(result, as_json, details)
    exit_if_infeasible(result)
