"""Where the money goes, by stage and by term, and how it comes back."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from batchwright.designing.business_case import present_worth
from batchwright.designing.costing import SHORTFALL, stage_costs
from batchwright.designing.result import Result, business_case
from batchwright.foundation.wording import money, number
from batchwright.presenting.charts.canvas import (
    boxes,
    key,
    money_plot,
    notice,
    own_settings,
    rows,
    text_width,
    write,
)
from batchwright.presenting.charts.palette import AMBER, BLUE, GREY, TEAL
from batchwright.presenting.money_words import cost_axis, term_words

_ROUNDING = 1e-6
"""The share of the objective below which a cost gets no bar."""
_MOST_POINTS = 50
"""A point for each year of a longer life could not be told from the next."""


@own_settings()
def cost_by_stage(result: Result) -> Figure:
    """The costs that arise at each stage, those of the whole plant, and each product's shortfall."""
    design = result.design
    by_stage, rest = stage_costs(design)
    others = [(term_words(name), cost, TEAL) for name, cost in rest.items()]
    for name, product in design.plant.products.items():
        lost = (product.demand - design.campaigns[name].produced) * (product.shortfall_cost or 0)
        others.append((f"shortfall of {name}", lost, AMBER))
    bars = [(name, cost, BLUE) for name, cost in by_stage.items()]
    return _bars(result, bars + [bar for bar in others if abs(bar[1]) > _ROUNDING * abs(design.objective)])


@own_settings()
def cost_by_term(result: Result) -> Figure:
    """Each term of the objective, the largest first."""
    costs = sorted(result.costs.items(), key=lambda cost: -cost[1])
    return _bars(
        result,
        [
            (term_words(name), cost, AMBER if name == SHORTFALL else BLUE)
            for name, cost in costs
            if abs(cost) > _ROUNDING * abs(result.objective)
        ],
    )


def _bars(result: Result, bars: Sequence[tuple[str, float, str]]) -> Figure:
    if not result.objective or not bars:
        return notice("Nothing is bought, and nothing falls short.")
    notes = [f"{money(cost)} ({cost / result.objective:.0%})" if cost else "0" for _, cost, _ in bars]
    labels, costs = [name for name, _, _ in bars], [cost for _, cost, _ in bars]
    figure, axes = rows(labels, 0.22, cost_axis(result.recipe), max(map(text_width, notes)) + 0.2)
    least, most = min(0.0, *costs), max(0.0, *costs)
    axes.set_xlim(least, most if most > least else 1)
    axes.locator_params(axis="x", nbins=4)
    for row, ((_, cost, colour), note) in enumerate(zip(bars, notes, strict=True)):
        boxes(axes, [(0, cost, row - 0.36, row + 0.36, colour)])
        write(axes, max(cost, 0) + 0.01 * (most - least), row, note)
    return figure


@own_settings()
def cash_flow(result: Result) -> Figure:
    """The capital and each year's cash flow against buying nothing, added up as paid and as discounted."""
    case = business_case(result)
    if case is None or case.baseline is None:
        return notice("A cash flow needs a feasible design, and a recipe with economics.")
    if not case.capital:
        return notice("Nothing is bought, so there is nothing to pay back.")
    life, interest = case.economics.life, case.economics.interest
    years = np.append(np.arange(0, life, math.ceil(life / _MOST_POINTS)), life)
    lines = [("as paid", BLUE, case.cash_flow * years - case.capital)]
    if interest:
        worth = np.array([present_worth(interest, year) for year in years])
        lines.append(
            (f"discounted at {number(100 * interest)}%", TEAL, case.cash_flow * worth - case.capital)
        )
    ends = [float(sums[-1]) for _, _, sums in lines]
    y_label = ", ".join(filter(None, ["Cumulative cash flow", result.recipe.units.currency]))
    right = max(text_width(money(end)) for end in ends) + 0.25
    figure, axes = money_plot(2.4, [-case.capital, 0, *ends], "Years after the purchase", y_label, right)
    axes.set_xlim(-0.01 * life, 1.01 * life)
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=life >= 2, steps=[1, 2, 5, 10]))
    axes.axhline(0, color=GREY, linewidth=0.8)
    # Two ends that are close would have their figures on top of each other.
    middle, apart = sum(ends) / len(ends), 0.027 * np.ptp(axes.get_ylim()) * (len(ends) - 1)
    for (_, colour, sums), end in zip(lines, ends, strict=True):
        axes.plot(years, sums, "o-", color=colour, markersize=3, linewidth=1.2)
        at = middle + math.copysign(max(abs(end - middle), apart), end - middle)
        write(axes, 1.02 * life, at, money(end), color=colour)
    entries = [(label, colour) for label, colour, _ in lines]
    if case.payback is not None and case.payback <= life:
        axes.plot([case.payback], [0], "D", color=AMBER, markersize=6)
        entries.append((f"payback, {number(case.payback, 3)} yr", AMBER))
    key(figure, entries)
    return figure
