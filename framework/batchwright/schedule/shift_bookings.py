"""What dispatched batches do in each unit, with the pauses of the shifts, and what they hold meanwhile."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from batchwright.dispatch.placing import amounts_of
from batchwright.dispatch.stops import Use
from batchwright.dispatch.transfers import Passing
from batchwright.dispatch.work import Batch, Changeover, Ran
from batchwright.plant.calendar import Calendar
from batchwright.schedule.bookings import Activity, Booking, SideBooking

Needs = Mapping[str, float]


class _Part(NamedTuple):
    start: float
    end: float
    activity: Activity
    needs: Needs
    pauses: bool


def batch_bookings(
    passing: Passing, batch: Batch, number: int, calendar: Calendar
) -> Iterator[tuple[Booking, Needs]]:
    """Each with what it holds of the resources. A unit waits in a pause, and a vessel while it is full."""
    groups, rounding = dict(zip(passing.stages, batch.groups, strict=True)), calendar.instant
    for use, parts in _parts(passing, batch, calendar).items():
        kind, stage, time = SideBooking if use.is_aside else Booking, use.step.stage, None
        found: list[tuple[Activity, float, float, Needs]] = []
        for part in sorted(parts, key=lambda own: own[:2]):
            spells = list(calendar.parts(part.start, part.end)) if part.pauses else [part[:2]]
            if time is None or use.step.duty_factor or part.activity in ("turnaround", "clean"):
                time = max(spells[0][0] if spells else part.start, time or 0.0)
            for start, end in spells:
                if start > time + rounding:
                    is_longer = found and found[-1][::2] == ("wait", time)
                    found.append(("wait", found.pop()[1] if is_longer else time, start, {}))
                    time = start
                if end > time + rounding:
                    found.append((part.activity, time, end, part.needs))
                    time = end
        yield from ((kind(stage, groups[stage], number, *own[:3]), own[3]) for own in found)


def _parts(passing: Passing, batch: Batch, calendar: Calendar) -> dict[Use, list[_Part]]:
    lot, steps, cleared = batch.lot, passing.steps, set[Use]()
    parts: dict[Use, list[_Part]] = {use: [] for use in passing.uses}
    for transfer, end in zip(passing.transfers, batch.ends, strict=True):
        vessel, pauses = transfer.into.vessel if transfer.into else None, transfer.off_shift == "pauses"
        for feed in transfer.feeds:
            length = transfer.passing(feed, lot)
            part = _Part(transfer.start(end, length, calendar), end, "transfer", {}, pauses and length > 0)
            source = feed.source.vessel if feed.source else None
            for use in (use for use in (source, vessel) if use and use not in cleared):
                parts[use].append(part)
            for pump in feed.pumps if transfer.into else ():
                parts[pump].append(part._replace(needs=amounts_of([steps[pump.position].uses], lot.amount)))
            cleared |= {source} if source and not transfer.into else set()
        if vessel and transfer.fills:
            step, time = steps[vessel.position], lot.times[vessel.position]
            finished = calendar.after(end, time) if step.off_shift == "pauses" else end + time
            needs = amounts_of([step.uses], lot.amount)
            parts[vessel].append(_Part(end, finished, "process", needs, step.off_shift == "pauses"))
    for use, _, begins, turned, clean in batch.rests:
        needs = amounts_of([steps[use.position].turnaround_uses], lot.amount)
        parts[use] += [
            _Part(begins, turned, "turnaround", needs, True),
            _Part(turned, clean, "clean", {}, True),
        ]
    return parts


def changeovers_of(ran: Ran, calendar: Calendar) -> Iterator[Changeover]:
    """Cut into their parts in working time."""
    every = [
        *ran.changeovers,
        *(own for batches in ran.batches for batch in batches for own in batch.changeovers),
    ]
    for own in (own for own in every if own.end > own.start):
        yield from (own._replace(start=start, end=end) for start, end in calendar.parts(own.start, own.end))


def in_use(ran: Ran, calendar: Calendar) -> Iterator[tuple[str, float, float, float]]:
    """Each time that a campaign holds a resource: its name, the start, the end and the amount."""
    for own in changeovers_of(ran, calendar):
        yield from ((name, own.start, own.end, need) for name, need in own.needs.items())
    for zone, batches in zip(ran.work.zones, ran.batches, strict=True):
        for batch in batches:
            for booking, needs in batch_bookings(zone.passing, batch, 0, calendar):
                yield from ((name, booking.start, booking.end, need) for name, need in needs.items())
