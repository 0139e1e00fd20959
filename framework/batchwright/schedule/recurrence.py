"""Passing batches through one zone, each as early as its release and the equipment allow."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np

from batchwright.rating.packing import Floats
from batchwright.schedule.route import LONGEST_ROTATION, Use, ZonePlan

Activity = Literal["transfer", "process", "wait", "clean"]
Watch = Callable[[], None]
"""Called between batches. It ends the simulation by raising."""
_MOST_BEFORE_REPEAT = 3000
"""A little over the longest rotation. Later batches are taken to repeat these."""
_SETTLING = 24
"""Batches after which the queues at reused units have formed."""


class Booking(NamedTuple):
    """A time for which a batch holds a group. Groups count in the product's order of rotation."""

    stage: str
    group: int
    batch: int
    activity: Activity
    start: float
    end: float


class Floor:
    """The equipment of a zone, and the time at which each group is next free.

    A transfer holds the vessel it empties, its pumps and the vessel it fills. A finished batch stays in its
    vessel until the next is free. Only the wait for a reused unit to be cleaned is spent outside a vessel.
    """

    def __init__(self, zone: ZonePlan, bookings: list[Booking] | None = None) -> None:
        self._zone, self._bookings = zone, bookings
        self._paces = [
            max((pump.step.duty_factor / pump.capacities[0] for pump in pumps), default=0.0)
            for pumps in zone.pumps
        ]
        self._takers = [[*pumps, *zone.vessels[k : k + 1]] for k, pumps in enumerate(zone.pumps)]
        self._free: dict[tuple[str, int], float] = {}
        self._last_start = [0.0] * len(zone.pumps)
        self._taken: dict[str, float] = {}
        self._clean: dict[str, float] = {}
        self.count = 0
        self.clear = 0.0

    def run(self, release: float) -> list[float]:
        """Pass the next batch through. Returns the start of each of its transfers."""
        zone, turn = self._zone, self.count
        batch = zone.batches[turn % len(zone.batches)]
        ready, starts = release, []
        self._clean.clear()
        for k, takers in enumerate(self._takers):
            transfer = batch * self._paces[k]
            start = max(ready, self._last_start[k])  # Batches do not overtake.
            for use in takers:
                if use.is_first:
                    start = max(start, self._free.get((use.step.stage, turn % len(use.capacities)), 0.0))
            self._last_start[k] = start
            if k:
                emptying = ready if self._waits_outside(k, ready) else start
                self._book(zone.vessels[k - 1], "wait", ready, emptying)
                self._leave(zone.vessels[k - 1], emptying, emptying + transfer)
            for use in takers:
                start = max(start, self._clean.get(use.step.stage, 0.0))
            for use in takers:
                if use.is_first:
                    self._taken[use.step.stage] = start
            for pump in zone.pumps[k]:
                self._leave(pump, start, start + transfer)
            starts.append(start)
            ready = start + transfer
            for vessel in zone.vessels[k : k + 1]:
                filled = ready
                ready += vessel.step.time(batch * vessel.shares[turn % len(vessel.shares)])
                self._book(vessel, "transfer", start, filled)
                self._book(vessel, "process", filled, ready)
        self.clear = max(self.clear, ready)
        self.count += 1
        return starts

    def transfer_pace(self, index: int) -> float:
        """The time that a transfer takes for a unit of product."""
        return self._paces[index]

    def first_cycle(self) -> float:
        """After one batch: the longest that it held a unit, shared among the groups that take turns there."""
        uses = (use for takers in self._takers for use in takers)
        return max(
            (self._free[u.step.stage, 0] - self._taken[u.step.stage]) / len(u.capacities) for u in uses
        )

    def _waits_outside(self, transfer: int, ready: float) -> bool:
        """Whether the batch needs a unit next that it has left too recently, or has yet to leave."""
        leaving = self._zone.vessels[transfer - 1].step.stage
        again = [use.step.stage for use in self._takers[transfer] if not use.is_first]
        return bool(again) and any(stage == leaving or self._clean.get(stage, 0.0) > ready for stage in again)

    def _leave(self, use: Use, start: float, emptied: float) -> None:
        stage, free = use.step.stage, emptied + use.cleaning
        if use.is_last and use.stated_occupancy is not None:
            free = max(emptied, self._taken[stage] + use.stated_occupancy)
        self._book(use, "transfer", start, emptied)
        self._book(use, "clean", emptied, free)
        self._clean[stage] = self._free[stage, self.count % len(use.capacities)] = free
        self.clear = max(self.clear, free)

    def _book(self, use: Use, activity: Activity, start: float, end: float) -> None:
        if self._bookings is not None and end > start + 1e-12 * end:
            group = self.count % len(use.capacities)
            self._bookings.append(Booking(use.step.stage, group, self.count, activity, start, end))


class ZoneTimes:
    """How fast a zone can run, and when its batches pass. `pace` is its least time for a unit made."""

    def __init__(self, zone: ZonePlan, watch: Watch) -> None:
        self._zone, self._watch = zone, watch
        floor = Floor(zone)
        self.filling, self.emptying = floor.transfer_pace(0), floor.transfer_pace(-1)
        self._first: tuple[float, float] | None = None
        if zone.is_even:
            self._first = floor.run(0.0)[-1], floor.clear
            self.pace = floor.first_cycle() / zone.mean_batch
        else:
            self.pace = self._settled_pace(floor)

    def _settled_pace(self, floor: Floor) -> float:
        counts = [len(use.capacities) for use in self._zone.vessels]
        period = min(math.lcm(*counts), LONGEST_ROTATION)
        span = period * math.ceil(_SETTLING / period)
        starts = np.array([self._next(floor, 0.0) for _ in range(2 * span + max(counts))])
        # While queues build up some transfers run ahead, so the one that has slipped most tells the pace.
        slips = starts[2 * span :] - starts[span : span + max(counts)]
        return float(slips.max()) / span / self._zone.mean_batch

    def paced(self, pace: float, count: int) -> tuple[Floats, Floats, float]:
        """Release batches at a pace. Returns when each starts to enter and to leave, and when all is clear.

        Once the batches that any unit can remember repeat those of the rotation before, all later ones do.
        """
        zone = self._zone
        turns, period = len(zone.batches), sum(zone.batches) * pace
        if self._first is not None:
            entries = np.arange(count, dtype=np.float64) * period
            return entries, entries + self._first[0], float(entries[-1]) + self._first[1]
        floor, memory = Floor(zone), max(len(use.capacities) for use in zone.vessels)
        rows: list[list[float]] = []
        fed, repeats = 0.0, 0
        while floor.count < min(count, _MOST_BEFORE_REPEAT) and repeats < memory:
            batch = zone.batches[floor.count % turns]
            rows.append([*self._next(floor, fed * pace), floor.clear])
            fed += batch
            if len(rows) > turns:
                pairs = zip(rows[-1], rows[-1 - turns], strict=True)
                repeats = repeats + 1 if all(abs(a - b - period) <= 1e-9 * a for a, b in pairs) else 0
        times = np.array([(row[0], row[-2], row[-1]) for row in rows])
        if len(rows) < count:
            rotations, turn = np.divmod(np.arange(count - len(rows)), turns)
            times = np.concatenate([times, times[-turns:][turn] + (period * (rotations + 1))[:, None]])
        return times[:, 0], times[:, 1], float(times[-1, 2])

    def _next(self, floor: Floor, release: float) -> list[float]:
        self._watch()
        return floor.run(release)


def bookings(zone: ZonePlan, pace: float, count: int, until: float) -> list[Booking]:
    """What the batches released before a time hold, and when."""
    booked: list[Booking] = []
    floor, fed = Floor(zone, booked), 0.0
    while floor.count < count and fed * pace <= until:
        batch = zone.batches[floor.count % len(zone.batches)]
        floor.run(fed * pace)
        fed += batch
    return booked


def reservations(booked: Iterable[Booking]) -> dict[tuple[str, int, int], tuple[float, float]]:
    """By stage, group and batch: from the batch's first booking there to the end of its last."""
    spans: dict[tuple[str, int, int], tuple[float, float]] = {}
    for b in booked:
        start, end = spans.get((b.stage, b.group, b.batch), (b.start, b.end))
        spans[b.stage, b.group, b.batch] = min(start, b.start), max(end, b.end)
    return spans
