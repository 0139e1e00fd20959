"""What a new plant would cost with other numbers of units, estimated for many structures at once.

No structure is compiled and no sizer is run. Each candidate keeps a known design's times, takes the sizes
that its batches then need, and has the horizon shared out anew. The evaluator rates those sizes with every
term.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from attrs import astuple, evolve, frozen

from batchwright.model.periods import periods
from batchwright.plant.plant import Plant
from batchwright.rating.arrays import Arrays
from batchwright.rating.balance import Needs, balanced
from batchwright.rating.batches import least_batches, line_pace
from batchwright.rating.budget import work
from batchwright.rating.design import Design
from batchwright.rating.equipment import Equipment
from batchwright.rating.evaluator import Rating
from batchwright.rating.packing import Floats, Indexes, column, members_of, padded, with_zero_row
from batchwright.rating.pump_rates import PumpRates
from batchwright.rating.turns import Turns

_POWERS = (4, 8, 16, 32, 64, 128, 256)
"""By which lines share the cost of a size. At 256, one 1% below the fullest pays a thirteenth as much."""
_ROUNDS = (
    ((4,), (4,)),
    ((4, 4, 4, 8, 8), (4, 8)),
    ((8, 8, 16, 16, 16), (16, 32)),
    ((32,) * 5, (32, 64)),
    ((64,) * 4, (64, 128)),
)
"""Times that vary are worked out anew in rounds, each with its powers for the pumps and for the lines."""
_MOST_SCARCE, _SCARCITY = 1.3, 6
"""Hours that overrun the horizon by 30% or more raise the price that pumps are paid for time fivefold."""
_NUDGE = 1e-4
"""The share by which a size or a batch is changed, to find how the costs follow it."""
_PENALTY = 0.25
"""Breaking a limit by 10% is taken to cost 2.5%: what it does to enlarge a large part of a plant by that."""
_CELLS = 120_000
"""Lines × variables × candidates at a time: few enough to stay in the processor's cache."""


@frozen(eq=False)
class Counts:
    """The units of each stage, as candidates × stages; and how they are grouped.

    `in_phase` and `groups` are candidates × products × stages. With `modes: shared` one row stands for all
    the products. The stages are those of the layout's `members`: one for each variable, and then any copies
    of them in earlier phases.
    """

    units: Indexes
    in_phase: Indexes
    groups: Indexes

    def __len__(self) -> int:
        return len(self.units)

    def __getitem__(self, rows: slice | Indexes | list[int]) -> Counts:
        return Counts(self.units[rows], self.in_phase[rows], self.groups[rows])


@frozen(eq=False)
class Fits:
    """By candidate: the estimated `objective`, and the `sizes` and `batches` behind it.

    Where the largest sizes are too small, the objective is infinite and `missing` has the hours lacking.
    """

    counts: Counts
    objective: Floats
    missing: Floats
    sizes: Floats
    batches: Floats

    def __getitem__(self, rows: slice | Indexes | list[int]) -> Fits:
        return Fits(*(own[rows] for own in astuple(self, recurse=False)))


class Refit:
    """Estimates from one design, of which `today` is the fit. Catalogues are taken as ranges.

    With `in_full`, no product falls short unless it is dropped.
    """

    def __init__(self, design: Design, *, in_full: bool = False) -> None:
        self._design, self._evaluator, self._in_full = design, design.evaluator, in_full
        evaluator, a, plant = design.evaluator, design.evaluator._arrays, design.plant
        self._by_product = plant.recipe.modes == "per_product"
        self._turns = Turns(a, self._by_product)
        members, visits = evaluator.layout.members, evaluator.layout.visits
        self._stages = {name: at for at, name in enumerate(members)}
        self._variable = np.array([own[0][1] for own in members.values()], dtype=np.intp)
        self._copies = padded(members_of(self._variable, len(evaluator.variables)))
        self._visit_stage = np.array([self._stages[visit.step.stage] for visit in visits], dtype=np.intp)
        self._visit_variable = self._variable[self._visit_stage]
        self._visit_row = a.made[a.zone_product[a.visit_zone]] * self._by_product
        first = np.unique(self._turns.of_visit, return_index=True)[1]
        self._grouping = (self._visit_row[first], self._visit_stage[first])
        self._line_row = a.made[evaluator.layout.lines]
        # Periods × 1 × products, and the budgets of all periods × lines.
        self._in_period = a.product_period == np.arange(len(a.first_product))[:, None, None]
        is_own = a.budget_duration[:, self._line_row] == np.arange(len(self._line_row))
        shares = np.vstack(a.season_share[:, None, self._line_row, 0] * is_own)
        self._sides = np.vstack(shares * self._in_period[..., self._line_row])
        self._chains = evaluator._timing.chains
        if self._chains:  # Each period then has one side, which is its longest chain.
            self._sides = 1.0 * self._in_period[:, 0, self._line_row]
        made = design.rating.amounts[0]
        self._plans = [a.inputs.demand[:, 0] * a.offered]
        self._plans += [made] * bool(not in_full and made.any() and (made < self._plans[0]).any())
        self._is_pump = np.array(
            [plant.stages[v.stage].kind == "semicontinuous" for v in evaluator.variables]
        )
        rating = design.rating
        self.today = Fits(
            self.counts([plant]),
            np.where(rating.feasible, rating.objective, np.inf),
            np.maximum(-rating.spare_time, 0.0),
            design.sizes[None],
            rating.batch_size,
        )

    @staticmethod
    def covers(design: Design) -> bool:
        """Whether the design is to make something, in new units of one size to a stage, at times that the
        equations know."""
        plant = design.plant
        return (
            bool(plant.wanted)
            and not any(s.existing for s in plant.built)
            and not plant.recipe._is_dispatched
        )

    def counts(self, plants: Sequence[Plant]) -> Counts:
        """Those of plants that differ from the design's only in their units."""
        products = list(self._design.plant.products) if self._by_product else [""]
        stages = [[plant.stages[name] for name in self._stages] for plant in plants]
        groups = [[[stage.groups_for(name) for stage in own] for name in products] for own in stages]
        return Counts(
            np.array([[len(stage.units) for stage in own] for own in stages]),
            np.array([[[len(each[0]) for each in row] for row in own] for own in groups]),
            np.array([[[len(each) for each in row] for row in own] for own in groups]),
        )

    def rate(
        self, counts: Counts, sizes: Floats, amounts: Floats | None = None, *, in_whole_batches: bool = False
    ) -> Rating:
        """What the evaluator of each structure would give at its row of sizes, by default `relaxed`."""
        evaluator = self._evaluator if in_whole_batches else self._evaluator.relaxed
        return evaluator._rate_with(self._arrays(counts, sizes.T), sizes, amounts)

    def __call__(self, counts: Counts, near: Fits | None = None) -> Fits:
        """The fits of these counts, starting from the one fit `near` them, or else today's."""
        near = near or self.today
        most = max(_CELLS // (len(self._line_row) * len(self._evaluator.variables)), 1)
        parts = [
            astuple(self._best(counts[at : at + most], near), recurse=False)[1:]
            for at in range(0, len(counts), most)
        ]
        if (relaxed := self._evaluator.relaxed) is not self._evaluator:
            self._evaluator.effort, relaxed.effort = self._evaluator.effort + relaxed.effort, 0.0
        return Fits(counts, *map(np.concatenate, zip(*parts, strict=True)))

    def use(self, counts: Counts, near: Fits) -> tuple[Floats, Floats]:
        """At the rates of `near`: the capacity that a group needs, and the share of the cycle it is busy.

        Both are candidates × products × stages, like the counts.
        """
        a, count = self._evaluator._arrays, len(counts)
        sizes = self._with_same_capacity(counts, near)
        equipment, batch, pace = self._paced(counts, sizes, near.batches.T)
        before = pace if counts is near.counts else self._paced(near.counts, near.sizes.T, near.batches.T)[2]
        is_wanted = self._plans[0][self._line_row, None] > 0
        needs = self._needs(equipment, batch, sizes) * (pace / before * is_wanted)[:, None]
        busy = equipment.row_pace(batch) / pace[a.zone_line[a.row_zone]]
        shape = (counts.groups.shape[1], len(self._stages), count)
        capacity, share = np.zeros(shape), np.zeros(shape)
        for line, row in enumerate(self._line_row * self._by_product):
            capacity[row] = np.maximum(capacity[row], needs[line, self._variable] * self._uses[line])
        share[:] = with_zero_row(busy)[self._rows].max(axis=2)
        return capacity.transpose(2, 0, 1) * counts.in_phase, share.transpose(2, 0, 1)

    @cached_property
    def _rows(self) -> Indexes:
        """Products × stages × their occupancies."""
        a, stages = self._evaluator._arrays, self._stages
        rows: list[list[int]] = [[] for _ in range(self.today.counts.groups.shape[1] * len(stages))]
        products = (a.made[a.zone_product] * self._by_product).tolist()
        for at, row in enumerate(a.layout.occupancies):
            if row.stage:
                rows[products[row.zone] * len(stages) + stages[row.stage]].append(at)
        return padded([own or [len(a.row_zone)] for own in rows]).reshape(
            len(rows) // len(stages), len(stages), -1
        )

    @cached_property
    def _uses(self) -> Floats:
        """Lines × stages × 1, and 1 where the line passes the stage, or ends in it."""
        a, uses = self._evaluator._arrays, np.zeros((len(self._line_row), len(self._stages), 1))
        uses[a.zone_line[a.visit_zone], self._visit_stage] = 1
        uses[a.zone_line[a.tank_zone + 1], self._visit_stage[a.tank_visit]] = 1
        return uses

    def _arrays(self, counts: Counts, sizes: Floats) -> Arrays:
        """From here on candidates are the last axis, as in the evaluator."""
        row, stage = self._grouping
        in_phase, groups = (own.transpose(1, 2, 0)[row, stage] for own in (counts.in_phase, counts.groups))
        units = (np.arange(in_phase.max())[:, None] < in_phase[:, None]) * sizes[self._variable[stage]][
            :, None
        ]
        arrays = self._turns.of_table(units[:, None], groups)
        arrays.member_variable = arrays.member_variable + len(sizes)  # The row of zeros.
        arrays.unit_count = counts.units.T.astype(float)
        return arrays

    def _with_same_capacity(self, counts: Counts, near: Fits) -> Floats:
        growth = (near.counts.in_phase / counts.in_phase).max(axis=1)
        sizes: Floats = (near.sizes * growth[:, self._copies].max(axis=2)).T
        return sizes

    def _paced(self, counts: Counts, sizes: Floats, batches: Floats) -> tuple[Equipment, Floats, Floats]:
        """The equipment; the least batches that keep up with the slowest of these; and each line's pace."""
        arrays = self._arrays(counts, sizes)
        equipment, top = Equipment(arrays, sizes, arrays.inputs), batches + np.zeros(len(counts))
        pace = np.maximum(line_pace(equipment, top), 1e-200)
        if arrays.tank_zone.size:
            top = least_batches(equipment, pace[arrays.zone_line], top * 1e-9, top, top)
        return equipment, top, pace

    def _needs(self, equipment: Equipment, batch: Floats, sizes: Floats) -> Floats:
        """Lines × variables: the size with which each line keeps its batches and its transfer times."""
        a, count = equipment.arrays, sizes.shape[1]
        shares = [equipment.vessel_fill(batch).reshape(-1, count)]
        if a.tank_zone.size:
            shares += [equipment.tank_need(batch) / equipment.tank_room] * 2
        if (pumps := a.subtrain_visits).size:
            shares.append(
                (equipment.pump_pace / equipment.transfer_pace[a.visit_subtrain[pumps]]).reshape(-1, count)
            )
        needs: Floats = with_zero_row(np.vstack(shares))[self._shares].max(axis=2) * sizes
        return needs

    @cached_property
    def _shares(self) -> Indexes:
        """Lines × variables × their rows among the shares of vessels, tanks from each side, and pumps."""
        a, width = self._evaluator._arrays, len(self._evaluator.variables)
        visits = np.concatenate([a.zone_tasks.ravel(), a.tank_visit, a.tank_visit, a.subtrain_visits.ravel()])
        zones = a.visit_zone[visits]
        zones[a.zone_tasks.size + len(a.tank_visit) :][: len(a.tank_visit)] += 1
        rows: list[dict[int, int]] = [{} for _ in range(len(self._line_row) * width)]
        places = a.zone_line[zones] * width + self._visit_variable[visits]
        for at, (place, visit) in enumerate(zip(places.tolist(), visits.tolist(), strict=True)):
            rows[place][visit] = at
        return padded([list(own.values()) for own in rows], len(visits)).reshape(
            len(self._line_row), width, -1
        )

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """Variables × stages, the objective for a unit of price; by line, what e times the batch saves."""
        design, evaluator, lines = self._design, self._evaluator.relaxed, len(self._line_row)
        units, own = self.today.counts.units[0], self._variable == np.arange(len(design.sizes))[:, None]
        if set(evaluator.terms.cost_names) <= {"equipment", "shortfall"}:
            return 1.0 * own, np.zeros((lines, 1))
        # The copies of a stage share its weight as they do its own costs.
        paid = np.full(len(units), 1e-200)
        for cost, value in zip(evaluator.terms.costs, design.rating.costs[0].tolist(), strict=True):
            if cost.where.stage and not cost.where.product:
                paid[self._stages[cost.where.stage]] += abs(value)
        # With room to spare, a size changes no batch, and a batch changes no size.
        steps = 1 + _NUDGE * np.eye(1 + len(design.sizes) + lines)[:, 1:]
        sizes = design.sizes * (1 + 2 * _NUDGE) * steps[:, : len(design.sizes)]
        batches = design.rating.batch_size * steps[:, len(design.sizes) :][:, evaluator._arrays.zone_line]
        objective = evaluator.rate(sizes, batches=batches, amounts=self._plans[0]).objective
        by_size, by_line = np.split((objective[1:] - objective[0]) / _NUDGE, [len(design.sizes)])
        weights = np.maximum(by_size, 0) / np.maximum(self._slopes(column(design.sizes))[:, 0], 1e-100)
        return column(weights) * (own * paid / column(own @ paid)) / units, column(np.maximum(-by_line, 0))

    def _slopes(self, sizes: Floats) -> Floats:
        """What one unit's price rises by as its size grows by a factor e. Tables are read over a span."""
        evaluator = self._evaluator
        if not evaluator._tables:
            _, factor, exponent = evaluator._cost_laws[..., None]
            slopes: Floats = factor * exponent * sizes**exponent
            return slopes
        high, low = (np.clip(sizes.T * way, evaluator.lower, evaluator.upper) for way in (1.3, 1 / 1.3))
        rise = np.maximum(evaluator._prices(high) - evaluator._prices(low), 0.0)
        return (rise / np.maximum(np.log(high / low), 1e-9)).T

    def _best(self, counts: Counts, near: Fits) -> Fits:
        """With all that is demanded of today's products, or with today's amounts."""
        best = None
        for plan in self._plans:
            found = self._fitted(counts, self._with_same_capacity(counts, near), near.batches.T, plan)
            if best is not None:
                keep = best.objective <= found.objective
                pairs = zip(*(astuple(fit, recurse=False)[1:] for fit in (best, found)), strict=True)
                found = Fits(counts, *(np.where(keep, old.T, new.T).T for old, new in pairs))
            best = found
        assert best is not None
        return best

    def _fitted(self, counts: Counts, sizes: Floats, batches: Floats, plan: Floats) -> Fits:
        evaluator = self._evaluator
        upper, amounts = column(evaluator.upper), plan[self._line_row, None]
        weights, made = self._weights[0] @ counts.units.T, plan[None] if self._in_full else None

        def slopes(sizes: Floats) -> Floats:
            return weights * self._slopes(sizes)

        worth: Floats | None = None
        for pump_powers, powers in _ROUNDS if self._evaluator.layout.times_vary else [((), _POWERS)]:
            equipment, batches, pace = self._paced(counts, sizes, batches)
            response: Floats | float = 1.0
            if pump_powers:
                sizes, response = self._pumped(equipment, sizes, batches, worth, slopes, pump_powers)
                if self._is_pump.any():
                    equipment, batches, pace = self._paced(counts, sizes, batches)
            needs = self._line_needs(equipment, sizes, batches, pace * amounts, response)
            speeds, price = balanced(needs, slopes, powers)
            evaluator.effort += len(powers) * work(needs.sizes.size)
            # Where even the largest vessels lack time, an hour from the pumps is worth much more.
            hours, time = needs.counted(speeds, powers[-1])
            scarcity = np.clip(self._sides @ hours / time, 1, _MOST_SCARCE) ** _SCARCITY
            on_chain = hours * speeds / np.maximum(needs.hours, 1e-200)
            worth = amounts * on_chain * (self._sides.T @ (price * scarcity))
            sizes = needs.at(speeds)
            batches = batches * np.where(amounts > 0, speeds, 1.0)[evaluator._arrays.zone_line]
        for is_last in (not evaluator.terms.limits, True):
            sizes = np.minimum(needs.at(speeds) * (1 + 1e-9), upper)
            rating = self.rate(counts, sizes.T, made)
            undersize = rating.undersize.T[self._line_row]
            if is_last or (undersize < 1 + _NUDGE).all():
                break
            # A batch that is too small for its vessels must grow, and so must the vessels that it fills.
            least = needs.at(np.where(undersize < 1 + _NUDGE, 0.0, speeds * undersize))
            needs = evolve(needs, least=np.minimum(least, upper))
            speeds, price = balanced(needs, slopes, _POWERS[2:])

        # Times that grow with the batch leave some hours over or short, which are settled at their price.
        spare, (hours, time) = self._by_side(rating.spare_by_budget.T, np.min), needs.counted(speeds)
        spare = np.minimum(spare, np.maximum(spare - time + self._sides @ hours, 0.0))
        breach = np.log(np.maximum(rating.limit_use, 1.0)).max(axis=1, initial=0.0)
        objective = (rating.objective - (price * spare).sum(axis=0)) * (1 + _PENALTY * breach)
        missing, times_vary = np.zeros(len(counts)), self._evaluator.layout.times_vary
        hours, time = needs.counted(needs.fastest)
        is_stuck = (self._sides @ hours > time).any(axis=0) | times_vary
        if (short := np.flatnonzero(is_stuck & (rating.spare_time < -1e-9 * needs.time.max()))).size:
            missing[short] = -rating.spare_time[short]
            if times_vary:
                largest = upper.T.repeat(len(short), axis=0)
                missing[short] = np.maximum(-self.rate(counts[short], largest, made).spare_time, 0.0)
        return Fits(counts, np.where(missing > 0, np.inf, objective), missing, sizes.T, rating.batch_size)

    def _pumped(
        self,
        equipment: Equipment,
        sizes: Floats,
        batches: Floats,
        worth: Floats | None,
        slopes: Callable[[Floats], Floats],
        powers: Sequence[int],
    ) -> tuple[Floats, Floats]:
        """The sizes with better pump rates, once time has a `worth`; and each line's response."""
        lower, upper = column(self._evaluator.lower), column(self._evaluator.upper)
        today, is_free = sizes.clip(lower, upper), self._is_pump[:, None] & (worth is not None)
        factors, response = self._pump_rates.factors(
            equipment,
            batches,
            np.zeros((len(self._line_row), 1)) if worth is None else worth,
            slopes(sizes)[self._visit_variable[equipment.arrays.zone_tasks]].sum(axis=1) + 1e-100,
            lambda factors: slopes(sizes * factors),
            (np.where(is_free, lower, today) / sizes, np.where(is_free, upper, today) / sizes),
            powers,
        )
        return np.where(self._is_pump[:, None], sizes * factors, sizes), response

    @cached_property
    def _pump_rates(self) -> PumpRates:
        return PumpRates(self._evaluator._arrays, self._visit_variable)

    def _line_needs(
        self, equipment: Equipment, sizes: Floats, batch: Floats, hours: Floats, response: Floats | float
    ) -> Needs:
        """Pumps keep their rates."""
        evaluator, a, today = self._evaluator, self._evaluator._arrays, self._design.rating
        needed = self._needs(equipment, batch, sizes) * ~self._is_pump[:, None] * (hours > 0)[:, None]
        room = column(evaluator.upper) / np.maximum(needed, 1e-100)
        fastest = np.minimum(room.min(axis=1), (a.max_batch / batch)[a.line_zones].min(axis=1))
        running = self._weights[1] * (today.batch_size.T / batch)[a.line_zones].mean(axis=1) * (hours > 0)
        # What changeovers and the ends of campaigns leave of each budget.
        time = today.spare_by_budget[0] + ((self._in_period * today.pace[0]) @ today.amounts[0]).ravel()
        whole = column(today.spare_by_budget[0] + today.hours[0])
        return Needs(
            needed,
            hours,
            running,
            np.minimum(fastest, 1e9),
            response,
            self._sides,
            self._by_side(np.maximum(column(time), 1e-3 * whole), np.max),
            np.where(self._is_pump[:, None], sizes, column(evaluator.lower)),
            self._on_chain if self._chains else None,
        )

    def _by_side(self, by_budget: Floats, of_period: Callable[..., Floats]) -> Floats:
        return of_period(by_budget.reshape(len(self._sides), -1, by_budget.shape[1]), axis=1)

    def _on_chain(self, hours: Floats, power: float) -> tuple[Floats, Floats]:
        """Each campaign keeps the start-up and drain that it has today."""
        assert self._chains is not None
        a, today = self._evaluator._arrays, self._design.rating
        ends = np.maximum(today.product_hours[0] - today.pace[0].max(axis=0) * today.amounts[0], 0.0)
        making, time = (
            np.zeros((len(ends), hours.shape[1])),
            column([own.time for own in periods(a.layout.plant.recipe)]),
        )
        making[self._line_row] = hours
        length, softness = (making + ends[:, None]) / a.campaigns, float(time.max()) / power
        shares, finish = self._chains.shares(length, a.inputs.changeover, making > 0, softness)
        self._evaluator.effort += work(steps=2 * len(length), calls=0)
        shares = shares[self._line_row]
        return shares, np.maximum(time - finish + self._sides @ (hours * shares), 1e-3 * time)
