"""A schedule unit by unit, with days and clock times; and its shared resources."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from batchwright.designing.result import Result
from batchwright.foundation.errors import InputError, did_you_mean
from batchwright.foundation.wording import number
from batchwright.presenting.csv_text import csv_text
from batchwright.presenting.table import Table
from batchwright.recipe.values import Recipe
from batchwright.schedule.listing import Entry
from batchwright.schedule.simulation import Schedule

_MOST_ROWS = 200
"""For one group. The CSV has any more."""


def week_span(schedule: Schedule, week: int) -> tuple[float, float]:
    length = schedule.design.plant.recipe.units.week
    last = max(math.ceil(max(schedule.horizon, schedule.finish) / length - 1e-9), 1)
    if not 1 <= week <= last:
        raise InputError(f"There is no week {week}: the schedule has weeks 1 to {last:,}.")
    return (week - 1) * length, week * length


def campaign_span(schedule: Schedule, campaign: str) -> tuple[str, float, float]:
    """The product, start and end of a product's first campaign, or of that with this number, from 1."""
    slots = schedule.sequence
    named = [own for own in slots if own.product == campaign] or [
        own for own in slots if own.product.casefold() == campaign.casefold()
    ]
    if not named and campaign.isdecimal() and 1 <= int(campaign) <= len(slots):
        named = [slots[int(campaign) - 1]]
    if not named:
        advice = did_you_mean(campaign, schedule.campaigns)
        raise InputError(
            f'"{campaign}" is no product that is made, nor a number from 1 to {len(slots):,}.{advice}'
        )
    return named[0].product, named[0].start, named[0].end


def unit_tables(schedule: Schedule, booked: Sequence[Entry], since: float) -> Iterator[Table]:
    """One for each group, with a row for each batch. A time outside the first week shown names its week."""
    plant = schedule.design.plant
    calendar, first = plant.recipe._week, plant.recipe._week.clock(since)[0]

    def shown(time: float) -> str:
        week, day, clock = calendar.clock(time)
        return f"wk {week} " * (week != first) + f"{day} {clock}"

    for (stage, group), own in groupby(booked, key=lambda entry: entry[:2]):
        visits: dict[tuple[str, object], list[Entry]] = {}
        for turn, ((product, batch), parts) in enumerate(groupby(own, key=lambda entry: entry[2:4])):
            visits.setdefault((product, (turn,) if batch is None else batch), []).extend(parts)
        rows = []
        for parts_of_one in list(visits.values())[:_MOST_ROWS]:
            head, ends = parts_of_one[0], [part.end for part in parts_of_one if part.activity == "process"]
            waits = sum(part.end - part.start for part in parts_of_one if part.activity == "wait")
            times = [shown(head.start), shown(max(ends)) if ends else "", shown(parts_of_one[-1].end)]
            what = "changeover" if head.batch is None else f"{head.batch + 1:,}"
            rows.append([head.product, what, *times, number(waits, 3) if waits else ""])
        title = f"{stage} #{group + 1}" if len(plant.stages[stage].units) > 1 else stage
        title += f" (the first {_MOST_ROWS} of {len(visits):,})" * (len(visits) > _MOST_ROWS)
        headers = ["Product", "Batch", "Starts", "Done", "Free", f"Waits, {plant.recipe.units.time}"]
        yield Table(title, headers, rows, [1, 5])


def bookings_csv(recipe: Recipe, booked: Sequence[Entry]) -> str:
    """Groups and batches count from 1 here."""
    heading = ["stage", "group", "product", "batch", "activity", "start", "end"]
    heading += [f"{end}_{part}" for end in ("start", "end") for part in ("week", "day", "clock")]
    rows = (
        [
            *(
                own.stage,
                own.group + 1,
                own.product,
                "" if own.batch is None else own.batch + 1,
                own.activity,
            ),
            *(
                round(own.start, 9),
                round(own.end, 9),
                *recipe._week.clock(own.start),
                *recipe._week.clock(own.end),
            ),
        ]
        for own in booked
    )
    return csv_text(heading, rows)


def resource_table(result: Result) -> Table:
    rows = []
    for name, own in result.resources.items():
        resource = result.recipe.resources[name]
        limit, *use = ("-" if figure is None else resource.in_words(figure) for figure in own.values())
        rows.append([name, "unlimited" if own["limit"] is None else limit, *use])
    return Table("Resources", ["Resource", "Limit", "Peak", "Mean"], rows, [1, 2, 3])
