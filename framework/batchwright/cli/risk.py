"""`batchwright risk`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import risk
from batchwright.cli.options import chart_option, print_json, recipe_options, search_options, worker_options
from batchwright.cli.outputs import StudyOutputs
from batchwright.cli.progress import study_progress
from batchwright.cli.subjects import read_subject
from batchwright.cli.terminal import heading, print_table, say, warn_once_each
from batchwright.designing.futures.samples import INTERVAL_LEVEL
from batchwright.designing.result import files_read
from batchwright.foundation.wording import number, percent
from batchwright.presenting.money_words import cost_words
from batchwright.presenting.table import Table
from batchwright.studies.risk_result import Risk

_MOST_INPUTS = 10
_PLANTS = {"installed": "The installed plant", "nominal": "The nominal design"}


@click.command("risk")
@click.argument("path", metavar="RECIPE|DESIGN")
@click.option("--design", "saved", metavar="FILE", help="Study this saved design.")
@click.option("--samples", type=int, default=10_000, show_default=True, metavar="N", help="Cases to draw.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="One seed, one answer.")
@chart_option
@recipe_options
@search_options
@worker_options
def command(as_json: bool, **options: Any) -> None:
    """Give the chance that a fixed plant meets all demand, under the recipe's uncertainty and failures.

    Without --design the plant is the installed one, or else the nominal design, which the search options
    help to find.

    \b
    Examples:
      batchwright risk plant.yaml --samples 100000 --chart risk.png
      batchwright risk plant.yaml --design chosen.json --seed 7
    """
    outputs, source = StudyOutputs(options), options["saved"] or options["path"]
    loaded, design = read_subject(options)
    outputs.claim([*loaded.files, *(files_read(design) if design else ())])
    with study_progress("samples") as progress:
        found = risk(loaded, design, progress=progress, **options)
    outputs.write(found)
    if as_json:
        print_json(found.to_dict())
    else:
        _print_risk(found, _PLANTS.get(found.plant, source))
    warn_once_each(found.warnings)


def _print_risk(risk: Risk, plant: str) -> None:
    recipe = risk.nominal.recipe
    units, (low, high) = recipe.units, map(percent, risk.interval)
    heading(recipe.name, first=True)
    say(f"{plant}, in {risk.samples:,} samples with seed {risk.seed}.")
    if worst := [year for year, own in risk.years.items() if own.nominal is risk.nominal]:
        say(f"These figures are for {worst[0]}, the year with the lowest chance.")
    if risk.whole_batches:
        say("Each sample counts whole batches, start-up and drain, as the design does.")
    interval = f"{INTERVAL_LEVEL:.0%} interval {low} to {high}"
    say(f"Chance of meeting all demand: {percent(risk.probability)} ({interval}).")
    if risk.probability_stopped:
        say(f"Chance that a product cannot run at all: {percent(risk.probability_stopped)}.")
    say(f"Expected shortfall: {number(risk.expected_shortfall)} {units.amount}.")
    if risk.expected_shortfall_cost:
        say(f"Expected shortfall cost: {cost_words(risk.expected_shortfall_cost, recipe)}.")
    say(f"Expected time missing: {number(risk.expected_hours_missing)} {units.time}.")

    rows = [
        [
            str(year),
            percent(own.probability),
            number(own.expected_shortfall),
            number(own.expected_hours_missing),
        ]
        for year, own in risk.years.items()
    ]
    if rows:
        headers = ["From", "Chance", f"Expected shortfall, {units.amount}", f"Time missing, {units.time}"]
        print_table(Table("Years", headers, rows, [1, 2, 3]))
    rows = [
        [name, number(recipe.products[name].own_demand), number(short)]
        for name, short in risk.expected_shortfall_by_product.items()
    ]
    headers = ["Product", f"Nominal demand, {units.amount}", f"Expected shortfall, {units.amount}"]
    print_table(Table("Products", headers, rows, [1, 2]))
    rows = [
        [
            influence.key,
            f"{influence.share:.1%}",
            *(
                "-" if p is None else percent(p)
                for p in (influence.probability_if_low, influence.probability_if_high)
            ),
        ]
        for influence in risk.inputs[:_MOST_INPUTS]
    ]
    if rows:
        title = "Inputs that matter most" + f" (of {len(risk.inputs)})" * (len(risk.inputs) > _MOST_INPUTS)
        print_table(
            Table(title, ["Input", "Share of\nspread", "Chance\nif low", "Chance\nif high"], rows, [1, 2, 3])
        )
