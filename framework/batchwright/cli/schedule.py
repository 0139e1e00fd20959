"""`batchwright schedule`."""

from __future__ import annotations

from typing import Any

import click

from batchwright import rate, simulate
from batchwright.cli.options import (
    chart_option,
    design_option,
    plugin_options,
    print_json,
    recipe_options,
    warn,
)
from batchwright.cli.outputs import claim_files, write_chart, write_csv
from batchwright.cli.subjects import design_of, read_subject
from batchwright.cli.terminal import exit_if_infeasible, heading, print_result, print_table, say
from batchwright.designing.result import files_read
from batchwright.presenting.chart_files import chart_format
from batchwright.presenting.schedule import load_table, schedule_lines
from batchwright.presenting.timetable import (
    bookings_csv,
    campaign_span,
    resource_table,
    unit_tables,
    week_span,
)
from batchwright.schedule.listing import entries


@click.command("schedule")
@click.argument("path", metavar="RECIPE|DESIGN", required=False)
@design_option
@click.option("--installed", is_flag=True, help="Schedule the installed plant, with nothing bought.")
@click.option("--week", type=click.IntRange(min=1), metavar="N", help="Show this week. By default the first.")
@click.option("--campaign", metavar="PRODUCT|N", help="Show a product's first campaign, or the Nth of all.")
@click.option("--csv", metavar="FILE", help="Write the bookings: all, or those of --week or --campaign.")
@chart_option
@recipe_options
@plugin_options
def command(
    installed: bool,
    week: int | None,
    campaign: str | None,
    csv: str | None,
    chart: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Show a week or a campaign, unit by unit, with days and clock times. A recipe is designed first.

    \b
      batchwright schedule design.json --week 3 --chart week.png
      batchwright schedule plant.yaml --campaign kefir
      batchwright schedule plant.yaml --installed --csv bookings.csv
    """
    if week and campaign:
        raise click.UsageError("Give --week or --campaign, not both.")
    recipe, saved = read_subject(options, installed)
    claim_files([csv, chart], [*recipe.files, *(files_read(saved) if saved else ())], options)
    if chart:
        chart_format(chart)
    result = rate(recipe, **options) if installed else design_of(recipe, saved, **options)
    if result.status == "infeasible":
        print_result(result, as_json, details=False)
        exit_if_infeasible(result)

    schedule, calendar = simulate(result), recipe._week
    product, since, until = (
        campaign_span(schedule, campaign) if campaign else ("", *week_span(schedule, week or 1))
    )
    shown = [own for own in entries(schedule, since, until) if product in ("", own.product)]
    first = calendar.clock(since)[0]
    if csv:
        write_csv(bookings_csv(recipe, shown if week or campaign else entries(schedule)), csv)
    if chart:
        from batchwright import charts  # Matplotlib is slow to load.

        write_chart(charts.week(schedule, first), chart)
    if as_json:
        bookings = [own._asdict() for own in shown]
        print_json(schedule.to_dict() | {"resources": result.resources, "bookings": bookings})
    else:
        heading(
            f"{recipe.name}: " + (f"{product}, from week {first}" if product else f"week {first}"), first=True
        )
        say(*schedule_lines(schedule), *["Nothing is made in this week."] * (not shown))
        for table in (
            own
            for own in (*unit_tables(schedule, shown, since), resource_table(result), load_table(schedule))
            if own.rows
        ):
            print_table(table)
    warn(*result.warnings)
