"""A tight relaxation: each discrete choice as a weighted mean of its options, called columns.

Relaxing counts to real numbers leaves a bound far below the optimum, because a fraction of a unit seems
cheap. Mixing whole options, each at its own price, gives the convex hull of every stage instead.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from attrs import frozen

from batchwright import Floats, Product, Stage, Visit
from batchwright.provisional import periods
from batchwright_plugins.exact.logmodel.columns import Columns
from batchwright_plugins.exact.logmodel.equipment import Counts, Purchase
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total
from batchwright_plugins.exact.logmodel.sorted_terms import StageCost
from batchwright_plugins.exact.logmodel.superstructure import (
    UNIT,
    WIDEST,
    Amount,
    Superstructure,
)

_AMOUNT_ERROR = 1.5e-5
"""The share of the objective by which the grid of amounts may understate a shortfall's cost."""
_STOCK_ERROR = 3e-5
"""And that by which a design's point may understate the cost of stock."""
_MOST_POINTS = 400
_THRESHOLDS = {"groups": 4, "in_phase": 3, "units": 5}
"""How many values of each count the cuts tell apart. Each is a row, and higher ones differ too little."""


@frozen(eq=False)
class Choice:
    """Columns whose weights add up to 1. `features` has, for each thing to branch on, each column's value.

    An amount's only feature is its place on a grid, and it may also mix two neighbours there.
    """

    stage: str
    product: str
    columns: slice
    features: dict[str, np.ndarray]
    position: int = -1


class Hull:
    """A `Formulation` of the superstructure that is its `model`."""

    def __init__(self, variant: Variant, scale: float, cutoff: float) -> None:
        self.choices: list[Choice] = []
        self._partial: dict[str, Affine] = {}
        self.shares: dict[str, Affine] = {}
        # By a variable that is the mean of a choice's columns, that choice and their values.
        self.means: dict[int, tuple[Choice, Floats]] = {}
        self._unseen: dict[str, float] = {}
        # By product and stage; a purchase has no product.
        self.choice_of_groups: dict[tuple[str, str], Choice] = {}
        self.model = model = Superstructure(variant, scale, cutoff)
        self.programme, self.process, self.layout = model.programme, model.process, model.layout
        self._columns, self.process.has_batches = Columns(variant), not variant.implies_batches
        model.formulate(self)
        model.is_exact &= not model.process.credits
        for period, budgets in zip(periods(self.layout.plant.recipe), model.budgets.by_period, strict=True):
            names = [name for name in period.products if name in self.shares]
            # At the best amounts for given equipment, each time budget cuts short at most one product.
            most = min(len(budgets), len(names)) if model.terms.amounts_are_linear else len(names)
            if most < len(names):
                self.programme.at_most(total(map(self._partial.__getitem__, names)), Affine(most))
            model.slack += most * max(map(self._unseen.__getitem__, names), default=0.0)

    def _choose(self, stage: str, product: str, position: int = -1, **features: Floats) -> Choice:
        count = len(next(iter(features.values())))
        columns = self.programme.weights(count)
        self.choices.append(
            Choice(stage, product, columns, {k: v.astype(np.intp) for k, v in features.items()}, position)
        )
        self.programme.equalities.append(self._mean(self.choices[-1], np.ones(count)) - 1.0)
        if "groups" in features:
            self.choice_of_groups[product, stage] = self.choices[-1]
        return self.choices[-1]

    @staticmethod
    def _mean(choice: Choice, values: Floats) -> Affine:
        (at,) = values.nonzero()
        return Affine(0.0, dict(zip((at + choice.columns.start).tolist(), values[at].tolist(), strict=True)))

    def _named_mean(self, choice: Choice, values: Floats) -> Affine:
        """The mean as a variable of its own, unless it is constant."""
        if values.min() == values.max():
            return Affine(float(values[0]))
        variable = self.programme.define(self._mean(choice, values), float(values.min()), float(values.max()))
        self.means[variable.variable] = (choice, values)
        return variable

    def add_purchase(
        self, stage: Stage, cost: StageCost, counts: Sequence[tuple[int, int]], optional: bool
    ) -> Purchase:
        offer, options = cost.offer, self._columns.options(stage, cost, counts, self.model.cutoff)
        self.model.note_cut_off(self._columns.left_out_dear)
        # A stage that is not built must hold nothing back, so it stands in the rows at its largest.
        most = (max(m for m, _ in counts), max(n for _, n in counts))
        in_phase, groups, size, paid_for = np.vstack([options, *[(*most, offer.max_size, 0.0)] * optional]).T
        off = np.append(np.zeros(len(options)), np.ones(int(optional)))
        listed = {"size": np.searchsorted(offer.catalogue, size).astype(float)} if offer.catalogue else {}
        counted = {"groups": groups, "in_phase": in_phase, "units": groups * in_phase}
        choice = self._choose(stage.name, "", -1, off=off, **counted, **listed)
        log_size, log_in_phase, log_groups = (
            self._named_mean(choice, np.log(x)) for x in (size, in_phase, groups)
        )
        is_off = self._named_mean(choice, off) if optional else ZERO

        paid = self.programme.variable(0.0)
        self.programme.at_most(self._mean(choice, paid_for * self.model.money), paid)
        # The columns' polygon lies under the cost; a convex row makes it exact once the counts are settled.
        if not offer.catalogue and offer.least_size < offer.max_size and any(b for _, _, b in cost.powers):
            log_units = log_in_phase + log_groups
            terms = [log_units * a + log_size * b + math.log(c * self.model.money) for c, a, b in cost.powers]
            unbuilt = cost(math.prod(most), offer.max_size) * self.model.money
            if unbuilt < WIDEST * UNIT:
                self.programme.sum_at_most(terms, paid + is_off * unbuilt)
            else:
                self.programme.sum_at_most(
                    [self.programme.relaxed(t, is_off, -NEGLIGIBLE) for t in terms], paid
                )

        @cache
        def log_price() -> Affine:
            if not offer.catalogue:
                return self.model.log_price_by_law(offer, log_size)
            prices = np.maximum(
                [offer.price(each) for each in size.tolist()], math.exp(-NEGLIGIBLE) / self.model.money
            )
            return self._named_mean(choice, np.log(prices))

        units = self._mean(choice, in_phase * groups * (1 - off))
        return Purchase(
            log_size,
            Counts(log_in_phase, log_groups),
            paid,
            is_off,
            units,
            log_price,
            self.programme.most(log_size),
        )

    def at_most(self, choice: Choice, count: str) -> dict[int, Affine]:
        """For the lowest values of a count and for its highest, in rising order, 1 where it is no higher."""
        counts = choice.features[count]
        *lower, highest = sorted(set(counts.tolist()))
        found, below = {}, ZERO
        for value in lower[: _THRESHOLDS[count]]:
            found[value] = below = self.programme.define(
                self._mean(choice, 1.0 * (counts == value)) + below, 0, 1
            )
        return {**found, highest: Affine(1.0)}

    @cached_property
    def tanks_before(self) -> dict[int, Affine]:
        """By zone, how many tanks are built on the product's way to it."""
        before = dict.fromkeys(self.process.rows, ZERO)
        for crossing in (crossing for crossing in self.layout.crossings if crossing.zone in before):
            before[crossing.zone + 1] = before[crossing.zone] - self.model.steps.absent(crossing.visit) + 1.0
        return before

    def add_grouping(self, product: str, stage: Stage, counts: Sequence[tuple[int, int]]) -> Counts:
        in_phase, groups = np.array(counts, dtype=float).T
        choice = self._choose(stage.name, product, groups=groups, in_phase=in_phase)
        return Counts(
            self._named_mean(choice, np.log(in_phase)),
            self._named_mean(choice, np.log(groups)),
        )

    def add_step_choice(self, visit: Visit, feature: str, values: Sequence[int]) -> Sequence[Affine]:
        choice = self._choose(
            visit.step.stage, visit.product, visit.position, **{feature: np.array(values, float)}
        )
        return [Affine(0.0, {column: 1.0}) for column in range(choice.columns.start, choice.columns.stop)]

    def add_campaign(self, product: Product, season: int) -> Affine:
        return Affine(
            0.0, {self._choose("", product.name, season, made=np.arange(2.0)).columns.stop - 1: 1.0}
        )

    def add_precedence(self, first: Product, second: Product) -> Affine:
        return Affine(0.0, {self._choose("", first.name, first=np.arange(2.0)).columns.stop - 1: 1.0})

    def add_amount(self, product: Product, margin: float) -> Amount:
        """Cost is concave in the log amount, so chords between grid points lie under it."""
        worth = max(margin * product.demand * self.model.money / UNIT, 1e-12)
        error = _AMOUNT_ERROR / len(periods(self.layout.plant.recipe))
        negligible = min(error / worth, 0.25)
        affordable = self.model.cutoff * self.model.money / UNIT / worth
        self.model.note_cut_off(affordable < 1)
        least = min(max(negligible, 1 - affordable), 1 - 1e-6)
        points = math.ceil((1 - math.sqrt(least)) * math.sqrt(worth / 2 / error))
        shares = np.linspace(math.sqrt(least), 1, min(max(points, 2), _MOST_POINTS) + 1) ** 2
        self._unseen[product.name] = negligible * worth * UNIT

        choice = self._choose("", product.name, amount=np.arange(len(shares) + 1.0))
        between = range(choice.columns.start + 1, choice.columns.stop - 1)
        self._partial[product.name] = Affine(0.0, dict.fromkeys(between, 1.0))
        self.shares[product.name] = self._named_mean(choice, np.append(0, shares))
        made = self._named_mean(
            choice, np.append(-2.5 * NEGLIGIBLE, np.log(shares)) + math.log(product.demand)
        )
        cost = self._mean(choice, np.minimum((1 - np.append(0, shares)) * worth, WIDEST**2) * UNIT)
        return Amount(made, Affine(0.0, {choice.columns.start: 1.0}), cost)

    def stock_errors(self, point: Sequence[float]) -> dict[int, float]:
        """By product whose seasons are open, how far a point understates the cost of its stock."""
        seasons = self.model.seasons
        return {own: seasons.stock_left_out(own, point) * self.model.holding(own) for own in seasons.open}

    def is_loose(self, point: Sequence[float]) -> bool:
        return sum(self.stock_errors(point).values()) > _STOCK_ERROR * UNIT

    def objective_at(self, point: Sequence[float]) -> float:
        """The objective with each shortfall and stock at its true cost, rather than on its envelope."""
        value = self.programme.objective.at(point) + sum(self.stock_errors(point).values())
        for index, amount in self.model.amounts.items():
            product = self.layout.products[index]
            lost = self.model.terms.margin[product.name] * (product.demand - math.exp(amount.made.at(point)))
            value += lost * self.model.money - amount.cost.at(point)
        return value
