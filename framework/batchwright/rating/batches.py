"""Choosing the batches to run in sized equipment. Arrays are zones × candidates unless they say otherwise.

The largest batch that fits is fastest, unless a time grows faster than the batch, or a tank cannot take the
batches on both its sides. Zones that need not keep their top rate run the least batch that keeps up; where a
term favours large batches, they then take up what room the tanks have left.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from batchwright.rating.arrays import Arrays
from batchwright.rating.equipment import Equipment
from batchwright.rating.packing import Floats, with_zero_row

MOST_RAISES = 12
"""Rounds in which batches are added until a product's zones can make one amount. Zones that may run a tenth
below their batch agree within ten."""
_VANISHING = 1e-12
"""A zone that takes no time still needs a batch: this share of what fits, or of the demand if that is
less."""
_MOST_NEWTON_STEPS = 12
_SHARING_ROUNDS = 3
"""Each round passes on the room that a zone could not use, and three leave little along any chain."""


@frozen(eq=False)
class BatchRange:
    """What the terms allow each zone's batch, and whether they favour a large one."""

    floor: Floats | float = 0.0
    ceiling: Floats | float = np.inf
    favours_large: bool = False


def best_batches(equipment: Equipment, allowed: BatchRange, caps: Floats | None = None) -> Floats:
    """The batches that give each product its highest rate, within optional `caps`.

    A finite cap is run if it fits, even where a smaller batch would be faster.
    """
    a = equipment.arrays
    top = np.minimum(equipment.full_batch, allowed.ceiling)
    if equipment.rows.growing is not None and (equipment.rows.exponent > 1).any():
        fastest = _fastest_batches(equipment, _least(equipment, allowed, top), top)
        top = fastest if caps is None else np.where(np.isinf(caps), fastest, top)
    if caps is not None:
        top = np.minimum(top, np.maximum(caps, _least(equipment, allowed, top)))
    if not a.tank_zone.size:
        return top
    top = _within_ratios(a, top)
    floor = _least(equipment, allowed, top)
    pace = line_pace(equipment, top)[a.zone_line]
    batch = least_batches(equipment, pace, floor, top, top)
    if not a.is_largest.all():
        batch = _slowed_to_fit_tanks(equipment, pace, floor, top, batch)
    # A batch above its floor leaves a campaign room to end on a whole one.
    if allowed.favours_large or (caps is not None and np.any(allowed.floor)):
        batch = _grown_into_tanks(equipment, batch, top)
    elif caps is not None and a.layout.plant.recipe.campaigns.whole_batches:
        # The wait at a tank turns on the exact ratio of its batches.
        batch = _grown_into_tanks(equipment, batch, np.where(np.isinf(caps), batch, top))
    return np.where(a.zone_has_tank, batch, top)


def _least(equipment: Equipment, allowed: BatchRange, top: Floats) -> Floats:
    a = equipment.arrays
    demand = a.inputs.demand[a.made[a.zone_product]]
    vanishing = _VANISHING * np.where(demand > 0, np.minimum(top, demand), top)
    least: Floats = np.minimum(np.maximum(allowed.floor, vanishing), top)
    return least


def needed_batches(equipment: Equipment, allowed: BatchRange, batch: Floats) -> Floats:
    """The batches that are needed of those run: beside a tank, often less."""
    if allowed.favours_large:
        return batch
    pace = line_pace(equipment, batch)[equipment.arrays.zone_line]
    return least_batches(equipment, pace, _least(equipment, allowed, batch), batch, batch)


def line_pace(equipment: Equipment, batch: Floats) -> Floats:
    """The pace of each line: that of its slowest zone."""
    pace: Floats = equipment.zone_pace(batch)[equipment.arrays.line_zones].max(axis=1)
    return pace


def least_batches(equipment: Equipment, pace: Floats, floor: Floats, top: Floats, near: Floats) -> Floats:
    """The least batches, from `floor` to `top`, with which the zones keep these paces."""
    batch = near
    for _ in range(_MOST_NEWTON_STEPS):
        previous, batch = batch, np.minimum(np.maximum(equipment.batch_for_pace(pace, batch), floor), top)
        # Newton's method squares the error, so a change this small leaves none worth another step.
        if equipment.rows.growing is None or np.abs(batch / previous - 1).max() < 1e-5:
            break
    return _within_ratios(equipment.arrays, batch, by_raising=True)


def _within_ratios(a: Arrays, batch: Floats, by_raising: bool = False) -> Floats:
    """Keep the ratios across tanks by lowering batches, or by raising them: down each route, then back."""
    if not a.ratio_rounds:
        return batch
    batch = batch.copy()
    for up, most_up, most_down in a.ratio_rounds:
        here, there = batch[up + 1], batch[up]
        batch[up + 1] = (
            np.maximum(here, there / most_up) if by_raising else np.minimum(here, there * most_down)
        )
    for up, most_up, most_down in reversed(a.ratio_rounds):
        here, there = batch[up], batch[up + 1]
        batch[up] = np.maximum(here, there / most_down) if by_raising else np.minimum(here, there * most_up)
    return batch


def _grown_into_tanks(equipment: Equipment, batch: Floats, top: Floats) -> Floats:
    """Grow batches towards `top`. The zones on either side of a tank share its room as they could use it."""
    a = equipment.arrays
    up, down = a.tank_zone, a.tank_zone + 1
    all_fit = (_overflow(equipment, top) <= 1 + 1e-9)[a.zone_product]
    for _ in range(0 if all_fit.all() else _SHARING_ROUNDS):
        wanted = (top - batch) * equipment.peak
        room = np.maximum(equipment.tank_room - equipment.tank_need(batch), 0.0)
        granted = np.where(
            a.is_largest, 1.0, np.minimum(room / np.maximum(wanted[up] + wanted[down], 1e-200), 1)
        )
        share = np.ones(batch.shape)
        share[up] = granted
        share[down] = np.minimum(share[down], granted)
        batch = _within_ratios(a, batch + share * (top - batch))
    return np.where(all_fit, top, batch)


def _overflow(equipment: Equipment, batch: Floats) -> Floats:
    """For each product, the most that any tank is filled."""
    fill = with_zero_row(equipment.tank_need(batch) / equipment.tank_room)
    most: Floats = np.maximum(fill[equipment.arrays.product_tanks].max(axis=1), 1e-200)
    return most


def _slowed_to_fit_tanks(
    equipment: Equipment, pace: Floats, floor: Floats, top: Floats, batch: Floats
) -> Floats:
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
        slowed = np.maximum(pace, fastest * slowdown[a.zone_product])
        batch = least_batches(equipment, slowed, floor, top, batch)
        last_fill, fill = fill, _overflow(equipment, batch)
        moving = over & (np.abs(fill - 1) > 1e-9) & (slowdown < 1 / _VANISHING)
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


def _fastest_batches(equipment: Equipment, floor: Floats, top: Floats) -> Floats:
    """The batch of least pace in each zone. Log pace is convex in log batch, so tangents bracket it."""

    def value_and_slope(log_batch: Floats) -> tuple[Floats, Floats]:
        at, below = (np.log(equipment.zone_pace(np.exp(x)) + 1e-300) for x in (log_batch, log_batch - 1e-7))
        return at, (at - below) / 1e-7

    high = np.log(top)
    high_value, high_slope = value_and_slope(high)
    rising = high_slope > 1e-6
    if not rising.any():
        return top
    low = np.log(floor)
    low_value, low_slope = value_and_slope(low)
    for _ in range(32):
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
