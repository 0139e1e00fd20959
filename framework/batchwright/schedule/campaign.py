"""One campaign of a product, in whole batches. Its campaigns differ only in their starts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, evolve, field, frozen

from batchwright.dispatch.stops import max_hold
from batchwright.plant.route import Task
from batchwright.rating.batches import MOST_RAISES
from batchwright.rating.design import Design
from batchwright.schedule.levels import Flow, stays
from batchwright.schedule.recurrence import END, ENTRY, EXIT, START, Paced, Releases, Watch, ZoneTimes
from batchwright.schedule.route import NEAR, ZonePlan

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
    def cycle_time(self) -> float:
        return self.paced.releases.pace * self.plan.mean_batch

    @property
    def batches(self) -> int:
        return self.paced.count

    @property
    def last_batch(self) -> float:
        return self.amount - self.plan.fed_before(self.batches - 1)

    def each_batch(self) -> Iterator[tuple[float, float, float]]:
        """Its amount, start and end, from the zone's first release."""
        sizes, rest = self.plan.batches, self.last_batch
        for first in range(0, self.batches, _BATCHES_AT_ONCE):
            batches = np.arange(first, min(first + _BATCHES_AT_ONCE, self.batches))
            starts, ends = (self.paced.times(batches, event).tolist() for event in (START, END))
            for batch, start, end in zip(batches.tolist(), starts, ends, strict=True):
                yield rest if batch == self.batches - 1 else sizes[batch % len(sizes)], start, end


@frozen(eq=False)
class Passage:
    """A product's way through a tank. Flows are in the tank's size unit, and timed from their lines' starts.

    They may be cut short of a very long campaign. The last draw of all has ended when it is `emptied`.
    Where deliveries wait for the `room` that a draw makes, that draw comes first.
    """

    task: Task
    fill: Flow
    draw: Flow
    longest_hold: float
    emptied: float
    room: float = math.inf

    @property
    def tank(self) -> str:
        return self.task.step.stage


@define(eq=False)
class Line:
    """Zones that run at one rate, and the tanks between them: all of a route, unless a free tank cuts it.

    `pace` is its time for a unit of product in the design's own batches. `supply` is its way through a free
    tank from the line before. Times count from its first use of any unit.
    """

    zones: list[ZoneRun]
    pace: float
    passages: list[Passage] = field(factory=list)
    supply: Passage | None = None
    first_out: float = 0.0
    last_in: float = 0.0
    duration: float = 0.0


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
    plant, (runs, made, counts) = design.plant, as_run(design, product, plans)
    amount = design.campaigns[product].produced / plant.products[product].campaigns
    followed = min(made, *(max(most_loads // most_loads_of(plan), 1) * plan.mean_batch for plan in plans))
    cuts = [at + 1 for at, tank in enumerate(tanks) if plant.stages[tank.step.stage].balance == "free"]
    lines: list[Line] = []
    supplied = None
    for first, end in zip([0, *cuts], [*cuts, len(plans)], strict=True):
        designed = [ZoneTimes(plan, watch) for plan in plans[first:end]]
        timers = [
            timer if run is plan else ZoneTimes(run, watch)
            for timer, plan, run in zip(designed, plans[first:end], runs[first:end], strict=True)
        ]
        pace = max(timer.pace for timer in timers)
        zones = [
            ZoneRun(timer.paced(Releases(timer.plan, pace), count), made, own.least_pace)
            for timer, own, count in zip(timers, designed, counts[first:end], strict=True)
        ]
        for at, tank in enumerate(tanks[first : end - 1]):
            watch()
            _hurry(design, product, tank, zones[at : at + 2], timers[at : at + 2], followed)
        lines.append(
            line := _joined(
                zones, max(timer.pace for timer in designed), timers, tanks[first : end - 1], followed, watch
            )
        )
        if supplied is not None:
            drawn = _flow(zones[0], timers[0], ENTRY, followed)
            line.supply = _passage(tanks[first - 1], supplied, drawn, 0.0, zones[0])
        supplied = _flow(zones[-1], timers[-1], EXIT, followed) if end < len(plans) else None
    return CampaignRun(product, amount, lines)


def as_run(design: Design, product: str, plans: list[ZonePlan]) -> tuple[list[ZonePlan], float, list[int]]:
    """The zones with the batches that they run, what a campaign makes, and each zone's count."""
    rated = design.campaigns[product]
    amount = rated.produced / design.plant.products[product].campaigns
    made, counts = _batch_counts(plans, amount, [zone.batches for zone in rated.zones])
    # Where a last batch would be too small, the zones share the amount among all theirs, and so keep in step.
    fits = [plan.can_end_on(made, count) for plan, count in zip(plans, counts, strict=True)]
    runs = [
        plan if all(fits) or (fit and plan.keeps_size) else plan.sharing(made, count)
        for plan, count, fit in zip(plans, counts, fits, strict=True)
    ]
    return runs, made, counts


def most_loads_of(plan: ZonePlan) -> int:
    """The most loads in which a batch enters or leaves the zone."""
    return max(plan.main[0].loads, plan.main[-2].loads)


def _batch_counts(
    plans: Sequence[ZonePlan], amount: float, rated: Sequence[float]
) -> tuple[float, list[int]]:
    """What a campaign makes, and in how many batches in each zone.

    All zones make the same, which is more than the `amount` where a least batch forces that. In whole batches
    the counts are the design's. Otherwise they are raised until every zone can make that much.
    """
    is_whole = plans[0].in_whole_batches
    counts = fewest = [
        max(plan.count_for(amount), math.ceil(own) * is_whole) for plan, own in zip(plans, rated, strict=True)
    ]
    if is_whole and len(plans) == 1:
        return plans[0].fed_before(counts[0]), counts
    for _ in range(1 if is_whole else MOST_RAISES):
        made = max(amount, *map(ZonePlan.least_in, plans, counts))
        needed = [max(count, plan.count_for(made)) for plan, count in zip(plans, counts, strict=True)]
        if needed == counts:
            return min(made, *map(ZonePlan.fed_before, plans, counts)), counts
        counts = needed
    return amount, fewest


def _joined(
    zones: list[ZoneRun],
    pace: float,
    timers: Sequence[ZoneTimes],
    tanks: Sequence[Task],
    followed: float,
    watch: Watch,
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
    first, last, timing = zones[0], zones[-1], timers[-1].first
    way_out = last.plan.main[-1].feeds[0]
    unused = max(1 - last.amount / timing.batch, 0.0) * timing.moving[way_out]
    return Line(
        zones,
        pace,
        [
            _passage(tank, fill.delayed(lead), draw.delayed(lead), hold, zone)
            for tank, (fill, draw, hold), zone in zip(tanks, flows, zones[1:], strict=True)
        ],
        first_out=last.start + float(last.paced.times([0], EXIT)[0]) + timing.arriving[way_out] - unused,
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
    """What enters or leaves a zone, up to an amount.

    A part-filled batch has full loads while it lasts, unless there is a least batch: then they are equal.
    """
    plan = zone.plan
    vessel, feed = (
        (plan.main[0], plan.main[0].feeds[0]) if side == ENTRY else (plan.main[-2], plan.main[-1].feeds[0])
    )
    batches = np.arange(zone.batches if amount == zone.amount else plan.count_for(amount))
    starts = zone.paced.times(batches, side)
    sizes = np.array([plan.batches]).repeat(len(batches) // len(plan.batches) + 1, 0).ravel()[: len(batches)]
    if vessel.loads > 1:
        if plan.least_share:
            sizes[-1] = amount - plan.fed_before(len(batches) - 1)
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
