"""The model's equations in logarithms: batches, paces and tanks.

In logarithms of sizes, counts, batches and the pace T/B, each equation is a sum of exponentials of linear
terms, and so convex. The evaluator rates whatever a solver makes of these rows before anything is believed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from batchwright import Crossing, Evaluator, Occupancy, Span
from batchwright.provisional import equations, fixed_time, round_time
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.equipment import Equipment, Steps
from batchwright_plugins.exact.logmodel.monomials import in_logs
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Programme

NEGLIGIBLE = 16.0
"""A factor of exp(−16), about 1e-7, makes a time or a batch too small to matter."""


class Credit(NamedTuple):
    """One side of a `transfer_credit` tank: exp(kept) must be at least `rest / (rest + θ)`.

    `rest` has the terms of the vessel's busy time other than the transfer θ, and `pumps` the pace of each
    unit in that transfer; all are for a unit of the zone's largest batch.
    """

    kept: Affine
    zone: int
    rest: Sequence[Affine]
    pumps: Sequence[Affine]


class ProcessRows:
    """Adds a layout's rows to a programme, when `state` is called. `hours` are shares of the `horizon`."""

    def __init__(
        self, evaluator: Evaluator, programme: Programme, equipment: Equipment, steps: Steps
    ) -> None:
        self.layout, self.programme, self.equipment, self.steps = (
            evaluator.layout,
            programme,
            equipment,
            steps,
        )
        self.max_batch, self.max_ratio = evaluator.terms.max_batch, evaluator.terms.max_ratio
        self.horizon, self.has_batches = 0.0, True
        # The log amount of each product that may be made; and by zone, its whole batches and its occupancies.
        self.made: dict[int, Affine] = {}
        self.count: dict[int, BatchCount] = {}
        self.rows: dict[int, list[Occupancy]] = {}
        self.batch: dict[int, Affine] = {}
        self.largest: dict[int, Affine] = {}
        self.pace: dict[int, Affine] = {}
        self.hours: dict[int, Affine] = {}
        self.log_hours: dict[int, Affine] = {}
        self.credits: list[Credit] = []
        self.transfer: dict[int, Affine] = {}
        # By a variable for the slowest of several paces, those paces.
        self.slowest_of: dict[int, Sequence[Affine]] = {}
        self.pumps: dict[int, list[Affine]] = {}
        self._tanks_beside: dict[int, list[int]] = {}
        for crossing in self.layout.crossings:
            for zone in (crossing.zone, crossing.zone + 1):
                self._tanks_beside.setdefault(zone, []).append(crossing.visit)
        self._rooms: dict[int, Affine] = {}
        self._joined: dict[tuple[int, str], list[Affine]] = {}

    def state(self, horizon: float) -> None:
        """Unless it `has_batches`, only the paces: the batches' rows are then left to cuts."""
        layout, self.horizon = self.layout, horizon
        amounts = enumerate(map(self.equipment.amount, range(len(layout.products))))
        made = self.made = {product: amount for product, amount in amounts if amount is not None}
        rows = self.rows = {z: [] for z, zone in enumerate(layout.zones) if zone.product in made}
        for row in layout.occupancies:
            rows.get(row.zone, []).append(row)
        for line, product in enumerate(layout.lines):
            if product in made:
                self._add_line(line, product)
        if self.has_batches:
            self._state_batches()

    def _state_batches(self) -> None:
        """The batches, and the rows that tie them to the equipment and the paces."""
        layout, rows = self.layout, self.rows
        for zone in rows:
            self.batch[zone], self.largest[zone] = self.equipment.add_batch(
                zone, self._least_batch(zone, rows[zone])
            )
        for index, subtrain in enumerate(layout.subtrains):
            if layout.visits[subtrain[0]].zone in rows:
                self._add_subtrain(index)
        crossings = [crossing for crossing in layout.crossings if crossing.zone in rows]
        for crossing, ratios in zip(layout.crossings, self.max_ratio, strict=True):
            if crossing.zone in rows:
                self._join_where_absent(crossing, ratios)
        for own in rows.values():
            for row in own:
                self._add_occupancy(row)
        for crossing in crossings:
            self._add_tank(crossing, rows)
            self.steps.tie_batches(crossing, self.batch[crossing.zone] - self.batch[crossing.zone + 1])
        for zone in rows if layout.plant.recipe.campaigns.whole_batches else ():
            self._add_count(zone)

    def _add_count(self, zone: int) -> None:
        """So many batches must make each campaign."""
        product = self.layout.zones[zone].product
        campaigns = self.layout.products[product].campaigns
        needed = in_logs(equations.batches_needed, self.made[product], campaigns, self.batch[zone])
        self.count[zone] = self.equipment.add_count(zone, needed)
        self.programme.at_most(needed, self.count[zone].log)

    def may_hurry(self, zone: int) -> bool:
        """Whether a limit on the hold in a tank may make the zone's batches run back to back, not evenly."""
        beside = (self.layout.visits[visit] for visit in self._tanks_beside.get(zone, ()))
        stages = self.layout.plant.stages
        return any(v.step.max_hold is not None or stages[v.step.stage].max_hold is not None for v in beside)

    def log_batches(self, zone: int) -> Affine:
        """Of all a product's campaigns in a zone."""
        product = self.layout.zones[zone].product
        if self.count:
            return self.count[zone].log + math.log(self.layout.products[product].campaigns)
        return in_logs(equations.batches_needed, self.made[product], 1, self.batch[zone])

    def cycle_parts(self, row: Occupancy) -> list[Affine]:
        """The logarithms of the parts of the least time between batches that an occupancy allows."""
        product = self.layout.products[self.layout.zones[row.zone].product].name
        groups = self.equipment.turns(product, row.stage) if row.stage else 1
        return [in_logs(equations.cycle_time, part, groups) for part in self.busy(row)]

    def cycle_logs(self, zone: int) -> list[list[Affine]]:
        """The zone's own least cycle is the longest of these sums of exponentials, one for each occupancy."""
        return list(map(self.cycle_parts, self.rows[zone]))

    def _add_line(self, line: int, product: int) -> None:
        programme, found = self.programme, self.layout.products[product]
        alone = math.log(self.horizon / found.demand)
        self.pace[line] = programme.variable(
            alone - 2 * NEGLIGIBLE, alone + NEGLIGIBLE * found.may_fall_short
        )
        self.hours[line] = programme.variable(0.0, 1.0)
        hours = in_logs(equations.production_time, self.made[product], self.pace[line])
        self.log_hours[line] = hours - math.log(self.horizon)
        programme.sum_at_most([self.log_hours[line]], self.hours[line])

    def _least_batch(self, zone: int, rows: Sequence[Occupancy]) -> float:
        """A floor under the log batch: smaller ones cannot fit the horizon, or change nothing."""
        layout, programme = self.layout, self.programme
        found = layout.zones[zone]
        product, slowest = layout.products[found.product], programme.most(self.pace[found.line])
        # With no fixed time a batch may vanish: it need only be negligible in all that has to hold it.
        holding = [*found.tasks, *self._tanks_beside.get(zone, ())]
        fits = min(programme.least(self.room(visit)) for visit in holding)
        negligible = min(fits, math.log(self.max_batch[zone]), math.log(product.demand)) - NEGLIGIBLE
        in_time = (
            math.log(fixed) - programme.most(self.equipment.turns(product.name, row.stage)) - slowest
            for row in rows
            if row.stage and (fixed := fixed_time(layout.visits, row.span)) > 0
        )
        return max(in_time, default=negligible)

    def fitting_batch(self, zone: int, floor: float) -> Affine:
        """A variable for the zone's log batch, which must fit its vessels."""
        most = self.most_batch(zone)
        batch = self.programme.variable(min(floor, most), most)
        for task in self.layout.zones[zone].tasks:
            self.programme.at_most(batch, self.room(task))
        return batch

    def most_batch(self, zone: int) -> float:
        """The log of the largest batch that any choice of equipment allows."""
        fits = (self.programme.most(self.room(task)) for task in self.layout.zones[zone].tasks)
        return min(math.log(self.max_batch[zone]), *fits)

    def _add_subtrain(self, index: int) -> None:
        visits = [self.layout.visits[visit] for visit in self.layout.subtrains[index]]
        paces = [
            in_logs(equations.transfer_pace, v.step.duty_factor, self.equipment.capacity(v)) for v in visits
        ]
        floor = min(map(self.programme.least, paces)) - NEGLIGIBLE
        self.pumps[index] = paces
        gates = list(map(self.steps.absent, self.layout.subtrains[index]))
        relaxed = [self.programme.relaxed(pace, gate, floor) for pace, gate in zip(paces, gates, strict=True)]
        self.transfer[index] = self._slowest(relaxed, floor)

    def _slowest(self, paces: Sequence[Affine], floor: float) -> Affine:
        if len(paces) == 1:
            return paces[0]
        slowest = self.programme.variable(floor, max(map(self.programme.most, paces)))
        self.slowest_of[slowest.variable] = paces
        for pace in paces:
            self.programme.at_most(pace, slowest)
        return slowest

    def _join_where_absent(self, crossing: Crossing, ratios: Sequence[float]) -> None:
        """Without the tank, its two zones run one batch at one pace, and its two subtrains are one."""
        absent, programme = self.steps.absent(crossing.visit), self.programme
        if not absent.weights:
            return
        built = Affine(1.0) - absent
        up, down = crossing.zone, crossing.zone + 1
        for a, b, ratio in ((up, down, ratios[0]), (down, up, ratios[1])):
            gap = self.batch[a] - self.batch[b]
            programme.at_most(gap, built * min(max(programme.most(gap), 0.0), math.log(ratio)))
            if crossing.tank.balance == "free":
                zones = self.layout.zones
                programme.at_most(self.pace[zones[a].line], self.pace[zones[b].line], built)
        gate = crossing.tank.name
        stays = [
            s is not None
            and any(
                self.layout.plant.stages[self.layout.visits[v].step.stage].only_with != gate
                for v in self.layout.subtrains[s]
            )
            for s in crossing.subtrains
        ]
        before = [None if s is None else self.transfer[s] for s in crossing.subtrains]
        for side in (0, 1):
            own, other, subtrain = before[side], before[1 - side], crossing.subtrains[side]
            if other is None or not stays[1 - side]:
                continue
            floor = programme.least(other) - NEGLIGIBLE
            across = programme.relaxed(other, built, floor)
            if own is None or subtrain is None:
                self._joined.setdefault((crossing.zone + side, crossing.vessels[side]), []).append(across)
            else:
                self.transfer[subtrain] = self._slowest([own, across], min(floor, programme.least(own)))

    def busy(self, row: Occupancy, without: int | None = None) -> list[Affine]:
        """The logarithms of the parts of the time for which the largest batch holds a unit."""
        terms = self.span_logs(row.span, row.zone, without)
        if row.stage and row.span.tasks:
            terms += [pace + self.largest[row.zone] for pace in self._joined.get((row.zone, row.stage), [])]
        return terms

    def span_logs(self, span: Span, zone: int, without: int | None = None) -> list[Affine]:
        """The logarithms of the parts of a span, for the zone's largest batch; perhaps `without` a
        transfer."""
        layout, largest = self.layout, self.largest[zone]
        fixed, (tasks, transfers) = max(fixed_time(layout.visits, span), 0.0), layout.counted(span)
        # Further loads share the fixed time, or a mix of one load and many would seem to take no time at all.
        logs = [Affine(math.log(fixed))] if fixed and not span.repeats else []
        for task in dict.fromkeys(span.repeats):
            each = tasks[task].each * round_time(layout.visits[task])
            share = fixed / len(set(span.repeats))
            logs += self.by_loads(task, lambda k: share + equations.further_rounds(k, each))  # noqa: B023
        for subtrain, count in transfers.items():
            count = count._replace(once=count.once - (subtrain == without))
            weights = self.by_loads(layout.loads_visit.get(subtrain), lambda k: count.at(k) / k)  # noqa: B023
            logs += [weight + self.transfer[subtrain] + largest for weight in weights]
        for task, count in tasks.items():
            if layout.visits[task].step.time.factor:
                logs += self._growing(task, count.at, largest)
        return logs

    def _growing(self, task: int, count: Callable[[int], float], batch: Affine) -> list[Affine]:
        """What grows of a task's time, `count` times: that for one unit of product in k loads, scaled up."""
        visit = self.layout.visits[task]
        factor, exponent = visit.step.time.factor, visit.step.time.exponent
        load = in_logs(equations.unit_load, batch, self.equipment.share(visit), 1)
        weights = self.by_loads(
            task, lambda k: count(k) * equations.growing_time(factor, equations.unit_load(1, 1, k), exponent)
        )
        return [weight + in_logs(equations.growing_time, 1, load, exponent) for weight in weights]

    def by_loads(self, visit: int | None, figure: Callable[[int], float]) -> list[Affine]:
        """The logarithm of a figure that depends on a visit's loads; or nothing, if it is always zero."""
        options = (1,) if visit is None else self.steps.load_options(visit)
        values = list(map(figure, options))
        if not any(values):
            return []
        if visit is None or min(values) == max(values):
            return [Affine(math.log(values[0]))]
        logs = [math.log(value) if value else math.log(max(values)) - 2.5 * NEGLIGIBLE for value in values]
        return [self.steps.at_loads(visit, logs)]

    def room(self, visit: int) -> Affine:
        """The log of the largest batch that fits."""
        if visit not in self._rooms:
            found, loads = self.layout.visits[visit], self.by_loads(visit, float)[0]
            self._rooms[visit] = in_logs(
                equations.fitting_batch, self.equipment.capacity(found), loads, found.step.size_factor
            )
        return self._rooms[visit]

    def _add_occupancy(self, row: Occupancy) -> None:
        cycle = self.pace[self.layout.zones[row.zone].line] + self.batch[row.zone]
        self.programme.sum_at_most([part - cycle for part in self.cycle_parts(row)])

    def _add_tank(self, crossing: Crossing, rows: dict[int, list[Occupancy]]) -> None:
        programme, tank = self.programme, crossing.tank
        up, down = crossing.zone, crossing.zone + 1
        room = self.room(crossing.visit)
        held = [self.largest[zone] - room for zone in (up, down)]
        if tank.rule == "transfer_credit":
            held = [part + self._kept(crossing, side, rows[up + side]) for side, part in enumerate(held)]
        if tank.rule == "largest":
            programme.seldom_binding += [self.equipment.unless_absent(part, crossing, 0.0) for part in held]
        else:
            programme.sum_at_most(
                [self.equipment.unless_absent(part, crossing, -math.log(2)) for part in held]
            )

    def _kept(self, crossing: Crossing, side: int, rows: Sequence[Occupancy]) -> Affine:
        """A variable for log(1 − θ/t), bounded below by the slowest transfer into the quickest vessel."""
        subtrain, programme, zone = crossing.subtrains[side], self.programme, crossing.zone + side
        if subtrain is None:
            return ZERO
        own = [row for row in rows if row.stage == crossing.vessels[side]]
        row = max(own, key=lambda row: fixed_time(self.layout.visits, row.span))
        if len(own) > 1 or subtrain not in row.span.transfers or row.span.repeats:
            return self.equipment.unusual_credit(crossing, side)
        rest = [term - self.largest[zone] for term in self.busy(row, without=subtrain)]
        least_rest = sum(math.exp(programme.least(term)) for term in rest)
        slowest = math.exp(max(map(programme.most, self.pumps[subtrain])))
        kept = programme.variable(
            math.log(least_rest / (least_rest + slowest) + math.exp(-NEGLIGIBLE)) - 1e-7, 0.0
        )
        self.credits.append(Credit(kept, zone, rest, self.pumps[subtrain]))
        return kept
