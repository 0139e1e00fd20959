"""The objective term by term, and what falls short."""

from __future__ import annotations

from batchwright.designing.costing import OWN_FIGURES
from batchwright.designing.result import Result
from batchwright.foundation.wording import money, number
from batchwright.presenting.money_words import (
    cost_title,
    term_words,
)
from batchwright.presenting.table import Table


def costs_that_count(result: Result) -> dict[str, float]:
    """The first cost, and the others that are more than rounding, by their names in words."""
    least = 1e-6 * abs(result.objective)
    costs = enumerate(result.costs.items())
    return {term_words(name): value for at, (name, value) in costs if not at or abs(value) > least}


def cost_table(result: Result) -> Table:
    """Where the objective is more than the equipment and the shortfall, which have their own tables."""
    costs = costs_that_count(result)
    if result.status == "infeasible" or costs.keys() <= set(OWN_FIGURES):
        costs = {}
    rows = [[name, money(value), f"{value / (result.objective or 1):.0%}"] for name, value in costs.items()]
    return Table(
        "Costs",
        ["Term", cost_title(result.recipe), "Share"],
        rows,
        [1, 2],
        ["Total", money(result.objective), ""],
    )


def shortfall_table(result: Result) -> Table:
    rows = []
    for name, product in result.design.plant.products.items():
        made = result.design._sold[name]
        if (short := product.own_demand - made) > 1e-6 * product.demand:
            amounts = map(number, (product.own_demand, made, short))
            rows.append([name, *amounts, money(short * (product.shortfall_cost or 0))])
    headers = [f"{word}, {result.recipe.units.amount}" for word in ("Demand", "Made", "Short")]
    return Table("Shortfall", ["Product", *headers, cost_title(result.recipe)], rows, [1, 2, 3, 4])
