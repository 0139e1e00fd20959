"""The programme of one structure, made convex around a design of it.

A new plant with fixed amounts is convex as it stands. The rest is replaced by a convex part of itself that
holds the present design, so each step stays feasible and costs no more: the capacity of unequal units, the
mean batch of a rotation, a transfer credit, and the worth of an amount that may fall short.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from batchwright import Crossing, Design, Offer, Sizing, Visit
from batchwright_plugins.bounds.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.bounds.programme import Affine, condensed, total

_MARGIN = 3e-8
"""The share of the horizon kept back, so that the solver's tolerance cannot overrun it."""


class ConvexStep(ProcessRows):
    """`ranges` narrows some variables to a (least, most) size. `is_exact` if one step reaches the optimum."""

    def __init__(self, design: Design, ranges: Mapping[int, tuple[float, float]]) -> None:
        super().__init__(design.evaluator.layout)
        as_required = _too_dear_to_lose(design)
        self._design, self._scale = design, max(design.objective - sum(as_required.values()), 1e-9)
        self._today: dict[int, float] = {}
        evaluator, programme = design.evaluator, self.programme
        self._lower, self._upper = evaluator.lower.copy(), evaluator.upper.copy()
        for index, (least, most) in ranges.items():
            self._lower[index], self._upper[index] = least, most
        self.sizes = [
            self._variable(math.log(size), math.log(least), math.log(most))
            for size, least, most in zip(design.sizes, self._lower, self._upper, strict=True)
        ]
        self._groups = [self._members(group.members) for group in self.layout.groups]
        self._capacities = [condensed(terms, self._values(terms)) for terms in self._groups]
        self._shares: dict[tuple[int, ...], Affine] = {}
        self.is_exact = all(len(terms) == 1 for terms in self._groups) and self.layout.rotation == 1

        costs = [
            self._cost(variable.offer, len(variable.units), self.sizes[index], index)
            for index, variable in enumerate(evaluator.variables)
        ]
        self._amounts: dict[int, Affine] = {}
        for index, product in enumerate(self.layout.products):
            made = float(design.rating.amounts[0, list(design.plant.products).index(product.name)])
            if product.name in as_required:
                self._amounts[index] = Affine(math.log(product.demand))
            elif made > 0 and product.shortfall_cost is not None:
                most = math.log(product.demand)
                self._amounts[index] = self._variable(
                    math.log(made), min(math.log(made), most - NEGLIGIBLE), most
                )
                costs.append(self._amounts[index] * (-product.shortfall_cost * made / self._scale))
            elif made > 0:
                self._amounts[index] = Affine(math.log(made))
            is_fixed = not product.may_fall_short or product.name in as_required
            self.is_exact &= is_fixed or product.name not in design.plant.wanted
        programme.objective = total(costs)
        self.state(design.plant.recipe.horizon * (1 - _MARGIN))
        self._state_credits()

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

    def _cost(self, offer: Offer, count: int, size: Affine, index: int) -> Affine:
        cost = self.programme.variable()
        if offer.prices:
            within = [
                p
                for p in zip(offer.catalogue, offer.prices, strict=True)
                if self._lower[index] <= p[0] <= self._upper[index]
            ]
            for (x0, y0), slope in _lower_envelope(
                [(math.log(s), count * p / self._scale) for s, p in within]
            ):
                self.programme.at_most((size - x0) * slope + y0, cost)
        elif offer.cost.factor:
            self.programme.sum_at_most(
                [size * offer.cost.exponent + math.log(count * offer.cost.factor / self._scale)], cost
            )
        else:
            self.programme.at_most(Affine(), cost)
        return cost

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

    def add_batch(self, zone: int, floor: float) -> tuple[Affine, Affine]:
        layout, programme = self.layout, self.programme
        today = math.log(self._design.rating.batch_size[0, zone])
        batch, _ = super().add_batch(zone, min(floor, today))
        self._today[batch.variable] = today
        tasks = [layout.visits[task] for task in layout.zones[zone].tasks]
        turns = math.lcm(*(len(task.groups) for task in tasks))
        if turns == 1:
            return batch, batch

        beside = [c for c in layout.crossings if zone - c.zone in (0, 1) and c.tank.rule == "largest"]
        tasks += [layout.visits[crossing.visit] for crossing in beside]
        most = math.log(layout.products[layout.zones[zone].product].max_batch)
        paths = []
        for turn in range(turns):
            groups = [(self._in_turn(t)[turn % len(t.groups)], math.log(t.step.size_factor)) for t in tasks]
            rooms = [self._capacities[group] - factor for group, factor in groups]
            paths.append(self._variable(min(most, *map(self._value, rooms)), upper=most))
            for room in rooms:
                programme.at_most(paths[-1], room)
            if not turn:
                group, factor = groups[int(np.argmin([self._value(room) for room in rooms]))]
                limit = [term - factor for term in self._groups[group]]
                first = [Affine(most)] if self._value(paths[0]) == most else limit
        mean = condensed(paths, self._values(paths)) - math.log(turns)
        programme.at_most(batch, mean)
        largest = self._variable(
            today + self._value(paths[0] - mean),
            programme.least(batch),
            programme.most(batch) + math.log(turns),
        )
        programme.sum_at_most([batch + term - mean - largest for term in first])
        return batch, largest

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
        return Affine(math.log(max(1 - transfer / max(busy, 1e-200), math.exp(-NEGLIGIBLE))))

    def _state_credits(self) -> None:
        for index, pace in self._transfer.items():
            if len(self._pumps[index]) > 1:
                self._today[pace.variable] = max(map(self._value, self._pumps[index]))
        for credit in self.credits:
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
        batches[list(self.batch)] = np.exp([batch.at(point) for batch in self.batch.values()])
        amounts = dict.fromkeys(self.layout.plant.products, 0.0)
        for index, amount in self._amounts.items():
            product, made = self.layout.products[index], math.exp(amount.at(point))
            amounts[product.name] = made if made > product.demand * 1e-5 else 0.0
        return Sizing(sizes, batches, list(amounts.values()))


def _too_dear_to_lose(design: Design) -> dict[str, float]:
    """Products all but made in full whose shortfall cost dwarfs the equipment, with what they lose now.

    Such a cost is a way to say "must be made", and left in the objective it would swamp the solver.
    """
    found = {}
    for product, made in zip(design.plant.products.values(), design.rating.amounts[0].tolist(), strict=True):
        price = product.shortfall_cost or 0.0
        if made > product.demand * (1 - 1e-3) and price * product.demand > 1e3 * design.equipment_cost > 0:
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
