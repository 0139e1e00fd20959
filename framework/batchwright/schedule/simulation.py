"""The whole horizon: one campaign after another, and what the tanks see of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from batchwright.foundation.json_format import FORMAT
from batchwright.foundation.presenter import present
from batchwright.foundation.wording import number
from batchwright.rating.arrays import Floats
from batchwright.rating.design import Design
from batchwright.schedule.campaign import CampaignRun, run_campaign
from batchwright.schedule.levels import Flow, level_curve, stays
from batchwright.schedule.recurrence import Booking

if TYPE_CHECKING:
    from batchwright.designing.result import Result

BRIM = 1 + 1e-3
"""A tank overflows when its level passes this many times its size."""
RATE_TOLERANCE = 5e-3


@frozen(eq=False)
class Schedule:
    """A design run in whole batches. `products` and `tanks` are plain data, as in the JSON.

    `finish` is when the last campaign has left the plant. `problems` lists every clash and overflow.
    """

    design: Design = field(repr=False)
    finish: float
    products: dict[str, dict[str, Any]] = field(repr=False)
    tanks: dict[str, dict[str, Any]] = field(repr=False)
    problems: list[str]
    _runs: Mapping[str, CampaignRun] = field(repr=False)
    _curves: Mapping[tuple[str, str | None], tuple[Floats, Floats]] = field(repr=False)

    @property
    def horizon(self) -> float:
        return self.design.plant.recipe.horizon

    @property
    def fits(self) -> bool:
        """Whether the last campaign ends within the horizon."""
        return self.finish <= self.horizon * (1 + 1e-9)

    def bookings(self, product: str, until: float = float("inf"), most: int = 100_000) -> list[Booking]:
        """What each batch released before a time holds, and when; at `most` so many batches a zone."""
        return [booking for zone in self._runs[product].zones for booking in zone.bookings(until, most)]

    def levels(self, tank: str, product: str | None = None) -> list[tuple[Floats, Floats]]:
        """A tank's times and levels: a curve for each campaign, or one for all if its balance is free."""
        return [
            curve
            for (name, own), curve in self._curves.items()
            if name == tank and (product is None or own in (None, product))
        ]

    def to_dict(self) -> dict[str, Any]:
        fields = ("finish", "horizon", "fits", "products", "tanks", "problems")
        return {"format": FORMAT, **{key: getattr(self, key) for key in fields}}

    def _repr_html_(self) -> str:
        return str(present("schedule_html", self))


def simulate(result: Result | Design) -> Schedule:
    """Run a design's campaigns batch by batch, in the recipe's order, each after its changeover.

    Only the equipment, the batch sizes and the amounts come from the design. Every time is found anew.
    """
    design = result if isinstance(result, Design) else result.design
    runs = {name: run_campaign(design, name) for name, c in design.campaigns.items() if c.produced > 0}
    finish = _place_in_turn(design, runs)
    tanks: dict[str, dict[str, Any]] = {}
    curves: dict[tuple[str, str | None], tuple[Floats, Floats]] = {}
    for stage in design.plant.built:
        if stage.kind == "storage":
            tanks[stage.name], own = _tank_use(design, stage.name, runs)
            curves |= {(stage.name, product): curve for product, curve in own.items()}
    products = {name: _summary(design, run) for name, run in runs.items()}
    problems = [line for run in runs.values() for line in clashes(design, run)]
    problems += [_overflow(design, name, use) for name, use in tanks.items() if use["overflows"]]
    return Schedule(design, finish, products, tanks, problems, runs, curves)


def clashes(design: Design, run: CampaignRun) -> Iterator[str]:
    """Where the equipment cannot do what the design asks of it."""
    units, campaign = design.plant.recipe.units, design.campaigns[run.product]
    for zone, rated in zip(run.zones, campaign.zones, strict=True):
        if zone.plan.too_small:
            yield (
                f"{zone.plan.too_small} overflows: it cannot take {run.product} in batches of "
                f"{number(rated.batch_size)} {units.amount}, so the schedule runs smaller ones."
            )
    if run.pace * run.amount > campaign.hours * (1 + RATE_TOLERANCE):
        slowest = max(run.zones, key=lambda zone: zone.own_pace).plan
        stages = ", ".join(slowest.reused or dict.fromkeys(use.step.stage for use in slowest.vessels))
        yield (
            f"The equations are optimistic for {run.product}: at the rated cycle its batches clash at "
            f"{stages}, and it runs {1 - campaign.hours / (run.pace * run.amount):.1%} slower."
        )


def _place_in_turn(design: Design, runs: Mapping[str, CampaignRun]) -> float:
    """Give each campaign its time, and return the last end. Each side of a free tank keeps its own clock."""
    plant = design.plant
    free = plant.in_flow_order([s.name for s in plant.built if s.kind == "storage" and s.balance == "free"])
    clocks: list[float | None] = [None] * (len(free) + 1)
    for name, run in runs.items():
        firsts = [0 if line.after_tank is None else free.index(line.after_tank) + 1 for line in run.lines]
        changeover, supplied = plant.products[name].changeover, 0.0
        for line, first, end in zip(run.lines, firsts, [*firsts[1:], len(clocks)], strict=True):
            starts = [max(supplied, changeover) if c is None else c + changeover for c in clocks[first:end]]
            clocks[first:end] = [start + line.duration for start in starts]
            run.place(line, starts[0])
            supplied = starts[0] + line.first_out
    return max(clock or 0.0 for clock in clocks)


def _summary(design: Design, run: CampaignRun) -> dict[str, Any]:
    hours = design.campaigns[run.product].hours
    return {
        "start": run.start,
        "end": run.end,
        "start_up": run.start_up,
        "drain": run.drain,
        "batches": [zone.batches for zone in run.zones],
        "cycle_times": [zone.pace * zone.plan.mean_batch for zone in run.zones],
        "rate": 1 / run.pace if run.pace else None,
        "rated_rate": run.amount / hours if hours else None,
    }


def _tank_use(
    design: Design, tank: str, runs: Mapping[str, CampaignRun]
) -> tuple[dict[str, Any], dict[str | None, tuple[Floats, Floats]]]:
    passages = {name: p for name, run in runs.items() for p in run.passages if p.tank == tank}
    curves: dict[str | None, tuple[Floats, Floats]]
    if passages and design.plant.stages[tank].balance == "free":
        fill = Flow.joined([passage.fill for passage in passages.values()])
        draw = Flow.joined([passage.draw for passage in passages.values()])
        times, levels = level_curve(fill, draw)
        # The side that draws may be the faster one, and then needs a stock to begin with.
        curves = {None: (times, levels - min(levels.min(), 0.0))}
        shortest, longest = stays(fill, draw)
        hold = longest - min(shortest, 0.0)
    else:
        curves = {name: level_curve(passage.fill, passage.draw) for name, passage in passages.items()}
        hold = max((passage.longest_hold for passage in passages.values()), default=0.0)
    peaks = {product: float(levels.max()) for product, (_, levels) in curves.items()}
    fullest = max(peaks, key=lambda product: peaks[product], default=None)
    size, peak = design.unit_sizes(tank)[0], peaks.get(fullest, 0.0)
    use = {"size": size, "peak_level": peak, "fullest_with": fullest, "longest_hold": hold}
    return use | {"overflows": peak > size * BRIM}, curves


def _overflow(design: Design, tank: str, use: Mapping[str, Any]) -> str:
    unit, product = design.plant.stages[tank].size_unit, use["fullest_with"]
    when = "unless campaigns are interleaved" if product is None else f"with {product}"
    return (
        f"{tank} overflows {when}: its level reaches {number(use['peak_level'])} {unit}, "
        f"and it holds {number(use['size'])} {unit}."
    )
