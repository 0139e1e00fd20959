"""What the dispatcher is asked to run, and its record of how that ran."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from batchwright.dispatch.stops import Use
from batchwright.dispatch.transfers import Lot, Passing
from batchwright.plant.product import Product


class ZoneWork(NamedTuple):
    """So many batches, which are the `lots` in turn."""

    passing: Passing
    lots: Sequence[Lot]
    batches: int


class Tank(NamedTuple):
    """The step at this `position` has `room` for an amount of product, and keeps it for at most `hold`."""

    stage: str
    position: int
    room: float
    hold: float | None


class Work(NamedTuple):
    """A campaign, which passes this `amount` through its tanks. `groups` has their number at each stage."""

    product: Product
    zones: Sequence[ZoneWork]
    tanks: Sequence[Tank]
    amount: float
    groups: Mapping[str, int]


class Changeover(NamedTuple):
    """A group is `vacant`, and then changed over with what it `needs` of each resource."""

    stage: str
    group: int
    vacant: float
    start: float
    end: float
    needs: Mapping[str, float]


class Rest(NamedTuple):
    """A unit that has been emptied begins its turnaround, ends it, and is clean."""

    use: Use
    emptied: float
    begins: float
    turned: float
    clean: float


class Batch(NamedTuple):
    """When each transfer `ends`; and by stage of the zone, its group and when that is taken and free."""

    lot: Lot
    ends: list[float]
    rests: list[Rest]
    groups: list[int]
    taken: list[float]
    free: list[float]
    changeovers: list[Changeover]


class Flowing(NamedTuple):
    """A transfer into a tank or out of it, by which this `total` has passed."""

    total: float
    start: float
    end: float


class Ran(NamedTuple):
    """A campaign's batches by zone; and by tank its changeover, what filled it and what was drawn."""

    work: Work
    start: float
    end: float
    batches: list[list[Batch]]
    changeovers: list[Changeover]
    fills: list[list[Flowing]]
    draws: list[list[Flowing]]
