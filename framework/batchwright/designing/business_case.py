"""A design as an investment: its capital, and what it earns each year beyond buying nothing."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from attrs import asdict, frozen

from batchwright.designing.baseline import buying_nothing
from batchwright.designing.costing import AmountCost, amount_costs, installed_costs, running_cost
from batchwright.rating.design import Design
from batchwright.recipe.values import Economics, Recipe
from batchwright.search.clock import Clock

RETURNS = ("revenue", "npv", "irr", "payback")
"""The figures that need a price."""
_LARGEST_EXPONENT = 700.0
"""e to this power is still a float."""
_HALVINGS = 200
"""Enough to narrow any bracket of rates to the last digit."""
_ROUNDING = 1e-9
"""The share of a demand that may be missing from a product that is made in full."""


@frozen
class Accounts:
    """One year of a plant. A product counts by its sales, or without a price by its shortfall cost."""

    produced: Mapping[str, float]
    revenue: float
    material_cost: float
    running_cost: float
    unpriced_shortfall_cost: float

    @classmethod
    def of(cls, recipe: Recipe, design: Design | None) -> Accounts:
        """Without a design, nothing is made."""
        produced = {name: design.campaigns[name].produced if design else 0.0 for name in recipe.products}
        revenue = materials = shortfall = 0.0
        for name, product in recipe.products.items():
            if product.price is None and product.shortfall_cost is not None:
                # That cost is net of the materials saved.
                shortfall += product.shortfall_cost * (product.demand - produced[name])
            else:
                revenue += (product.price or 0.0) * produced[name]
                materials += (product.material_cost or 0.0) * produced[name]
        return cls(produced, revenue, materials, running_cost(design) if design else 0.0, shortfall)

    @property
    def balance(self) -> float:
        return self.revenue - self.material_cost - self.running_cost - self.unpriced_shortfall_cost


@frozen
class BusinessCase:
    """The `capital` is spent at once, and the `cash_flow` comes at the end of each year. No tax is counted.

    An infeasible design has no `baseline`, and so no returns.
    """

    recipe: Recipe
    economics: Economics
    capital: float
    amount_costs: Mapping[str, AmountCost]
    accounts: Accounts
    baseline: Accounts | None

    @classmethod
    def of(cls, design: Design, is_feasible: bool, clock: Clock) -> BusinessCase | None:
        """None unless the recipe has `economics`."""
        recipe = design.plant.recipe
        if recipe.economics is None:
            return None
        baseline = Accounts.of(recipe, buying_nothing(design, clock)) if is_feasible else None
        capital = sum(installed_costs(design).values(), 0.0)
        return cls(
            recipe, recipe.economics, capital, amount_costs(design), Accounts.of(recipe, design), baseline
        )

    @property
    def has_returns(self) -> bool:
        return self.baseline is not None and any(p.price is not None for p in self.recipe.products.values())

    @property
    def revenue(self) -> float:
        return self.accounts.revenue

    @property
    def cash_flow(self) -> float:
        return self.accounts.balance - (self.baseline or self.accounts).balance

    @property
    def npv(self) -> float:
        return self.cash_flow / self.economics.recovery - self.capital

    @property
    def payback(self) -> float | None:
        """The years until the cash flow has repaid the capital, without interest. None if it never does."""
        return self.capital / self.cash_flow if self.capital and self.cash_flow > 0 else None

    @property
    def irr(self) -> float | None:
        return None if self.payback is None else rate_of_return(self.payback, self.economics.life)

    @property
    def unmet(self) -> list[str]:
        """The required products that the installed plant does not make in full."""
        made = (self.baseline or self.accounts).produced
        products = self.recipe.products.values()
        return [
            p.name for p in products if not p.may_fall_short and made[p.name] < p.demand * (1 - _ROUNDING)
        ]

    @property
    def baseline_objective(self) -> float | None:
        """The yearly cost of buying nothing, if the recipe allows that."""
        if self.baseline is None or self.unmet:
            return None
        made, products = self.baseline.produced, self.recipe.products.values()
        lost = sum((p.shortfall_cost or 0.0) * (p.demand - made[p.name]) for p in products)
        return self.baseline.running_cost + lost

    def to_dict(self) -> dict[str, Any]:
        """The `economics` of the result JSON."""
        costs = {name: {**asdict(cost), "total": cost.total} for name, cost in self.amount_costs.items()}
        found = {"capital": self.capital, "running_cost": self.accounts.running_cost, "product_costs": costs}
        found |= {key: getattr(self, key) for key in RETURNS if self.has_returns}
        if self.baseline is not None:
            nothing = {"objective": self.baseline_objective, "running_cost": self.baseline.running_cost}
            sales = {"revenue": self.baseline.revenue} if self.has_returns else {}
            found["cash_flow"] = self.cash_flow
            found["buying_nothing"] = {**nothing, **sales, "produced": dict(self.baseline.produced)}
        return found


def present_worth(rate: float, years: float) -> float:
    """What 1 at the end of each of so many years is worth today.

    >>> round(present_worth(0.1, 2), 4), present_worth(0, 2)
    (1.7355, 2)
    """
    return _worth_at(math.log1p(rate), years)


def rate_of_return(payback: float, life: float) -> float:
    """The rate at which a level cash flow repays its capital in just its life. Below 0 if it falls short.

    >>> round(rate_of_return(1 / 1.1 + 1 / 1.21, 2), 9), round(rate_of_return(2, 1), 9)
    (0.1, -0.5)
    """
    # The rate is less than that of a cash flow without end.
    low, high = -_LARGEST_EXPONENT / life, math.log1p(1 / payback)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _worth_at(middle, life) > payback else (low, middle)
    return math.expm1(high)


def _worth_at(growth: float, years: float) -> float:
    """`growth` is log(1 + rate), which keeps rates near 0 and near −1 exact."""
    return -math.expm1(-years * growth) / math.expm1(growth) if growth else years
