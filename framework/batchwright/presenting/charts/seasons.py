"""What each season makes, against what is due in it and what is then in stock."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from batchwright.designing.result import Result
from batchwright.presenting.charts.canvas import key, money_plot, notice, own_settings, shortened
from batchwright.presenting.charts.palette import INK, SILVER, product_colours

_MOST_IN_KEY = 6
"""Beyond so many products their colours come round again, so all are drawn as one."""


@own_settings()
def production_and_stock(result: Result) -> Figure:
    """For each season, a bar of what is made by product, and a paler one of the stock at its end."""
    if not (seasons := result.seasons):
        return notice("The recipe has no seasons.")
    made, stock, due = (
        np.array([[*own[x].values()] for own in seasons.values()]).T for x in ("made", "stock", "due")
    )
    names, places = list(result.products), np.arange(len(seasons))
    if len(names) > _MOST_IN_KEY:
        names, made, stock = ["made"], made.sum(axis=0)[None], stock.sum(axis=0)[None]
    top = 1.05 * max(float(own.sum(axis=0).max()) for own in (made, stock, due)) or 1.0
    figure, axes = money_plot(2.4, [0, top], "Season", result.recipe.units.amount)
    by_product = product_colours(result.design.plant.products)
    colours = [(name, by_product[name]) for name in names]
    for amounts, offset, width, alpha in ((made, -0.12, 0.48, 1.0), (stock, 0.26, 0.22, 0.45)):
        for (_, colour), own, bottom in zip(colours, amounts, amounts.cumsum(axis=0) - amounts, strict=True):
            axes.bar(places + offset, own, width, bottom, color=colour, alpha=alpha, linewidth=0)
    axes.stairs(due.sum(axis=0), np.arange(len(seasons) + 1) - 0.5, baseline=None, color=INK, linewidth=1.2)
    axes.set(xlim=(-0.5, len(seasons) - 0.5), ylim=(0, top))
    axes.set_xticks(places, [shortened(name, 6 / len(seasons)) for name in seasons])
    axes.xaxis.grid(visible=False)
    key(
        figure,
        [
            *((shortened(name, 0.8), colour) for name, colour in colours),
            ("due", INK),
            ("pale: stock", SILVER),
        ],
    )
    return figure
