"""A product's route as the simulation sees it: zones of vessels and transfers, and the batches they take."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from attrs import define, evolve, field, frozen

from batchwright.plant.plant import Plant
from batchwright.plant.product import Step
from batchwright.plant.route import Task
from batchwright.rating.design import Design

NEAR = 1e-4
"""Sizers stop about this close to a limit, so a smaller excess is rounding."""

_HAIR = 1e-6
"""Solvers fill whole batches to within this share, which must not call for a batch more."""


@define(eq=False)
class Use:
    """One visit to a stage. `capacities` and `shares` (of the fullest unit) are by group, in turn."""

    position: int
    step: Step
    is_aside: bool
    capacities: tuple[float, ...]
    shares: tuple[float, ...]
    loads: int
    turnaround: float
    max_hold: float | None
    stated_occupancy: float | None
    is_first: bool = True
    is_last: bool = True
    cleaning: float = 0.0


@define(eq=False)
class Feed:
    """A transfer into a stop, from another or from outside the zone. A unit of product passes in `pace`."""

    source: Stop | None
    pumps: list[Use]
    pace: float


@define(eq=False)
class Stop:
    """A vessel with its feeds, that of its own line first; or, with no vessel, the way out of the zone.

    `at` is its place among the zone's stops. What it has made goes on to `target`, by `outlet`.
    """

    vessel: Use | None
    feeds: list[Feed]
    at: int = 0
    target: Stop = field(init=False, repr=False)
    outlet: Feed = field(init=False, repr=False)

    @property
    def loads(self) -> int:
        return self.vessel.loads if self.vessel else 1

    @property
    def is_aside(self) -> bool:
        return self.vessel is not None and self.vessel.is_aside

    @property
    def uses(self) -> list[Use]:
        """The pumps that fill it, and then its vessel."""
        pumps = [pump for feed in self.feeds for pump in feed.pumps]
        return [*pumps, self.vessel] if self.vessel else pumps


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
    parts: list[list[Task]] = [[]]
    tanks: list[Task] = []
    for task in (task for task in plant.tasks(product) if task.joins is None):
        if plant.stages[task.step.stage].kind == "storage":
            tanks.append(task)
            parts.append([])
        else:
            parts[-1].append(task)
    rated = design.campaigns[product].zones
    # A zone that takes no time is rated with a vanishing batch, of which there would be no end.
    least = max(zone.batch_size for zone in rated) * NEAR
    zones: list[ZonePlan] = []
    in_step = [
        bool(plant.stages[tank.step.stage].whole_ratio or plant.batch_ratio(product, tank.position))
        for tank in tanks
    ]
    for at, (main, own) in enumerate(zip(parts, rated, strict=True)):
        stops = _stops(design, product, main)
        asked = [batch * max(least / own.batch_size, 1.0) for batch in own.rotation]
        zone = _fitted(ZonePlan(stops, asked, plant.recipe.campaigns.whole_batches))
        zone = _in_whole_ratio(zones[-1], zone) if zones else zone
        keeps_size = not tanks or any(in_step[max(at - 1, 0) : at + 1])
        zones.append(
            evolve(zone, least_share=min(own.least_batch / zone.mean_batch, 1.0), keeps_size=keeps_size)
        )
    return zones, tanks


def max_hold(plant: Plant, step: Step) -> float | None:
    return plant.stages[step.stage].max_hold if step.max_hold is None else step.max_hold


def _stops(design: Design, product: str, main: Sequence[Task]) -> list[Stop]:
    plant, stops = design.plant, list[Stop]()

    def add(vessel: Use | None, feeds: list[Feed]) -> Stop:
        stops.append(stop := Stop(vessel, feeds))
        for feed in feeds:
            if feed.source:
                feed.source.target, feed.source.outlet = stop, feed
        return stop

    def follow(line: Sequence[Task]) -> Feed:
        feed = Feed(None, [], 0.0)
        for task in line:
            use = _use(design, product, task)
            if plant.stages[task.step.stage].kind == "batch":
                sides = plant._flow.side_routes(product, task)
                feed = Feed(add(use, [feed, *map(follow, sides)]), [], 0.0)
            else:
                feed.pumps.append(use)
                feed.pace = max(feed.pace, task.step.duty_factor / use.capacities[0])
        return feed

    add(None, [follow(main)])
    if any(stop.is_aside for stop in stops):
        _sort_as_due(stops)
    visits: dict[str, list[Use]] = {}
    for at, stop in enumerate(stops):
        stop.at = at
        for use in stop.uses:
            visits.setdefault(use.step.stage, []).append(use)
    for stage, uses in visits.items():
        for use in uses if len(uses) > 1 else ():
            use.is_first, use.is_last, use.cleaning = use is uses[0], use is uses[-1], plant.cleaning(stage)
    return stops


def _use(design: Design, product: str, task: Task) -> Use:
    plant, step = design.plant, task.step
    stage = plant.stages[step.stage]
    sizes = design.unit_sizes(stage.name)
    groups = [[sizes[unit] for unit in group] for group in design.groups(stage.name, product)]
    return Use(
        task.position,
        step,
        task.joins is not None,
        tuple(map(sum, groups)),
        tuple(max(group) / sum(group) for group in groups),
        plant.loads(product, task.position) if step.loads.max > 1 else 1,
        stage.turnaround if step.turnaround is None else step.turnaround,
        max_hold(plant, step),
        plant.stated_occupancy(product, stage.name) if plant.reused else None,
    )


def _sort_as_due(stops: list[Stop]) -> None:
    """Into the order in which they would be full if nothing waited, by their fixed times and fewest loads."""
    ahead = {stops[-1]: 0.0}
    for stop in reversed(stops):
        if use := stop.vessel:
            rounds = use.step.loads.min * (use.step.time.fixed + use.turnaround)
            ahead[stop] = ahead[stop.target] + rounds - use.turnaround
    # Sums that differ only in their last digits are ties, which leave the main line first.
    stops.sort(key=lambda stop: -float(f"{ahead[stop]:.12g}"))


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
