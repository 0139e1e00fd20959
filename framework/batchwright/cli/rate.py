"""`batchwright rate`."""

from __future__ import annotations

import click

from batchwright.cli.options import recipe_options
from batchwright.cli.searching import plugin_options
from batchwright.cli.terminal import exit_if_infeasible, print_result


@click.command("rate")
@click.argument("recipe")
@click.option(
    "--design", "saved", metavar="FILE", help="Rate this saved design instead of the installed plant."
)
@recipe_options
@plugin_options
def command(
    recipe: str,
    saved: str | None,
    overrides: tuple[str, ...],
    scenario: str | None,
    as_json: bool,
    plugins: tuple[str, ...],
    without: tuple[str, ...],
) -> None:
    """Show what a plant can make with nothing bought."""
    from batchwright import load, load_design, rate

    loaded = load(recipe, overrides, scenario=scenario)
    result = rate(loaded, load_design(saved) if saved else None, plugins=plugins, without=without)
    print_result(result, as_json)
    exit_if_infeasible(result)
