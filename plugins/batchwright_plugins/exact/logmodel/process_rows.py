"""The plant's equations in logarithms: batches, paces, tanks and the horizon.

In logarithms of sizes, counts, batches and the pace T/B, each equation is a sum of exponentials of linear
terms, and so convex. Subclasses say how equipment and amounts are expressed. The evaluator rates whatever a
solver makes of these rows before anything is believed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from batchwright import Crossing, Evaluator, Layout, Occupancy, Span, Visit
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Programme, total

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


def fixed_time(layout: Layout, span: Span) -> float:
    """The part of a span that depends neither on the batch nor on the loads."""
    added = sum([layout.visits[task].step.time.fixed for task in span.tasks])
    credited = sum([layout.visits[task].step.time.fixed for task in span.credits]) if span.credits else 0.0
    return span.constant + added - credited


class ProcessRows(ABC):
    """Adds the rows of a layout to a programme, when `state` is called."""

    has_batches = True
    """Without variables for the batches, their rows are left to `least_batches`."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.layout, self.programme = evaluator.layout, Programme()
        self.max_batch, self.max_ratio = evaluator.terms.max_batch, evaluator.terms.max_ratio
        self.horizon, self.order_is_open, self.has_exact_changeovers = 0.0, False, True
        # The products that may be made; and by zone, its whole batches and its occupancies.
        self.made: dict[int, None] = {}
        self.count: dict[int, BatchCount] = {}
        self.rows: dict[int, list[Occupancy]] = {}
        self.batch: dict[int, Affine] = {}
        self.largest: dict[int, Affine] = {}
        self.pace: dict[int, Affine] = {}
        self.hours: dict[int, Affine] = {}
        self.credits: list[Credit] = []
        self.transfer: dict[int, Affine] = {}
        # By a variable for the slowest of several paces, those paces.
        self.slowest_of: dict[int, Sequence[Affine]] = {}
        self._pumps: dict[int, list[Affine]] = {}
        self._tanks_beside: dict[int, list[int]] = {}
        for crossing in self.layout.crossings:
            for zone in (crossing.zone, crossing.zone + 1):
                self._tanks_beside.setdefault(zone, []).append(crossing.visit)
        self._rooms: dict[int, Affine] = {}
        self._joined: dict[tuple[int, str], list[Affine]] = {}

    @abstractmethod
    def capacity(self, visit: Visit) -> Affine:
        """The logarithm of the size of the visit's group."""

    @abstractmethod
    def turns(self, product: str, stage: str) -> Affine:
        """The logarithm of the number of groups."""

    @abstractmethod
    def share(self, visit: Visit) -> Affine:
        """The logarithm of the largest share of a batch that one unit takes."""

    @abstractmethod
    def amount(self, product: int) -> Affine | None:
        """The logarithm of the amount made, or None to leave the product out."""

    @abstractmethod
    def add_count(self, zone: int, log_needed: Affine) -> BatchCount:
        """The whole batches of one campaign in a zone."""

    def group_options(self, product: str, stage: str) -> Sequence[int]:
        """The numbers of groups that a product may have at a stage, in rising order."""
        return (len(self.layout.plant.stages[stage].groups_for(product)),)

    def more_groups_than(self, product: str, stage: str, groups: int) -> Affine:
        """1 where it has more than so many of them."""
        return Affine(float(self.group_options(product, stage)[0] > groups))

    def load_options(self, visit: int) -> Sequence[int]:
        """The numbers of loads that a visit may have."""
        return (self.layout.visits[visit].loads,)

    def at_loads(self, visit: int, values: Sequence[float]) -> Affine:
        """The value, of one for each of the visit's `load_options`, that is chosen."""
        return Affine(values[0])

    def tie_batches(self, crossing: Crossing) -> None:
        """Keep the ratio of the batches at a tank, if the plant fixes one."""
        if crossing.ratio:
            gap = self.batch[crossing.zone] - self.batch[crossing.zone + 1]
            self.programme.equalities.append(gap - math.log(crossing.ratio))

    def absent(self, visit: int) -> Affine:
        """1 where a step is not taken, since its tank is not built or stands elsewhere."""
        return ZERO

    def is_optional(self, stage: str) -> bool:
        """Whether a product that is made may yet pass the stage by."""
        return False

    def dropped(self, product: int) -> Affine:
        """1 where the product is not made."""
        return ZERO

    def state(self, horizon: float) -> None:
        """Every row but those of the horizon."""
        layout, self.horizon = self.layout, horizon
        made = self.made = dict.fromkeys(p for p in range(len(layout.products)) if self.amount(p) is not None)
        rows = self.rows = {z: [] for z, zone in enumerate(layout.zones) if zone.product in made}
        for row in layout.occupancies:
            rows.get(row.zone, []).append(row)
        for line, product in enumerate(layout.lines):
            if product in made:
                self._add_line(line, product, horizon)
        if self.has_batches:
            self._state_batches()

    def _state_batches(self) -> None:
        """The batches, and the rows that tie them to the equipment and the paces."""
        layout, rows = self.layout, self.rows
        for zone in rows:
            self.batch[zone], self.largest[zone] = self.add_batch(zone, self._least_batch(zone, rows[zone]))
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
            self.tie_batches(crossing)
        for zone in rows if layout.plant.recipe.campaigns.whole_batches else ():
            self._add_count(zone)

    def fractional_hours(self, sequence: Sequence[int]) -> list[Affine]:
        """By side, the share of the horizon that some campaigns take if they may end in mid-batch."""
        lost, products = self.changeovers(sequence), dict.fromkeys(sequence)
        return [total(self.hours[side[p]] for p in products) + lost for side in self.layout.sides]

    @cached_property
    def sequences(self) -> list[list[int]]:
        """For each of the layout's horizons, the campaigns that may run, in turn."""
        index = {self.layout.products[product].name: product for product in self.made}
        every = [index[name] for name in self.layout.plant.sequence if name in index]
        return [list(filter(set(own.products).__contains__, every)) for own in self.layout.horizons]

    def least_changeover(self, product: int) -> Affine:
        found = self.layout.products[product]
        return Affine(min([found.changeover, *(time for _, time in found.changeovers)]))

    def changeovers(self, sequence: Sequence[int]) -> Affine:
        """Their share of the horizon. Where the product before is in doubt, each is taken at its least."""
        products, times = self.layout.products, []
        may_be_last: dict[str | None, None] = {None: None}
        for product in sequence:
            own = [products[product].changeover_after(name) for name in may_be_last]
            self.has_exact_changeovers &= min(own) == max(own)
            least = self.least_changeover(product).constant if self.order_is_open else min(own)
            times.append((Affine(1.0) - self.dropped(product)) * (least / self.horizon))
            may_be_last = {
                **(may_be_last if self.dropped(product).weights else {}),
                products[product].name: None,
            }
        return total(times)

    def _add_count(self, zone: int) -> None:
        """So many batches must make each campaign."""
        product = self.layout.zones[zone].product
        amount, campaigns = self.amount(product), self.layout.products[product].campaigns
        assert amount is not None
        needed = amount - self.batch[zone] - math.log(campaigns)
        self.count[zone] = self.add_count(zone, needed)
        self.programme.at_most(needed, self.count[zone].log)

    def cycle_logs(self, zone: int) -> list[list[Affine]]:
        """The zone's own least cycle is the longest of these sums of exponentials, one for each occupancy."""
        product = self.layout.products[self.layout.zones[zone].product].name
        return [
            [log - (self.turns(product, row.stage) if row.stage else ZERO) for log in self.busy(row)]
            for row in self.rows[zone]
        ]

    def _add_line(self, line: int, product: int, horizon: float) -> None:
        amount, found = self.amount(product), self.layout.products[product]
        assert amount is not None
        alone = math.log(horizon / found.demand)
        self.pace[line] = self.programme.variable(
            alone - 2 * NEGLIGIBLE, alone + NEGLIGIBLE * found.may_fall_short
        )
        self.hours[line] = self.programme.variable(0.0, 1.0)
        self.programme.sum_at_most([amount + self.pace[line] - math.log(horizon)], self.hours[line])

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
            math.log(fixed) - programme.most(self.turns(product.name, row.stage)) - slowest
            for row in rows
            if row.stage and (fixed := fixed_time(layout, row.span)) > 0
        )
        return max(in_time, default=negligible)

    def add_batch(self, zone: int, floor: float) -> tuple[Affine, Affine]:
        """The zone's log batch, which must fit its vessels; and its largest batch, here the same."""
        most = self.most_batch(zone)
        batch = self.programme.variable(min(floor, most), most)
        for task in self.layout.zones[zone].tasks:
            self.programme.at_most(batch, self.room(task))
        return batch, batch

    def most_batch(self, zone: int) -> float:
        """The log of the largest batch that any choice of equipment allows."""
        fits = (self.programme.most(self.room(task)) for task in self.layout.zones[zone].tasks)
        return min(math.log(self.max_batch[zone]), *fits)

    def _add_subtrain(self, index: int) -> None:
        visits = [self.layout.visits[visit] for visit in self.layout.subtrains[index]]
        paces = [self.capacity(visit) * -1.0 + math.log(visit.step.duty_factor) for visit in visits]
        floor = min(map(self.programme.least, paces)) - NEGLIGIBLE
        self._pumps[index] = paces
        gates = list(map(self.absent, self.layout.subtrains[index]))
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
        absent, programme = self.absent(crossing.visit), self.programme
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
        fixed, (tasks, transfers) = max(fixed_time(layout, span), 0.0), layout.counted(span)
        # Further loads share the fixed time, or a mix of one load and many would seem to take no time at all.
        logs = [Affine(math.log(fixed))] if fixed and not span.repeats else []
        for task in dict.fromkeys(span.repeats):
            each = tasks[task].each * (layout.visits[task].step.time.fixed + layout.visits[task].turnaround)
            share = fixed / len(set(span.repeats))
            logs += self.by_loads(task, lambda k: share + each * (k - 1))  # noqa: B023
        for subtrain, count in transfers.items():
            count = count._replace(once=count.once - (subtrain == without))
            weights = self.by_loads(layout.loads_visit.get(subtrain), lambda k: count.at(k) / k)  # noqa: B023
            logs += [weight + self.transfer[subtrain] + largest for weight in weights]
        for task, count in tasks.items():
            if (time := layout.visits[task].step.time).factor:
                growth = (largest + self.share(layout.visits[task])) * time.exponent
                weights = self.by_loads(task, lambda k: time.factor * count.at(k) / k**time.exponent)  # noqa: B023
                logs += [weight + growth for weight in weights]
        return logs

    def by_loads(self, visit: int | None, figure: Callable[[int], float]) -> list[Affine]:
        """The logarithm of a figure that depends on a visit's loads; or nothing, if it is always zero."""
        options = (1,) if visit is None else self.load_options(visit)
        values = list(map(figure, options))
        if not any(values):
            return []
        if visit is None or min(values) == max(values):
            return [Affine(math.log(values[0]))]
        logs = [math.log(value) if value else math.log(max(values)) - 2.5 * NEGLIGIBLE for value in values]
        return [self.at_loads(visit, logs)]

    def room(self, visit: int) -> Affine:
        """The log of the largest batch that fits: `S·B ≤ loads × capacity`."""
        if visit not in self._rooms:
            found, loads = self.layout.visits[visit], self.by_loads(visit, float)[0]
            self._rooms[visit] = self.capacity(found) + loads - math.log(found.step.size_factor)
        return self._rooms[visit]

    def _add_occupancy(self, row: Occupancy) -> None:
        zone = self.layout.zones[row.zone]
        cycles = self.pace[zone.line] + self.batch[row.zone]
        if row.stage:
            cycles += self.turns(self.layout.products[zone.product].name, row.stage)
        self.programme.sum_at_most([term - cycles for term in self.busy(row)])

    def _add_tank(self, crossing: Crossing, rows: dict[int, list[Occupancy]]) -> None:
        programme, tank = self.programme, crossing.tank
        up, down = crossing.zone, crossing.zone + 1
        room = self.room(crossing.visit)
        held = [self.largest[zone] - room for zone in (up, down)]
        if tank.rule == "transfer_credit":
            held = [part + self._kept(crossing, side, rows[up + side]) for side, part in enumerate(held)]
        if tank.rule == "largest":
            programme.seldom_binding += [self.unless_absent(part, crossing, 0.0) for part in held]
        else:
            programme.sum_at_most([self.unless_absent(part, crossing, -math.log(2)) for part in held])

    def unless_absent(self, fill: Affine, crossing: Crossing, down_to: float) -> Affine:
        """The logarithm of a share of a tank's size, lowered to at most `down_to` where it is not used."""
        return self.programme.relaxed(fill, self.absent(crossing.visit), down_to)

    def _kept(self, crossing: Crossing, side: int, rows: Sequence[Occupancy]) -> Affine:
        """A variable for log(1 − θ/t), bounded below by the slowest transfer into the quickest vessel."""
        subtrain, programme, zone = crossing.subtrains[side], self.programme, crossing.zone + side
        if subtrain is None:
            return ZERO
        own = [row for row in rows if row.stage == crossing.vessels[side]]
        row = max(own, key=lambda row: fixed_time(self.layout, row.span))
        if len(own) > 1 or subtrain not in row.span.transfers or row.span.repeats:
            return self.unusual_credit(crossing, side)
        rest = [term - self.largest[zone] for term in self.busy(row, without=subtrain)]
        least_rest = sum(math.exp(programme.least(term)) for term in rest)
        slowest = math.exp(max(map(programme.most, self._pumps[subtrain])))
        kept = programme.variable(
            math.log(least_rest / (least_rest + slowest) + math.exp(-NEGLIGIBLE)) - 1e-7, 0.0
        )
        self.credits.append(Credit(kept, zone, rest, self._pumps[subtrain]))
        return kept

    @abstractmethod
    def unusual_credit(self, crossing: Crossing, side: int) -> Affine:
        """log(1 − θ/t) beside a reused vessel, whose busy time is stated or is the longest of several."""
