"""All that a schedule books, in one list: every product's batches, and the changeovers between them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from batchwright.schedule.sequence import with_stays
from batchwright.schedule.shift_bookings import changeovers_of
from batchwright.schedule.simulation import Schedule, production_of

MOST_BATCHES = 1_000_000
"""Of one product. Their bookings are already several times more than a spreadsheet has rows."""


class Entry(NamedTuple):
    """A booking with its product. A changeover has no batch. Groups and batches count from 0."""

    stage: str
    group: int
    product: str
    batch: int | None
    activity: str
    start: float
    end: float


def entries(schedule: Schedule, since: float = 0.0, until: float = math.inf) -> list[Entry]:
    """Those of each batch or changeover that has some part between these times, by stage, group and start."""
    found = [own for own in _changeovers(schedule) if own.start < until and own.end > since]
    for product in schedule.campaigns:
        booked = schedule.bookings(product, until, MOST_BATCHES)
        shown = {own[:3] for own in booked if own.start < until and own.end > since}
        found += (Entry(own.stage, own.group, product, *own[2:]) for own in booked if own[:3] in shown)
    place = {name: at for at, name in enumerate(schedule.design.plant.stages)}
    return sorted(found, key=lambda own: (place[own.stage], own.group, own.start, own.end))


def _changeovers(schedule: Schedule) -> Iterator[Entry]:
    production, calendar = production_of(schedule), schedule.design.plant.recipe._week
    for placed, stays in with_stays(schedule.design, production):
        parts = [(own.stage, own.group, own.vacant, own.vacant + own.changeover) for own in stays]
        if placed.ran:
            parts = [
                (own.stage, own.group, own.start, own.end) for own in changeovers_of(placed.ran, calendar)
            ]
        for delay in (cycle * production.interval for cycle in range(production.cycles)):
            for stage, group, start, end in (own for own in parts if own[3] > own[2]):
                yield Entry(stage, group, placed.run.product, None, "changeover", start + delay, end + delay)
