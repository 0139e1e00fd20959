"""The simulated schedule against time: what holds each unit, and how full the tanks are."""

from __future__ import annotations

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from batchwright.designing.result import Result
from batchwright.foundation.errors import InputError, did_you_mean
from batchwright.foundation.wording import number
from batchwright.presenting.charts.bands import Bands, bands_for
from batchwright.presenting.charts.canvas import Box, boxes, key, notice, own_settings, rows, shortened, write
from batchwright.presenting.charts.palette import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    LIGHT_BLUE,
    LIGHT_GREEN,
    LIGHT_RED,
    LIGHT_TEAL,
    PALE,
    PAPER,
    PURPLE,
    RED,
    TEAL,
)
from batchwright.rating.packing import Floats
from batchwright.schedule.bookings import Booking, SideBooking, reservations
from batchwright.schedule.levels import downsampled
from batchwright.schedule.simulation import Schedule, production_of, schedule_of
from batchwright.schedule.tanks import BRIM

_ACTIVITIES = {
    "process": ("process", BLUE, LIGHT_BLUE),
    "aside": ("side route", GREEN, LIGHT_GREEN),
    "transfer": ("transfer", AMBER, AMBER),
    "turnaround": ("turnaround", INK, INK),
    "clean": ("cleaning", GREY, GREY),
    "wait": ("waiting", PURPLE, PURPLE),
}
"""Each one's word and shades, which alternate along a row to tell apart loads that are back to back."""
_MOST_LOADS = 1500
"""In one row. More would be narrower than a point."""
_MOST_CORNERS = 1200


@own_settings()
def occupancy(source: Result | Schedule, product: str | None = None, cycles: float = 3) -> Figure:
    """A Gantt chart of a campaign's start-up and first cycles: a row for each group, and each tank's level.

    `product` is by default the first one made. Pass a schedule to draw many products from one simulation.
    """
    schedule = schedule_of(source)
    plant = schedule.design.plant
    if product is not None and product not in plant.products:
        raise InputError(f'No product is called "{product}".{did_you_mean(product, plant.products)}')
    product = next(iter(schedule.campaigns), "") if product is None else product
    if product not in schedule.campaigns:
        return notice(f"{product or 'Nothing'} is {'not ' * bool(product)}made.")
    run = schedule.campaigns[product]
    start = run.start
    end = next(slot.end for slot in schedule.sequence if slot.product == product)
    until = min(start + run.start_up + cycles * max(run.cycle_times), end)
    turns = _stages(schedule, product)
    labels, bands = bands_for(turns)
    most = _MOST_LOADS // max([1, *schedule.design.campaigns[product].loads.values()])
    booked = schedule.bookings(product, until, most)
    # Where batches are too many to draw, the chart ends with the last of them.
    until = min([until, *(b.end for b in booked if b.batch == most - 1)])
    length = until - start or 1.0
    pitch = 0.22 if len(labels) == len(bands) else 0.3
    figure, axes = rows(labels, pitch, f"Time into the campaign, {plant.recipe.units.time}")
    axes.set_xlim(0, length)
    boxes(axes, ((0, length, *band, PAPER) for band in bands.values()))
    reused = {unit.stage for unit in schedule.reused_units(product)}
    held = reservations(booking for booking in booked if booking.stage in reused)
    boxes(axes, ((a - start, b - start, *bands[at[:2]], LIGHT_RED) for at, (a, b) in held.items()))
    entries = _draw_bookings(axes, [b for b in booked if b.start < until], bands, start)
    entries += [("reserved, idle", LIGHT_RED)] * bool(reused)
    tanks = [name for name in turns if name in schedule.tank_uses]
    entries += [("tank level", LIGHT_TEAL)] * bool(tanks)
    for name in tanks:
        curves = [(times - start, levels) for times, levels in schedule.levels(name, product)]
        row, size = round(sum(bands[name, 0]) / 2), schedule.tank_uses[name].size
        entries.append(
            ("overflow", RED) if _draw_levels(axes, row, curves, size, length) else ("tank size", TEAL)
        )
    key(figure, list(dict.fromkeys(entries)), product)
    return figure


def _stages(schedule: Schedule, product: str) -> dict[str, int]:
    """The number of groups at each stage that a product uses, in the order in which a batch gets there."""
    turns: dict[str, int] = {}
    for line in production_of(schedule).runs[product].lines:
        for zone, passage in zip(line.zones, [line.supply, *line.passages], strict=True):
            turns |= {passage.tank: 1} if passage else {}
            turns |= {use.step.stage: len(use.capacities) for use in zone.plan.uses}
    return turns


def _draw_bookings(axes: Axes, booked: list[Booking], bands: Bands, start: float) -> list[tuple[str, str]]:
    """Returns the entries for the key."""
    bars, drawn, loads = list[Box](), set[str](), Counter[tuple[str, int]]()
    for b in booked:
        activity = "aside" if b.activity == "process" and isinstance(b, SideBooking) else b.activity
        _, *shades = _ACTIVITIES[activity]
        group = b.stage, b.group
        bars.append((b.start - start, b.end - start, *bands[group], shades[loads[group] % 2]))
        loads[group] += b.activity == "process"
        drawn.add(activity)
    boxes(axes, bars)
    return [(word, colour) for activity, (word, colour, _) in _ACTIVITIES.items() if activity in drawn]


@own_settings()
def tank_levels(source: Result | Schedule) -> Figure:
    """Each tank's level over all campaigns, against its size."""
    schedule = schedule_of(source)
    plant = schedule.design.plant
    if not schedule.tank_uses:
        return notice("The plant has no tank.")
    pitch = 0.8 if len(schedule.tank_uses) < 5 else 0.45
    figure, axes = rows(list(schedule.tank_uses), pitch, f"Time, {plant.recipe.units.time}", right=1.5)
    length = max(schedule.finish, schedule.horizon)
    axes.set_xlim(0, length)
    for row, (name, use) in enumerate(schedule.tank_uses.items()):
        _draw_levels(axes, row, schedule.levels(name), use.size, length)
        unit, beside = plant.stages[name].size_unit, {"transform": axes.get_yaxis_transform()}
        peak, size = (shortened(f"{number(level)} {unit}", 1.0) for level in (use.peak_level, use.size))
        write(axes, 1.015, row - 0.08 / pitch, f"peak {peak}", color=RED if use.overflows else INK, **beside)
        write(axes, 1.015, row + 0.08 / pitch, f"size {size}", **beside)
    starts = [slot.start for slot in schedule.sequence[1:]]
    axes.vlines(starts, -0.5, len(schedule.tank_uses) - 0.5, colors=PALE, linewidth=0.6, zorder=0)
    axes.axvline(schedule.horizon, color=AMBER, linewidth=1.2, clip_on=False)
    key(figure, [("level", LIGHT_TEAL), ("size", TEAL), ("overflow", RED), ("horizon", AMBER)])
    return figure


def _draw_levels(
    axes: Axes, row: int, curves: list[tuple[Floats, Floats]], size: float, length: float
) -> bool:
    """The level as an area, and the size as a line across it. Returns whether the level passes that."""
    if not curves:
        return False
    times, levels = (np.concatenate(part) for part in zip(*curves, strict=True))
    first, last = np.searchsorted(times, [0, length])
    shown = slice(max(first - 1, 0), last + 1)
    times, levels = times[shown], levels[shown]
    top = max(size, levels.max())
    times, levels = downsampled(times, levels, _MOST_CORNERS)
    floor = row + 0.42
    corners = np.stack(
        [[times[0], *times, times[-1]], [floor, *(floor - 0.84 * levels / top), floor]], axis=1
    )
    axes.add_artist(Polygon(corners, facecolor=LIGHT_TEAL, linewidth=0, snap=False))
    brim, colour = floor - 0.84 * size / top, RED if top > size * BRIM else TEAL
    axes.add_artist(
        Polygon([(0, brim), (length, brim)], closed=False, fill=False, edgecolor=colour, linewidth=0.7)
    )
    return colour == RED
