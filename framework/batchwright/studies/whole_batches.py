"""Start-up, drain and whole batches for many samples at once.

A campaign of n even batches lasts one batch's passage and n − 1 cycles. Behind a tank, a zone starts once
it will never find the tank empty. That is what the simulation finds, but for reuse and unequal groups. So it
is run once, on the recipe's plain numbers, and what it finds beyond these sums is carried into each sample.

The last axis of every array runs over samples.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from batchwright.plant.plant import Plant
from batchwright.rating.arrays import InputPath, Inputs
from batchwright.rating.design import Design
from batchwright.rating.layout import Layout, Visit
from batchwright.rating.outages import StandingPlant
from batchwright.rating.packing import Flags, Floats
from batchwright.schedule.route import NEAR
from batchwright.schedule.sequence import run_in_turn

_Vary = Mapping[InputPath, Floats]
_Working = Mapping[str, Flags]
_ROUNDING = 1e-6
"""The share of a batch by which an amount may miss a whole number of them."""


class _Zones(NamedTuple):
    """Zones × samples. `filling` and `emptying` are the times of the end transfers, for a unit of product."""

    batch: Floats
    cycle: Floats
    passage: Floats
    filling: Floats
    emptying: Floats


class _Lines(NamedTuple):
    """Lines × samples. `batch` is that of the last zone, and `first_out` is when the first one has left."""

    hours: Floats
    pace: Floats
    batch: Floats
    first_out: Floats


@frozen(eq=False)
class _Batching:
    """One choice of batches: at most `limits` by zone, or the best. The rest is what the simulation adds.

    `pace_ratio` and `extra` are by line of the layout, and `lead` by side.
    """

    limits: Floats | None
    pace_ratio: Floats
    extra: Floats
    lead: Floats


@frozen(eq=False)
class WholeBatches:
    """The timing of a standing plant. Beside a tank, the design's own batches may beat the largest."""

    _batchings: list[_Batching]

    @classmethod
    def of(cls, plant: Plant, design: Design) -> WholeBatches:
        standing = StandingPlant(plant)
        layout = standing.layout
        own = [zone.batch_size for p in layout.products for zone in design.campaigns[p.name].zones]
        differ = (
            layout.crossings and all(own) and not np.allclose(own, standing.rate([]).batch_size[0], 1e-9, 0)
        )
        choices = [None, np.array(own)] if differ else [None]
        return cls([_matched(standing, limits) for limits in choices])

    def run(
        self,
        plant: StandingPlant,
        market: Inputs,
        vary: _Vary,
        working: _Working,
        share_out: Callable[[Inputs, Floats], Floats],
    ) -> tuple[Floats, Floats]:
        """The spare time at the market's full demand, and the amounts made (products × samples).

        `share_out` chooses amounts from a market and its paces, as it does for fractions of a batch.
        """
        count, layout = len(market.horizon), plant.layout
        rows = [at for at, name in enumerate(plant.plant.products) if plant.plant.can_make(name)]
        best = np.full(count, -np.inf), market.demand
        for batching in self._batchings:
            zones = _zones(plant, batching.limits, vary, working, count)
            by_line = _lines(layout, zones, market.demand[rows], batching.pace_ratio)
            hours, pace, batch = np.zeros((3, len(layout.sides), *market.demand.shape))
            for table, values in zip((hours, pace, batch), by_line, strict=False):
                table[:, rows] = values[np.array(layout.sides, dtype=np.intp)]
            hours[:, rows] += batching.extra[np.array(layout.sides, dtype=np.intp)]
            hours = (hours + market.changeover) * (market.demand > 0)
            lead = batching.lead + _supplied(layout, by_line)
            spare = market.horizon - (hours.sum(axis=1) + lead).max(axis=0)

            # With each demand rounded up to whole batches, what is left of its hours acts as a changeover.
            size = np.where(batch[-1] > 0, batch[-1], 1.0)
            rounded = _count(market.demand, size) * size * (market.demand > 0)
            fixed = (hours - pace * rounded).max(axis=0).clip(0)
            horizon = market.horizon - lead.max(axis=0)
            shared = share_out(evolve(market, horizon=horizon, demand=rounded, changeover=fixed), pace)
            made = np.minimum(np.floor(shared / size + _ROUNDING) * size, market.demand)
            best = np.maximum(spare, best[0]), np.where(spare > best[0], made, best[1])
        return best


def _matched(plant: StandingPlant, limits: Floats | None) -> _Batching:
    """Simulate the full demand, and note where that differs from the sums."""
    layout, products = plant.layout, plant.plant.products
    amounts = [p.demand * plant.plant.can_make(name) for name, p in products.items()]
    rating = plant.rate([], batches=limits, amounts=amounts)
    runs, ends = run_in_turn(Design(plant, np.zeros(0), rating))
    zones, demand = _zones(plant, limits, {}, {}, 1), np.array([p.demand for p in layout.products])[:, None]
    ratio, hours = np.ones((len(layout.lines), 1)), np.zeros((len(layout.lines), 1))
    rated = _lines(layout, zones, demand, ratio).pace
    for index, product in enumerate(layout.products):
        lines = [line for line, owner in enumerate(layout.lines) if owner == index]
        for line, run in zip(lines, runs[product.name].lines, strict=True) if product.name in runs else ():
            ratio[line] = run.zones[0].pace / rated[line] if rated[line] else 1.0
            hours[line] = run.duration
    sums = _lines(layout, zones, demand, ratio)
    extra = np.where(hours > 0, hours - sums.hours, 0.0)
    changeovers = sum(products[name].changeover for name in runs)
    lead = [[end - changeovers - hours[side].sum()] for end, side in zip(ends, layout.sides, strict=True)]
    return _Batching(limits, ratio, extra, np.array(lead) - _supplied(layout, sums))


def _zones(plant: StandingPlant, limits: Floats | None, vary: _Vary, working: _Working, count: int) -> _Zones:
    layout, vary = plant.layout, {path: values for path, values in vary.items() if "route" in path[2:3]}
    count = count if vary or working else 1
    zones = _Zones(*np.zeros((len(_Zones._fields), len(layout.zones), count)))
    for samples, evaluator in plant._parts(working, count)[1]:
        rating = evaluator.rate(
            np.zeros((len(samples), 0)),
            batches=limits,
            amounts=np.zeros(len(plant.plant.products)),
            vary={path: values[samples] for path, values in vary.items()},
        )
        zones.batch[:, samples], zones.cycle[:, samples] = rating.batch_size.T, rating.cycle_time.T
    for at, zone in enumerate(layout.zones):
        if at and layout.zones[at - 1].product == zone.product:
            zones.batch[at] = _at_whole_ratio(zones.batch[at - 1], zones.batch[at])

    # Pumps in a row share a transfer, which takes as long as the slowest. `emptying` holds the open one.
    begun = set()
    for visit in layout.visits:
        at, step, kind = visit.zone, visit.step, plant.plant.stages[visit.step.stage].kind
        if kind == "storage":
            continue
        path = ("products", visit.product, "route", visit.position)
        capacity, share = _group(plant.plant, visit, working)
        if kind == "semicontinuous":
            duty = vary.get((*path, "duty_factor"), step.duty_factor)
            zones.emptying[at] = np.maximum(zones.emptying[at], duty / capacity)
            continue
        fixed = vary.get((*path, "time"), vary.get((*path, "time", "fixed"), step.time.fixed))
        factor = vary.get((*path, "time", "factor"), step.time.factor)
        growth = factor * (zones.batch[at] * share) ** step.time.exponent if np.any(factor) else 0.0
        zones.passage[at] += zones.emptying[at] * zones.batch[at] + fixed + growth
        if at not in begun:
            zones.filling[at] = zones.emptying[at]
        begun.add(at)
        zones.emptying[at] = 0.0
    return zones


def _group(plant: Plant, visit: Visit, working: _Working) -> tuple[Floats, Floats]:
    """The capacity of the roomiest group's working units, and the share of a batch in its largest one."""
    stage = plant.stages[visit.step.stage]
    sizes = np.array([[unit.installed] for unit in stage.units], dtype=float) * working.get(stage.name, True)
    groups = [sizes[list(group)] for group in stage.groups_for(visit.product)]
    capacity = np.max([group.sum(axis=0) for group in groups], axis=0)
    # A product whose own units have all failed turns to others, or is not made at all.
    capacity = np.where(capacity > 0, capacity, max(unit.installed or 0.0 for unit in stage.units))
    return capacity, np.max([group.max(axis=0) for group in groups], axis=0) / capacity


def _at_whole_ratio(before: Floats, batch: Floats) -> Floats:
    """As the simulation does, make exact a ratio that is whole but for rounding."""
    ratio = np.maximum(before, batch) / np.minimum(before, batch)
    whole = np.round(ratio)
    return np.where(
        abs(ratio / whole - 1) < NEAR, np.where(batch > before, before * whole, before / whole), batch
    )


def _count(amount: Floats, batch: Floats) -> Floats:
    counts: Floats = np.maximum(np.ceil(amount * (1 - 1e-9) / batch), 1)
    return counts


def _lines(layout: Layout, zones: _Zones, demand: Floats, pace_ratio: Floats) -> _Lines:
    lines = _Lines(*np.zeros((len(_Lines._fields), len(layout.lines), demand.shape[-1])))
    for at, zone in enumerate(layout.zones):
        own_pace = pace_ratio[zone.line] * zones.cycle[at] / zones.batch[at]
        lines.pace[zone.line] = np.maximum(lines.pace[zone.line], own_pace)
    start = np.zeros(1)
    for at, zone in enumerate(layout.zones):
        line, amount, size = zone.line, demand[zone.product], zones.batch[at]
        if at and layout.zones[at - 1].line == line:
            start = start + zones.passage[at - 1] + _wait(zones, at, lines.pace[line], amount)
        else:
            start = np.zeros(1)
        lines.batch[line], lines.first_out[line] = size, start + zones.passage[at] + zones.emptying[at] * size
        last_out = lines.first_out[line] + (_count(amount, size) - 1) * size * lines.pace[line]
        lines.hours[line] = np.maximum(lines.hours[line], last_out)
    return lines


def _supplied(layout: Layout, lines: _Lines) -> Floats:
    """When each side of the free tanks gets its first material: sides × samples."""
    return np.array([lines.first_out[: side[0] if side else 0].sum(axis=0) for side in layout.sides])


def _wait(zones: _Zones, at: int, pace: Floats, amount: Floats) -> Floats:
    """How long after the first filling of a tank the draws must begin, for each to find its material.

    The longest wait is that of the part-filled last draw, or of the one that needs least of a new filling.
    """
    up, down, inflow, outflow = (
        zones.batch[at - 1],
        zones.batch[at],
        zones.emptying[at - 1],
        zones.filling[at],
    )
    full = _count(amount, down) - 1
    drawn = np.array([full, np.minimum(_least_remainder(down, up, full) - 1, full)]) * down
    needed = np.minimum(drawn + down, amount)
    filled = (_count(needed, up) - 1) * up
    # The slower transfer decides whether the first or the last of that filling is awaited longest.
    place = np.where(inflow >= outflow, needed, np.maximum(filled, drawn))
    waits = (filled - drawn) * pace + (place - filled) * inflow - (place - drawn) * outflow
    longest: Floats = waits.max(axis=0)
    return longest


def _least_remainder(step: Floats, unit: Floats, most: Floats) -> Floats:
    """The number of steps, from 1 to `most`, that passes a multiple of the unit by least.

    This is Euclid's algorithm: `k_over` steps end `over` past a multiple, and `k_under` end `under` short.

    >>> _least_remainder(np.array([3.0]), np.array([7.0]), np.array([2.0, 4.0, 9.0])).tolist()
    [1.0, 3.0, 5.0]
    """

    def fits(part: Floats, whole: Floats) -> Floats:
        return (np.ceil(whole / part - _ROUNDING) - 1).clip(0)

    if len(step) == len(unit) == 1 < len(most) and (span := np.ptp(most)) + 1 < len(most):
        # Only the count varies, so each count is worked out once.
        table = _least_remainder(step, unit, most.min() + np.arange(span + 1))
        found: Floats = table[(most - most.min()).astype(np.intp)]
        return found
    over, under = step - fits(unit, step) * unit, unit
    k_over, k_under = np.ones(most.shape), np.zeros(most.shape)
    while True:
        times = fits(over, under)
        under, k_under = under - times * over, k_under + times * k_over
        times = np.minimum(fits(under, over), np.floor((most - k_over).clip(0) / k_under.clip(1)))
        if not (times > 0).any():
            return k_over
        over, k_over = over - times * under, k_over + times * k_under
