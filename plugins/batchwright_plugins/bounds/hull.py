"""A tight relaxation: each discrete choice as a weighted mean of its options, called columns.

Relaxing counts to real numbers leaves a bound far below the optimum, because a fraction of a unit seems
cheap. Mixing whole options, each at its own price, gives the convex hull of every stage instead.
"""

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from batchwright import Floats, Offer, Product, Stage
from batchwright_plugins.bounds.columns import Columns
from batchwright_plugins.bounds.family import Variant
from batchwright_plugins.bounds.process_rows import NEGLIGIBLE, fixed_time
from batchwright_plugins.bounds.programme import ZERO, Affine
from batchwright_plugins.bounds.superstructure import UNIT, Amount, Counts, Purchase, Superstructure

_AMOUNT_ERROR = 1.5e-5
"""The share of the objective by which the grid of amounts may understate a shortfall's cost."""


@frozen(eq=False)
class Choice:
    """Columns whose weights add up to 1. `features` has, for each thing to branch on, each column's value.

    An amount's only feature is its place on a grid, and it may also mix two neighbours there.
    """

    stage: str
    product: str
    columns: slice
    features: dict[str, np.ndarray]


class Hull(Superstructure):
    """`ceiling` is an objective known to be reachable. A true optimum may lie `slack` below this model's."""

    def __init__(self, variant: Variant, scale: float, ceiling: float) -> None:
        self.choices: list[Choice] = []
        self.slack, self._ceiling = 0.0, ceiling
        self._partial: dict[int, float] = {}
        self._columns, layout = Columns(variant), variant.layout
        super().__init__(variant, scale)
        self.is_exact &= not self.credits
        self.slack *= len(layout.sides)
        if len(self.amounts) > len(layout.sides):
            # At the best amounts for given equipment, each side's horizon cuts short at most one product.
            self.programme.at_most(Affine(0.0, self._partial), Affine(len(layout.sides)))
        for index, amount in self.amounts.items():
            self._add_least_hours(index, amount)

    def _choose(self, stage: str, product: str, **features: Floats) -> Choice:
        first = len(self.programme.lower)
        columns = slice(first, first + len(next(iter(features.values()))))
        for _ in range(first, columns.stop):
            self.programme.variable(0.0, 1.0)
        self.choices.append(
            Choice(stage, product, columns, {k: v.astype(np.intp) for k, v in features.items()})
        )
        self.programme.equalities.append(self._mean(self.choices[-1], np.ones(columns.stop - first)) - 1.0)
        return self.choices[-1]

    @staticmethod
    def _mean(choice: Choice, values: Floats) -> Affine:
        return Affine(0.0, {choice.columns.start + at: v for at, v in enumerate(values.tolist()) if v})

    def _named_mean(self, choice: Choice, values: Floats) -> Affine:
        """The mean as a variable of its own, so that the rows that use it stay short."""
        if values.min() == values.max():
            return Affine(float(values[0]))
        variable = self.programme.variable(float(values.min()), float(values.max()))
        self.programme.equalities.append(self._mean(choice, values) - variable)
        return variable

    def add_purchase(
        self, stage: Stage, offer: Offer, counts: Sequence[tuple[int, int]], optional: bool
    ) -> Purchase:
        offer = self._affordable(offer)
        rows = [(*option, 0) for option in self._columns.options(stage, offer, counts)]
        most = (max(m for m, _ in counts), max(n for _, n in counts))
        rows += [(*most, offer.max_size, 0.0, 1)] * optional
        in_phase, groups, size, cost, off = np.array(rows, dtype=float).T
        listed = {"size": np.searchsorted(offer.catalogue, size).astype(float)} if offer.catalogue else {}
        choice = self._choose(stage.name, "", off=off, groups=groups, in_phase=in_phase, **listed)
        log_size, log_in_phase, log_groups = (
            self._named_mean(choice, np.log(x)) for x in (size, in_phase, groups)
        )
        is_off = self._named_mean(choice, off) if optional else ZERO

        paid = self.programme.variable(0.0)
        self.programme.at_most(self._mean(choice, cost * self.money), paid)
        law = offer.cost
        if law.factor and law.exponent and not offer.catalogue and offer.least_size < offer.max_size:
            units = log_in_phase + log_groups
            terms = [units + log_size * law.exponent + math.log(law.factor * self.money)]
            terms += [units + math.log(law.fixed * self.money)] if law.fixed else []
            self.programme.sum_at_most(
                terms, paid + is_off * (math.prod(most) * law(offer.max_size) * self.money)
            )
        units = self._mean(choice, in_phase * groups * (1 - off))
        return Purchase(log_size, Counts(log_in_phase, log_groups), paid, is_off, units)

    def _affordable(self, offer: Offer) -> Offer:
        """Without the sizes at which one unit costs more than a whole design that is known."""
        law = offer.cost
        if offer.catalogue or not law.factor or not law.exponent or law(offer.max_size) <= self._ceiling:
            return offer
        most = (self._ceiling / law.factor) ** (1 / law.exponent)
        return evolve(
            offer, min_size=offer.least_size, max_size=min(max(most, offer.least_size), offer.max_size)
        )

    def add_grouping(self, product: str, stage: Stage, counts: Sequence[tuple[int, int]]) -> Counts:
        in_phase, groups = np.array(counts, dtype=float).T
        choice = self._choose(stage.name, product, groups=groups, in_phase=in_phase)
        return Counts(self._named_mean(choice, np.log(in_phase)), self._named_mean(choice, np.log(groups)))

    def add_amount(self, product: Product) -> Amount:
        """Cost is concave in the log amount, so chords between grid points lie under it."""
        worth = max((product.shortfall_cost or 0.0) * product.demand * self.money / UNIT, 1e-12)
        negligible = min(_AMOUNT_ERROR / worth, 0.25)
        least = min(max(negligible, 1 - self._ceiling * self.money / UNIT / worth), 1 - 1e-6)
        points = math.ceil((1 - math.sqrt(least)) * math.sqrt(worth / 2 / _AMOUNT_ERROR))
        shares = np.linspace(math.sqrt(least), 1, min(max(points, 2), 400) + 1) ** 2
        self.slack = max(self.slack, negligible * worth * UNIT)

        choice = self._choose("", product.name, amount=np.arange(len(shares) + 1.0))
        self._partial |= dict.fromkeys(range(choice.columns.start + 1, choice.columns.stop - 1), 1.0)
        made = self._named_mean(
            choice, np.append(-2.5 * NEGLIGIBLE, np.log(shares)) + math.log(product.demand)
        )
        cost = self._mean(choice, (1 - np.append(0, shares)) * worth * UNIT)
        return Amount(made, Affine(0.0, {choice.columns.start: 1.0}), cost)

    def _add_least_hours(self, index: int, amount: Amount) -> None:
        """Whatever is made takes at least the time that the largest plant would need for it."""
        product, programme = self.layout.products[index], self.programme
        if not product.shortfall_cost:
            return
        made = Affine(product.demand) - amount.cost * (1 / (product.shortfall_cost * self.money))
        for line, pace in self._least_paces(index).items():
            programme.at_most(made * (pace / self.layout.plant.recipe.horizon), self.hours[line])

    def _least_paces(self, product: int) -> dict[int, float]:
        layout, programme = self.layout, self.programme
        paces: dict[int, float] = {}
        for row in layout.occupancies:
            zone = layout.zones[row.zone]
            if zone.product == product and row.stage:
                cycles = self.batch[row.zone] + self.turns(layout.products[product].name, row.stage)
                pace = fixed_time(layout, row) * math.exp(-programme.most(cycles))
                paces[zone.line] = max(paces.get(zone.line, 0.0), pace)
        return paces

    def objective_at(self, point: Sequence[float]) -> float:
        """The objective with each shortfall at its true cost, rather than on its chord."""
        value = self.programme.objective.at(point)
        for index, amount in self.amounts.items():
            product = self.layout.products[index]
            lost = (product.shortfall_cost or 0.0) * (product.demand - math.exp(amount.made.at(point)))
            value += lost * self.money - amount.cost.at(point)
        return value
