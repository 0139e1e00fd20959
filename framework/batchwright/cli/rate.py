"""`batchwright rate`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import rate
from batchwright.cli.options import design_option, details_option, plugin_options, recipe_options
from batchwright.cli.outputs import Outputs, output_options
from batchwright.cli.subjects import read_subject
from batchwright.cli.terminal import exit_if_infeasible, print_result


@click.command("rate")
@click.argument("path", metavar="RECIPE|DESIGN", required=False)
@design_option
@recipe_options
@details_option
@output_options
@plugin_options
def command(as_json: bool, details: bool, **options: Any) -> None:
    """Show what a plant can make with nothing bought.

    \b
      batchwright rate plant.yaml                       the installed plant
      batchwright rate other.yaml --design design.json  a design, in another market
      batchwright rate design.json --set horizon=5000   a design, in its own recipe
    """
    recipe, design = read_subject(options)
    outputs = Outputs(options, recipe, design)
    result = rate(recipe, design, **options)
    outputs.write(result)
    print_result(result, as_json, details)
    exit_if_infeasible(result)
