"""`batchwright explain`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import explain, rate
from batchwright.cli.options import design_option, plugin_options, print_json, recipe_options, warn
from batchwright.cli.progress import countdown
from batchwright.cli.subjects import design_of, read_subject
from batchwright.cli.terminal import exit_if_infeasible, heading, print_table, say
from batchwright.presenting.explanation import explanation_lines, explanation_tables


@click.command("explain")
@click.argument("path", metavar="RECIPE|DESIGN", required=False)
@design_option
@click.option("--installed", is_flag=True, help="Explain the installed plant, with nothing bought.")
@recipe_options
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help="Stop then with what is worked out, as Ctrl-C does.",
)
@plugin_options
def command(installed: bool, time_limit: float | None, as_json: bool, **options: Any) -> None:
    """Show what limits a design, what the limits cost, the runners-up and the simulated schedule.

    For an infeasible recipe, it shows the smallest single changes that make it feasible.

    \b
      batchwright explain design.json             a saved design
      batchwright explain plant.yaml              designs first
      batchwright explain plant.yaml --installed  the plant as it stands
    """
    time_left = countdown(time_limit)
    recipe, saved = read_subject(options, installed)
    result = rate(recipe, **options) if installed else design_of(recipe, saved, time_left(0.5), **options)
    found = explain(result, time_limit=time_left(1), **options)

    if as_json:
        print_json(found.to_dict())
    else:
        heading(recipe.name, first=True)
        say(*explanation_lines(found))
        for table in explanation_tables(found):
            print_table(table)
    warn(*found.warnings)
    exit_if_infeasible(result)
