"""The programme of one structure, made convex around a design of it.

A new plant with fixed amounts is convex as it stands. The rest is replaced by a convex part of itself that
holds the present design, so each step stays feasible and costs no more: the capacity of unequal units, the
mean batch of a rotation, a transfer credit, and the worth of an amount that may fall short.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchwright import Crossing, Design, Floats, Offer, Part, Quantity, Sizing, Visit
from batchwright.provisional import equations, factors, with_intermediates
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.budget_rows import BudgetRows, Order
from batchwright_plugins.exact.logmodel.equipment import TankTimes, visit_of
from batchwright_plugins.exact.logmodel.monomials import in_logs
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Programme, condensed, total
from batchwright_plugins.exact.logmodel.season_rows import SeasonRows
from batchwright_plugins.exact.logmodel.sorted_terms import SortedTerms
from batchwright_plugins.exact.logmodel.tank_waits import add_wait_near
from batchwright_plugins.exact.logmodel.term_rows import TermRows
from batchwright_plugins.exact.refinement.fixed_steps import FixedSteps

_MARGIN = 3e-8
"""The share of the horizon kept back, so that the solver's tolerance cannot overrun it."""
_REACH = 3.0
"""A step changes a count of batches by at most this factor, since it takes (N − 1) ÷ N as it is today."""
_CRUMB = 1e-5
"""An amount that a step cuts to this share of what it was is on its way to nothing."""


class _Rotation(NamedTuple):
    """For each turn of a zone, the log of a batch that fits its path, and the parts of what limits it today.

    `mean` is at most the log of those batches' mean.
    """

    paths: list[Affine]
    limits: list[list[Affine]]
    mean: Affine


def size_limits(design: Design) -> tuple[Floats, Floats]:
    """The least and the most of each size, with those from catalogues as they are."""
    evaluator = design.evaluator
    listed = np.array([bool(variable.offer.catalogue) for variable in evaluator.variables], dtype=bool)
    return np.where(listed, design.sizes, evaluator.lower), np.where(listed, design.sizes, evaluator.upper)


class ConvexStep:
    """The `Equipment` of one design. `is_exact` if one step reaches the optimum.

    Catalogue sizes stay as they are. Limits are kept by a `margin`, and the time `lag` is set aside for what
    these rows leave out.
    """

    def __init__(self, design: Design, terms: SortedTerms, margin: float, lag: float) -> None:
        self.layout, self.terms, self.programme = design.evaluator.layout, terms, Programme()
        steps = FixedSteps(self.layout, self.programme)
        self.process = ProcessRows(design.evaluator, self.programme, self, steps)
        as_required = _too_dear_to_lose(design, terms.margin)
        self._rotations: dict[int, _Rotation] = {}
        self._design, self._scale = design, max(design.objective - sum(as_required.values()), 1e-9)
        self._today: dict[int, float] = {}
        programme = self.programme
        self._lower, self._upper = size_limits(design)
        self.sizes = [
            self._variable(math.log(size), math.log(least), math.log(most))
            for size, least, most in zip(design.sizes, self._lower, self._upper, strict=True)
        ]
        self._groups = [self._members(group.members) for group in self.layout.groups]
        self._capacities = [condensed(terms, self._values(terms)) for terms in self._groups]
        self._shares: dict[tuple[int, ...], Affine] = {}
        self.is_exact = all(len(terms) == 1 for terms in self._groups) and self.layout.rotation == 1

        weights, other_parts = self._price_weights()
        costs = [self._cost(index, weight) for index, weight in weights.items()]
        row = {name: at for at, name in enumerate(design.plant.products)}
        self._amounts: dict[int, Affine] = {}
        self._made: dict[int, float] = {}
        optional = (name for name, own in design.plant.products.items() if own.may_fall_short)
        follows = with_intermediates(design.plant.products, optional)
        for index, product in enumerate(self.layout.products):
            made = float(design.rating.amounts[0, row[product.name]])
            self._made[index] = made
            if product.name in as_required:
                self._amounts[index] = Affine(math.log(product.demand))
            elif made > 0 and product.may_fall_short and product.own_demand:
                most = math.log(product.demand)
                self._amounts[index] = self._variable(
                    math.log(made), min(math.log(made), most - NEGLIGIBLE), most
                )
                costs.append(self._amounts[index] * (-terms.margin[product.name] * made / self._scale))
            elif made > 0 and product.name in follows:
                most = math.log(max(product.demand, made))
                self._amounts[index] = self._variable(math.log(made), math.log(made) - 2 * NEGLIGIBLE, most)
            elif made > 0:
                self._amounts[index] = Affine(math.log(made))
            is_fixed = not product.may_fall_short or product.name in as_required
            self.is_exact &= is_fixed or product.name not in design.plant.wanted
        self._state_needs()
        horizon = design.plant.recipe.horizon
        self.process.state(max(horizon * (1 - _MARGIN) - lag, horizon / 10))
        self._budgets = BudgetRows(self.process, SeasonRows(self.process), Order(), _MARGIN)
        rows = TermRows(terms, self.process, self._budgets, steps)
        rows.state_limits(margin)
        programme.objective = total([*costs, rows.running_cost(1 / self._scale, other_parts)])
        self._state_credits()
        self.is_exact &= steps.is_exact

    def _state_needs(self) -> None:
        """An intermediate whose amount is open makes its own demand, and what the others consume."""
        products = self.layout.products
        asked = {own.name: [Affine(math.log(own.own_demand))] if own.own_demand else [] for own in products}
        for index, amount in self._amounts.items():
            for name, each in products[index].needs:
                asked[name].append(amount + math.log(each))
        for index, amount in self._amounts.items():
            if amount.weights and not (products[index].may_fall_short and products[index].own_demand):
                self.programme.sum_at_most([log - amount for log in asked[products[index].name]])

    def _variable(self, today: float, lower: float = -math.inf, upper: float = math.inf) -> Affine:
        variable = self.programme.variable(lower, upper)
        self._today[variable.variable] = today
        return variable

    def _value(self, term: Affine) -> float:
        return term.constant + sum(weight * self._today[v] for v, weight in term.weights.items())

    def _values(self, terms: Sequence[Affine]) -> list[float]:
        return [math.exp(self._value(term)) for term in terms]

    def _members(self, members: Sequence[tuple[float, int | None]]) -> list[Affine]:
        """The logarithms of the parts that add up to a capacity."""
        variables = [variable for _, variable in members if variable is not None]
        terms = [self.sizes[v] + math.log(variables.count(v)) for v in dict.fromkeys(variables)]
        installed = sum(size for size, _ in members)
        return [Affine(math.log(installed)), *terms] if installed else terms

    def _price_weights(self) -> tuple[dict[int, float], list[Part]]:
        """What the objective pays for each variable's price; and the stages' other costs."""
        weights, others = dict.fromkeys(range(len(self.sizes)), 0.0), []
        for stage, parts in self.terms.own.items():
            for part in parts:
                exponents = {quantity.name: exponent for quantity, exponent in part.powers}
                if "price" in exponents and "size" not in exponents:
                    unit = max(quantity.position for quantity, _ in part.powers)
                    members = self.layout.members[stage]
                    variable = members[max(unit, 0)][1]
                    assert variable is not None
                    weights[variable] += part.coefficient * len(members) ** exponents.get("count", 0.0)
                else:
                    others.append(part)
        return weights, others

    def _cost(self, index: int, weight: float) -> Affine:
        cost, size, offer = self.programme.variable(), self.sizes[index], self.layout.variables[index].offer
        if offer.prices:
            self._above_table(index, offer, cost, lambda price: weight * price / self._scale)
        elif offer.cost.factor and weight:
            log_factor = math.log(weight * offer.cost.factor / self._scale)
            self.programme.sum_at_most([size * offer.cost.exponent + log_factor], cost)
        else:
            self.programme.at_most(Affine(), cost)
        return cost

    def _above_table(
        self, index: int, offer: Offer, variable: Affine, value: Callable[[float], float]
    ) -> None:
        """Keep a variable above the convex envelope of some `value` of a price table, within its range."""
        rows = zip(offer.catalogue, offer.prices, strict=True)
        points = [(math.log(s), value(p)) for s, p in rows if self._lower[index] <= s <= self._upper[index]]
        for (x0, y0), slope in _lower_envelope(points):
            self.programme.at_most((self.sizes[index] - x0) * slope + y0, variable)

    def _log_sum(self, terms: Sequence[Affine], rising: bool) -> Affine:
        """The log of a sum: exactly where a term is `rising` with it, or else a floor that fits today."""
        if len(terms) == 1 or not rising:
            self.is_exact &= len(terms) == 1
            return condensed(terms, self._values(terms))
        log = self._variable(math.log(sum(self._values(terms))))
        self.programme.sum_at_most([term - log for term in terms])
        return log

    def power(self, quantity: Quantity, exponent: float, turn: int, worst: bool) -> list[Affine]:
        name, rising, units = quantity.name, exponent > 0, self.layout.members[quantity.stage]
        if name == "count":
            log = Affine(math.log(len(units)))
        elif name == "size":
            log = self._log_sum(self._members([units[max(quantity.position, 0)]]), rising)
        elif name == "price":
            log = self._log_price(units[max(quantity.position, 0)][1] or 0)
        elif name == "groups":
            log = self.turns(quantity.product, quantity.stage)
        else:
            visit = visit_of(self.layout, quantity)
            group = self._in_turn(visit)[turn % len(visit.groups)]
            members = self.layout.groups[group].members
            if name == "unit_size":
                return self._over_units(members, exponent, worst)
            log = (
                Affine(math.log(len(members)))
                if name == "units"
                else self._log_sum(self._groups[group], rising)
            )
        return [log * exponent]

    def _over_units(
        self, members: Sequence[tuple[float, int | None]], exponent: float, worst: bool
    ) -> list[Affine]:
        powers = {unit: self._log_sum(self._members([unit]), exponent > 0) * exponent for unit in members}
        if not worst or len(powers) == 1:
            return [power + math.log(members.count(unit) / len(members)) for unit, power in powers.items()]
        highest = self.programme.variable()
        for power in powers.values():
            self.programme.at_most(power, highest)
        return [highest]

    def _log_price(self, index: int) -> Affine:
        offer, least = self.layout.variables[index].offer, self._scale * math.exp(-NEGLIGIBLE)
        if offer.prices:
            log = self.programme.variable()
            self._above_table(index, offer, log, lambda price: math.log(max(price, least)))
            return log
        law = offer.cost
        parts = [
            self.sizes[index] * b + math.log(c) for c, b in ((law.fixed, 0), (law.factor, law.exponent)) if c
        ]
        return self._log_sum(parts or [Affine(math.log(least))], rising=True)

    def rotation(self, parts: Sequence[Part]) -> int:
        if self.layout.rotation == 1:
            return 1
        turns = [1]
        for quantity in (q for q, _ in factors(parts) if q.stage and q.product):
            visit = visit_of(self.layout, quantity)
            rotation = self._rotations.get(visit.zone)
            turns.append(
                len(rotation.paths) if rotation and quantity.name == "batch_size" else len(visit.groups)
            )
        return math.lcm(*turns)

    def batch_in_turn(self, zone: int, turn: int, rising: bool) -> Affine:
        """The mean batch, times this turn's path, over the mean path."""
        if zone not in self._rotations:
            return self.process.batch[zone]
        rotation = self._rotations[zone]
        turn %= len(rotation.paths)
        if rising:
            return self.process.batch[zone] + self._log_sum(rotation.limits[turn], True) - rotation.mean
        every = self._log_sum([term for limit in rotation.limits for term in limit], True)
        return self.process.batch[zone] + rotation.paths[turn] - every + math.log(len(rotation.paths))

    def _in_turn(self, visit: Visit) -> list[int]:
        return sorted(visit.groups, key=lambda group: -self._value(self._capacities[group]))

    def capacity(self, visit: Visit) -> Affine:
        return self._capacities[self._in_turn(visit)[0] if len(visit.groups) > 1 else visit.groups[0]]

    def turns(self, product: str, stage: str) -> Affine:
        return Affine(math.log(len(self.layout.plant.stages[stage].groups_for(product))))

    def share(self, visit: Visit) -> Affine:
        if visit.groups not in self._shares:
            groups = [self.layout.groups[group].members for group in visit.groups]
            if all(len(set(members)) == 1 for members in groups) or min(map(len, groups)) == 1:
                self._shares[visit.groups] = Affine(-math.log(min(map(len, groups))))
            else:
                parts = [
                    [term - self._capacities[group] for term in self._members([member])]
                    for group, members in zip(visit.groups, groups, strict=True)
                    for member in members
                ]
                share = self._variable(math.log(max(sum(self._values(terms)) for terms in parts)))
                for terms in parts:
                    self.programme.sum_at_most([term - share for term in terms])
                self._shares[visit.groups] = share
        return self._shares[visit.groups]

    def amount(self, product: int) -> Affine | None:
        return self._amounts.get(product)

    def dropped(self, product: int) -> Affine:
        return ZERO

    def unless_absent(self, fill: Affine, crossing: Crossing, down_to: float) -> Affine:
        return fill

    def add_batch(self, zone: int, floor: float) -> tuple[Affine, Affine]:
        layout, programme = self.layout, self.programme
        today = math.log(self._design.rating.batch_size[0, zone])
        batch = self.process.fitting_batch(zone, min(floor, today))
        self._today[batch.variable] = today
        tasks = [layout.visits[task] for task in layout.zones[zone].tasks]
        turns = math.lcm(*(len(task.groups) for task in tasks))
        beside = [c for c in layout.crossings if zone - c.zone in (0, 1)] if turns > 1 else []
        if turns == 1 or any(crossing.ratio for crossing in beside):
            # Equal batches have to fit every group.
            for task, group in ((t, group) for t in tasks for group in t.groups if turns > 1):
                programme.at_most(batch, _fitting(self._capacities[group], task))
            return batch, batch

        tasks += [layout.visits[crossing.visit] for crossing in beside if crossing.tank.rule == "largest"]
        most = math.log(self.process.max_batch[zone])
        paths, limits = [], []
        for turn in range(turns):
            groups = [(self._in_turn(task)[turn % len(task.groups)], task) for task in tasks]
            rooms = [_fitting(self._capacities[group], task) for group, task in groups]
            paths.append(self._variable(min(most, *map(self._value, rooms)), upper=most))
            for room in rooms:
                programme.at_most(paths[-1], room)
            group, task = groups[int(np.argmin([self._value(room) for room in rooms]))]
            limit = [_fitting(term, task) for term in self._groups[group]]
            limits.append([Affine(most)] if self._value(paths[-1]) == most else limit)
        mean = condensed(paths, self._values(paths)) - math.log(turns)
        self._rotations[zone] = _Rotation(paths, limits, mean)
        programme.at_most(batch, mean)
        largest = self._variable(
            today + self._value(paths[0] - mean),
            programme.least(batch),
            programme.most(batch) + math.log(turns),
        )
        programme.sum_at_most([batch + term - mean - largest for term in limits[0]])
        return batch, largest

    def add_count(self, zone: int, log_needed: Affine) -> BatchCount:
        """Today's; or any number near it, where the design counts fractions of a batch."""
        today = float(self._design.rating.batches[0, zone])
        if self._design.evaluator.counts_whole_batches:
            return BatchCount(self.programme, today, today)
        self.is_exact = False
        return BatchCount(self.programme, max(today / _REACH, 1), today * _REACH, near=today)

    def add_made(self, zones: Sequence[int], asked: Affine, forced: Sequence[Affine]) -> Affine | None:
        design, product = self._design, self.layout.products[self.layout.zones[zones[0]].product]
        if not design.evaluator.counts_whole_batches or self.layout.rotation > 1:
            return None
        least = max(zone.batches * zone.least_batch for zone in design.campaigns[product.name].zones)
        return asked if least < math.exp(self._value(asked)) else None

    def add_wait(self, crossing: Crossing, times: TankTimes) -> None:
        add_wait_near(self.programme, times, crossing, self._design)

    def hours_at(self, point: Sequence[float]) -> float:
        return max(hours.at(point) for hours in self._budgets.with_time_off()) * self.process.horizon

    def unusual_credit(self, crossing: Crossing, side: int) -> Affine:
        """Today's share, kept as it is."""
        self.is_exact = False
        layout, zone = self.layout, crossing.zone + side
        product = layout.zones[zone].product
        use = self._design.campaigns[layout.products[product].name].zones[
            zone - [z.product for z in layout.zones].index(product)
        ]
        subtrain = layout.subtrains[crossing.subtrains[side] or 0]
        transfer = max(use.busy[layout.visits[visit].step.stage] for visit in subtrain)
        vessel = crossing.vessels[side]
        busy = use.busy[vessel] * math.exp(self.turns(layout.products[product].name, vessel).constant)
        return Affine(
            math.log(max(equations.kept_in_tank(1, transfer, max(busy, 1e-200)), math.exp(-NEGLIGIBLE)))
        )

    def _state_credits(self) -> None:
        for index, pace in self.process.transfer.items():
            if len(self.process.pumps[index]) > 1:
                self._today[pace.variable] = max(map(self._value, self.process.pumps[index]))
        for credit in self.process.credits:
            self.is_exact = False
            busy = [*credit.rest, max(credit.pumps, key=self._value)]
            whole = condensed(busy, self._values(busy))
            self.programme.sum_at_most([term - whole - credit.kept for term in credit.rest])

    def sizing(self, point: Sequence[float]) -> Sizing:
        """The solver's point in the evaluator's terms, with sizes next to a limit put on it."""
        sizes = np.exp([size.at(point) for size in self.sizes])
        sizes = np.where(sizes < self._lower * (1 + 2e-7), self._lower, sizes)
        sizes = np.where(sizes > self._upper * (1 - 2e-7), self._upper, sizes)
        batches = np.full(len(self.layout.zones), np.inf)
        batches[list(self.process.batch)] = np.exp([batch.at(point) for batch in self.process.batch.values()])
        amounts = dict.fromkeys(self.layout.plant.products, 0.0)
        for index, amount in self._amounts.items():
            product, made = self.layout.products[index], math.exp(amount.at(point))
            amounts[product.name] = made if made > _CRUMB * min(product.demand, self._made[index]) else 0.0
        return Sizing(sizes, batches, list(amounts.values()))


def _fitting(capacity: Affine, visit: Visit) -> Affine:
    return in_logs(equations.fitting_batch, capacity, visit.loads, visit.step.size_factor)


def _too_dear_to_lose(design: Design, margins: Mapping[str, float]) -> dict[str, float]:
    """Products all but made in full whose shortfall cost dwarfs all other costs, with what they lose now.

    Such a cost is a way to say "must be made", and left in the objective it would swamp the solver.
    """
    found, others = {}, design.objective - design.shortfall_cost
    for product, made in zip(design.plant.products.values(), design.rating.amounts[0].tolist(), strict=True):
        price = margins[product.name] * product.may_fall_short
        if made > product.demand * (1 - 1e-3) and price * product.demand > 1e3 * others > 0:
            found[product.name] = price * (product.demand - made)
    return found


def _lower_envelope(points: Sequence[tuple[float, float]]) -> list[tuple[tuple[float, float], float]]:
    """The lines, as a point and a slope, of the convex envelope under points sorted by x."""
    lines, at = [], 0
    while at < len(points) - 1:
        x0, y0 = points[at]
        slope, at = min(((y - y0) / (x - x0), to) for to, (x, y) in enumerate(points) if to > at)
        lines.append(((x0, y0), slope))
    return lines or [(points[0], 0.0)]
