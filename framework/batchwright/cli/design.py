"""`batchwright design`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import design, fit_whole_batches
from batchwright.cli.options import details_option, recipe_options, search_options
from batchwright.cli.outputs import Outputs, output_options
from batchwright.cli.progress import countdown, search_progress
from batchwright.cli.subjects import read_subject
from batchwright.cli.terminal import exit_if_infeasible, print_result


@click.command("design")
@click.argument("path", metavar="RECIPE")
@recipe_options
@click.option("--whole-batches", is_flag=True, help="Design in whole batches, and say what that adds.")
@click.option("--confidence", metavar="P", help="Make all demand with at least this chance: 0.95 or 95%.")
@details_option
@output_options
@search_options
def command(as_json: bool, details: bool, whole_batches: bool, confidence: str | None, **search: Any) -> None:
    """Find the cheapest plant for a recipe.

    \b
    Examples:
      batchwright design plant.yaml
      batchwright design plant.yaml --set horizon=5000 --json
      batchwright design plant.yaml --confidence 95%
      batchwright design plant.yaml --output design.json --report design.html
    """
    time_left = countdown(search.pop("time_limit"))
    search["overrides"] += () if confidence is None else (f"design_for.confidence={confidence}",)
    loaded, saved = read_subject(search)
    outputs = Outputs(search, loaded, saved)
    twice = whole_batches and not loaded.campaigns.whole_batches
    with search_progress() as progress:
        result = design(loaded, progress=progress, time_limit=time_left(0.5 if twice else 1), **search)
    if whole_batches:
        result = fit_whole_batches(result, time_limit=time_left(1), **search)
    outputs.write(result)
    print_result(result, as_json, details)
    exit_if_infeasible(result)
