"""Capacity against demand, over the life of a plant."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator

from batchwright.designing.result import Result, plan_of
from batchwright.foundation.wording import money
from batchwright.presenting.charts.canvas import key, money_plot, notice, own_settings, write
from batchwright.presenting.charts.palette import AMBER, BLUE, SILVER
from batchwright.presenting.years import demand_and_capacity


@own_settings()
def capacity_and_demand(result: Result) -> Figure:
    """Each year's demand and what the plant could make of it, with the capital spent above each purchase."""
    if (plan := plan_of(result)) is None:
        return notice("The demand is the same in every year.")
    first = plan.years[0].year.year
    edges = [first + end for end in (0, *(own.year.end for own in plan.years))]
    demands, capacities = zip(*map(demand_and_capacity, plan.years), strict=True)
    top = 1.1 * max(*demands, *capacities) or 1.0
    figure, axes = money_plot(2.4, [0, top], "Year", f"{plan.recipe.units.amount} a year, all products")
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, top))
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%d"))
    axes.stairs(demands, edges, fill=True, color=SILVER)
    axes.stairs(capacities, edges, baseline=None, color=BLUE, linewidth=1.5)
    for own, capacity in zip(plan.years, capacities, strict=True):
        if capital := plan.capital_in(year := own.year.year):
            axes.plot([year], [capacity], "D", color=AMBER, markersize=5, clip_on=False)
            write(axes, year + 0.005 * (edges[-1] - first), capacity + 0.05 * top, money(capital))
    key(figure, [("demand", SILVER), ("capacity", BLUE), ("capital spent", AMBER)])
    return figure
