"""`batchwright moves`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import apply_moves, list_moves, load, load_design
from batchwright.cli.options import plugin_options, print_json, recipe_options, sizer_option, worker_options
from batchwright.cli.outputs import claim_files, write_design
from batchwright.cli.progress import study_progress
from batchwright.cli.terminal import console, exit_if_any_failed, heading, print_table, say, warn_once_each
from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number, outcome
from batchwright.presenting.equipment import equipment_table
from batchwright.presenting.headline import headline
from batchwright.studies.manual_moves import OpenMove


@click.command("moves")
@click.argument("recipe")
@click.option("--design", "saved", metavar="FILE", help="Start from this saved design.")
@click.option("--evaluate", is_flag=True, help="Size the plant after each move.")
@click.option("--apply", "ids", multiple=True, metavar="ID", help="Take this move first. Repeatable.")
@click.option("--output", "-o", metavar="FILE", help="Save the design reached.")
@recipe_options
@click.option("--moves", metavar="LIST", help="The moves to offer, with commas between.")
@sizer_option
@click.option(
    "--exact/--no-exact", default=None, help="Refine with solvers. On, unless another sizer is chosen."
)
@plugin_options
@worker_options
def command(
    recipe: str,
    saved: str | None,
    evaluate: bool,
    ids: tuple[str, ...],
    output: str | None,
    as_json: bool,
    **search: Any,
) -> None:
    """List the moves open from the starting design or a saved one, and take those you choose.

    \b
    Examples:
      batchwright moves plant.yaml --evaluate
      batchwright moves plant.yaml --apply insert_tank:buffer -o step1.json
      batchwright moves plant.yaml --design step1.json
    """
    loaded = load(recipe, search.pop("overrides"), scenario=search.pop("scenario"))
    workers = {key: search.pop(key) for key in ("jobs", "scheduler")}
    claim_files([], loaded.files, search, output)  # The design reached may replace the one that it came from.
    with study_progress("moves sized") as progress:
        here = apply_moves(loaded, ids, load_design(saved) if saved else None, **search)
        write_design(here, output)
        moves = list_moves(loaded, here, evaluate=evaluate, progress=progress, **workers, **search)
    if as_json:
        head = {"format": 1, "status": here.status, "objective": here.objective, "applied": list(ids)}
        print_json(head | {"moves": [move.to_dict() for move in moves], "result": here.to_dict()})
    else:
        _print_design(here, f"After {', '.join(ids)}" if ids else saved or "The starting design")
        _print_moves(here, moves, evaluate)
    warn_once_each([*loaded.warnings, *here.warnings])
    exit_if_any_failed((move.id, move.error) for move in moves if move.error)


def _print_design(here: Result, title: str) -> None:
    heading(here.recipe.name, first=True)
    if here.status != "infeasible":
        verdict = " ".join(headline(here))
    elif here.hours_missing:
        verdict = f"Not feasible yet: {number(here.hours_missing)} {here.recipe.units.time} are missing."
    else:
        verdict = f"Not feasible yet: {some_of(here.binding_limits, 3)}."
    say(f"{title}. {verdict}")
    print_table(equipment_table(here))


def _print_moves(here: Result, moves: list[OpenMove], evaluate: bool) -> None:
    """Laid out by hand, since a table would fold a long ID, which then could not be copied."""
    if not moves:
        say("\nNo move is open from this design.")
        return
    time = here.recipe.units.time

    def cost_after(move: OpenMove) -> str:
        if move.result is None:
            return "failed" if move.error else "-"
        return outcome(move.objective, move.result.hours_missing, time)

    rows = [["Added cost", f"ΔSP, {time}", "Rank", *["Cost after"] * evaluate]]
    for move in moves:
        figures = [
            "-" if x is None else number(x, 3) for x in (move.added_cost, move.hours_gained, move.rank)
        ]
        rows.append([*figures, *[cost_after(move)] * evaluate])
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    lines = ["".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    room = max(min(max(len(move.id) for move in moves), console().width - sum(widths)), 2)

    heading(f"Open moves, best {here.recipe.rules.rank} first")
    click.echo(f"{'ID':<{room}}{lines[0]}")
    for move, line in zip(moves, lines[1:], strict=True):
        click.echo(f"{move.id:<{room}}{line}" if len(move.id) <= room else f"{move.id}\n{'':<{room}}{line}")
        for note in filter(None, [move.detail, move.veto and f"vetoed by {move.veto}"]):
            say(f"    {note}")
    click.echo()
    yearly = " Costs are for a year." * bool(here.recipe.economics)
    say(f"Added cost and ΔSP, the time gained, are at today's sizes.{yearly} Take a move with --apply ID.")
