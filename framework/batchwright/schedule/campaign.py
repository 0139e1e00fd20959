"""One campaign of a product, in whole batches. Its campaigns differ only in their starts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, evolve, field, frozen

from batchwright.plant.route import Task
from batchwright.rating.design import Design
from batchwright.schedule.levels import Flow, stays
from batchwright.schedule.recurrence import END, ENTRY, EXIT, START, Paced, Releases, Watch, ZoneTimes
from batchwright.schedule.route import NEAR, ZonePlan, max_hold

_BATCHES_AT_ONCE = 10_000
"""Batches timed together, so that listing millions takes little memory."""


@define(eq=False)
class ZoneRun:
    """A zone's batches, which make `amount`. The first is released `start` after its line begins.

    `own_pace` is the least time for a unit of product that this zone alone could reach.
    """

    paced: Paced
    amount: float
    own_pace: float
    start: float = 0.0

    @property
    def plan(self) -> ZonePlan:
        return self.paced.releases.plan

    @property
    def pace(self) -> float:
        """The time for a unit of product, which is that of its line."""
        return self.paced.releases.pace

    @property
    def cycle_time(self) -> float:
        return self.pace * self.plan.mean_batch

    @property
    def batches(self) -> int:
        return self.paced.count

    def each_batch(self) -> Iterator[tuple[float, float, float]]:
        """Its amount, start and end, from the zone's first release."""
        sizes, rest = self.plan.batches, self.amount - self.plan.fed_before(self.batches - 1)
        for first in range(0, self.batches, _BATCHES_AT_ONCE):
            batches = np.arange(first, min(first + _BATCHES_AT_ONCE, self.batches))
            starts, ends = (self.paced.times(batches, event).tolist() for event in (START, END))
            for batch, start, end in zip(batches.tolist(), starts, ends, strict=True):
                yield rest if batch == self.batches - 1 else sizes[batch % len(sizes)], start, end


@frozen(eq=False)
class Passage:
    """A product's way through a tank. Flows are in the tank's size unit, and timed from their lines' starts.

    They may be cut short of a very long campaign. The last draw of all has ended when it is `emptied`.
    """

    task: Task
    fill: Flow
    draw: Flow
    longest_hold: float
    emptied: float

    @property
    def tank(self) -> str:
        return self.task.step.stage


@define(eq=False)
class Line:
    """Zones that run at one rate, and the tanks between them: all of a route, unless a free tank cuts it.

    `supply` is its way through such a tank from the line before. Times count from its first use of any unit.
    """

    zones: list[ZoneRun]
    passages: list[Passage] = field(factory=list)
    supply: Passage | None = None
    first_out: float = 0.0
    last_in: float = 0.0
    duration: float = 0.0

    @property
    def pace(self) -> float:
        return self.zones[0].pace


@frozen(eq=False)
class CampaignRun:
    """`amount` is what the design asks of one campaign."""

    product: str
    amount: float
    lines: list[Line]

    @property
    def zones(self) -> list[ZoneRun]:
        return [zone for line in self.lines for zone in line.zones]

    @property
    def pace(self) -> float:
        """The steady time for a unit of product, in the slowest zone."""
        return max(line.pace for line in self.lines)

    @property
    def least_pace(self) -> float:
        """What that would be if every batch were let in as soon as there is room for it."""
        return max(zone.own_pace for zone in self.zones)

    @property
    def start_up(self) -> float:
        """From the first feed until the first batch of product is out."""
        return sum(line.first_out for line in self.lines)

    @property
    def drain(self) -> float:
        """From the last feed until the plant is empty and clean."""
        return sum(line.duration - line.last_in for line in self.lines)


def run_campaign(
    design: Design, product: str, plans: list[ZonePlan], tanks: list[Task], most_loads: int, watch: Watch
) -> CampaignRun:
    """Run every zone at the rate of the slowest, each starting as soon as its tank will never run dry.

    The tanks see no more than the first `most_loads` transfers of a zone.
    """
    plant, rated = design.plant, design.campaigns[product]
    amount = rated.produced / plant.products[product].campaigns
    followed = min(amount, *(max(most_loads // most_loads_of(plan), 1) * plan.mean_batch for plan in plans))
    cuts = [at + 1 for at, tank in enumerate(tanks) if plant.stages[tank.step.stage].balance == "free"]
    lines: list[Line] = []
    supplied = None
    for first, end in zip([0, *cuts], [*cuts, len(plans)], strict=True):
        timers = [ZoneTimes(plan, watch) for plan in plans[first:end]]
        pace, zones = max(timer.pace for timer in timers), []
        for timer, own in zip(timers, rated.zones[first:end], strict=True):
            plan = timer.plan
            count = _count(plan, amount, own.batches, is_alone=not tanks)
            made = plan.fed_before(count) if plan.in_whole_batches and not tanks else amount
            zones.append(ZoneRun(timer.paced(Releases(plan, pace), count), made, timer.least_pace))
        for at, tank in enumerate(tanks[first : end - 1]):
            watch()
            _hurry(design, product, tank, zones[at : at + 2], timers[at : at + 2], followed)
        lines.append(line := _joined(zones, timers, tanks[first : end - 1], followed, watch))
        if supplied is not None:
            drawn = _flow(zones[0], timers[0], ENTRY, followed)
            line.supply = _passage(tanks[first - 1], supplied, drawn, 0.0, zones[0])
        supplied = _flow(zones[-1], timers[-1], EXIT, followed) if end < len(plans) else None
    return CampaignRun(product, amount, lines)


def most_loads_of(plan: ZonePlan) -> int:
    """The most loads in which a batch enters or leaves the zone."""
    return max(plan.main[0].loads, plan.main[-2].loads)


def _count(plan: ZonePlan, amount: float, rated: float, is_alone: bool) -> int:
    """The design's number of whole batches, unless that is too few, or the last would find a tank empty."""
    needed = plan.count_for(amount)
    if plan.in_whole_batches and (is_alone or plan.fed_before(math.ceil(rated) - 1) < amount * (1 - 1e-9)):
        return max(math.ceil(rated), needed)
    return needed


def _joined(
    zones: list[ZoneRun], timers: Sequence[ZoneTimes], tanks: Sequence[Task], followed: float, watch: Watch
) -> Line:
    flows = []
    for at in range(len(tanks)):
        watch()
        fill = _flow(zones[at], timers[at], EXIT, followed)
        draw = _flow(zones[at + 1], timers[at + 1], ENTRY, followed)
        shortest, longest = stays(fill, draw)
        zones[at + 1].start = -shortest
        flows.append((fill, draw.delayed(-shortest), longest - shortest))
    # A long side route further down may have to begin before the first zone does.
    lead = -min(zone.start for zone in zones)
    for zone in zones:
        zone.start += lead
    first, last, trip = zones[0], zones[-1], timers[-1].first
    way_out = last.plan.main[-1].feeds[0]
    unused = max(1 - last.amount / trip.batch, 0.0) * trip.moving[way_out]
    return Line(
        zones,
        [
            _passage(tank, fill.delayed(lead), draw.delayed(lead), hold, zone)
            for tank, (fill, draw, hold), zone in zip(tanks, flows, zones[1:], strict=True)
        ],
        first_out=last.start + float(last.paced.times([0], EXIT)[0]) + trip.arriving[way_out] - unused,
        last_in=first.start + float(first.paced.times([first.batches - 1], START)[0]),
        duration=max(zone.start + zone.paced.end for zone in zones),
    )


def _passage(tank: Task, fill: Flow, draw: Flow, hold: float, drawing: ZoneRun) -> Passage:
    seen = min(drawing.plan.count_for(float(draw.totals[-1])), drawing.batches)
    entries = drawing.paced.times([seen - 1, drawing.batches - 1], ENTRY)
    emptied = draw.starts[-1] + draw.durations[-1] + entries[1] - entries[0]
    factor = tank.step.size_factor
    return Passage(tank, fill.scaled(factor), draw.scaled(factor), hold, float(emptied))


def _flow(zone: ZoneRun, timer: ZoneTimes, side: int, amount: float) -> Flow:
    """What enters or leaves a zone, up to an amount. A part-filled batch has full loads while it lasts."""
    plan = zone.plan
    vessel, feed = (
        (plan.main[0], plan.main[0].feeds[0]) if side == ENTRY else (plan.main[-2], plan.main[-1].feeds[0])
    )
    batches = np.arange(zone.batches if amount == zone.amount else plan.count_for(amount))
    starts = zone.paced.times(batches, side)
    sizes = np.array([plan.batches]).repeat(len(batches) // len(plan.batches) + 1, 0).ravel()[: len(batches)]
    if vessel.loads > 1:
        rounds = np.resize(timer.rounds(vessel, len(batches)), len(batches))
        starts = (starts[:, None] + rounds[:, None] * np.arange(vessel.loads)).ravel()
        sizes = np.repeat(sizes / vessel.loads, vessel.loads)
    before = sizes.cumsum() - sizes
    count = max(int(before.searchsorted(amount - min(amount, sizes[-1]) * NEAR**2)), 1)
    sizes[count - 1] = amount - before[count - 1]
    return Flow.of_loads(starts[:count] + zone.start, sizes[:count], feed.pace)


def _hurry(
    design: Design,
    product: str,
    tank: Task,
    zones: Sequence[ZoneRun],
    timers: Sequence[ZoneTimes],
    followed: float,
) -> None:
    """Where evenly paced batches would stay too long in a tank, run those of one large batch back to back."""
    ratio, limit = design.plant.batch_ratio(product, tank.position), max_hold(design.plant, tank.step)
    if not ratio or limit is None or (count := round(max(ratio, 1 / ratio))) == 1:
        return
    small = int(ratio > 1)
    zone, large = zones[small], timers[1 - small].first
    shortest, longest = stays(*map(_flow, zones, timers, (EXIT, ENTRY), [followed] * 2))
    if longest - shortest > limit and zone.paced.releases.burst == 1:
        stop = large.zone.main[-1 if small else 0]
        transfer = large.arriving[stop.feeds[0]] + large.later_rounds[stop.at]
        spacing = min(max(zone.own_pace * zone.plan.mean_batch, transfer / count), zone.cycle_time)
        zone.paced = timers[small].paced(
            evolve(zone.paced.releases, burst=count, spacing=spacing), zone.batches
        )
