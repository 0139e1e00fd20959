"""A design as an investment: its capital, and what it earns each year beyond buying nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from attrs import asdict, astuple, evolve, frozen

from batchwright.designing.baseline import buying_nothing
from batchwright.designing.costing import AmountCost, installed_costs, mean_amount_costs, running_cost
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
    shortfall_cost: float
    unmet: tuple[str, ...]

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
        products = recipe.products.values()
        lost = sum((p.shortfall_cost or 0.0) * (p.demand - produced[p.name]) for p in products)
        unmet = (
            p.name for p in products if not p.may_fall_short and produced[p.name] < p.demand * (1 - _ROUNDING)
        )
        running = running_cost(design) if design else 0.0
        return cls(produced, revenue, materials, running, shortfall, lost, tuple(unmet))

    @classmethod
    def mean(cls, years: Sequence[tuple[float, Accounts]]) -> Accounts:
        """Of years with these weights. A product is unmet if it is so in any."""
        names = dict.fromkeys(name for _, year in years for name in year.produced)
        produced = {name: sum(w * year.produced.get(name, 0.0) for w, year in years) for name in names}
        revenue, materials, running, unpriced, lost = (
            sum(weight * astuple(year, recurse=False)[at] for weight, year in years) for at in range(1, 6)
        )
        unmet = tuple(dict.fromkeys(name for _, year in years for name in year.unmet))
        return cls(produced, revenue, materials, running, unpriced, lost, unmet)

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
    def of(
        cls, designs: Sequence[tuple[float, Design]], is_feasible: bool, clock: Clock
    ) -> BusinessCase | None:
        """For one plant's mean year, from its design in each scenario with that one's weight.

        None unless the recipe has `economics`.
        """
        first = designs[0][1]
        recipe = _mean_market([(weight, design.plant.recipe) for weight, design in designs])
        if recipe.economics is None:
            return None

        def mean(run: Callable[[Design], Design | None]) -> Accounts:
            return Accounts.mean(
                [(weight, Accounts.of(own.plant.recipe, run(own))) for weight, own in designs]
            )

        baseline = mean(lambda design: buying_nothing(design, clock)) if is_feasible else None
        capital, accounts = sum(installed_costs(first).values(), 0.0), mean(lambda design: design)
        return cls(recipe, recipe.economics, capital, mean_amount_costs(designs), accounts, baseline)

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


def _mean_market(recipes: Sequence[tuple[float, Recipe]]) -> Recipe:
    """The first recipe, with every product of any, at its mean price and material cost."""
    products = {}
    for name, product in {n: p for _, recipe in recipes for n, p in recipe.products.items()}.items():
        own = [
            (w * r.products[name].demand + 1e-200, r.products[name]) for w, r in recipes if name in r.products
        ]
        means = {}
        for key in ("price", "material_cost"):
            given = [(amount, value) for amount, each in own if (value := getattr(each, key)) is not None]
            means[key] = sum(a * value for a, value in given) / sum(a for a, _ in given) if given else None
        products[name] = evolve(product, price=means["price"], material_cost=means["material_cost"])
    return evolve(recipes[0][1], products=products) if len(recipes) > 1 else recipes[0][1]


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
