"""The whole horizon: one campaign after another, and what the tanks see of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from attrs import asdict, field, frozen

from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.rating.design import Design
from batchwright.rating.packing import Floats
from batchwright.schedule.bookings import Booking, ReusedUnit, bookings, reused_units
from batchwright.schedule.campaign import CampaignRun
from batchwright.schedule.sequence import Placed, Production, run_in_turn
from batchwright.schedule.shift_bookings import batch_bookings
from batchwright.schedule.spacing import longest_gaps, spaced
from batchwright.schedule.tanks import TankUse, curves, tank_use
from batchwright.schedule.warnings import broken_in_words, clashes, overflow, rated_pace


class HasDesign(Protocol):
    """Such as a `Result`."""

    @property
    def design(self) -> Design: ...


@frozen
class CampaignTimes:
    """A product as it ran, from the start of its first campaign to the end of its last.

    `batches` (of one campaign) and `cycle_times` are by zone, and an endless rate is None. The
    `longest_gap` runs from the last batch of a campaign to the first of the next, round the horizon.
    """

    start: float
    end: float
    start_up: float
    drain: float
    batches: list[int]
    cycle_times: list[float]
    rate: float | None
    rated_rate: float | None
    longest_gap: float


class CampaignSlot(NamedTuple):
    """A campaign's place in the year. `changeover` is from the one before, and `batches` is by zone."""

    product: str
    amount: float
    batches: list[int]
    changeover: float
    start: float
    end: float


class BatchTimes(NamedTuple):
    """A batch in one zone, from its first use of any unit until the last is free. Numbers count from 0."""

    campaign: int
    product: str
    zone: int
    batch: int
    amount: float
    start: float
    end: float


@frozen(eq=False, slots=False)
class Schedule:
    """A design run in whole batches. `products` and `tanks` are `campaigns` and `tank_uses` as plain data.

    `finish` is the earliest that the plant can be empty and clean. The campaigns' own times are later where
    pauses space out repeated ones. `problems` lists every clash, overflow and broken limit.
    """

    design: Design = field(repr=False)
    finish: float
    campaigns: Mapping[str, CampaignTimes] = field(repr=False)
    tank_uses: Mapping[str, TankUse] = field(repr=False)
    problems: list[str]
    _production: Production = field(repr=False)

    @cached_property
    def products(self) -> dict[str, dict[str, Any]]:
        return {name: asdict(times) for name, times in self.campaigns.items()}

    @cached_property
    def tanks(self) -> dict[str, dict[str, Any]]:
        return {name: asdict(use) for name, use in self.tank_uses.items()}

    @property
    def horizon(self) -> float:
        return self.design.plant.recipe.horizon

    @property
    def fits(self) -> bool:
        """Whether the last campaign ends within the horizon, and no season's take longer than it has."""
        ends = (self.horizon + own.makespan - own.time for own in self._production.seasons)
        return ends_in_time(max(self.finish, *ends, 0.0), self.horizon)

    @cached_property
    def _throughout(self) -> Production:
        """One cycle is simulated, and copied only if the others are asked for."""
        return self._production.throughout()

    @cached_property
    def sequence(self) -> list[CampaignSlot]:
        """Every campaign, in turn."""
        return list(map(_slot, self._throughout.sequence))

    def batches(self) -> Iterator[BatchTimes]:
        """Every batch, by campaign and zone. There may be millions, so they come one at a time."""
        for campaign, placed in enumerate(self._throughout.sequence):
            for at, (zone, start) in enumerate(placed.zones()):
                for batch, (amount, begins, ends) in enumerate(zone.each_batch()):
                    yield BatchTimes(
                        campaign, placed.run.product, at, batch, amount, start + begins, start + ends
                    )

    def bookings(self, product: str, until: float = float("inf"), most: int = 100_000) -> list[Booking]:
        """What each batch released before a time holds, and when; at `most` so many batches a zone.

        Batch numbers run on from one of the product's campaigns to the next.
        """
        if self.design.plant.recipe._is_dispatched:
            return list(self._as_dispatched(product, until, most))
        run, found = self._production.runs[product], []
        groups = {use.step.stage: len(use.capacities) for zone in run.zones for use in zone.plan.uses}
        done = [0] * len(run.zones)
        for placed in (own for own in self._throughout.sequence if own.run.product == product):
            if placed.start > until:
                break
            for at, (zone, start) in enumerate(placed.zones()):
                before, done[at] = done[at], done[at] + zone.batches
                for b in bookings(zone.paced.releases, min(zone.batches, most - before), until - start):
                    group = (b.group + placed.turns.get(b.stage, 0)) % groups[b.stage]
                    found.append(
                        b._replace(
                            group=group, batch=b.batch + before, start=b.start + start, end=b.end + start
                        )
                    )
        return found

    def _as_dispatched(self, product: str, until: float, most: int) -> Iterator[Booking]:
        done, calendar = Counter[int](), self.design.plant.recipe._week
        for placed in (own for own in self._throughout.sequence if own.run.product == product):
            assert placed.ran
            delay = placed.start - placed.ran.start
            for at, (zone, batches) in enumerate(zip(placed.ran.work.zones, placed.ran.batches, strict=True)):
                for number, batch in enumerate(batches[: max(most - done[at], 0)], start=done[at]):
                    if min(batch.taken) + delay > until:
                        break
                    for b, _ in batch_bookings(zone.passing, batch, number, calendar):
                        yield b._replace(start=b.start + delay, end=b.end + delay) if delay else b
                done[at] += len(batches)

    def levels(self, tank: str, product: str | None = None) -> list[tuple[Floats, Floats]]:
        """A tank's times and levels: a curve for each campaign, or one for all if its balance is free."""
        return curves(tank, self._throughout, product)

    def reused_units(self, product: str) -> list[ReusedUnit]:
        """The stages that each batch of a product visits again, with their working and reserved times."""
        zones = self._production.runs[product].zones
        return [unit for zone in zones for unit in reused_units(zone.paced.releases)]

    def to_dict(self) -> dict[str, Any]:
        fields = ("finish", "horizon", "fits", "products", "tanks", "problems")
        sequence = [slot._asdict() for slot in self.sequence]
        return {"format": FORMAT, **{key: getattr(self, key) for key in fields}, "sequence": sequence}

    def _repr_html_(self) -> str:
        return str(present("schedule_html", self))


def ends_in_time(finish: float, horizon: float) -> bool:
    """Whether a schedule ends within the horizon, but for rounding."""
    return finish <= horizon * (1 + 1e-9)


def production_of(schedule: Schedule) -> Production:
    """The first cycle of a schedule. It is no member, as those are promised to stay."""
    return schedule._production


def simulate(result: HasDesign | Design) -> Schedule:
    """Run a design's campaigns batch by batch, in their order, each after its changeover.

    Only the equipment, the batches, the loads, the amounts and the order come from the design. Every time is
    found anew.
    """
    design = result if isinstance(result, Design) else result.design
    production = spaced(run_in_turn(design))
    gaps, last_cycle = longest_gaps(production), production.finish - production.makespan
    names = (stage.name for stage in design.plant.built if stage.kind == "storage")
    tanks = {name: tank_use(design, name, production) for name in names}
    by_product: dict[str, list[Placed]] = {}
    for placed in production.sequence:
        by_product.setdefault(placed.run.product, []).append(placed)
    campaigns = {
        name: _times(design, production.runs[name], own, last_cycle, gaps[name])
        for name, own in by_product.items()
    }
    problems = [line for run in production.runs.values() for line in clashes(design, run)]
    problems += [overflow(design, name, use) for name, use in tanks.items() if use.overflows]
    problems += broken_in_words(design, production)
    return Schedule(design, production.finish, campaigns, tanks, problems, production)


def schedule_of(source: HasDesign | Schedule) -> Schedule:
    return source if isinstance(source, Schedule) else simulate(source)


def _slot(placed: Placed) -> CampaignSlot:
    zones = placed.run.zones
    counts = [zone.batches for zone in zones]
    return CampaignSlot(
        placed.run.product, zones[-1].amount, counts, placed.changeover, placed.start, placed.end
    )


def _times(
    design: Design, run: CampaignRun, campaigns: list[Placed], last_cycle: float, longest_gap: float
) -> CampaignTimes:
    rated = rated_pace(design, run.product)
    return CampaignTimes(
        start=campaigns[0].start,
        end=last_cycle + campaigns[-1].end,
        start_up=run.start_up,
        drain=run.drain,
        batches=[zone.batches for zone in run.zones],
        cycle_times=[zone.cycle_time for zone in run.zones],
        rate=1 / run.pace if run.pace else None,
        rated_rate=1 / rated if rated else None,
        longest_gap=longest_gap,
    )
