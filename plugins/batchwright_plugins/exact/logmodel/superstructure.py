"""The programme of a whole variant, with counts, tanks and products still to be chosen."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from attrs import evolve

from batchwright import (
    Crossing,
    Evaluator,
    Floats,
    Offer,
    Part,
    Plant,
    Product,
    Quantity,
    Sizing,
    Stage,
    Visit,
)
from batchwright.provisional import has_priorities
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.budget_rows import BudgetRows
from batchwright_plugins.exact.logmodel.chain_rows import ChainRows
from batchwright_plugins.exact.logmodel.equipment import Counts, Purchase, TankTimes, visit_of
from batchwright_plugins.exact.logmodel.family import Variant, own_counts
from batchwright_plugins.exact.logmodel.last_batches import made_at_a_node
from batchwright_plugins.exact.logmodel.pool_rows import PoolRows
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Programme, total
from batchwright_plugins.exact.logmodel.season_rows import SeasonRows
from batchwright_plugins.exact.logmodel.sorted_terms import StageCost
from batchwright_plugins.exact.logmodel.step_choices import StepChoices
from batchwright_plugins.exact.logmodel.tank_waits import TankWait
from batchwright_plugins.exact.logmodel.term_rows import TermRows

UNIT = 100.0
"""The objective of the design that sets the scale."""
WIDEST = 1e4
"""No single option is let cost more than this many times the scale, or the solvers would lose precision."""
_FLOOR_ERROR = 3e-6
"""The share of the scale by which floors under sizes that have no minimum may overstate their cost."""
_HASTE = 3e-6
"""The share of the scale by which a price on the hours of products side by side may overstate the cost."""


class Amount(NamedTuple):
    """The logarithm of what is made of a product that may fall short, and the cost of the rest."""

    made: Affine
    dropped: Affine
    cost: Affine


class Formulation(Protocol):
    """A back end's way to write each discrete choice into a superstructure's programme."""

    def add_purchase(
        self, stage: Stage, cost: StageCost, counts: Sequence[tuple[int, int]], optional: bool
    ) -> Purchase:
        """A stage with one of these counts and a size on offer, or perhaps not built at all."""

    def add_grouping(self, product: str, stage: Stage, counts: Sequence[tuple[int, int]]) -> Counts:
        """One product's choice among these counts."""

    def add_step_choice(self, visit: Visit, feature: str, values: Sequence[int]) -> Sequence[Affine]:
        """Weights that choose one of a step's options, which have these values of a feature."""

    def add_campaign(self, product: Product, season: int) -> Affine:
        """1 if a product is made in a season, and else 0."""

    def add_precedence(self, first: Product, second: Product) -> Affine:
        """1 if the first product's campaign comes before the second's, and else 0."""

    def add_amount(self, product: Product, margin: float) -> Amount:
        """How much to make of a product that may fall short, where each unit not made loses `margin`."""


class Superstructure:
    """The `Equipment` of a variant's rows, which are stated when `formulate` is called.

    Costs are in units of `scale / UNIT`. Only designs that cost up to `cutoff` matter, and the true optimum
    may lie `slack` below this model's. `is_cut_off` says that options were left out which the cutoff given
    did not rule out. In a regrouped stage, a purchase's counts are (all its units, 1).
    """

    def __init__(self, variant: Variant, scale: float, cutoff: float) -> None:
        self.variant, self.layout, self.terms = variant, variant.layout, variant.terms
        self.programme = Programme()
        self.steps = StepChoices(variant, self.programme, self._add_step_choice, self.off)
        self.process = ProcessRows(variant.evaluator, self.programme, self, self.steps)
        self.money = UNIT / scale
        self.cutoff, self._has_own_cutoff = min(cutoff, WIDEST * scale), cutoff > WIDEST * scale
        self.is_cut_off, self.is_exact, self.slack = False, True, 0.0
        # By the zone before each matched tank, under whole batches.
        self.waits: dict[int, TankWait] = {}

    def formulate(self, formulation: Formulation) -> None:
        """State every row and the objective, with the choices as a back end writes them."""
        self._formulation, variant = formulation, self.variant
        plant, programme = variant.layout.plant, self.programme
        self.amounts = {
            index: formulation.add_amount(product, self.terms.margin[product.name])
            for index, product in enumerate(self.layout.products)
            if product.may_fall_short and product.demand
        }
        dropped = {self.layout.products[index].name: amount.dropped for index, amount in self.amounts.items()}
        self.purchases: dict[str, Purchase] = {}
        self.own: dict[tuple[str, str], Counts] = {}
        for name, counts in variant.counts.items():
            stage = plant.stages[name]
            if variant.is_stand_in(name):
                self.purchases[name] = self._stand_in(stage)
                continue
            if name in variant.regrouped:
                counts = [(units, 1) for units in sorted({m * n for m, n in counts})]
            optional = bool(variant.gate(stage)) or variant.idle_without(stage) is not None
            optional &= not stage.existing
            bought = formulation.add_purchase(stage, self._in_reach(stage), counts, optional)
            self.purchases[name] = bought
            for product in plant.users(name) if name in variant.regrouped else ():
                if product in plant.wanted:
                    own = self.own[product, name] = formulation.add_grouping(
                        product, stage, own_counts(stage, counts[-1][0])
                    )
                    programme.at_most(own.in_phase + own.groups, bought.counts.in_phase)
        for name, bought in self.purchases.items():
            self._link(plant.stages[name], bought, dropped)
        for later, earlier in variant.earlier.items():
            self._keep_standing(self.purchases[earlier], self.purchases[later])
        for (product, _), positions in variant.places.items():
            self.steps.add_places(product, positions)

        self._limit(variant.max_new_units, [stage for stage in plant.built if not stage.existing])
        self._limit(variant.max_tanks, [stage for stage in plant.built if stage.kind == "storage"])
        costs = [bought.cost for bought in self.purchases.values()]
        costs += [amount.cost for amount in self.amounts.values()]
        self.process.state(plant.recipe.horizon)
        self.pools = PoolRows(
            variant, self.process, lambda v, n: formulation.add_step_choice(v, "route", range(n))
        )
        self.pools.state(self.purchases)
        self.seasons = SeasonRows(
            self.process, formulation.add_campaign if variant.chooses_production else None
        )
        costs += [self.seasons.stock(product) * self.holding(product) for product in self.process.made]
        precedence = None if variant.pools else formulation.add_precedence
        self.budgets = BudgetRows(self.process, self.seasons, variant.order, 0.0, precedence)
        # Otherwise a product that has time to spare takes it all, and no order seems to fit.
        hours = [own for rows in self.budgets.chains if rows.pairs for own in rows.hours.values()]
        costs.append(total(hours) * (_HASTE * UNIT / max(len(hours), 1)))
        self.slack += _HASTE * UNIT * bool(hours)
        terms = TermRows(self.terms, self.process, self.budgets, self.steps)
        terms.state_limits()
        if variant.needs_a_tank:
            fixed = sorted(tank for tank in variant.gates if plant.stages[tank].position == "fixed")
            in_use = [*(Affine(1.0) - self.off(tank) for tank in fixed), *self.steps.used.values()]
            programme.at_most(Affine(1.0), total(in_use))
        self.is_exact &= self.budgets.is_exact and not self.process.count and not variant.pools
        # Only then does a choice of whole counts bring this model's time close to the true one.
        self.counts_are_telling = all(crossing.zone in self.waits for crossing in self.layout.crossings)
        # Whether making every choice, counts of batches too, leaves one design, which rating then knows.
        offers = [variant.offer(plant.stages[name]) for name in self.purchases]
        self.is_discrete = (
            bool(self.process.count)
            and all(offer.catalogue or offer.least_size == offer.max_size for offer in offers)
            and all(product.demand and not product.may_fall_short for product in self.layout.products)
            and self.counts_are_telling
            and not self.layout.crossings
            and not has_priorities(self.layout)
            and self.budgets.is_exact
            and self.steps.is_exact
        )
        idle = [part for name, own in self.terms.own.items() if name not in self.purchases for part in own]
        costs.append(terms.running_cost(self.money, idle, 2 * self.cutoff * self.money))
        self.note_cut_off(bool(self.terms.running))
        programme.objective = total(costs) + self.terms.constant * self.money

    def _stand_in(self, stage: Stage) -> Purchase:
        """It is free, and has any size and counts within its limits."""
        offer, variable = self.variant.offer(stage), self.programme.variable
        size = variable(math.log(offer.least_size), math.log(offer.max_size))
        counts = Counts(
            *(variable(0.0, math.log(most)) for most in (stage.max_in_phase, stage.max_out_of_phase))
        )
        return Purchase(size, counts, ZERO, ZERO, ZERO, lambda: ZERO, 0.0)

    def holding(self, product: int) -> float:
        return self.terms.holding.get(self.layout.products[product].name, 0.0) * self.money

    def _in_reach(self, stage: Stage) -> StageCost:
        """The stage's costs, on just the sizes that can matter: a range of 1e-30 to 1e15 would not solve."""
        offer = self.variant.offer(stage)
        cost = self.terms.of_stage(stage.name, offer)
        if stage.name in self.variant.earlier.values():
            later = next(name for name, before in self.variant.earlier.items() if before == stage.name)
            return evolve(cost, offer=self._in_reach(self.layout.plant.stages[later]).offer)
        if offer.catalogue or offer.least_size == offer.max_size:
            return cost
        rising = [(c, b) for c, a, b in cost.powers if b > 0 and a >= 0]
        # Above this, one unit costs more than a whole design.
        most = min([math.log(offer.max_size), *(math.log(self.cutoff / c) / b for c, b in rising)])
        self.note_cut_off(most < math.log(offer.max_size))
        # Below this, the size of a unit makes no difference to its cost.
        units = max(map(math.prod, self.variant.counts[stage.name]))
        error = _FLOOR_ERROR * UNIT / self.money / len(self.variant.counts)
        each = (
            math.log(error / len(cost.powers) / c / units ** max(a, 0)) / b
            for c, a, b in cost.powers
            if b > 0
        )
        least = min([most - NEGLIGIBLE, *each])
        if stage.name in self.terms.minded or self.variant.is_phased(stage.name):
            least -= NEGLIGIBLE  # A smaller unit may also be better for its batches, or in other phases.
        least_size = max(offer.least_size, math.exp(max(least, -700)))
        self.slack += error * self.money * (least_size > offer.least_size)
        most_size = offer.max_size if most == math.log(offer.max_size) else max(math.exp(most), least_size)
        return evolve(cost, offer=evolve(offer, min_size=least_size, max_size=most_size))

    def note_cut_off(self, left_out: bool) -> None:
        """Note whether an option was left out for costing more than the `cutoff`."""
        self.is_cut_off |= self._has_own_cutoff and left_out

    def _add_step_choice(self, visit: Visit, feature: str, values: Sequence[int]) -> Sequence[Affine]:
        return self._formulation.add_step_choice(visit, feature, values)

    def unless_absent(self, fill: Affine, crossing: Crossing, down_to: float) -> Affine:
        """A large size for a tank that is not built does most of the lowering."""
        absent = self.steps.absent(crossing.visit)
        if self.variant.moves_about(crossing.tank):
            return self.programme.relaxed(fill, absent, down_to)
        tank = self.purchases[crossing.tank.name]
        most = self.programme.most(fill + tank.size) - tank.size_if_off
        return fill - absent * max(most - down_to, 0.0)

    def add_batch(self, zone: int, floor: float) -> tuple[Affine, Affine]:
        batch = self.process.fitting_batch(zone, floor)
        return batch, batch

    def rotation(self, parts: Sequence[Part]) -> int:
        return 1

    def batch_in_turn(self, zone: int, turn: int, rising: bool) -> Affine:
        return self.process.batch[zone]

    def add_count(self, zone: int, log_needed: Affine) -> BatchCount:
        programme, found = self.programme, self.layout.products[self.layout.zones[zone].product]
        least, most = (math.exp(min(end(log_needed), 40.0)) for end in (programme.least, programme.most))
        quickest = max(
            sum(math.exp(programme.least(log)) for log in logs) for logs in self.process.cycle_logs(zone)
        )
        most = min(most, self.process.horizon / found.campaigns / max(quickest, 1e-200))
        least = max(math.ceil(least * (1 - 1e-9)), 1)
        return BatchCount(programme, least, max(math.ceil(most), least))

    def add_made(self, zones: Sequence[int], asked: Affine, forced: Sequence[Affine]) -> Affine:
        return made_at_a_node(self.process, zones, asked, forced)

    def add_wait(self, crossing: Crossing, times: TankTimes) -> None:
        counts = [self.process.count[crossing.zone + side] for side in (0, 1)]
        self.waits[crossing.zone] = TankWait(self.programme, times, counts)

    def log_price_by_law(self, offer: Offer, log_size: Affine) -> Affine:
        law, programme = offer.cost, self.programme
        least = math.exp(-NEGLIGIBLE) / self.money
        ends = (max(law(size), least) for size in (offer.least_size, offer.max_size))
        log_price = programme.variable(*map(math.log, ends))
        parts = [
            log_size * power + math.log(c) for c, power in ((law.fixed, 0.0), (law.factor, law.exponent)) if c
        ]
        programme.sum_at_most([part - log_price for part in parts])
        return log_price

    def _limit(self, most: int | None, stages: Sequence[Stage]) -> None:
        if most is not None:
            final = (stage.name for stage in stages if stage.name not in self.variant.earlier.values())
            counts = (self.purchases[name].units if name in self.purchases else Affine(1.0) for name in final)
            self.programme.at_most(total(counts), Affine(most))

    def _link(self, stage: Stage, bought: Purchase, dropped: Mapping[str, Affine]) -> None:
        """A stage is off only when its gate is, or when all its products are dropped."""
        gate = self.variant.gate(stage)
        if gate == stage.name or not bought.off.weights or self.variant.moves_about(stage):
            return
        shut = self.purchases[gate].off if gate else ZERO
        self.programme.at_most(shut, bought.off)
        users = self.variant.idle_without(stage)
        for product in [""] if users is None else users:
            self.programme.at_most(bought.off, shut + dropped.get(product, ZERO))

    def _keep_standing(self, earlier: Purchase, later: Purchase) -> None:
        """What is built in one phase has the same size in the next, and no fewer units either way."""
        self.programme.at_most(later.off, earlier.off)
        rises = (*zip(earlier.counts, later.counts, strict=True), (earlier.size, later.size))
        for smaller, larger in (*rises, (later.size, earlier.size)):
            self.programme.at_most(smaller, larger, unless=earlier.off)

    def counts(self, product: str, stage: str) -> Counts:
        return self.own.get((product, stage)) or self.purchases[stage].counts

    def capacity(self, visit: Visit) -> Affine:
        return self.purchases[visit.step.stage].size + self.counts(visit.product, visit.step.stage).in_phase

    def turns(self, product: str, stage: str) -> Affine:
        return self.counts(product, stage).groups

    def share(self, visit: Visit) -> Affine:
        return self.counts(visit.product, visit.step.stage).in_phase * -1.0

    def amount(self, product: int) -> Affine | None:
        demand = self.layout.products[product].demand
        return (
            self.amounts[product].made
            if product in self.amounts
            else Affine(math.log(demand))
            if demand
            else None
        )

    def power(self, quantity: Quantity, exponent: float, turn: int, worst: bool) -> list[Affine]:
        name, bought = quantity.name, self.purchases.get(quantity.stage)
        if bought is None:  # An installed stage that no product needs.
            log = Affine(math.log(self.layout.members[quantity.stage][quantity.position][0]))
        elif name in ("size", "unit_size"):
            log = bought.size
        elif name == "price":
            log = bought.log_price()
        elif name == "count":
            log = bought.counts.in_phase + bought.counts.groups
        elif name == "capacity":
            log = self.capacity(visit_of(self.layout, quantity))
        else:
            counts = self.counts(quantity.product, quantity.stage)
            log = counts.in_phase if name == "units" else counts.groups
        return [log * exponent]

    def off(self, stage: str | None) -> Affine:
        return self.purchases[stage].off if stage in self.purchases else ZERO

    def dropped(self, product: int) -> Affine:
        return self.amounts[product].dropped if product in self.amounts else ZERO

    def unusual_credit(self, crossing: Crossing, side: int) -> Affine:
        """No share at all, which keeps the programme a relaxation."""
        self.is_exact = False
        return Affine(-NEGLIGIBLE)

    def is_exact_at(self, point: Sequence[float]) -> bool:
        """Whether a point that has made every choice is a design that rates as this model does."""
        return self.is_exact and self.steps.is_exact_at(point) and self.order_at(point)[1]

    def order_at(self, point: Sequence[float]) -> tuple[list[str], bool]:
        """Where products run side by side in an open order: one for a point, and whether it is in time."""
        found = [own.order_at(point, self.time_for(own, point)) for own in self.budgets.chains if own.is_open]
        return [name for order, _ in found for name in order], all(fits for _, fits in found)

    def time_for(self, rows: ChainRows, point: Sequence[float]) -> float:
        """Where hours are paid for, a design must end as soon as the point does."""
        return rows.finish.at(point) if self.terms.hourly else rows.time

    def plant_at(self, point: Sequence[float], up_from: float = 0.5, equipment_only: bool = False) -> Plant:
        """The structure at a point. Counts, and stages partly built, round up from `up_from`.

        With `equipment_only` no product is dropped, and none has groupings of its own.
        """
        variant, plant = self.variant, self.layout.plant

        def whole(counts: Counts) -> tuple[int, int]:
            in_phase, groups = (math.exp(count.at(point)) for count in (counts.in_phase, counts.groups))
            return math.ceil(in_phase - up_from), math.ceil(groups - up_from)

        counts = {
            name: whole(bought.counts)
            for name, bought in self.purchases.items()
            if bought.off.at(point) < 1 - up_from
        }
        own = {key: whole(found) for key, found in self.own.items()}
        for name in variant.regrouped & counts.keys():
            # The shared grouping only lists the units; take the one that most products use.
            units, chosen = counts[name][0], [pair for (_, stage), pair in own.items() if stage == name]
            counts[name] = max((c for c in variant.counts[name] if math.prod(c) == units), key=chosen.count)
        dropped = {
            self.layout.products[p].name for p in self.process.made if self.dropped(p).at(point) >= 0.5
        }
        own, dropped = ({}, set()) if equipment_only else (own, dropped & set(plant.wanted))
        plant = self.seasons.at(self.steps.chosen_at(plant, point, self.process), point)
        plant = plant.with_order(order) if (order := self.order_at(point)[0]) else plant
        return variant.plant(plant, counts, own, dropped)

    def sizes_at(self, point: Sequence[float], evaluator: Evaluator) -> Floats:
        sizes = []
        for variable in evaluator.variables:
            size = math.exp(self.purchases[variable.stage].size.at(point))
            sizes.append(min(variable.offer.catalogue, key=lambda entry: abs(entry - size), default=size))
        return np.clip(sizes, evaluator.lower, evaluator.upper)

    def decoded(self, point: Sequence[float], up_from: float = 0.5) -> tuple[Evaluator, Sizing]:
        """The structure at a point, compiled, and its sizing."""
        evaluator = Evaluator(self.plant_at(point, up_from))
        amounts = {name: product.demand for name, product in self.layout.plant.products.items()}
        for index, amount in self.amounts.items():
            made = math.exp(amount.made.at(point)) * (amount.dropped.at(point) < 0.5)
            amounts[self.layout.products[index].name] = made
        visits = self.layout.visits
        at = {
            (v.product, v.position): math.exp(self.process.batch[v.zone].at(point))
            for v in visits
            if v.zone in self.process.batch
        }
        first_tasks = (evaluator.layout.visits[zone.tasks[0]] for zone in evaluator.layout.zones)
        batches = [
            at.get((v.product, v.position), np.inf) if amounts[v.product] else np.inf for v in first_tasks
        ]
        return evaluator, Sizing(self.sizes_at(point, evaluator), batches, list(amounts.values()))
