"""The programme of a whole variant, with counts, tanks and products still to be chosen."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen

from batchwright import Crossing, Evaluator, Offer, Product, Sizing, Stage, Visit
from batchwright_plugins.bounds.family import Variant, own_counts
from batchwright_plugins.bounds.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.bounds.programme import ZERO, Affine, total

UNIT = 100.0
"""The objective of the design that sets the scale."""


@frozen
class Counts:
    """The logarithms of the units in phase and of the groups."""

    in_phase: Affine
    groups: Affine


@frozen
class Purchase:
    """What is bought for a stage. `off` is 1 where it is not built, and `units` counts its units."""

    size: Affine
    counts: Counts
    cost: Affine
    off: Affine
    units: Affine


@frozen
class Amount:
    """The logarithm of what is made of a product that may fall short, and the cost of the rest."""

    made: Affine
    dropped: Affine
    cost: Affine


class Superstructure(ProcessRows):
    """Subclasses express the discrete choices; costs are in units of `scale / UNIT`.

    In a regrouped stage, a purchase's counts are (all its units, 1).
    """

    def __init__(self, variant: Variant, scale: float) -> None:
        super().__init__(variant.layout)
        self.variant, self.money = variant, UNIT / scale
        plant, programme = variant.layout.plant, self.programme
        self.is_exact = True
        self.amounts = {
            index: self.add_amount(product)
            for index, product in enumerate(self.layout.products)
            if product.may_fall_short and product.demand
        }
        dropped = {self.layout.products[index].name: amount.dropped for index, amount in self.amounts.items()}
        self.purchases: dict[str, Purchase] = {}
        self.own: dict[tuple[str, str], Counts] = {}
        for name, counts in variant.counts.items():
            stage = plant.stages[name]
            if name in variant.regrouped:
                counts = [(units, 1) for units in sorted({m * n for m, n in counts})]
            optional = bool(variant.gate(stage) or variant.idle_without(stage)) and not stage.existing
            self.purchases[name] = bought = self.add_purchase(stage, variant.offer(stage), counts, optional)
            for product in plant.users(name) if name in variant.regrouped else ():
                if product in plant.wanted:
                    own = self.own[product, name] = self.add_grouping(
                        product, stage, own_counts(stage, counts[-1][0])
                    )
                    programme.at_most(own.in_phase + own.groups, bought.counts.in_phase)
        for name, bought in self.purchases.items():
            self._link(plant.stages[name], bought, dropped)

        self._limit(variant.max_new_units, [stage for stage in plant.built if not stage.existing])
        self._limit(variant.max_tanks, [stage for stage in plant.built if stage.kind == "storage"])
        costs = [bought.cost for bought in self.purchases.values()]
        programme.objective = total([*costs, *(amount.cost for amount in self.amounts.values())])
        self.state(plant.recipe.horizon)

    @abstractmethod
    def add_purchase(
        self, stage: Stage, offer: Offer, counts: Sequence[tuple[int, int]], optional: bool
    ) -> Purchase:
        """A stage with one of these counts and a size on offer, or perhaps not built at all."""

    @abstractmethod
    def add_grouping(self, product: str, stage: Stage, counts: Sequence[tuple[int, int]]) -> Counts:
        """One product's choice among these counts."""

    @abstractmethod
    def add_amount(self, product: Product) -> Amount:
        """How much to make of a product that may fall short."""

    def _limit(self, most: int | None, stages: Sequence[Stage]) -> None:
        if most is not None:
            counts = (
                self.purchases[s.name].units if s.name in self.purchases else Affine(1.0) for s in stages
            )
            self.programme.at_most(total(counts), Affine(most))

    def _link(self, stage: Stage, bought: Purchase, dropped: Mapping[str, Affine]) -> None:
        """A stage is off only when its gate is, or when all its products are dropped."""
        gate = self.variant.gate(stage)
        if gate == stage.name or not bought.off.weights:
            return
        shut = self.purchases[gate].off if gate else ZERO
        self.programme.at_most(shut, bought.off)
        for product in self.variant.idle_without(stage) or [""]:
            self.programme.at_most(bought.off, shut + dropped.get(product, ZERO))

    def _counts(self, product: str, stage: str) -> Counts:
        return self.own.get((product, stage)) or self.purchases[stage].counts

    def capacity(self, visit: Visit) -> Affine:
        return self.purchases[visit.step.stage].size + self._counts(visit.product, visit.step.stage).in_phase

    def turns(self, product: str, stage: str) -> Affine:
        return self._counts(product, stage).groups

    def share(self, visit: Visit) -> Affine:
        return self._counts(visit.product, visit.step.stage).in_phase * -1.0

    def amount(self, product: int) -> Affine | None:
        demand = self.layout.products[product].demand
        return (
            self.amounts[product].made
            if product in self.amounts
            else Affine(math.log(demand))
            if demand
            else None
        )

    def absent(self, stage: str) -> Affine:
        gate = self.variant.gate(self.layout.plant.stages[stage])
        return self.purchases[gate].off if gate in self.purchases else ZERO

    def dropped(self, product: int) -> Affine:
        return self.amounts[product].dropped if product in self.amounts else ZERO

    def unusual_credit(self, crossing: Crossing, side: int) -> Affine:
        """No share at all, which keeps the programme a relaxation."""
        self.is_exact = False
        return Affine(-NEGLIGIBLE)

    def decoded(self, point: Sequence[float], up_from: float = 0.5) -> tuple[Evaluator, Sizing]:
        """The structure and sizing at a point. Counts, and stages partly built, round up from `up_from`."""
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
        amounts = {name: product.demand for name, product in plant.products.items()}
        for index, amount in self.amounts.items():
            made = math.exp(amount.made.at(point)) * (amount.dropped.at(point) < 0.5)
            amounts[self.layout.products[index].name] = made
        dropped = {name for name, made in amounts.items() if not made and name in plant.wanted}
        evaluator = Evaluator(variant.plant(counts, own, dropped))

        sizes = []
        for variable in evaluator.variables:
            size = math.exp(self.purchases[variable.stage].size.at(point))
            sizes.append(min(variable.offer.catalogue, key=lambda entry: abs(entry - size), default=size))
        visits = self.layout.visits
        at = {
            (v.product, v.position): math.exp(self.batch[v.zone].at(point))
            for v in visits
            if v.zone in self.batch
        }
        first_tasks = (evaluator.layout.visits[zone.tasks[0]] for zone in evaluator.layout.zones)
        batches = [at[v.product, v.position] if amounts[v.product] else np.inf for v in first_tasks]
        return evaluator, Sizing(
            np.clip(sizes, evaluator.lower, evaluator.upper), batches, list(amounts.values())
        )
