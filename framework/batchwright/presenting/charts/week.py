"""One week of a schedule: what each unit does, and how much of each resource is in use."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from batchwright.designing.result import Result
from batchwright.plant.calendar import DAYS, Calendar
from batchwright.presenting.charts.bands import bands_for
from batchwright.presenting.charts.canvas import Box, boxes, key, notice, own_settings, rows, write
from batchwright.presenting.charts.palette import (
    AMBER,
    GREY,
    INK,
    LIGHT_RED,
    LIGHT_TEAL,
    PALE,
    RED,
    SILVER,
    product_colours,
)
from batchwright.presenting.timetable import week_span
from batchwright.schedule.listing import entries
from batchwright.schedule.resource_use import resource_uses
from batchwright.schedule.simulation import Schedule, production_of, schedule_of

_ACTIVITIES = {
    "transfer": ("transfer", AMBER),
    "wait": ("waiting", LIGHT_RED),
    "turnaround": ("cleaning", INK),
    "clean": ("cleaning", INK),
    "changeover": ("changeover", SILVER),
}
"""Processing has its product's colour."""
_MOST_IN_KEY = 6


@own_settings()
def week(source: Result | Schedule, number: int = 1) -> Figure:
    """A Gantt chart of one week, counted from 1: a row for each group, with the hours off shift shaded."""
    schedule = schedule_of(source)
    plant, (start, end) = schedule.design.plant, week_span(schedule, number)
    if not (booked := entries(schedule, start, end)):
        return notice(f"Nothing is made in week {number}.")
    labels, bands = bands_for({own.stage: own.group + 1 for own in booked})
    figure, axes = rows(labels, 0.24 if len(labels) == len(bands) else 0.32, f"Week {number}")
    shading = _days(axes, plant.recipe._week, start, len(labels))
    by_product = product_colours(plant.products)
    colours = {own.product: by_product[own.product] for own in sorted(booked, key=lambda own: own.start)}
    bars, words = list[Box](), dict[str, str]()
    for own in booked:
        word, colour = _ACTIVITIES.get(own.activity, (own.product, colours[own.product]))
        bars.append((own.start, own.end, *bands[own.stage, own.group], colour))
        words |= {word: colour} if own.activity in _ACTIVITIES else {}
    boxes(axes, bars, edgecolor="white", linewidth=0.2)
    key(figure, [*list(colours.items())[:_MOST_IN_KEY], *words.items(), *shading])
    return figure


@own_settings()
def resource_use(source: Result | Schedule, week: int = 1) -> Figure:
    """Each resource's use in the week of this number, against its limit."""
    schedule = schedule_of(source)
    plant, production, (start, end) = (
        schedule.design.plant,
        production_of(schedule),
        week_span(schedule, week),
    )
    if not (uses := resource_uses(plant, production)):
        return notice("The plant has no shared resources.")
    figure, axes = rows(list(uses), 0.7, f"Week {week}", right=1.3)
    shading = _days(axes, plant.recipe._week, start, len(uses))
    for row, (name, use) in enumerate(uses.items()):
        scale, floor = 0.84 / ((use.limit if use.limit < math.inf else use.peak) or 1.0), row + 0.42
        first = min(int(start // production.interval), production.cycles - 1)
        for delay in (own * production.interval for own in range(first, production.cycles)):
            steps = zip(
                use.times + delay, np.append(use.times[1:], use.times[-1]) + delay, use.levels, strict=True
            )
            boxes(
                axes,
                (
                    (a, b, floor - scale * x, floor, LIGHT_TEAL)
                    for a, b, x in steps
                    if x and a < end and b > start
                ),
            )
            if delay + production.interval >= end:
                break
        axes.axhline(floor, color=GREY, linewidth=0.5)
        resource, beside = plant.recipe.resources[name], {"transform": axes.get_yaxis_transform()}
        write(axes, 1.015, row + 0.1, f"peak {resource.in_words(use.peak)}", **beside)
        if use.limit < math.inf:
            axes.axhline(floor - scale * use.limit, color=RED, linewidth=0.9)
            write(axes, 1.015, row - 0.36, f"limit {resource.in_words(use.limit)}", color=RED, **beside)
    key(figure, [("in use", LIGHT_TEAL), ("limit", RED), *shading])
    return figure


def _days(axes: Axes, calendar: Calendar, start: float, height: int) -> list[tuple[str, str]]:
    """Mark the days, and shade the hours off shift. Returns the entries for the key."""
    end, day = start + calendar.week, calendar.week / 7
    axes.set_xlim(start, end)
    axes.set_xticks(start + day * np.arange(8), [""] * 8)
    axes.set_xticks(start + day * (np.arange(7) + 0.5), [name[:3] for name in DAYS], minor=True)
    axes.tick_params(which="minor", length=0, labelsize=8, labelcolor=INK)
    edges = [start, *(time for spell in calendar.parts(start, end) for time in spell), end]
    off = [(a, b, -0.5, height - 0.5, PALE) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]
    boxes(axes, off)
    return [("off shift", PALE)] * bool(off)
