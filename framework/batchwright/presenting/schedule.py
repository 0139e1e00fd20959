"""A schedule in words and tables of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from batchwright.foundation.wording import number
from batchwright.presenting.tables import Table

if TYPE_CHECKING:
    from batchwright.schedule.simulation import Schedule


def schedule_summary(schedule: Schedule) -> tuple[list[str], list[Table]]:
    """A simulated schedule in a few sentences, and its tables of campaigns and tanks."""
    return _lines(schedule), _tables(schedule)


def _lines(schedule: Schedule) -> list[str]:
    time = schedule.design.plant.recipe.units.time
    margin = f"{number(abs(schedule.horizon - schedule.finish), 3)} {time}"
    verdict = f"{margin} inside the horizon." if schedule.fits else f"{margin} past the horizon."
    finish = f"{number(schedule.finish)} {time}"
    lines = [f"In whole batches, with start-up and drain, production ends at {finish}: {verdict}"]
    if not schedule.fits and schedule.design.feasible:
        lines.append(
            "The equations count fractions of a batch. Design with --whole-batches to allow for this."
        )
    return [*lines, *(schedule.problems or ["No batch clashes, and no tank overflows."])]


def _tables(schedule: Schedule) -> list[Table]:
    plant = schedule.design.plant
    time, amount = plant.recipe.units.time, plant.recipe.units.amount
    rows = []
    for name, run in schedule.products.items():
        counts = [f"{count:,}" for count in sorted({min(run["batches"]), max(run["batches"])})]
        times = [number(run[key]) for key in ("start", "end", "start_up", "drain")]
        rates = ["-" if run[key] is None else number(run[key]) for key in ("rate", "rated_rate")]
        rows.append([name, "–".join(counts), *times, *rates])
    headers = ["Product", "Batches", "Start", "End", "Start-up", "Drain", "Rate", "As rated"]
    title = f"Simulated campaigns (times in {time}, rates in {amount}/{time})"
    tanks = [
        [
            name,
            *(f"{number(use[key])} {plant.stages[name].size_unit}" for key in ("size", "peak_level")),
            f"{use['peak_level'] / use['size']:.0%}",
            number(round(use["longest_hold"], 4)),
            use["fullest_with"] or "-",
        ]
        for name, use in schedule.tanks.items()
    ]
    tank_headers = ["Tank", "Size", "Peak level", "Full", f"Longest hold, {time}", "Fullest with"]
    every = [Table(title, headers, rows, range(1, 8)), Table("Tanks", tank_headers, tanks, range(1, 5))]
    return [table for table in every if table.rows]
