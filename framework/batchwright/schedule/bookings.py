"""What each batch does in each unit, and when."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from attrs import frozen

from batchwright.dispatch.stops import Feed, Stop, Use
from batchwright.schedule.recurrence import Releases
from batchwright.schedule.releasing import Released, Releaser

Activity = Literal["transfer", "process", "wait", "turnaround", "clean"]
_Part = tuple[float, float, Activity]
_SAMPLE_BATCHES = 24
"""Enough batches to show how a reused unit is held, where unequal groups make them differ."""


class Booking(NamedTuple):
    """A time for which a batch holds a group. Groups count in the product's order of rotation."""

    stage: str
    group: int
    batch: int
    activity: Activity
    start: float
    end: float


class SideBooking(Booking):
    """A booking by a side route."""

    __slots__ = ()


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


def bookings(releases: Releases, count: int, until: float) -> Iterator[Booking]:
    """What the batches released before a time hold, and when."""
    releaser = Releaser(releases.plan, {})
    for batch, release in enumerate(releases.of(np.arange(max(count, 0))).tolist()):
        if release > until:
            return
        passed = releaser.run(release)
        for stop in releases.plan.stops:
            for use in stop.uses:
                kind, group = SideBooking if use.is_aside else Booking, batch % len(use.capacities)
                for start, end, activity in _parts(passed, stop, use):
                    if end > start + 1e-12 * end:
                        yield kind(use.step.stage, group, batch, activity, start, end)


def _parts(passed: Released, stop: Stop, use: Use) -> Iterator[_Part]:
    timing, moments, reservations = passed
    emptied, free = timing.emptied(stop, use, moments), timing.clean(stop, use, moments)
    if use is stop.vessel:
        yield from _with_waits(_work(passed, stop, use))
    else:
        feed = next(feed for feed in stop.feeds if use in feed.pumps)
        yield from _transfers(passed, feed, stop, moments.filled[stop.at] - timing.arriving[feed])
    free = reservations[use.step.stage][1] if use.is_last else free
    turned = min(emptied + use.turnaround, free)
    yield emptied, turned, "turnaround"
    yield turned, free, "clean"


def _transfers(passed: Released, feed: Feed, into: Stop, start: float) -> Iterator[_Part]:
    paced_by = feed.source if feed.source and feed.source.loads > 1 else into
    for load in range(paced_by.loads):
        begins = start + load * passed.timing.round[paced_by.at]
        yield begins, begins + passed.timing.moving[feed], "transfer"


def _work(passed: Released, stop: Stop, vessel: Use) -> Iterator[_Part]:
    timing, (filled, leaves), _ = passed
    for feed in stop.feeds:
        yield from _transfers(passed, feed, stop, filled[stop.at] - timing.arriving[feed])
    for load in range(stop.loads):
        full = filled[stop.at] + load * timing.round[stop.at]
        yield full, full + timing.process[stop.at], "process"
    for load, part in enumerate(_transfers(passed, stop.outlet, stop.target, leaves[stop.at]), start=1):
        yield part
        if load < stop.loads:
            yield part[1], part[1] + vessel.turnaround, "turnaround"


def _with_waits(parts: Iterable[_Part]) -> Iterator[_Part]:
    """In order, with feeds that arrive together as one transfer, and waits in the gaps."""
    (start, end, activity), *others = sorted(parts)
    for begins, ends, doing in others:
        if begins < end and doing == activity == "transfer":
            end = max(end, ends)
        elif ends > begins or begins > end:
            yield start, end, activity
            yield end, begins, "wait"
            start, end, activity = begins, ends, doing
    yield start, end, activity


def reservations(booked: Iterable[Booking]) -> dict[tuple[str, int, int], tuple[float, float]]:
    """By stage, group and batch: from the batch's first booking there to the end of its last."""
    spans: dict[tuple[str, int, int], tuple[float, float]] = {}
    for b in booked:
        start, end = spans.get((b.stage, b.group, b.batch), (b.start, b.end))
        spans[b.stage, b.group, b.batch] = min(start, b.start), max(end, b.end)
    return spans


def reused_units(releases: Releases) -> Iterator[ReusedUnit]:
    plan = releases.plan
    count = min(len(plan.batches), _SAMPLE_BATCHES)
    booked = list(bookings(releases, count, np.inf)) if plan.reused else []
    for use in plan.uses:
        if use.is_first and not use.is_last:
            own = [booking for booking in booked if booking.stage == use.step.stage]
            working = sum(b.end - b.start for b in own if b.activity in ("transfer", "process"))
            reserved = sum(end - start for start, end in reservations(own).values())
            available = releases.pace * plan.mean_batch * len(use.capacities)
            yield ReusedUnit(use.step.stage, working / count, reserved / count, available)
