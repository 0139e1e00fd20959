"""The simulated schedule against time: what holds each unit, and how full the tanks are."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from batchwright.designing.result import Result
from batchwright.foundation.errors import InputError, did_you_mean
from batchwright.foundation.wording import number
from batchwright.presenting.charts.canvas import boxes, key, notice, rows, shortened, write
from batchwright.presenting.charts.palette import (
    AMBER,
    BLUE,
    GREY,
    INK,
    LIGHT_BLUE,
    LIGHT_RED,
    LIGHT_TEAL,
    PALE,
    PAPER,
    PURPLE,
    RED,
    TEAL,
)
from batchwright.presenting.charts.settings import own_settings
from batchwright.rating.packing import Floats
from batchwright.schedule.bookings import reservations
from batchwright.schedule.simulation import Schedule, simulate
from batchwright.schedule.tanks import BRIM

_COLOURS = {"process": BLUE, "transfer": AMBER, "clean": GREY, "wait": PURPLE}
_WORDS = {"process": "process", "transfer": "transfer", "clean": "cleaning", "wait": "waiting"}
_MOST_BATCHES = 1500
_MOST_CORNERS = 1200
_MOST_ROWS = 24


@own_settings()
def occupancy(source: Result | Schedule, product: str | None = None, cycles: float = 3) -> Figure:
    """A Gantt chart of a campaign's start-up and first cycles: a row for each group, and each tank's level.

    `product` is by default the first one made. Pass a schedule to draw many products from one simulation.
    """
    schedule = source if isinstance(source, Schedule) else simulate(source)
    plant = schedule.design.plant
    if product is not None and product not in plant.products:
        raise InputError(f'No product is called "{product}".{did_you_mean(product, plant.products)}')
    product = next(iter(schedule.campaigns), "") if product is None else product
    if product not in schedule.campaigns:
        return notice(f"{product or 'Nothing'} is {'not ' * bool(product)}made.")
    run = schedule.campaigns[product]
    start = run.start
    until = min(start + run.start_up + cycles * max(run.cycle_times), run.end)
    turns = {step.stage: len(plant.stages[step.stage].groups_for(product)) for step in plant.route(product)}
    labels, bands = _bands(turns)
    booked = schedule.bookings(product, until, _MOST_BATCHES)
    # Where batches are too many to draw, the chart ends with the last of them.
    until = min([until, *(b.end for b in booked if b.batch == _MOST_BATCHES - 1)])
    length = until - start or 1.0
    pitch = 0.22 if len(labels) == len(bands) else 0.3
    figure, axes = rows(labels, pitch, f"Time into the campaign, {plant.recipe.units.time}")
    axes.set_xlim(0, length)
    boxes(axes, ((0, length, *band) for band in bands.values()), PAPER)
    reused = {unit.stage for unit in schedule.reused_units(product)}
    held = reservations(booking for booking in booked if booking.stage in reused)
    boxes(axes, ((a - start, b - start, *bands[at[:2]]) for at, (a, b) in held.items()), LIGHT_RED)
    by_colour: dict[str, list[tuple[float, float, float, float]]] = {}
    for b in booked:
        if b.start < until:
            # Shades alternate along a row, so that batches back to back can be told apart.
            is_odd = b.activity == "process" and b.batch // turns[b.stage] % 2
            corners = by_colour.setdefault(LIGHT_BLUE if is_odd else _COLOURS[b.activity], [])
            corners.append((b.start - start, b.end - start, *bands[b.stage, b.group]))
    for colour, corners in by_colour.items():
        boxes(axes, corners, colour)
    entries = [(_WORDS[activity], colour) for activity, colour in _COLOURS.items() if colour in by_colour]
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


def _bands(turns: dict[str, int]) -> tuple[list[str], dict[tuple[str, int], tuple[float, float]]]:
    """Row labels, and the top and bottom of each group's band. In a large plant groups share a row."""
    shared = sum(turns.values()) > _MOST_ROWS
    labels: list[str] = []
    bands = {}
    for name, count in turns.items():
        for group in range(count):
            if shared:
                top = len(labels) - 0.42 + 0.84 * group / count
                bands[name, group] = (top, top + 0.84 / count * 0.88)
            else:
                bands[name, group] = (len(labels) - 0.38, len(labels) + 0.38)
                labels.append(f"{shortened(name, 1.8)} #{group + 1}" if count > 1 else name)
        if shared:
            labels.append(f"{shortened(name, 1.8)} ×{count}" if count > 1 else name)
    return labels, bands


@own_settings()
def tank_levels(source: Result | Schedule) -> Figure:
    """Each tank's level over all campaigns, against its size."""
    schedule = source if isinstance(source, Schedule) else simulate(source)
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
    starts = [run.start for run in schedule.campaigns.values()][1:]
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
    if len(times) > _MOST_CORNERS:
        # Too fine to draw, so each slice of time shows its highest level.
        edges = np.linspace(times[0], times[-1], _MOST_CORNERS // 2)
        at_edges = np.interp(edges, times, levels)
        highest = np.maximum(at_edges[:-1], at_edges[1:])
        np.maximum.at(highest, (np.searchsorted(edges, times) - 1).clip(0, len(highest) - 1), levels)
        times, levels = np.repeat(edges, 2)[1:-1], np.repeat(highest, 2)
    floor = row + 0.42
    outline = np.stack(
        [[times[0], *times, times[-1]], [floor, *(floor - 0.84 * levels / top), floor]], axis=1
    )
    axes.add_artist(Polygon(outline, facecolor=LIGHT_TEAL, linewidth=0, snap=False))
    brim, colour = floor - 0.84 * size / top, RED if top > size * BRIM else TEAL
    axes.add_artist(
        Polygon([(0, brim), (length, brim)], closed=False, fill=False, edgecolor=colour, linewidth=0.7)
    )
    return colour == RED
