"""A product's route as the simulation sees it: its zones, and the batches that they take."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from attrs import evolve, frozen

from batchwright.dispatch.stops import Stop, Use, stops_of, zones_of
from batchwright.plant.route import Task
from batchwright.rating.design import Design

NEAR = 1e-4
"""Sizers stop about this close to a limit, so a smaller excess is rounding."""

_HAIR = 1e-6
"""Solvers fill whole batches to within this share, which must not call for a batch more."""


@frozen(eq=False, slots=False)
class ZonePlan:
    """The part of a route between two tanks, with its side routes. A reused unit serves `stops` in order.

    `batches` is one full rotation. `too_small` names a stage that cannot take the design's batch.
    `in_whole_batches` is the recipe's key: batches are then released at even times, whatever their sizes.
    With `takes_full_times` each takes as long as the largest would in the slowest groups. The limits allow a
    batch down to `least_share` of its size. A zone that `keeps_size` varies only its last batch.
    """

    stops: list[Stop]
    batches: Sequence[float]
    in_whole_batches: bool
    too_small: str | None = None
    takes_full_times: bool = False
    least_share: float = 0.0
    keeps_size: bool = True

    @cached_property
    def totals(self) -> list[float]:
        """The amount in the first n batches of a rotation, from none to all."""
        return [0.0, *accumulate(self.batches)]

    @property
    def mean_batch(self) -> float:
        return self.totals[-1] / len(self.batches)

    @cached_property
    def main(self) -> list[Stop]:
        return [stop for stop in self.stops if not stop.is_aside]

    @cached_property
    def vessels(self) -> list[Use]:
        return [stop.vessel for stop in self.stops if stop.vessel]

    @cached_property
    def uses(self) -> list[Use]:
        return [use for stop in self.stops for use in stop.uses]

    @cached_property
    def reused(self) -> list[str]:
        return [use.step.stage for use in self.uses if use.is_first and not use.is_last]

    @cached_property
    def hold_limits(self) -> list[tuple[Stop, float]]:
        return [(s, s.vessel.max_hold) for s in self.stops if s.vessel and s.vessel.max_hold is not None]

    @cached_property
    def runs_late(self) -> bool:
        """Whether a side route shares a unit, so that every step comes as late as it can."""
        return any(use.is_aside and not (use.is_first and use.is_last) for use in self.uses)

    @property
    def is_even(self) -> bool:
        """Whether each batch runs as the first does. Queues at reused units may settle otherwise."""
        return len(self.batches) == 1 and (self.in_whole_batches or not self.reused)

    def fed_before(self, batch: int) -> float:
        """The amount in the batches before the one of this number."""
        rotations, turn = divmod(batch, len(self.batches))
        return rotations * self.totals[-1] + self.totals[turn]

    def least_in(self, count: int) -> float:
        """The least amount that so many batches may make."""
        full = self.fed_before(count - 1) if self.keeps_size else 0.0
        return full + self.least_share * (self.fed_before(count) - full)

    def can_end_on(self, amount: float, count: int) -> bool:
        """Whether the last of so many batches may take what the others leave of an amount."""
        before, most = self.fed_before(count - 1), self.fed_before(count)
        return amount - before >= max(self.least_share * (most - before) * (1 - _HAIR), amount * 1e-9)

    def sharing(self, amount: float, count: int) -> ZonePlan:
        """With so many batches scaled down alike to make an amount."""
        return evolve(self, batches=[batch * amount / self.fed_before(count) for batch in self.batches])

    def count_for(self, amount: float) -> int:
        """The whole batches that make an amount."""
        rounding = min(amount * _HAIR, self.mean_batch / 10) if self.in_whole_batches else amount * 1e-9
        rotations, left = divmod(amount - rounding, self.totals[-1])
        return max(int(rotations) * len(self.batches) + bisect_left(self.totals, left), 1)


def plan_route(design: Design, product: str) -> tuple[list[ZonePlan], list[Task]]:
    """The product's zones, and its steps at the tanks between them."""
    plant = design.plant
    parts, tanks = zones_of(plant, product)

    def groups_at(stage: str) -> list[list[float]]:
        sizes = design.unit_sizes(stage)
        return [[sizes[unit] for unit in group] for group in design.groups(stage, product)]

    rated = design.campaigns[product].zones
    # A zone that takes no time is rated with a vanishing batch, of which there would be no end.
    least = max(zone.batch_size for zone in rated) * NEAR
    zones: list[ZonePlan] = []
    in_step = [
        bool(plant.stages[tank.step.stage].whole_ratio or plant.batch_ratio(product, tank.position))
        for tank in tanks
    ]
    for at, (main, own) in enumerate(zip(parts, rated, strict=True)):
        stops = stops_of(plant, product, main, groups_at)
        asked = [batch * max(least / own.batch_size, 1.0) for batch in own.rotation]
        zone = _fitted(ZonePlan(stops, asked, plant.recipe.campaigns.whole_batches))
        zone = _in_whole_ratio(zones[-1], zone) if zones else zone
        keeps_size = not tanks or any(in_step[max(at - 1, 0) : at + 1])
        zones.append(
            evolve(zone, least_share=min(own.least_batch / zone.mean_batch, 1.0), keeps_size=keeps_size)
        )
    return zones, tanks


def _fitted(zone: ZonePlan) -> ZonePlan:
    """With the batches all scaled down alike, if a vessel cannot take one of them."""

    def room_in(use: Use) -> float:
        turns = max(len(use.capacities), len(zone.batches))
        least = (np.resize(use.capacities, turns) / np.resize(zone.batches, turns)).min()
        return float(least) * use.loads / use.step.size_factor

    room, stage = min((room_in(use), use.step.stage) for use in zone.vessels)
    if room >= 1:
        return zone
    batches = [batch * room for batch in zone.batches]
    return evolve(zone, batches=batches, too_small=stage if room * (1 + NEAR) < 1 else None)


def _in_whole_ratio(before: ZonePlan, zone: ZonePlan) -> ZonePlan:
    """Make a ratio that is whole but for rounding exact, or a draw would wait a cycle for the last gram."""
    up, down = before.mean_batch, zone.mean_batch
    ratio = max(up, down) / min(up, down)
    if abs(ratio / round(ratio) - 1) >= NEAR:
        return zone
    exact = up * round(ratio) if down > up else up / round(ratio)
    return evolve(zone, batches=[batch * exact / down for batch in zone.batches])
