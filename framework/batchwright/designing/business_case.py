"""A design as an investment: its capital, and what it earns each year beyond buying nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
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
                made = design.campaigns[name].produced if design else 0.0
                produced[name] = produced.get(name, 0.0) + weight * made
                lost += (shortfall := weight * (product.shortfall_cost or 0.0) * (product.demand - made))
                if product.price is None and product.may_fall_short:
                    unpriced += shortfall  # That cost is net of the materials saved.
                else:
                    revenue += weight * made * (product.price or 0.0)
                    materials += weight * made * (product.material_cost or 0.0)
                if not product.may_fall_short and made < product.demand * (1 - _ROUNDING):
                    unmet.append(name)
        return cls(produced, revenue, materials, running, unpriced, lost, tuple(dict.fromkeys(unmet)))

    @property
    def balance(self) -> float:
        return self.revenue - self.material_cost - self.running_cost - self.unpriced_shortfall_cost


@frozen
class BusinessCase:
    """The `capital` is spent at once, and the `cash_flow` comes at the end of each year. No tax is counted.

    `prices` are means by demand. An infeasible design has no `baseline`, and so no returns.
    """

    recipe: Recipe
    economics: Economics
    capital: float
    prices: Mapping[str, float]
    amount_costs: Mapping[str, AmountCost]
    accounts: Accounts
    baseline: Accounts | None

    @classmethod
    def of(
        cls, designs: Sequence[tuple[float, Design]], is_feasible: bool, clock: Clock
    ) -> BusinessCase | None:
        """For one plant's mean year, from its design in each scenario with that one's weight.

        None unless the recipe has `economics`.
        """
        first = designs[0][1]
        recipe, years = first.plant.recipe, [(weight, own.plant.recipe, own) for weight, own in designs]
        if recipe.economics is None:
            return None
        unbought = ((weight, market, buying_nothing(own, clock)) for weight, market, own in years)
        accounts, baseline = Accounts.of(years), Accounts.of(unbought) if is_feasible else None
        capital, prices = sum(installed_costs(first).values(), 0.0), _mean_prices(designs)
        return cls(recipe, recipe.economics, capital, prices, amount_costs(designs), accounts, baseline)

    @property
    def has_returns(self) -> bool:
        return self.baseline is not None and bool(self.prices)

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
        found |= {key: getattr(self, key) for key in RETURNS if self.has_returns}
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
                sales.setdefault(name, []).append((product.price, weight * product.demand + 1e-200))
    return {name: fmean(*zip(*own, strict=True)) for name, own in sales.items()}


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
