"""The whole horizon: one campaign after another, and what the tanks see of them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from attrs import asdict, field, frozen

from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.rating.design import Design
from batchwright.rating.packing import Floats
from batchwright.schedule.campaign import CampaignRun, ReusedUnit
from batchwright.schedule.recurrence import Booking
from batchwright.schedule.sequence import run_in_turn
from batchwright.schedule.tanks import Curves, TankUse, tank_use
from batchwright.schedule.warnings import clashes, overflow

if TYPE_CHECKING:
    from batchwright.designing.result import Result


@frozen
class CampaignTimes:
    """One campaign as it ran. `batches` and `cycle_times` are by zone, and an endless rate is None."""

    start: float
    end: float
    start_up: float
    drain: float
    batches: list[int]
    cycle_times: list[float]
    rate: float | None
    rated_rate: float | None


@frozen(eq=False, slots=False)
class Schedule:
    """A design run in whole batches. `products` and `tanks` are `campaigns` and `tank_uses` as plain data.

    `finish` is when the last campaign has left the plant. `problems` lists every clash and overflow.
    """

    design: Design = field(repr=False)
    finish: float
    campaigns: Mapping[str, CampaignTimes] = field(repr=False)
    tank_uses: Mapping[str, TankUse] = field(repr=False)
    problems: list[str]
    _runs: Mapping[str, CampaignRun] = field(repr=False)
    _curves: Mapping[str, Curves] = field(repr=False)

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
        """Whether the last campaign ends within the horizon."""
        return ends_in_time(self.finish, self.horizon)

    def bookings(self, product: str, until: float = float("inf"), most: int = 100_000) -> list[Booking]:
        """What each batch released before a time holds, and when; at `most` so many batches a zone."""
        return [booking for zone in self._runs[product].zones for booking in zone.bookings(until, most)]

    def levels(self, tank: str, product: str | None = None) -> list[tuple[Floats, Floats]]:
        """A tank's times and levels: a curve for each campaign, or one for all if its balance is free."""
        curves = self._curves.get(tank, {})
        return [curve for own, curve in curves.items() if product is None or own in (None, product)]

    def reused_units(self, product: str) -> list[ReusedUnit]:
        """The stages that each batch of a product visits again, with their working and reserved times."""
        return [unit for zone in self._runs[product].zones for unit in zone.reused_units()]

    def to_dict(self) -> dict[str, Any]:
        fields = ("finish", "horizon", "fits", "products", "tanks", "problems")
        return {"format": FORMAT, **{key: getattr(self, key) for key in fields}}

    def _repr_html_(self) -> str:
        return str(present("schedule_html", self))


def ends_in_time(finish: float, horizon: float) -> bool:
    """Whether a schedule ends within the horizon, but for rounding."""
    return finish <= horizon * (1 + 1e-9)


def simulate(result: Result | Design) -> Schedule:
    """Run a design's campaigns batch by batch, in the recipe's order, each after its changeover.

    Only the equipment, the batch sizes and the amounts come from the design. Every time is found anew.
    """
    design = result if isinstance(result, Design) else result.design
    runs, ends = run_in_turn(design)
    tanks, curves = {}, {}
    for stage in design.plant.built:
        if stage.kind == "storage":
            tanks[stage.name], curves[stage.name] = tank_use(design, stage.name, runs)
    campaigns = {name: _times(design, run) for name, run in runs.items()}
    problems = [line for run in runs.values() for line in clashes(design, run)]
    problems += [overflow(design, name, use) for name, use in tanks.items() if use.overflows]
    return Schedule(design, max(ends), campaigns, tanks, problems, runs, curves)


def _times(design: Design, run: CampaignRun) -> CampaignTimes:
    hours = design.campaigns[run.product].hours
    return CampaignTimes(
        start=run.start,
        end=run.end,
        start_up=run.start_up,
        drain=run.drain,
        batches=[zone.batches for zone in run.zones],
        cycle_times=[zone.pace * zone.plan.mean_batch for zone in run.zones],
        rate=1 / run.pace if run.pace else None,
        rated_rate=run.amount / hours if hours else None,
    )
