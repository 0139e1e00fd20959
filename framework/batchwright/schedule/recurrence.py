"""A zone's batches one after another: how fast they can follow, and their times at a given pace."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from batchwright.rating.packing import Floats, Indexes
from batchwright.schedule.floor import Floor, Passed
from batchwright.schedule.route import Stop, ZonePlan
from batchwright.schedule.trip import Trip

Watch = Callable[[], None]
"""Called between batches. It ends the simulation by raising."""
_LONGEST_ROTATION = 2520
"""The least common multiple of 1 to 10. The pace of a longer rotation is measured over so many batches."""
_MOST_BEFORE_REPEAT = 3000
"""A little over that. Later batches are taken to repeat these."""
_SETTLING = 24
"""Batches after which the queues at reused units have formed."""

START, ENTRY, EXIT, END = range(4)
"""When a batch first uses a unit, begins to enter the main line, begins to leave it, and frees its last."""


@frozen
class Releases:
    """When batches are let in, at `pace` for a unit made: evenly, or `burst` at a time, `spacing` apart."""

    plan: ZonePlan
    pace: float
    burst: int = 1
    spacing: float = 0.0

    def of(self, batches: ArrayLike) -> Floats:
        plan, numbers = self.plan, np.asarray(batches, dtype=np.int64)
        if len(plan.batches) == 1 or self.burst > 1 or plan.in_whole_batches:
            within = numbers % self.burst
            even: Floats = (numbers - within) * (plan.mean_batch * self.pace) + within * self.spacing
            return even
        rotations, turns = np.divmod(numbers, len(plan.batches))
        by_amount: Floats = (rotations * plan.totals[-1] + np.array(plan.totals)[turns]) * self.pace
        return by_amount


@frozen(eq=False)
class Paced:
    """A campaign's `count` batches in one zone, counted from the first release.

    By stage, `takes` has when the first batches take its groups, and `frees` when the last ones leave them
    free. `holds` has the longest wait at each step with a limit, by position.
    """

    releases: Releases
    count: int
    takes: dict[str, list[float]]
    frees: dict[str, list[float]]
    holds: dict[int, float]
    _lags: Floats
    _period: int

    def times(self, batches: ArrayLike) -> Floats:
        """Batches × (START, ENTRY, EXIT, END)."""
        numbers = np.asarray(batches, dtype=np.int64)
        times: Floats = self._lags[_alike(numbers, len(self._lags), self._period)]
        return times + self.releases.of(numbers)[:, None]

    @property
    def end(self) -> float:
        return float(self.times(np.arange(max(self.count - len(self._lags), 0), self.count))[:, END].max())


def _alike(batches: ArrayLike, known: int, period: int) -> Indexes:
    """For each batch, one of the first `known` that runs as it does."""
    numbers = np.asarray(batches, dtype=np.int64)
    return np.where(numbers < known, numbers, known - period + (numbers - known) % period)


class ZoneTimes:
    """`pace` is the zone's least time for a unit made, and `first` the trip of its first batch."""

    def __init__(self, zone: ZonePlan, watch: Watch) -> None:
        self._zone, self._watch, self._trips = zone, watch, dict[int, Trip]()
        self._groups = {use.step.stage: len(use.capacities) for use in zone.uses}
        self._alone = Floor(zone, self._trips).run(0.0)
        self.first = self._alone.trip
        self.pace = (self._least_cycle() if zone.is_even else self._settled_cycle()) / zone.mean_batch

    def _least_cycle(self) -> float:
        """The longest that a batch keeps a unit, shared among the groups that take turns there."""
        held = {stage: free - taken for stage, (taken, free) in self._alone.reservations.items()}
        return max(time / self._groups[stage] for stage, time in (held | self.first.pumping()).items())

    def _settled_cycle(self) -> float:
        period, most = min(math.lcm(*self._groups.values()), _LONGEST_ROTATION), max(self._groups.values())
        span = period * math.ceil(_SETTLING / period)
        run = self._run([0.0] * (2 * span + most))
        starts = np.array(
            [[trip.start_of(stop, moments) for stop in self._zone.main] for trip, moments, _ in run]
        )
        # While queues build up some transfers run ahead, so the one that has slipped most tells the pace.
        return float((starts[2 * span :] - starts[span : span + most]).max()) / span

    def _run(self, releases: list[float]) -> Iterator[Passed]:
        floor = Floor(self._zone, self._trips)
        for release in releases:
            self._watch()
            yield floor.run(release)

    def rounds(self, stop: Stop, count: int) -> list[float]:
        """The time from one load to the next at a stop, for as many of the first batches as differ."""
        turns = range(min(count, len(self._zone.batches), _MOST_BEFORE_REPEAT))
        return [(self._trips.get(turn) or Trip(self._zone, turn)).round[stop.at] for turn in turns]

    def paced(self, releases: Releases, count: int) -> Paced:
        """Once all batches that a unit can remember repeat the rotation before, all later ones do."""
        zone, memory = self._zone, max(self._groups.values())
        period = 1 if zone.is_even else math.lcm(len(zone.batches), releases.burst)
        let_in = [0.0] if zone.is_even else releases.of(np.arange(min(count, _MOST_BEFORE_REPEAT))).tolist()
        lags: list[list[float]] = []
        spans: list[dict[str, tuple[float, float]]] = []
        holds: dict[int, float] = {}
        repeats, recent = 0, deque[list[float]](maxlen=period + 1)
        for release, passed in zip(let_in, [self._alone] if zone.is_even else self._run(let_in), strict=True):
            trip, moments, reservations = passed
            takes, frees = zip(*reservations.values(), strict=True)
            ends = (trip.start_of(zone.main[0], moments), trip.start_of(zone.main[-1], moments))
            lags.append([time - release for time in (min(takes), *ends, max(frees))])
            spans.append(reservations)
            for stop, _ in zone.hold_limits:
                position = stop.uses[-1].position
                holds[position] = max(holds.get(position, 0.0), trip.hold(stop, moments))
            recent.append([lags[-1][END], *(time - release for time in moments.filled)])
            if len(recent) > period:
                pairs = zip(recent[0], recent[-1], strict=True)
                repeats = repeats + 1 if all(abs(a - b) <= 1e-9 * (release + a) for a, b in pairs) else 0
            if repeats >= memory:
                break
        period = min(period, len(lags))
        first, last = np.arange(min(count, memory)), np.arange(max(count - memory, 0), count)

        def at_stages(batches: Indexes, side: int) -> dict[str, list[float]]:
            alike = _alike(batches, len(lags), period)
            runs = list(
                zip(alike.tolist(), (releases.of(batches) - releases.of(alike)).tolist(), strict=True)
            )
            return {
                stage: [
                    spans[at][stage][side] + shift
                    for at, shift in (runs[-groups:] if side else runs[:groups])
                ]
                for stage, groups in self._groups.items()
            }

        return Paced(releases, count, at_stages(first, 0), at_stages(last, 1), holds, np.array(lags), period)
