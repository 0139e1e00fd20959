"""One walk of the built flowsheet into flat, numbered tables.

The evaluator packs these tables into arrays, and solver plugins restate them as constraints.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import evolve, field, frozen

from batchwright.foundation.errors import InputError, some_of
from batchwright.model.equations import further_rounds
from batchwright.model.periods import periods
from batchwright.model.spans import Span
from batchwright.model.timetable import OUT, Feed, Timetable, Visit
from batchwright.plant.offer import Offer
from batchwright.plant.plant import Plant
from batchwright.plant.product import Step, turnaround_of
from batchwright.plant.route import Task
from batchwright.plant.stage import Stage

MOST_STEPS_IN_ROTATION = 2_000_000
"""The batches of one rotation × the steps of all routes: each is an entry of several working arrays."""


class LongRotationError(InputError):
    """A structure whose unequal groups repeat too seldom to be rated."""


@frozen
class Variable:
    """One size to choose: that of these new `units`, or the capacity added to an installed one.

    In a plant that is bought in phases, the `stage` is the last copy. Earlier ones share its variables.
    """

    stage: str
    units: tuple[int, ...]
    offer: Offer


@frozen
class Group:
    """Units in phase. Each member is (installed size or 0, its variable or None)."""

    stage: str
    members: tuple[tuple[float, int | None], ...]


@frozen
class Occupancy:
    """A time that must fit into `turns` cycles of a zone. The span counts in visits and subtrains."""

    stage: str | None
    zone: int
    turns: int
    span: Span


@frozen
class Crossing:
    """A product passing a tank, from `zone` to the next, with the subtrain and vessel on either side.

    `ratio` is the upstream batch ÷ the downstream one, where the plant fixes that at a whole number or its
    inverse.
    """

    visit: int
    tank: Stage
    zone: int
    subtrains: tuple[int | None, int | None]
    vessels: tuple[str, str]
    ratio: float | None = None


@frozen
class Zone:
    """A part of a route between tanks. Zones of one `line` run at one rate.

    `tasks` are its visits to batch stages: those of the main line in order, and then those of side routes.
    """

    product: int
    line: int
    stages: tuple[str, ...]
    tasks: tuple[int, ...]
    timetable: Timetable = field(eq=False, repr=False)


class Horizon(NamedTuple):
    """The `products` of a layout that share the recipe's horizon, less some `time_off`."""

    products: tuple[int, ...]
    time_off: float = 0.0


class Count(NamedTuple):
    """How often a time counts in a span: `once`, and `each` more for every load after the first."""

    once: int = 0
    each: int = 0

    def at(self, loads: int) -> float:
        return self.once + float(further_rounds(loads, self.each))


class Layout:
    """The tables of a plant's structure, for the `products` that it can make.

    Free-balance tanks cut the plant into sides: `sides[s][p]` is the line of product p on side s.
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
        self.members = self._add_members()
        self.visit_at: dict[tuple[str, int], int] = {}
        # By pump visit, its subtrain. By visit that may run in loads, the subtrains that fill and empty it.
        self.subtrain_of: dict[int, int] = {}
        self.load_transfers: dict[int, list[int]] = {}
        # By subtrain, the visit in whose loads it moves the batch.
        self.loads_visit: dict[int, int] = {}
        self._group_index: dict[Group, int] = {}
        self._arrangements: dict[object, tuple[int, ...]] = {}
        free = [s.name for s in plant.built if s.kind == "storage" and s.balance == "free"]
        self._free_tanks = plant.in_flow_order(free)
        self.sides: list[list[int]] = [[] for _ in range(len(free) + 1)]
        for index, product in enumerate(self.products):
            self._add_route(index, product.name)
        self._check_rotation()

    @cached_property
    def horizons(self) -> list[Horizon]:
        """One for each period."""
        recipe, index = self.plant.recipe, {p.name: at for at, p in enumerate(self.products)}
        return [
            Horizon(tuple(index[name] for name in own.products if name in index), recipe.horizon - own.time)
            for own in periods(recipe)
        ]

    @cached_property
    def times_vary(self) -> bool:
        """Whether any time grows with the batch."""
        return bool(self.subtrains) or any(visit.step.time.factor for visit in self.visits)

    @cached_property
    def _occupancies_by_line(self) -> list[list[tuple[int, Occupancy]]]:
        """Each with its number."""
        found: list[list[tuple[int, Occupancy]]] = [[] for _ in self.lines]
        for at, row in enumerate(self.occupancies):
            found[self.zones[row.zone].line].append((at, row))
        return found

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
                f"{most:,} can be rated. Give nearly equal units one size, or counts with common factors."
            )

    def may_hurry(self, crossing: Crossing) -> bool:
        """Whether the small batches at a tank may run back to back: no hold is limited on their far side."""
        far = crossing.zone + (1 if (crossing.ratio or 1) >= 1 else -1)
        beyond = self._crossing_after.get(far)
        return beyond is None or beyond.tank.max_hold is None

    @cached_property
    def _crossing_after(self) -> Mapping[int, Crossing]:
        return {crossing.zone: crossing for crossing in self.crossings}

    def loads_through(self, subtrain: int) -> int:
        return self.visits[self.loads_visit[subtrain]].loads if subtrain in self.loads_visit else 1

    def counted(self, span: Span) -> tuple[dict[int, Count], dict[int, Count]]:
        """How often one load's processing counts in a span, by visit; and one load's transfer, by
        subtrain."""

        def add(counts: dict[int, Count], items: Sequence[int], once: int, each: int) -> None:
            for item in items:
                before = counts.get(item, Count())
                counts[item] = Count(before.once + once, before.each + each)

        tasks: dict[int, Count] = {}
        transfers: dict[int, Count] = {}
        add(tasks, span.tasks, 1, 0)
        add(tasks, span.repeats, 0, 1)
        add(transfers, span.transfers, 1, 0)
        add(transfers, [subtrain for visit in span.repeats for subtrain in self.load_transfers[visit]], 0, 1)
        add(transfers, span.pumping, 1, 1)
        return tasks, transfers

    def _add_members(self) -> dict[str, list[tuple[float, int | None]]]:
        built = self.plant.built
        last = {name: chain[-1] for chain in self.plant.recipe._chains for name in chain[:-1]}
        members = {stage.name: self._add_variables(stage) for stage in built if stage.name not in last}
        for stage in (stage for stage in built if stage.name in last):
            pairs = zip(stage.units, members[last[stage.name]], strict=False)
            members[stage.name] = [(size, None if u.state == "existing" else own) for u, (size, own) in pairs]
        return members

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
        stage = self.plant.stages[step.stage]
        if stage.kind == "storage" and (margin := dict(self.plant._tank_margins).get(stage.name)):
            step = evolve(step, size_factor=step.size_factor * margin)
        grouping = stage.groups_for(product)
        key = (step.stage, grouping)
        if key not in self._arrangements:
            members = self.members[step.stage]
            own = [Group(step.stage, tuple(members[i] for i in group)) for group in grouping]
            for group in own:
                if self._group_index.setdefault(group, len(self.groups)) == len(self.groups):
                    self.groups.append(group)
            indexes = tuple(self._group_index[group] for group in own)
            self._arrangements[key] = indexes[:1] if len(set(indexes)) == 1 else indexes
        loads = self.plant.loads(product, position) if step.loads.max > 1 else 1
        turnaround = turnaround_of(step, stage)
        groups = self._arrangements[key]
        visit = Visit(product, position, step, len(self.zones), groups, len(grouping), loads, turnaround)
        self.visit_at[product, position] = len(self.visits)
        self.visits.append(visit)
        return len(self.visits) - 1

    def _add_route(self, index: int, product: str) -> None:
        self.lines.append(index)
        for side in self.sides:
            side.append(len(self.lines) - 1)
        main = [task for task in self.plant._flow.walks[product] if task.joins is None]
        part: list[Task] = []
        pending: Crossing | None = None
        for end in [*main, None]:
            if end and self.plant.stages[end.step.stage].kind != "storage":
                part.append(end)
                continue
            first, last = self._add_zone(index, part, end)
            if pending:
                subtrains, vessels = (pending.subtrains[0], first[1]), (pending.vessels[0], first[0])
                self.crossings.append(evolve(pending, subtrains=subtrains, vessels=vessels))
            if end:
                tank, ratio = self.plant.stages[end.step.stage], self.plant.batch_ratio(product, end.position)
                visit = self.visit_at[product, end.position]
                pending = Crossing(visit, tank, len(self.zones) - 1, (last[1], None), (last[0], ""), ratio)
                if tank.balance == "free":
                    self.lines.append(index)
                    for side in self.sides[self._free_tanks.index(tank.name) + 1 :]:
                        side[-1] = len(self.lines) - 1
            part = []

    def _add_zone(
        self, index: int, main: Sequence[Task], tank: Task | None
    ) -> tuple[tuple[str, int | None], tuple[str, int | None]]:
        """Add a zone with its subtrains and occupancies. Returns the vessel and subtrain at either end."""
        plant, product, zone, start = self.plant, self.products[index].name, len(self.zones), len(self.visits)
        feeds: dict[int, list[Feed]] = {}

        def walk(line: Sequence[Task]) -> Feed:
            """Add a line's steps, each after the side routes that feed it. Returns what leaves the line."""
            source, pumps = None, list[int]()
            for task in line:
                visit = self._add_visit(product, task.position, task.step)
                if plant.stages[task.step.stage].kind == "batch":
                    own = Feed(source, self._add_subtrain(pumps))
                    feeds[visit] = [own, *map(walk, plant._flow.side_routes(product, task))]
                    source, pumps = visit, []
                else:
                    pumps.append(visit)
            return Feed(source, self._add_subtrain(pumps))

        first_subtrain = len(self.subtrains)
        feeds[OUT] = [walk(main)]
        visits, subtrains = range(start, len(self.visits)), range(first_subtrain, len(self.subtrains))
        if tank:
            self._add_visit(product, tank.position, tank.step)
        on_main = [v for task in main if (v := self.visit_at[product, task.position]) in feeds]
        tasks = tuple(dict.fromkeys([*on_main, *feeds]))[:-1]
        timetable = Timetable(self.visits, self.subtrains, feeds, plant.cleaning)
        turns = {self.visits[visit].step.stage: self.visits[visit].turns for visit in visits}
        self.zones.append(Zone(index, len(self.lines) - 1, tuple(turns), tasks, timetable))
        for task in tasks:
            if self.visits[task].step.loads.max > 1:
                self._note_loads(
                    task, [feed.subtrain for feed in feeds[task]], timetable.next[task][1].subtrain
                )
        for subtrain in subtrains:
            span = Span(pumping=(subtrain,)) if subtrain in self.loads_visit else Span(transfers=(subtrain,))
            self.occupancies.append(Occupancy(None, zone, 1, span))
        for stage, span in timetable.occupancies():
            stated = plant.stated_occupancy(product, stage) if plant.reused else None
            self.occupancies.append(
                Occupancy(stage, zone, turns[stage], span if stated is None else Span(stated))
            )
        ends = ((on_main[0], feeds[on_main[0]][0]), (on_main[-1], feeds[OUT][0]))
        first, last = ((self.visits[task].step.stage, feed.subtrain) for task, feed in ends)
        return first, last

    def _add_subtrain(self, pumps: Sequence[int]) -> int | None:
        if not pumps:
            return None
        for pump in pumps:
            self.subtrain_of.setdefault(pump, len(self.subtrains))
        self.subtrains.append(tuple(pumps))
        return len(self.subtrains) - 1

    def _note_loads(self, task: int, filling: Sequence[int | None], emptying: int | None) -> None:
        """Each load is full when its slowest feed has arrived, so the feeds' pumps also form one subtrain."""
        own = [subtrain for subtrain in filling if subtrain is not None]
        whole = (
            own if len(own) < 2 else [self._add_subtrain([pump for s in own for pump in self.subtrains[s]])]
        )
        self.load_transfers[task] = [subtrain for subtrain in (*whole, emptying) if subtrain is not None]
        self.loads_visit |= dict.fromkeys([*own, *self.load_transfers[task]], task)
