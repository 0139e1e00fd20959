"""Finishing times under a calendar or resources. No equation gives them, so each candidate is dispatched."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from batchwright.dispatch.dispatcher import dispatch
from batchwright.dispatch.stops import max_hold, zones_of
from batchwright.dispatch.transfers import Lot, NeverFitsError, Passing
from batchwright.dispatch.work import Tank, Work, ZoneWork
from batchwright.model.equations import growing_time, transfer_pace, unit_load
from batchwright.model.layout import Layout
from batchwright.model.periods import periods
from batchwright.rating.arrays import Arrays
from batchwright.rating.budget import work
from batchwright.rating.operation import Operation
from batchwright.rating.packing import Floats

NEVER = 100.0
"""The horizons that a plant is said to need where it cannot be scheduled."""
_MOST_BATCHES = 1e7
"""In one cycle. More would take minutes to place."""
_MOST_REMEMBERED = 20_000


class Figures(NamedTuple):
    """All that a schedule depends on. The last axis, if there is one, runs over candidates.

    `times` is visits × turns and `groups` by visit; `batches` is zones × turns and `counts` by zone; `room`
    is by crossing. `amounts`, of one campaign, and `changeover` are by product.
    """

    times: Floats
    groups: Floats
    batches: Floats
    counts: Floats
    room: Floats
    amounts: Floats
    changeover: Floats

    def of(self, candidate: int) -> Figures:
        return Figures(*(own[..., candidate] for own in self))


class Timed(NamedTuple):
    """By period the time of all cycles, and by product that of its campaigns; or the `cause` of none."""

    finish: list[float]
    hours: list[float]
    cause: str = ""


class Scheduled:
    """For one structure. `effort` adds up the work done."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, layout, plant = arrays, arrays.layout, arrays.layout.plant
        self._passings = [own for product in layout.products for own in Passing.along(plant, product.name)]
        self._visits = [
            [at for at, v in enumerate(layout.visits) if v.zone == z] for z in range(len(layout.zones))
        ]
        self._zones = {product.name: list[int]() for product in layout.products}
        for at, zone in enumerate(layout.zones):
            self._zones[layout.products[zone.product].name].append(at)
        self._tanks = {name: zones_of(plant, name)[1] for name in self._zones}
        self._crossing = {crossing.zone: at for at, crossing in enumerate(layout.crossings)}
        self._sequences = [
            [name for name in plant.sequence if name in own.products] for own in periods(plant.recipe)
        ]
        steps = [step for passing in self._passings for step in passing.steps.values()]
        needs = (need for step in steps for _, need in (*step.uses, *step.turnaround_uses))
        self._minds_amounts = bool(layout.crossings) or any(need.factor for need in needs)
        self._known: dict[bytes, Timed] = {}
        self.effort = 0.0

    def figures(self, operation: Operation, amounts: Floats, counts: Floats) -> Figures:
        """Of candidates that make these amounts in the year, with so many batches in each campaign."""
        equipment, a = operation.equipment, self._arrays
        assert equipment is not None
        inputs, own, visits = equipment.inputs, equipment.arrays, slice(len(a.visit_zone))
        batches = equipment.batches_in_turn(operation.batch)
        batch, units = batches[a.visit_zone], equipment.members_in_turn[own.visit_arrangement[visits]]
        load = unit_load(batch, units.max(axis=2) / units.sum(axis=2), a.visit_loads[visits, None])
        times = inputs.fixed_time[visits, None] + batch * transfer_pace(
            inputs.duty_factor[visits, None], units.sum(axis=2)
        )
        times = times + growing_time(inputs.time_factor[visits, None], load, a.exponent[visits, None])
        each = amounts / a.campaigns
        if self._minds_amounts:  # Least batches may make more than is asked.
            forced = ((counts - 1) * operation.batch + operation.floor)[a.product_zones].max(axis=1)
            each[a.made] = np.maximum(each[a.made], forced * (each[a.made] > 0))
        else:
            batches, each = np.ones(batches.shape), (each > 0).astype(float)
        found = (times, own.visit_turns, batches, counts, equipment.tank_room, each, inputs.changeover)
        return Figures(*(np.broadcast_to(x, (*x.shape[:-1], amounts.shape[1])) for x in found))

    def is_late(self, groups: Mapping[str, int], counts: Sequence[int]) -> bool:
        """For a plant of vessels with fixed times: with these groups, and these batches in each zone."""
        a, layout = self._arrays, self._arrays.layout
        turns = np.array([groups[visit.step.stage] for visit in layout.visits], dtype=float)
        batches, made = np.ones((len(counts), 1)), np.ones(len(a.required))
        own = (np.array(counts, dtype=float), made[:0], made, a.inputs.changeover[:, 0])
        timed = self.timed(Figures(a.inputs.fixed_time[:-1], turns, batches, *own))
        times = (period.time for period in periods(layout.plant.recipe))
        return any(finish > time * (1 + 1e-9) for finish, time in zip(timed.finish, times, strict=True))

    def timed(self, figures: Figures) -> Timed:
        """Of one candidate."""
        key = b"".join(own.tobytes() for own in figures)
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            try:
                self._known[key] = self._dispatched(figures)
            except NeverFitsError as error:
                never = NEVER * self._arrays.layout.plant.recipe.horizon
                self._known[key] = Timed(
                    [never] * len(self._sequences), [0.0] * len(figures.amounts), error.cause
                )
        self.effort += work(steps=0.5, calls=0)
        return self._known[key]

    def _dispatched(self, figures: Figures) -> Timed:
        plant, row = self._arrays.layout.plant, self._arrays.product_row
        cycles, finish, hours = plant.recipe.campaigns.cycles, [], [0.0] * len(row)
        if not figures.counts.sum() < _MOST_BATCHES:
            raise NeverFitsError(f"more than {_MOST_BATCHES:,.0f} batches are too many to schedule.")
        works = {name: self._work(name, figures) for name in self._zones if figures.amounts[row[name]]}
        for sequence in self._sequences:
            self.effort += work(steps=2 * len(sequence) * figures.times.size / max(len(works), 1), calls=0)
            cycle = dispatch(plant, [works[name] for name in sequence if name in works])
            for ran in cycle.campaigns:
                hours[row[ran.work.product.name]] += (ran.end - ran.start) * cycles
            finish.append(cycle.finish * cycles)
            self.effort += work(steps=cycle.tries / 2, calls=0)
        return Timed(finish, hours)

    def _work(self, name: str, figures: Figures) -> Work:
        plant, visits, row = (
            self._arrays.layout.plant,
            self._arrays.layout.visits,
            self._arrays.product_row[name],
        )
        zones, groups, product = [], dict[str, int](), plant.products[name]
        for zone in self._zones[name]:
            passing, own = self._passings[zone], self._visits[zone]
            positions = [visits[at].position for at in own]
            turns = zip(
                np.resize(figures.batches[zone], figures.times.shape[1]).tolist(),
                figures.times[own].T.tolist(),
                strict=True,
            )
            lots = [Lot(amount, dict(zip(positions, times, strict=True))) for amount, times in turns]
            zones.append(ZoneWork(passing, lots, math.ceil(figures.counts[zone])))
            groups |= {
                visits[at].step.stage: int(figures.groups[at])
                for at in own
                if visits[at].position in passing.steps
            }
        tanks = [
            Tank(
                task.step.stage, task.position, figures.room[self._crossing[zone]], max_hold(plant, task.step)
            )
            for zone, task in zip(self._zones[name], self._tanks[name], strict=False)
        ]
        if (changeover := float(figures.changeover[row])) != product.changeover:
            product = evolve(product, changeover=changeover)
        return Work(product, zones, tanks, float(figures.amounts[row]), groups)


def has_priorities(layout: Layout) -> bool:
    """Whether the dispatcher decides which batch goes first, so that a plant found late may not be."""
    plant = layout.plant
    is_limited = any(limit < math.inf for limit in plant.resource_limits.values())
    shares_pumps = bool(layout.subtrains) and any(visit.step.loads.max > 1 for visit in layout.visits)
    return plant.recipe._is_scheduled and (plant.recipe.campaigns.mixed or is_limited or shares_pumps)
