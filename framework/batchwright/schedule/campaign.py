"""One product's campaign, in whole batches."""

from __future__ import annotations

import numpy as np
from attrs import define, field, frozen

from batchwright.plant.product import Step
from batchwright.rating.design import Design
from batchwright.schedule.levels import Flow, stays
from batchwright.schedule.recurrence import Booking, Watch, ZoneTimes, bookings, reservations
from batchwright.schedule.route import ZonePlan

_SAMPLE_BATCHES = 24
"""Enough batches to show how a reused unit is held, where unequal groups make them differ."""


@frozen
class ReusedUnit:
    """A stage that one batch visits again. It is `reserved` from the first task until clean after the last.

    For `working` of that time it fills, processes or empties. Both are for one batch, and `available` is
    the time until the unit's next batch.
    """

    stage: str
    working: float
    reserved: float
    available: float


@define(eq=False)
class ZoneRun:
    """A zone's batches. `pace` is that of its line, and `start` is when its first batch is released."""

    plan: ZonePlan
    batches: int
    own_pace: float
    pace: float = 0.0
    start: float = 0.0
    end: float = 0.0

    def bookings(self, until: float, most: int) -> list[Booking]:
        found = bookings(self.plan, self.pace, min(self.batches, most), until - self.start)
        return [b._replace(start=b.start + self.start, end=b.end + self.start) for b in found]

    def reused_units(self) -> list[ReusedUnit]:
        if not self.plan.reused:
            return []
        count = min(len(self.plan.batches), _SAMPLE_BATCHES)
        booked, found = bookings(self.plan, self.pace, count, np.inf), []
        for use in self.plan.uses:
            if use.is_first and not use.is_last:
                own = [booking for booking in booked if booking.stage == use.step.stage]
                working = sum(b.end - b.start for b in own if b.activity in ("transfer", "process"))
                reserved = sum(end - start for start, end in reservations(own).values())
                available = self.pace * self.plan.mean_batch * len(use.capacities)
                found.append(ReusedUnit(use.step.stage, working / count, reserved / count, available))
        return found


@define(eq=False)
class Passage:
    """A product's way through a tank, with flows in the tank's size unit."""

    tank: str
    size_factor: float
    fill: Flow
    draw: Flow
    longest_hold: float = 0.0


@define(eq=False)
class Line:
    """Zones that run at one rate: all of a route, unless a free-balance tank cuts it."""

    zones: list[ZoneRun] = field(factory=list)
    after_tank: str | None = None
    first_out: float = 0.0
    last_in: float = 0.0

    @property
    def duration(self) -> float:
        return max(zone.end for zone in self.zones) - self.zones[0].start


@define(eq=False)
class CampaignRun:
    """A simulated campaign. Each line starts at 0 until `place` gives it its time."""

    product: str
    amount: float
    lines: list[Line]
    passages: list[Passage]

    @property
    def zones(self) -> list[ZoneRun]:
        return [zone for line in self.lines for zone in line.zones]

    @property
    def pace(self) -> float:
        """The steady time for a unit of product, in the slowest zone."""
        return max(zone.pace for zone in self.zones)

    @property
    def start(self) -> float:
        return min(zone.start for zone in self.zones)

    @property
    def end(self) -> float:
        return max(zone.end for zone in self.zones)

    @property
    def start_up(self) -> float:
        """From the first feed until the first batch of product is out."""
        return sum(line.first_out for line in self.lines)

    @property
    def drain(self) -> float:
        """From the last feed until the plant is empty and clean."""
        return sum(line.duration - line.last_in for line in self.lines)

    def place(self, line: Line, start: float) -> None:
        """Let a line begin this much later."""
        for index, zone in enumerate(self.zones):
            if zone in line.zones:
                zone.start, zone.end = zone.start + start, zone.end + start
                for before in self.passages[index - 1 : index] if index else ():
                    before.draw = before.draw.delayed(start)
                for after in self.passages[index : index + 1]:
                    after.fill = after.fill.delayed(start)


def run_campaign(
    design: Design, product: str, plans: list[ZonePlan], tanks: list[Step], most_batches: int, watch: Watch
) -> CampaignRun:
    """Run every zone at the rate of the slowest, each starting as soon as its tank will never run dry.

    Of a campaign of more than `most_batches` only that many are run. The rest follow at the steady rate.
    """
    amount = design.campaigns[product].produced
    lines, times = [Line()], {}
    for index, plan in enumerate(plans):
        if index and design.plant.stages[tanks[index - 1].stage].balance == "free":
            lines.append(Line(after_tank=tanks[index - 1].stage))
        timed = ZoneTimes(plan, watch)
        lines[-1].zones.append(zone := ZoneRun(plan, plan.count_for(amount), timed.pace))
        times[zone] = timed
    run = CampaignRun(product, amount, lines, [])
    if not tanks and plans[0].is_even:
        most_batches = 1  # The others run as the first does, and no tank needs their times.
    simulated = min(amount, most_batches * min(plan.mean_batch for plan in plans))
    steps, fill = iter(tanks), None
    for line in lines:
        pace = max(zone.own_pace for zone in line.zones)
        for zone in line.zones:
            watch()
            entry, leaving, clear = _flows(zone.plan, times[zone], pace, simulated)
            skipped = (zone.plan.fed_before(zone.batches - 1) - float(entry.totals[-2])) * pace
            if fill is not None:
                step, hold = next(steps), 0.0
                if zone is not line.zones[0]:
                    shortest, longest = stays(fill, entry)
                    zone.start, hold = -shortest, longest - shortest
                flows = (fill, entry.delayed(zone.start))
                sized = (Flow(f.starts, f.durations, f.totals * step.size_factor) for f in flows)
                run.passages.append(Passage(step.stage, step.size_factor, next(sized), next(sized), hold))
            zone.pace, zone.end, fill = pace, zone.start + clear + skipped, leaving.delayed(zone.start)
            line.first_out = float(fill.starts[0] + fill.durations[0])
            if zone is line.zones[0]:
                line.last_in = float(entry.starts[-1]) + skipped
    return run


def _flows(plan: ZonePlan, times: ZoneTimes, pace: float, amount: float) -> tuple[Flow, Flow, float]:
    """What enters and leaves a zone, and when it is clear. A part-filled last batch takes the full time."""
    count = plan.count_for(amount)
    entries, exits, clear = times.paced(pace, count)
    totals = np.zeros(count + 1)
    np.cumsum(np.array(plan.batches)[np.arange(count) % len(plan.batches)], out=totals[1:])
    totals[-1] = amount
    amounts = totals[1:] - totals[:-1]
    return (
        Flow(entries, amounts * times.filling, totals),
        Flow(exits, amounts * times.emptying, totals),
        clear,
    )
