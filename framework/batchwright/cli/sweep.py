"""`batchwright sweep`."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import re
from pathlib import Path
from typing import Any

import click

from batchwright import load
from batchwright.cli.options import (
    chart_option,
    csv_option,
    print_json_text,
    recipe_options,
    search_options,
    warn,
    worker_options,
)
from batchwright.cli.outputs import StudyOutputs
from batchwright.cli.progress import study_progress
from batchwright.cli.terminal import exit_if_any_failed, heading, print_table, say, warn_once_each
from batchwright.foundation.errors import InputError, StoppedError
from batchwright.foundation.files import write_atomically
from batchwright.foundation.outputs import check_outputs
from batchwright.foundation.wording import number, outcome
from batchwright.presenting.business_case import returns_table
from batchwright.presenting.table import Table
from batchwright.studies.executors import Workers
from batchwright.studies.grid import Grid, point_words, value_words
from batchwright.studies.sweep_result import Sweep
from batchwright.studies.sweep_study import SweepPlan

FOLDER = Path(".batchwright")
_FIGURE = re.compile(r"(?<= )\d[\d,.]*")


@click.command("sweep")
@click.argument("recipe")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=VALUES",
    help="KEY=a,b,c or KEY=low:high:count. Repeat it for a grid.",
)
@csv_option
@chart_option
@click.option("--resume", is_flag=True, help="Keep the points that an earlier run finished.")
@click.option("--checkpoint", metavar="FILE", help=f"Save finished points here, not in {FOLDER}/.")
@recipe_options
@search_options
@worker_options
def command(recipe: str, resume: bool, checkpoint: str | None, as_json: bool, **options: Any) -> None:
    """Design the plant anew at each point of a grid, and mark where its structure changes.

    The search options, --time-limit too, apply to each point.

    \b
    Examples:
      batchwright sweep plant.yaml --vary horizon=4000,5000,6000
      batchwright sweep plant.yaml --vary products.A.demand=1e4:5e4:9 --jobs 2
    """
    outputs, overrides, scenario = StudyOutputs(options), options.pop("overrides"), options.pop("scenario")
    loaded, grid = load(recipe, overrides, scenario=scenario), Grid.of(options.pop("vary"))
    plan = SweepPlan(loaded, grid, Workers(options.pop("jobs"), options.pop("scheduler")), options)
    outputs.claim(plan.files, checkpoint)
    if checkpoint is None:
        checkpoint = _default_checkpoint(recipe, [grid.axes, overrides, scenario], resume)
        check_outputs(filter(None, [checkpoint, outputs.csv, outputs.chart]))
    try:
        with study_progress("points") as progress:
            found = plan.run(checkpoint, resume, progress)
    except KeyboardInterrupt:
        advice = " Add --resume to go on from the points that are finished." * (checkpoint is not None)
        raise StoppedError(f"Stopped by Ctrl-C.{advice}") from None
    if found.resumed:
        click.echo(f"Took {found.resumed:,} of {len(grid):,} points from {checkpoint}.", err=True)
    outputs.write(found)
    if as_json:
        for line in found.json_lines():
            print_json_text(line)
    else:
        _print_sweep(found)
    warn_once_each([*found.warnings, *_point_warnings(found)])
    exit_if_any_failed((point_words(run.set), run.error) for run in found.runs if run.error)


def _point_warnings(sweep: Sweep) -> list[str]:
    """Points differ in their figures. Of warnings that differ in nothing else, the first stands for all."""
    alike: dict[str, tuple[str, list[str]]] = {}
    varying = set()
    for run in sweep.runs:
        for warning in run.warnings:
            # A point repeats the recipe's warnings, but without their place in the file.
            if not any(known.endswith(warning) for known in sweep.warnings):
                first, points = alike.setdefault(_FIGURE.sub("", warning), (warning, []))
                points.append(point_words(run.set))
                varying |= {first} if warning != first else set()
    lines = []
    for first, points in alike.values():
        others = f" There is the same at {len(points) - 1:,} more, with its figures in --json." * bool(
            points[1:]
        )
        is_general = len(points) == len(sweep.runs) and first not in varying
        lines.append(first if is_general else f"At {points[0]}: {first}{others}")
    return lines


def _default_checkpoint(recipe: str, request: object, resume: bool) -> str | None:
    """Named after the command and not the recipe's content, so that a changed recipe is noticed."""
    stem = f"{Path(recipe).stem[:60]}-{_digest(os.path.realpath(recipe))}"
    path = FOLDER / f"{stem}-{_digest(request)}.jsonl"
    try:
        if not FOLDER.is_dir():
            FOLDER.mkdir(exist_ok=True)
            write_atomically(FOLDER / ".gitignore", "*\n")
        check_outputs([path])
    except (OSError, InputError):
        problem = f"{FOLDER}/ cannot be written here, so"
        if resume:
            raise InputError(f"--resume: {problem} there is nothing to resume. Use --checkpoint.") from None
        warn(f"{problem} this sweep cannot be resumed. Name a file with --checkpoint.")
        return None
    if resume and not path.exists() and any(name.startswith(stem) for name in os.listdir(FOLDER)):
        raise InputError(
            f"--resume: cannot resume: --vary, --set or --scenario has changed since the sweep of {recipe} "
            "was saved. Leave out --resume to start afresh."
        )
    return str(path)


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:8]


def _print_sweep(sweep: Sweep) -> None:
    time, rows, cases = sweep.recipe.units.time, [], []
    for run in sweep.runs:
        cases.append(run.result.get("economics") if run.result and run.structure else None)
        rows.append(
            [
                *(number(v, 6) if isinstance(v, float) else value_words(v) for v in run.set.values()),
                run.status,
                outcome(run.objective, run.hours_missing, time, ""),
                "" if run.finish is None else number(run.finish),
                f"{run.structure or '-'}{' *' if run.changes else ''}",
            ]
        )
    # Long keys are stacked, to leave room for several.
    keys = [key.replace(".", ".\n") if len(sweep.vary) > 1 else key for key in sweep.vary]
    is_yearly = any(cases) and all(case for case, run in zip(cases, sweep.runs, strict=True) if run.structure)
    headers = [*keys, "Status", "Yearly cost" if is_yearly else "Cost", f"Ends at, {time}", "Structure"]
    print_table(Table(sweep.recipe.name, headers, rows, [len(keys) + 1, len(keys) + 2]))
    if (returns := returns_table(keys, [row[: len(keys)] for row in rows], cases)).rows:
        print_table(returns)
    if sweep.structures:
        heading("Structures")
    for index, words in enumerate(sweep.structures, 1):
        say(f"{index}: {words}", hanging="   ")
    if len(sweep.vary) == 1:
        _print_changes(sweep)
    elif len(sweep.structures) > 1:
        click.echo("\n* differs from the point one step back in the grid.")


def _print_changes(sweep: Sweep) -> None:
    """A point that failed tells nothing, so a change is counted from the last one that did not."""
    steps = [(value_words(*run.set.values()), run.changes) for run in sweep.runs if not run.error]
    if any(changes for _, changes in steps):
        heading("Changes (*)")
    for (before, _), (value, changes) in itertools.pairwise(steps):
        if changes:
            say(f"Between {before} and {value}: {'; '.join(changes)}", hanging="   ")
