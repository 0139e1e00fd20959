"""Passing batches through one zone, each as early as its release and the equipment allow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from batchwright.schedule.batch_timing import BatchTiming, Moments
from batchwright.schedule.route import ZonePlan

_MOST_STOPS_KEPT = 100_000
"""Those of all the timings that a zone keeps for the next rotation: about 50 MB."""


class Released(NamedTuple):
    """A batch that has been through, and when it took and freed each stage."""

    timing: BatchTiming
    moments: Moments
    reservations: dict[str, tuple[float, float]]


class Releaser:
    """The equipment of a zone, and the time at which each group is next free.

    `timings` is by turn of the rotation. It is added to, so that releasers of one zone can share it.
    """

    def __init__(self, zone: ZonePlan, timings: dict[int, BatchTiming]) -> None:
        self._zone, self._timings = zone, timings
        self._groups = {use.step.stage: len(use.capacities) for use in zone.uses}
        self._limited = zone.hold_limits
        self._free: dict[tuple[str, int], float] = {}
        self._last_starts: list[float] = []
        self.count = 0

    def run(self, release: float) -> Released:
        """Pass the next batch through."""
        turn = self.count % len(self._zone.batches)
        timing = self._timings.get(turn) or BatchTiming(self._zone, turn)
        if turn * len(self._zone.stops) < _MOST_STOPS_KEPT:
            self._timings[turn] = timing
        moments = self._moments(timing, release) if self.count else timing.alone.later(release)
        reservations, pumping = timing.reservations(moments), timing.pumping()
        for stage, (taken, free) in reservations.items():
            group = self.count % self._groups[stage]
            self._free[stage, group] = taken + pumping[stage] if stage in pumping else free
        self._last_starts = [timing.start_of(stop, moments) for stop in self._zone.main]
        self.count += 1
        return Released(timing, moments, reservations)

    def _moments(self, timing: BatchTiming, release: float) -> Moments:
        delays = self._delays(timing)
        unhindered = max(release, *delays)
        if unhindered == release or self._zone.runs_late:
            return timing.alone.later(unhindered)
        first, due = self._zone.main[0].at, timing.alone.filled
        earliest = [time + delay for time, delay in zip(due, delays, strict=True)]
        for _ in range(len(self._limited) + 1):
            earliest[first] = max(earliest[first], release + due[first])
            moments = timing.run(earliest)
            later = [moments.filled[at] + excess - due[at] for at, excess in self._overdue(timing, moments)]
            if not later:
                return moments
            release = max(later)
        return timing.alone.later(unhindered)

    def _delays(self, timing: BatchTiming) -> list[float]:
        """By stop, how much later than in an empty plant the batches before let it be filled."""
        zone, due = self._zone, timing.alone.filled
        delays = [0.0] * len(due)
        for at, takers in enumerate(timing.takers):
            for use, lead in takers:
                if use.is_first:
                    free = self._free.get((use.step.stage, self.count % len(use.capacities)), 0.0)
                    delays[at] = max(delays[at], free + lead - due[at])
        for stop, start in zip(zone.main, self._last_starts, strict=True):  # Batches do not overtake.
            delays[stop.at] = max(delays[stop.at], start - timing.start_of(stop, timing.alone))
        for stop in zone.stops:  # A side route is tied to the step that it feeds.
            if stop.is_aside:
                delays[stop.target.at] = max(delays[stop.target.at], delays[stop.at])
        for stop in zone.main:  # Loads begin only when they can follow one another without a break.
            if stop.loads > 1:
                delays[stop.at] = max(delays[stop.at], delays[stop.target.at])
        return delays

    def _overdue(self, timing: BatchTiming, moments: Moments) -> Iterator[tuple[int, float]]:
        """The stops at which a wait for a free unit breaks `max_hold`, and by how much."""
        for stop, limit in self._limited:
            excess = timing.hold(stop, moments) - max(limit, timing.hold(stop, timing.alone))
            if excess > 1e-12 * moments.filled[-1]:
                yield stop.at, excess
