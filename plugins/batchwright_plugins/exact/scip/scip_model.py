"""A compact logarithmic model of a variant, for SCIP: a binary for each count, and costs as exponentials."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from batchwright import Product, Stage, Visit
from batchwright_plugins.exact.logmodel.equipment import Counts, Purchase
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, Credit
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total
from batchwright_plugins.exact.logmodel.sorted_terms import StageCost
from batchwright_plugins.exact.logmodel.superstructure import Amount, Superstructure

_FINER = 10.0
"""A product's hours are a small share of 1, which SCIP's absolute tolerance would blur."""


class ScipModel:
    """A `Formulation` of the superstructure that is its `model`.

    Shortfalls, stocks and transfer credits, which are not convex, are stated exactly for SCIP to branch on.
    """

    def __init__(self, variant: Variant, scale: float, cutoff: float) -> None:
        self._binaries: set[int] = set()
        self._made: list[tuple[Affine, Affine]] = []
        self._credit_ratios: list[tuple[Affine, Affine]] = []
        self.model = Superstructure(variant, scale, cutoff)
        self.programme = self.model.programme
        self.model.formulate(self)
        for credit in self.model.process.credits:
            self._add_credit(credit)

    def _binary(self) -> Affine:
        variable = self.programme.variable(0.0, 1.0)
        self._binaries.add(variable.variable)
        return variable

    def _picks(self, count: int) -> list[Affine]:
        """Weights of which just one is 1."""
        if count == 1:
            return [Affine(1.0)]
        picks = [self._binary() for _ in range(count)]
        self.programme.equalities.append(total(picks) - 1.0)
        return picks

    def _picked(self, picks: Sequence[Affine], table: Sequence[float]) -> Affine:
        if len(table) == 1:
            return Affine(table[0])
        variable = self.programme.variable(min(table), max(table))
        entry = total(pick * value for pick, value in zip(picks, table, strict=True))
        self.programme.equalities.append(entry - variable)
        return variable

    def _choose_counts(self, counts: Sequence[tuple[int, int]]) -> Counts:
        in_phase, groups = (sorted(set(part)) for part in zip(*counts, strict=True))
        picks = [self._picks(len(options)) for options in (in_phase, groups)]
        logs = [
            self._picked(own, list(map(math.log, x)))
            for own, x in zip(picks, (in_phase, groups), strict=True)
        ]
        return Counts(logs[0], logs[1])

    def add_grouping(self, product: str, stage: Stage, counts: Sequence[tuple[int, int]]) -> Counts:
        return self._choose_counts(counts)

    def add_purchase(
        self, stage: Stage, cost: StageCost, counts: Sequence[tuple[int, int]], optional: bool
    ) -> Purchase:
        programme, offer = self.programme, cost.offer
        chosen = self._choose_counts(counts)
        units = chosen.in_phase + chosen.groups
        if offer.catalogue:
            prices = [math.log(max(offer.price(size), 1e-9 / self.model.money)) for size in offer.catalogue]
            picks = self._picks(len(prices))
            size, price = (
                self._picked(picks, list(map(math.log, offer.catalogue))),
                self._picked(picks, prices),
            )
            terms = [
                units * a + size * b + price * p + math.log(c * self.model.money) for c, a, b, p in cost.parts
            ]
        else:
            size = programme.variable(math.log(offer.least_size), math.log(offer.max_size))
            terms = [units * a + size * b + math.log(c * self.model.money) for c, a, b in cost.powers]
        off = self._binary() if optional else ZERO
        # A stage that is off sits at its cheapest, and has that cost taken back.
        cheapest = sum(math.exp(programme.least(term)) for term in terms)
        dearest = sum(math.exp(programme.most(term)) for term in terms)
        paid = programme.variable(0.0, dearest)
        gated = self.model.variant.gate(stage) and not self.model.variant.idle_without(stage)
        gated = gated and all(min(powers) >= 0 for powers in cost.parts)
        programme.sum_at_most(terms, paid + off * (cheapest if gated else dearest))

        count, most = Affine(1.0) - off, max(m * n for m, n in counts)
        if most > 1 and self.model.variant.max_new_units is not None:
            count = programme.variable(0.0, most)
            programme.sum_at_most([units], count + off * most + 1e-3)
        log_price = cache(lambda: price if offer.catalogue else self.model.log_price_by_law(offer, size))
        return Purchase(size, chosen, paid, off, count, log_price, programme.least(size))

    def add_step_choice(self, visit: Visit, feature: str, values: Sequence[int]) -> Sequence[Affine]:
        return self._picks(len(values))

    def add_campaign(self, product: Product, season: int) -> Affine:
        return self._binary()

    def add_precedence(self, first: Product, second: Product) -> Affine:
        return self._binary()

    def add_amount(self, product: Product, margin: float) -> Amount:
        programme, dropped = self.programme, self._binary()
        share, log_share = programme.variable(0.0, 1.0), programme.variable(-NEGLIGIBLE, 0.0)
        programme.at_most(share, Affine(1.0) - dropped)
        self._made.append((share, log_share))
        cost = (Affine(1.0) - share) * (margin * product.demand * self.model.money)
        return Amount(log_share + math.log(product.demand), dropped, cost)

    def _add_credit(self, credit: Credit) -> None:
        """The transfer is no slower than one of its pumps, and lasts exp(ratio) times the rest."""
        programme = self.programme
        if not credit.rest:
            return
        ends = [end(pump) for pump in credit.pumps for end in (programme.least, programme.most)]
        transfer = programme.variable(min(ends), max(ends))
        picks = self._picks(len(credit.pumps))
        for pump, pick in zip(credit.pumps, picks, strict=True):
            programme.at_most(transfer, pump, Affine(1.0) - pick)
        rest = [sum(math.exp(end(term)) for term in credit.rest) for end in (programme.most, programme.least)]
        ratio = programme.variable(
            min(ends) - math.log(rest[0]), min(max(ends) - math.log(rest[1]), NEGLIGIBLE)
        )
        programme.sum_at_most([term - transfer + ratio for term in credit.rest])
        self._credit_ratios.append((credit.kept, ratio))

    def build(self) -> tuple[Any, list[Any]]:
        """The PySCIPOpt model, and its variables in the programme's order."""
        from pyscipopt import Model, exp, log, quicksum

        scip, programme = Model(), self.programme
        scip.hideOutput()
        variables = [
            scip.addVar(vtype="B" if index in self._binaries else "C", lb=lower, ub=upper)
            for index, (lower, upper) in enumerate(zip(programme.lower, programme.upper, strict=True))
        ]

        def linear(part: Affine) -> Any:
            return quicksum(weight * variables[v] for v, weight in part.weights.items()) + part.constant

        for row in programme.equalities:
            scip.addCons(linear(row) == 0)
        for row in (*programme.inequalities, *programme.seldom_binding):
            scip.addCons(linear(row) <= 0)
        for terms, limit in programme.exponential_rows:
            weight = _FINER if limit and programme.most(limit) == 1 else 1.0
            scip.addCons(
                weight * (quicksum(exp(linear(term)) for term in terms) - linear(limit or Affine(1.0))) <= 0
            )
        for share, log_share in self._made:
            scip.addCons(linear(share) - exp(linear(log_share)) <= 0)
        for plan in self.model.seasons.open.values():
            for own in (*plan.made, *plan.stock):
                scip.addCons(_FINER * (linear(own.hours) - linear(own.share) * linear(plan.hours)) == 0)
        for kept, ratio in self._credit_ratios:
            scip.addCons(linear(kept) + log(1 + exp(linear(ratio))) >= 0)
        for count in (count for count in self.model.process.count.values() if count.least < count.most):
            whole = scip.addVar(vtype="I", lb=count.least, ub=count.most)
            scip.addCons(linear(count.log) - log(whole) == 0)
            for less, at in count.shares.items():
                scip.addCons(exp(variables[at]) * whole - whole + less >= 0)
        scip.setObjective(linear(programme.objective))
        return scip, variables
