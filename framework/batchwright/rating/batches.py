"""Choosing the batches to run in sized equipment.

The largest batch that fits is best unless a time grows faster than the batch, or a tank cannot take the
batches on both its sides. Zones that need not keep their top rate run the least batch that keeps up.
"""

from __future__ import annotations

import numpy as np

from batchwright.rating.arrays import Floats
from batchwright.rating.equipment import Equipment, with_zero_row

_SMALLEST = 1e-7
"""The smallest batch run, as a share of what fits: a zone that takes no time still needs a batch."""


def best_batches(equipment: Equipment, limits: Floats | None = None) -> Floats:
    """The batches that give each product its highest rate, within optional upper `limits`."""
    a = equipment.arrays
    top = equipment.full_batch
    if limits is not None:
        top = np.minimum(top, limits)
    elif equipment.growing is not None and (equipment.exponent > 1).any():
        top = _fastest_batches(equipment, top)
    if not a.tank_zone.size:
        return top
    if a.batch_ratio is not None:
        top = (top[a.sibling_zones] * a.batch_ratio).min(axis=1)
    pace = line_pace(equipment, top)[a.zone_line]
    batch = least_batches(equipment, pace, top, top)
    if not a.is_largest.all():
        batch = _slowed_to_fit_tanks(equipment, pace, top, batch)
    return np.where(a.zone_has_tank, batch, top)


def line_pace(equipment: Equipment, batch: Floats) -> Floats:
    """The pace of each line: that of its slowest zone."""
    pace: Floats = equipment.zone_pace(batch)[equipment.arrays.line_zones].max(axis=1)
    return pace


def least_batches(equipment: Equipment, pace: Floats, top: Floats, near: Floats) -> Floats:
    """The least batches, up to `top`, with which the zones keep these paces."""
    a = equipment.arrays
    floor = np.minimum(np.maximum(a.min_batch, top * _SMALLEST), top)
    batch = near
    for _ in range(12):
        previous, batch = batch, np.minimum(np.maximum(equipment.batch_for_pace(pace, batch), floor), top)
        # Newton's method squares the error, so a change this small leaves none worth another step.
        if equipment.growing is None or np.abs(batch / previous - 1).max() < 1e-5:
            break
    if a.batch_ratio is not None:
        batch = (batch[a.sibling_zones] / a.batch_ratio).max(axis=1)
    return batch


def _overflow(equipment: Equipment, batch: Floats) -> Floats:
    """For each product, the most that any tank is filled."""
    fill = with_zero_row(equipment.tank_need(batch) / equipment.tank_room)
    most: Floats = np.maximum(fill[equipment.arrays.product_tanks].max(axis=1), 1e-200)
    return most


def _slowed_to_fit_tanks(equipment: Equipment, pace: Floats, top: Floats, batch: Floats) -> Floats:
    """Slow each product until its tanks hold its batches, by a bracketed secant method on 1/fill.

    Across a free-balance tank the faster side gives way first, so a free balance never rates below a
    matched one.
    """
    a = equipment.arrays
    fill = _overflow(equipment, batch)
    over = fill > 1 + 1e-10
    if not over.any():
        return batch
    fastest = pace[a.product_zones].min(axis=1)
    fastest = np.maximum(fastest, 1e-6 * pace[a.product_zones].max(axis=1))[a.zone_product]
    last = too_fast = np.ones_like(fill)
    slowdown, slow_enough = np.where(over, fill, 1.0), np.full_like(fill, np.inf)
    for _ in range(40):
        batch = least_batches(equipment, np.maximum(pace, fastest * slowdown[a.zone_product]), top, batch)
        last_fill, fill = fill, _overflow(equipment, batch)
        moving = over & (np.abs(fill - 1) > 1e-9) & (slowdown < 1e9)
        if not moving.any():
            break
        too_fast, slow_enough = np.where(fill > 1, [slowdown, slow_enough], [too_fast, slowdown])
        rise = 1 / fill - 1 / last_fill
        secant = slowdown + (1 - 1 / fill) * (slowdown - last) / np.where(rise == 0, np.nan, rise)
        ceiling = np.minimum(slow_enough, 16 * np.maximum(fill, 1) * slowdown)
        guess = np.where((too_fast < secant) & (secant < ceiling), secant, np.sqrt(too_fast * ceiling))
        last, slowdown = slowdown, np.where(moving, guess, slowdown)
    # What is still over, such as a least batch size that no tank can take, is cut down to fit.
    return batch / np.maximum(fill, 1)[a.zone_product]


def _fastest_batches(equipment: Equipment, top: Floats) -> Floats:
    """The batch of least pace in each zone. Log pace is convex in log batch, so tangents bracket it."""

    def value_and_slope(log_batch: Floats) -> tuple[Floats, Floats]:
        at, below = (np.log(equipment.zone_pace(np.exp(x)) + 1e-300) for x in (log_batch, log_batch - 1e-7))
        return at, (at - below) / 1e-7

    high = np.log(top)
    high_value, high_slope = value_and_slope(high)
    rising = high_slope > 1e-6
    if not rising.any():
        return top
    low = np.log(np.minimum(np.maximum(equipment.arrays.min_batch, top * _SMALLEST), top))
    low_value, low_slope = value_and_slope(low)
    for _ in range(24):
        width = high - low
        meet = (high_value - low_value - high_slope * width) / np.minimum(low_slope - high_slope, -1e-12)
        gap = np.minimum(low_value, high_value) - (low_value + low_slope * meet)
        if not (rising & (low_slope < 0) & (gap > 1e-8)).any():
            break
        middle = low + meet.clip(0, width)
        value, slope = value_and_slope(middle)
        right = slope > 0
        high, high_value, high_slope = np.where(right, [middle, value, slope], [high, high_value, high_slope])
        low, low_value, low_slope = np.where(right, [low, low_value, low_slope], [middle, value, slope])
    return np.where(rising, np.minimum(np.exp(np.where(low_value < high_value, low, high)), top), top)
