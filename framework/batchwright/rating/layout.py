"""One walk of the built flowsheet into flat, numbered tables.

The evaluator packs these tables into arrays, and solver plugins restate them as constraints.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from attrs import evolve, frozen

from batchwright.foundation.errors import InputError, some_of
from batchwright.plant.offer import Offer
from batchwright.plant.plant import Plant
from batchwright.plant.product import Step
from batchwright.plant.stage import Stage
from batchwright.rating.occupancy import Span, occupancies

MOST_STEPS_IN_ROTATION = 2_000_000
"""The batches of one rotation × the steps of all routes: each is an entry of several working arrays."""


class LongRotationError(InputError):
    """A structure whose unequal groups repeat too seldom to be rated."""


@frozen
class Variable:
    """One size to choose: that of these new `units`, or the capacity added to an installed one."""

    stage: str
    units: tuple[int, ...]
    offer: Offer


@frozen
class Group:
    """Units in phase. Each member is (installed size or 0, its variable or None)."""

    stage: str
    members: tuple[tuple[float, int | None], ...]


@frozen
class Visit:
    """A step of a route, with the distinct `groups` that take turns at it, `turns` in all."""

    product: str
    position: int
    step: Step
    zone: int
    groups: tuple[int, ...]
    turns: int


@frozen
class Occupancy:
    """A time that must fit into `turns` cycles of a zone. The span counts in visits and subtrains."""

    stage: str | None
    zone: int
    turns: int
    span: Span


@frozen
class Crossing:
    """A product passing a tank, from `zone` to the next, with the subtrain and vessel on either side."""

    visit: int
    tank: Stage
    zone: int
    subtrains: tuple[int | None, int | None]
    vessels: tuple[str, str]


@frozen
class Zone:
    """A part of a route between tanks. Zones of one `line` run at one rate."""

    product: int
    line: int
    stages: tuple[str, ...]
    tasks: tuple[int, ...]


class Layout:
    """The tables of a plant's structure, for the `products` that it can make.

    Free-balance tanks cut the plant into sides, each with the whole horizon: `sides[s][p]` is the line on
    which product p spends side s's hours.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.products = [product for name, product in plant.products.items() if plant.can_make(name)]
        self.variables: list[Variable] = []
        self.groups: list[Group] = []
        self.visits: list[Visit] = []
        self.subtrains: list[tuple[int, ...]] = []
        self.occupancies: list[Occupancy] = []
        self.crossings: list[Crossing] = []
        self.zones: list[Zone] = []
        self.lines: list[int] = []
        # By stage, each unit's (installed size or 0, variable or None); and visits by (product, position).
        self.members = {stage.name: self._add_variables(stage) for stage in plant.built}
        self.visit_at: dict[tuple[str, int], int] = {}
        self._group_index: dict[Group, int] = {}
        self._arrangements: dict[object, tuple[int, ...]] = {}
        free = [s.name for s in plant.built if s.kind == "storage" and s.balance == "free"]
        self._free_tanks = plant.in_flow_order(free)
        self.sides: list[list[int]] = [[] for _ in range(len(free) + 1)]
        for index, product in enumerate(self.products):
            self._add_route(index, product.name)
        self._check_rotation()

    @cached_property
    def rotation(self) -> int:
        """The number of batches after which every stage's unequal groups are back at the first."""
        return math.lcm(*map(len, self._arrangements.values()))

    def _check_rotation(self) -> None:
        most = max(MOST_STEPS_IN_ROTATION // max(len(self.visits), 1), 1)
        if self.rotation > most:
            counts = {
                self.groups[own[0]].stage: len(own) for own in self._arrangements.values() if len(own) > 1
            }
            stages = some_of([f"{count} at {stage}" for stage, count in counts.items()])
            raise LongRotationError(
                f"stages: unequal groups take batches in turn ({stages}), and are all back at the first only "
                f"after {self.rotation:,} batches. With {len(self.visits):,} steps in the routes, at most "
                f"{most:,} can be rated. Give nearly equal units one size, or choose counts with common factors."
            )

    def _add_variables(self, stage: Stage) -> list[tuple[float, int | None]]:
        if not stage.existing and stage.offer:
            self.variables.append(Variable(stage.name, tuple(range(len(stage.units))), stage.offer))
            return [(0.0, len(self.variables) - 1)] * len(stage.units)
        members: list[tuple[float, int | None]] = []
        for index, unit in enumerate(stage.units):
            offer = stage.offer if unit.is_new else stage.expansion if unit.expanded else None
            members.append((unit.installed or 0.0, len(self.variables) if offer else None))
            if offer:
                self.variables.append(Variable(stage.name, (index,), offer))
        return members

    def _add_visit(self, product: str, position: int, step: Step) -> int:
        grouping = self.plant.stages[step.stage].groups_for(product)
        key = (step.stage, grouping)
        if key not in self._arrangements:
            members = self.members[step.stage]
            groups = [Group(step.stage, tuple(members[i] for i in group)) for group in grouping]
            for group in groups:
                if self._group_index.setdefault(group, len(self.groups)) == len(self.groups):
                    self.groups.append(group)
            indexes = tuple(self._group_index[group] for group in groups)
            self._arrangements[key] = indexes[:1] if len(set(indexes)) == 1 else indexes
        visit = Visit(product, position, step, len(self.zones), self._arrangements[key], len(grouping))
        self.visit_at[product, position] = len(self.visits)
        self.visits.append(visit)
        return len(self.visits) - 1

    def _add_route(self, index: int, product: str) -> None:
        self.lines.append(index)
        for side in self.sides:
            side.append(len(self.lines) - 1)
        visits: list[int] = []
        pending: Crossing | None = None
        for position, step in [*self.plant.numbered_route(product), (-1, None)]:
            if step and self.plant.stages[step.stage].kind != "storage":
                visits.append(self._add_visit(product, position, step))
                continue
            tank_visit = self._add_visit(product, position, step) if step else -1
            transfers = self._add_zone(index, visits)
            vessels = [self.visits[task].step.stage for task in self.zones[-1].tasks]
            if pending:
                sides = (pending.subtrains[0], transfers[0])
                self.crossings.append(
                    evolve(pending, subtrains=sides, vessels=(pending.vessels[0], vessels[0]))
                )
            if step:
                tank = self.plant.stages[step.stage]
                pending = Crossing(
                    tank_visit, tank, len(self.zones) - 1, (transfers[-1], None), (vessels[-1], "")
                )
                if tank.balance == "free":
                    self.lines.append(index)
                    for side in self.sides[self._free_tanks.index(tank.name) + 1 :]:
                        side[-1] = len(self.lines) - 1
            visits = []

    def _add_zone(self, product: int, visits: Sequence[int]) -> list[int | None]:
        """Add a zone with its subtrains and occupancies; return the subtrain of each of its transfers."""
        plant, zone = self.plant, len(self.zones)
        stage_of = {visit: self.visits[visit].step.stage for visit in visits}
        tasks: list[int] = []
        gaps: list[list[int]] = [[]]
        for visit, stage in stage_of.items():
            if plant.stages[stage].kind == "batch":
                tasks.append(visit)
                gaps.append([])
            else:
                gaps[-1].append(visit)
        stages = tuple(dict.fromkeys(stage_of.values()))
        self.zones.append(Zone(product, len(self.lines) - 1, stages, tuple(tasks)))

        transfers: list[int | None] = []
        for gap in gaps:
            transfers.append(len(self.subtrains) if gap else None)
            if gap:
                self.occupancies.append(Occupancy(None, zone, 1, Span(transfers=(len(self.subtrains),))))
                self.subtrains.append(tuple(gap))

        times = [self.visits[task].step.time for task in tasks]
        are_fixed = not any(gaps) and not any(time.factor for time in times)
        pumps = [[stage_of[visit] for visit in gap] for gap in gaps]
        vessels = [stage_of[task] for task in tasks]
        turns = {stage: self.visits[visit].turns for visit, stage in stage_of.items()}
        spans = occupancies(vessels, pumps, plant.cleaning, [t.fixed for t in times], False)
        if are_fixed and not all(span.exact for _, span in spans):
            spans = occupancies(vessels, pumps, plant.cleaning, [t.fixed for t in times], True)
        for stage, span in spans:
            stated = plant.stated_occupancy(self.products[product].name, stage) if plant.reused else None
            numbered = Span(
                span.constant,
                tuple([tasks[k] for k in span.tasks]),
                tuple([s for k in span.transfers if (s := transfers[k]) is not None]),
                tuple([tasks[k] for k in span.credits]),
                span.exact or are_fixed,
            )
            self.occupancies.append(
                Occupancy(stage, zone, turns[stage], numbered if stated is None else Span(stated))
            )
        return transfers
