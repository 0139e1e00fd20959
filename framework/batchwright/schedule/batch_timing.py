"""One batch in a zone: how long each part takes, and when each vessel is filled and left."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from batchwright.dispatch.stops import Feed, Stop, Use
from batchwright.schedule.route import ZonePlan


class Moments(NamedTuple):
    """By stop: when its first load is in, and when that begins to leave."""

    filled: list[float]
    leaves: list[float]

    def later(self, delay: float) -> Moments:
        return Moments([time + delay for time in self.filled], [time + delay for time in self.leaves])


class BatchTiming:
    """The batch of one turn in a zone. `alone` has its moments in an empty plant, counted from its release.

    A transfer holds the vessel it empties, its pumps and the vessel it fills. A finished batch stays in its
    vessel until the next is free. Only the wait for a reused unit is spent outside a vessel.
    """

    def __init__(self, zone: ZonePlan, turn: int) -> None:
        self.zone, self.batch = zone, zone.batches[0 if zone.takes_full_times else turn % len(zone.batches)]
        # By feed, the time for one load to pass. By stop, one load's processing and its whole round.
        self.moving: dict[Feed, float] = {}
        self.process, self.round = [0.0] * len(zone.stops), [0.0] * len(zone.stops)
        for stop in zone.stops:
            for feed in stop.feeds:
                loads = max(stop.loads, feed.source.loads if feed.source else 1)
                self.moving[feed] = self.batch * feed.pace / loads
        # By stop, the rounds after the first. By feed, from its first drop until its stop is filled.
        self.later_rounds = [0.0] * len(zone.stops)
        self.arriving = dict(self.moving)
        for stop in zone.stops:
            if use := stop.vessel:
                share = max(use.shares) if zone.takes_full_times else use.shares[turn % len(use.shares)]
                self.process[stop.at] = process = use.step.time(self.batch * share / use.loads)
                if use.loads > 1:
                    transfers = max(self.moving[feed] for feed in stop.feeds) + self.moving[stop.outlet]
                    self.round[stop.at] = transfers + process + use.turnaround
                    self.later_rounds[stop.at] = (use.loads - 1) * self.round[stop.at]
                    self.arriving[stop.outlet] += self.later_rounds[stop.at]
        # Every unit that a stop takes, and how long before the stop is filled.
        self.takers = [list(self._takers(stop)) for stop in zone.stops]
        moments = self._in_an_empty_plant()
        release = min(moments.filled[at] - lead for at, own in enumerate(self.takers) for _, lead in own)
        self.alone = moments.later(-release)

    def _takers(self, stop: Stop) -> Iterator[tuple[Use, float]]:
        for feed in stop.feeds:
            for pump in feed.pumps:
                yield pump, self.arriving[feed]
        if stop.vessel:
            yield stop.vessel, max(self.arriving[feed] for feed in stop.feeds)

    def _in_an_empty_plant(self) -> Moments:
        count = len(self.zone.stops)
        if self.zone.runs_late:
            moments = Moments([0.0] * count, [0.0] * count)
            self._work_back(self.zone.stops, moments)
            return moments
        return self.run([0.0] * count)

    def run(self, earliest: Sequence[float]) -> Moments:
        """The main line as early as it can, with no stop before its `earliest`; side routes just in time."""
        moments = filled, leaves = Moments(list(earliest), [0.0] * len(earliest))
        clean: dict[str, float] = {}
        for stop in self.zone.main:
            feed = stop.feeds[0]
            if source := feed.source:
                leaves[source.at] = filled[source.at] + self.process[source.at]
                on_time = leaves[source.at] + self.arriving[feed]
                filled[stop.at] = max(filled[stop.at], on_time)
                if not self.zone.reused or not self._waits_outside(source, on_time, moments, clean):
                    leaves[source.at] = filled[stop.at] - self.arriving[feed]
                if source.vessel and not source.vessel.is_last:
                    clean[source.vessel.step.stage] = self.clean(source, source.vessel, moments)
            for pump in feed.pumps:
                if not pump.is_last:
                    clean[pump.step.stage] = self.clean(stop, pump, moments)
        if len(self.zone.main) < len(filled):
            self._work_back([stop for stop in self.zone.stops if stop.is_aside], moments)
        return moments

    def _waits_outside(self, source: Stop, on_time: float, moments: Moments, clean: dict[str, float]) -> bool:
        """Whether the batch needs a unit next that it has left too recently, or has yet to leave.

        If so, the next stop is put off until that is clean.
        """
        assert source.vessel
        leaving, at = source.vessel.step.stage, source.target.at
        clean[leaving] = self.clean(source, source.vessel, moments)
        waits = False
        for use, lead in self.takers[at]:
            if not use.is_first:
                possible = clean.get(use.step.stage, -math.inf) + lead
                moments.filled[at] = max(moments.filled[at], possible)
                waits |= possible > on_time or use.step.stage == leaving
        return waits

    def _work_back(self, stops: Sequence[Stop], moments: Moments) -> None:
        """Put these stops as late as they can be: in time for the next, and clean for a unit's next task."""
        filled, leaves = moments
        wanted: dict[str, float] = {}
        for stop in reversed(stops):
            at = stop.at
            if stop.vessel:
                leaves[at] = filled[stop.target.at] - self.arriving[stop.outlet]
                filled[at] = leaves[at] - self.process[at]
            needed_again = [use for use, _ in self.takers[at] if use.step.stage in wanted]
            if needed_again:
                late = max(self.clean(stop, use, moments) - wanted[use.step.stage] for use in needed_again)
                filled[at] -= max(late, 0.0)
                leaves[at] -= max(late, 0.0)
            wanted.update((use.step.stage, filled[at] - lead) for use, lead in self.takers[at])

    def emptied(self, stop: Stop, use: Use, moments: Moments) -> float:
        """When the last load has left the stop's vessel, or one of the pumps that fill it."""
        if use is not stop.vessel:
            return moments.filled[stop.at] + self.later_rounds[stop.at]
        return moments.leaves[stop.at] + self.arriving[stop.outlet] + self.later_rounds[stop.target.at]

    def clean(self, stop: Stop, use: Use, moments: Moments) -> float:
        return self.emptied(stop, use, moments) + use.turnaround + use.cleaning

    def reservations(self, moments: Moments) -> dict[str, tuple[float, float]]:
        """By stage: from the start of the batch's first task there, until the unit is free after its last."""
        spans: dict[str, tuple[float, float]] = {}
        for stop, takers in zip(self.zone.stops, self.takers, strict=True):
            for use, lead in takers:
                taken = moments.filled[stop.at] - lead if use.is_first else spans[use.step.stage][0]
                if use.stated_occupancy is None:
                    free = self.clean(stop, use, moments)
                else:
                    free = max(self.emptied(stop, use, moments), taken + use.stated_occupancy)
                spans[use.step.stage] = taken, free
        return spans

    def pumping(self) -> dict[str, float]:
        """By pump that is free for other batches between loads: the time for which it runs."""
        return {
            pump.step.stage: self.batch * feed.pace
            for stop in self.zone.stops
            for feed in stop.feeds
            if stop.loads > 1 or (feed.source and feed.source.loads > 1)
            for pump in feed.pumps
            if pump.is_first and pump.is_last
        }

    def start_of(self, stop: Stop, moments: Moments) -> float:
        """When the feed of its own line begins to arrive."""
        return moments.filled[stop.at] - self.arriving[stop.feeds[0]]

    def hold(self, stop: Stop, moments: Moments) -> float:
        """The longest that material spends at a step, beyond its processing and its own transfers."""
        others_arrive = max(self.later_rounds[feed.source.at] if feed.source else 0.0 for feed in stop.feeds)
        ready = moments.filled[stop.at] + self.process[stop.at]
        goes_on = moments.filled[stop.target.at] - self.arriving[stop.outlet]
        return others_arrive + max(goes_on - ready, 0.0) + self.later_rounds[stop.target.at]
