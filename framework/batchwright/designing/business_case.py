"""A design as an investment: its capital, and what it earns each year beyond buying nothing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from attrs import asdict, frozen

from batchwright.designing.baseline import buying_nothing
from batchwright.designing.cash_flows import CashFlows, Phase
from batchwright.designing.costing import AmountCost, amount_costs, installed_costs, running_cost
from batchwright.designing.plan import Plan
from batchwright.rating.design import Design
from batchwright.recipe.values import Economics, Recipe
from batchwright.search.clock import Clock

RETURNS = ("revenue", "npv", "irr", "payback")
"""The figures that need a price."""
_ROUNDING = 1e-9
"""The share of a demand that may be missing from a product that is made in full."""


@frozen
class Accounts:
    """A plant's mean year. A product counts by its sales, or without a price by its shortfall cost."""

    produced: Mapping[str, float]
    revenue: float
    material_cost: float
    running_cost: float
    unpriced_shortfall_cost: float
    shortfall_cost: float
    unmet: tuple[str, ...]

    @classmethod
    def of(cls, years: Iterable[tuple[float, Recipe, Design | None]]) -> Accounts:
        """Of years with these weights. Without a design, nothing is made. A product is unmet if in any."""
        produced, unmet = dict[str, float](), list[str]()
        revenue = materials = running = unpriced = lost = 0.0
        for weight, recipe, design in years:
            running += weight * running_cost(design) if design else 0.0
            for name, product in recipe.products.items():
                made, sold = (design.campaigns[name].produced, design._sold[name]) if design else (0.0, 0.0)
                produced[name] = produced.get(name, 0.0) + weight * made
                lost += (shortfall := weight * (product.shortfall_cost or 0.0) * (product.own_demand - sold))
                if product.price is None and product.may_fall_short:
                    unpriced += shortfall  # That cost is net of the materials saved.
                    materials += weight * (made - sold) * (product.material_cost or 0.0)
                else:
                    revenue += weight * sold * (product.price or 0.0)
                    materials += weight * made * (product.material_cost or 0.0)
                if not product.may_fall_short and sold < product.own_demand * (1 - _ROUNDING):
                    unmet.append(name)
        return cls(produced, revenue, materials, running, unpriced, lost, tuple(dict.fromkeys(unmet)))

    @property
    def balance(self) -> float:
        return self.revenue - self.material_cost - self.running_cost - self.unpriced_shortfall_cost


@frozen
class BusinessCase:
    """The `accounts` are those of the mean year, and the `flows` have each named year's own.

    `prices` are means by demand. An infeasible design has no `baseline`, and so no returns.
    """

    recipe: Recipe
    economics: Economics
    flows: CashFlows
    prices: Mapping[str, float]
    amount_costs: Mapping[str, AmountCost]
    accounts: Accounts
    baseline: Accounts | None

    @classmethod
    def of(
        cls, designs: Sequence[tuple[float, Design]], is_feasible: bool, clock: Clock, plan: Plan | None
    ) -> BusinessCase | None:
        """From one plant's design in each scenario and year, with that one's weight.

        None unless the recipe has `economics`.
        """
        first = designs[0][1]
        if (economics := first.plant.recipe.economics) is None:
            return None
        unbought = {own: buying_nothing(own, clock) if is_feasible else own for _, own in designs}

        def accounts(own: Sequence[tuple[float, Design]]) -> tuple[Accounts, Accounts]:
            with_it = Accounts.of((weight, design.plant.recipe, design) for weight, design in own)
            return with_it, Accounts.of((weight, each.plant.recipe, unbought[each]) for weight, each in own)

        spans = [(0.0, economics.life, sum(installed_costs(first).values(), 0.0), designs)]
        if plan:
            spans = [(y.year.start, y.year.end, plan.capital_in(y.year.year), y.weighted) for y in plan.years]
        phases = [
            Phase(start, end, capital, with_it.balance - without.balance)
            for start, end, capital, own in spans
            for with_it, without in [accounts(own)]
        ]
        (mean, baseline), flows = accounts(designs), CashFlows(economics, phases)
        figures = _mean_prices(designs), amount_costs(designs), mean, baseline if is_feasible else None
        return cls(first.plant.recipe, economics, flows, *figures)

    @property
    def capital(self) -> float:
        return sum(phase.capital for phase in self.flows.phases)

    @property
    def has_returns(self) -> bool:
        return self.baseline is not None and bool(self.prices)

    @property
    def cash_flow(self) -> float:
        return self.accounts.balance - (self.baseline or self.accounts).balance

    @property
    def unmet(self) -> list[str]:
        """The required products that the installed plant does not make in full."""
        return list((self.baseline or self.accounts).unmet)

    @property
    def baseline_objective(self) -> float | None:
        """The yearly cost of buying nothing, if the recipe allows that."""
        if self.baseline is None or self.unmet:
            return None
        return self.baseline.running_cost + self.baseline.shortfall_cost

    def to_dict(self) -> dict[str, Any]:
        """The `economics` of the result JSON."""
        costs = {name: {**asdict(cost), "total": cost.total} for name, cost in self.amount_costs.items()}
        found = {"capital": self.capital, "running_cost": self.accounts.running_cost, "product_costs": costs}
        if self.has_returns:
            returns = self.accounts.revenue, self.flows.npv, self.flows.irr, self.flows.payback
            found |= zip(RETURNS, returns, strict=True)
        if self.baseline is not None:
            nothing = {"objective": self.baseline_objective, "running_cost": self.baseline.running_cost}
            sales = {"revenue": self.baseline.revenue} if self.has_returns else {}
            found["cash_flow"] = self.cash_flow
            found["buying_nothing"] = {**nothing, **sales, "produced": dict(self.baseline.produced)}
        return found


def _mean_prices(designs: Sequence[tuple[float, Design]]) -> dict[str, float]:
    sales: dict[str, list[tuple[float, float]]] = {}
    for weight, design in designs:
        for name, product in design.plant.products.items():
            if product.price is not None:
                sales.setdefault(name, []).append((product.price, weight * product.own_demand + 1e-200))
    return {name: fmean(*zip(*own, strict=True)) for name, own in sales.items()}
