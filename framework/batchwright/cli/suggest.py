"""`batchwright suggest`."""

from __future__ import annotations

import textwrap
from typing import Any

import click

from batchwright import suggest
from batchwright.cli.options import print_json, recipe_options, search_options, worker_options
from batchwright.cli.outputs import Outputs, output_options
from batchwright.cli.progress import countdown, study_progress
from batchwright.cli.subjects import read_subject
from batchwright.cli.terminal import exit_if_any_failed, exit_if_infeasible, heading, say, warn_once_each
from batchwright.foundation.errors import StoppedError
from batchwright.presenting.headline import headline
from batchwright.presenting.suggestions import suggestion_summary
from batchwright.studies.suggest_result import Suggestions


@click.command("suggest")
@click.argument("path", metavar="RECIPE")
@recipe_options
@click.option(
    "--redesigns",
    type=click.IntRange(min=1),
    default=10,
    show_default=True,
    metavar="N",
    help="Of the changes that screening cannot prove, redesign N that gained and N/2 in doubt.",
)
@output_options
@search_options
@worker_options
def command(as_json: bool, **options: Any) -> None:
    """Try changes that the recipe does not offer, and rank them by what a redesign saves.

    It tries tanks, merged and split tasks, loads, grouping by product, and a tenth less time or size factor.
    Each suggestion says what must be true, and gives the --set options with which `design` adopts it.

    \b
    Examples:
      batchwright suggest plant.yaml
      batchwright suggest plant.yaml --jobs 4 --time-limit 60 --report ideas.html
    """
    time_left = countdown(options.pop("time_limit"))
    is_changed = bool(options["overrides"]) or options["scenario"] is not None
    loaded, saved = read_subject(options)
    outputs = Outputs(options, loaded, saved)
    with study_progress("changes") as progress:
        found = suggest(loaded, time_limit=time_left(1), progress=progress, **options)
    outputs.write(found.result)
    if as_json:
        print_json(found.to_dict())
    else:
        _print(found, is_changed)
    warn_once_each(found.warnings)
    if found.interrupted:
        raise click.exceptions.Exit(StoppedError.exit_code)
    failed = (row for row in found.passed_over if row.outcome == "error")
    exit_if_any_failed((" ".join(filter(None, [row.kind, row.stage])), row.reason) for row in failed)
    exit_if_infeasible(found.result)


def _print(found: Suggestions, is_changed: bool) -> None:
    lines, tables = suggestion_summary(found.result)
    heading(found.result.name, first=True)
    say(f"As it stands: {' '.join(headline(found.result)[:2])}", " ".join(lines))
    if any(row.outcome == "unconfirmed" for row in found.passed_over):
        more = "more time" if found.cut_short else "a larger --redesigns"
        say(f"--json lists the unconfirmed changes, and {more} would settle them.")
    if tables:
        after = ", after the --scenario and --set options given here" * is_changed
        say(f"To adopt a change, give its options to `batchwright design`{after}.")
    for table in tables:
        heading(table.title)
        for at, kind, stage, *figures, assumes, overrides in table.rows:
            named = (
                f"{title.lower()} {text}" for title, text in zip(table.headers[3:], figures, strict=False)
            )
            say("", f"{at}. {', '.join(filter(None, [kind.capitalize(), stage]))}: {', '.join(named)}")
            say(f"   {assumes}")
            click.echo(textwrap.indent(overrides, "   "))
