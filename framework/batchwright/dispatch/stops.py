"""A product's route as batches see it: zones between tanks, of vessels and the transfers that feed them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from attrs import define, field

from batchwright.plant.product import Step, turnaround_of
from batchwright.plant.route import Task

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


@define(eq=False)
class Use:
    """One visit to a stage. `capacities` and `shares` (of the fullest unit) are by group, in turn."""

    position: int
    step: Step
    is_aside: bool
    capacities: tuple[float, ...]
    shares: tuple[float, ...]
    loads: int
    turnaround: float
    max_hold: float | None
    stated_occupancy: float | None
    is_first: bool = True
    is_last: bool = True
    cleaning: float = 0.0


@define(eq=False)
class Feed:
    """A transfer into a stop, from another or from outside the zone. A unit of product passes in `pace`."""

    source: Stop | None
    pumps: list[Use]
    pace: float


@define(eq=False)
class Stop:
    """A vessel with its feeds, that of its own line first; or, with no vessel, the way out of the zone.

    `at` is its place among the zone's stops. What it has made goes on to `target`, by `outlet`.
    """

    vessel: Use | None
    feeds: list[Feed]
    at: int = 0
    target: Stop = field(init=False, repr=False)
    outlet: Feed = field(init=False, repr=False)

    @property
    def loads(self) -> int:
        return self.vessel.loads if self.vessel else 1

    @property
    def is_aside(self) -> bool:
        return self.vessel is not None and self.vessel.is_aside

    @property
    def uses(self) -> list[Use]:
        """The pumps that fill it, and then its vessel."""
        pumps = [pump for feed in self.feeds for pump in feed.pumps]
        return [*pumps, self.vessel] if self.vessel else pumps


def zones_of(plant: Plant, product: str) -> tuple[list[list[Task]], list[Task]]:
    """The steps of each zone's main line, and those at the tanks between them."""
    parts: list[list[Task]] = [[]]
    tanks: list[Task] = []
    for task in (task for task in plant.tasks(product) if task.joins is None):
        if plant.stages[task.step.stage].kind == "storage":
            tanks.append(task)
            parts.append([])
        else:
            parts[-1].append(task)
    return parts, tanks


def max_hold(plant: Plant, step: Step) -> float | None:
    return plant.stages[step.stage].max_hold if step.max_hold is None else step.max_hold


def stops_of(
    plant: Plant,
    product: str,
    main: Sequence[Task],
    groups_at: Callable[[str], Sequence[Sequence[float]]] = lambda stage: [[1.0]],
) -> list[Stop]:
    """Those of one zone. `groups_at` gives a stage's sizes, group by group, where they matter."""
    stops = list[Stop]()

    def add(vessel: Use | None, feeds: list[Feed]) -> Stop:
        stops.append(stop := Stop(vessel, feeds))
        for feed in feeds:
            if feed.source:
                feed.source.target, feed.source.outlet = stop, feed
        return stop

    def follow(line: Sequence[Task]) -> Feed:
        feed = Feed(None, [], 0.0)
        for task in line:
            use = _use(plant, product, task, groups_at(task.step.stage))
            if plant.stages[task.step.stage].kind == "batch":
                sides = plant._flow.side_routes(product, task)
                feed = Feed(add(use, [feed, *map(follow, sides)]), [], 0.0)
            else:
                feed.pumps.append(use)
                feed.pace = max(feed.pace, task.step.duty_factor / use.capacities[0])
        return feed

    add(None, [follow(main)])
    if any(stop.is_aside for stop in stops):
        _sort_as_due(stops)
    visits: dict[str, list[Use]] = {}
    for at, stop in enumerate(stops):
        stop.at = at
        for use in stop.uses:
            visits.setdefault(use.step.stage, []).append(use)
    for stage, uses in visits.items():
        for use in uses if len(uses) > 1 else ():
            use.is_first, use.is_last, use.cleaning = use is uses[0], use is uses[-1], plant.cleaning(stage)
    return stops


def _use(plant: Plant, product: str, task: Task, groups: Sequence[Sequence[float]]) -> Use:
    step, stage = task.step, plant.stages[task.step.stage]
    return Use(
        task.position,
        step,
        task.joins is not None,
        tuple(map(sum, groups)),
        tuple(max(group) / sum(group) for group in groups),
        plant.loads(product, task.position) if step.loads.max > 1 else 1,
        turnaround_of(step, stage),
        max_hold(plant, step),
        plant.stated_occupancy(product, stage.name) if plant.reused else None,
    )


def _sort_as_due(stops: list[Stop]) -> None:
    """Into the order in which they would be full if nothing waited, by their fixed times and fewest loads."""
    ahead = {stops[-1]: 0.0}
    for stop in reversed(stops):
        if use := stop.vessel:
            rounds = use.step.loads.min * (use.step.time.fixed + use.turnaround)
            ahead[stop] = ahead[stop.target] + rounds - use.turnaround
    # Sums that differ only in their last digits are ties, which leave the main line first.
    stops.sort(key=lambda stop: -float(f"{ahead[stop]:.12g}"))
