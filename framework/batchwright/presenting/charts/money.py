"""Where the money goes, by stage and by term, and how it comes back."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from batchwright.designing.costing import SHORTFALL, stage_costs
from batchwright.designing.result import Result, business_case, weighted_designs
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
    means = defaultdict[tuple[str, str], float](
        float, {(own.name, BLUE): 0.0 for own in result.design.plant.built}
    )
    for weight, design in weighted_designs(result):
        by_stage, rest = stage_costs(design)
        bars = {(name, BLUE): cost for name, cost in by_stage.items()}
        bars |= {(term_words(name), TEAL): cost for name, cost in rest.items()}
        for name, product in design.plant.products.items():
            lost = (product.own_demand - design._sold[name]) * (product.shortfall_cost or 0)
            bars[f"shortfall of {name}", AMBER] = lost
        for bar, cost in bars.items():
            means[bar] += weight * cost
    least = _ROUNDING * abs(result.objective)
    return _bars(
        result, [(name, x, colour) for (name, colour), x in means.items() if colour == BLUE or abs(x) > least]
    )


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
    flows, payback = case.flows, case.flows.payback
    # A later purchase is a step down, from the moment before it.
    steps = [at for own in flows.phases if own.start and own.capital for at in (own.start - 1e-9, own.start)]
    years = sorted({*range(0, math.ceil(life), math.ceil(life / _MOST_POINTS)), *steps, life})
    rates = {0.0: ("as paid", BLUE)}
    rates.setdefault(interest, (f"discounted at {number(100 * interest)}%", TEAL))
    lines = [(*rates[rate], [flows.sum_until(year, rate) for year in years]) for rate in rates]
    ends = [float(sums[-1]) for _, _, sums in lines]
    y_label = ", ".join(filter(None, ["Cumulative cash flow", result.recipe.units.currency]))
    right = max(text_width(money(end)) for end in ends) + 0.25
    x_label = f"Years after the {'first ' * bool(steps)}purchase"
    figure, axes = money_plot(
        2.4, [0, *(each for _, _, sums in lines for each in sums)], x_label, y_label, right
    )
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
    if payback is not None and payback <= life:
        axes.plot([payback], [0], "D", color=AMBER, markersize=6)
        entries.append((f"payback, {number(payback, 3)} yr", AMBER))
    key(figure, entries)
    return figure
