"""A zone's batches one after another: how fast they can follow, and their times at a given pace."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from batchwright.dispatch.stops import Stop
from batchwright.rating.packing import Floats, Indexes
from batchwright.schedule.batch_timing import BatchTiming
from batchwright.schedule.releasing import Released, Releaser
from batchwright.schedule.route import NEAR, ZonePlan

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
        plan, numbers = self.plan, np.asarray(batches, dtype=float)
        cycle = plan.mean_batch * self.pace
        times: Floats = numbers * cycle
        if self.burst > 1:
            times -= numbers % self.burst * (cycle - self.spacing)
        elif len(plan.batches) > 1 and not plan.in_whole_batches:
            rotations, turns = np.divmod(numbers, len(plan.batches))
            times = (rotations * plan.totals[-1] + np.array(plan.totals)[turns.astype(int)]) * self.pace
        return times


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

    def times(self, batches: ArrayLike, event: int) -> Floats:
        """When each reaches the `event`: START, ENTRY, EXIT or END."""
        lags = self._lags[:, event]
        lags = lags if len(lags) == 1 else lags[_alike(batches, len(lags), self._period)]
        return lags + self.releases.of(batches)

    @property
    def end(self) -> float:
        return float(self.times(self.count - 1.0 - np.arange(len(self._lags)), END).max())


def _alike(batches: ArrayLike, known: int, period: int) -> Indexes:
    """For each batch, one of the first `known` that runs as it does."""
    numbers = np.asarray(batches, dtype=float)
    return np.where(numbers < known, numbers, known - period + (numbers - known) % period).astype(np.intp)


class ZoneTimes:
    """`least_pace` is the zone's least time for a unit made, and `first` the timing of its first batch.

    Unequal groups run at `pace`, on the model's fixed cycle: one in which any group could take the largest
    batch. Where batches of different lengths would hold each other up beyond that, the `plan` gives them all
    its times. In whole batches the simulation sets the cycle, so there nothing is held back.
    """

    def __init__(self, zone: ZonePlan, watch: Watch) -> None:
        self._watch, self._groups = watch, {use.step.stage: len(use.capacities) for use in zone.uses}
        cycle = least = self._least_cycle_with(zone)
        if len(zone.batches) > 1 and not zone.in_whole_batches:
            slowest = BatchTiming(evolve(zone, takes_full_times=True), 0)
            cycle = self._cycle_for(slowest)
            if least > cycle * (1 + NEAR) and self._holds_allow(slowest):
                least = self._least_cycle_with(slowest.zone)
        self.pace, self.least_pace = max(cycle, least) / zone.mean_batch, least / zone.mean_batch

    def _least_cycle_with(self, zone: ZonePlan) -> float:
        """Take this plan."""
        self.plan, self._timings = zone, dict[int, BatchTiming]()
        self._alone = Releaser(zone, self._timings).run(0.0)
        self.first = self._alone.timing
        return self._cycle_for(self.first) if zone.is_even else self._settled_cycle()

    def _holds_allow(self, slowest: BatchTiming) -> bool:
        """Whether every batch may stay for that one's times, though it is ready sooner."""
        return all(
            slowest.hold(stop, slowest.alone) + slowest.process[stop.at] - timing.process[stop.at]
            <= limit * (1 + NEAR) + NEAR**2
            for stop, limit in self.plan.hold_limits
            for timing in self._timings.values()
        )

    def _cycle_for(self, timing: BatchTiming) -> float:
        """The longest that a batch keeps a unit, shared among the groups that take turns there."""
        held = {stage: free - taken for stage, (taken, free) in timing.reservations(timing.alone).items()}
        return max(time / self._groups[stage] for stage, time in (held | timing.pumping()).items())

    def _settled_cycle(self) -> float:
        period, most = min(math.lcm(*self._groups.values()), _LONGEST_ROTATION), max(self._groups.values())
        span = period * math.ceil(_SETTLING / period)
        run = self._run([0.0] * (2 * span + most))
        starts = np.array(
            [[timing.start_of(stop, moments) for stop in self.plan.main] for timing, moments, _ in run]
        )
        # While queues build up some transfers run ahead, so the one that has slipped most tells the pace.
        return float((starts[2 * span :] - starts[span : span + most]).max()) / span

    def _run(self, releases: list[float]) -> Iterator[Released]:
        releaser = Releaser(self.plan, self._timings)
        for release in releases:
            self._watch()
            yield releaser.run(release)

    def rounds(self, stop: Stop, count: int) -> list[float]:
        """The time from one load to the next at a stop, for as many of the first batches as differ."""
        turns = range(min(count, len(self.plan.batches), _MOST_BEFORE_REPEAT))
        return [(self._timings.get(turn) or BatchTiming(self.plan, turn)).round[stop.at] for turn in turns]

    def paced(self, releases: Releases, count: int) -> Paced:
        """Once all batches that a unit can remember repeat the rotation before, all later ones do."""
        zone, memory = self.plan, max(self._groups.values())
        period = 1 if zone.is_even else math.lcm(len(zone.batches), releases.burst)
        let_in = [0.0] if zone.is_even else releases.of(np.arange(min(count, _MOST_BEFORE_REPEAT))).tolist()
        lags: list[list[float]] = []
        spans: list[Floats] = []
        holds: dict[int, float] = {}
        repeats, recent = 0, deque[list[float]](maxlen=period + 1)
        for release, passed in zip(let_in, [self._alone] if zone.is_even else self._run(let_in), strict=True):
            timing, moments, reservations = passed
            takes, frees = zip(*reservations.values(), strict=True)
            ends = (timing.start_of(zone.main[0], moments), timing.start_of(zone.main[-1], moments))
            lags.append([time - release for time in (min(takes), *ends, max(frees))])
            spans.append(np.array([takes, frees]))
            for stop, _ in zone.hold_limits:
                position = stop.uses[-1].position
                holds[position] = max(holds.get(position, 0.0), timing.hold(stop, moments))
            recent.append([lags[-1][END], *(time - release for time in moments.filled)])
            if len(recent) > period:
                pairs = zip(recent[0], recent[-1], strict=True)
                repeats = repeats + 1 if all(abs(a - b) <= 1e-9 * (release + a) for a, b in pairs) else 0
            if repeats >= memory:
                break
        period = min(period, len(lags))
        # The first batches and the last, each as one that was run and how much later it comes.
        outer = np.array([*range(min(count, memory)), *range(max(count - memory, 0), count)], dtype=float)
        alike = _alike(outer, len(lags), period)
        runs = list(zip(alike.tolist(), (releases.of(outer) - releases.of(alike)).tolist(), strict=True))
        taking, freeing = {}, {}
        for column, stage in enumerate(self._alone.reservations):
            used = min(self._groups[stage], count)
            taking[stage] = [spans[at].item(0, column) + later for at, later in runs[:used]]
            freeing[stage] = [spans[at].item(1, column) + later for at, later in runs[-used:]]
        return Paced(releases, count, taking, freeing, holds, np.array(lags), period)
