"""The time budgets: rows that say "these durations fit in this time". Every back end keeps all of them."""

from __future__ import annotations

from typing import NamedTuple

from batchwright.model.conflicts import runs_in_chains
from batchwright.model.layout import Layout
from batchwright.model.periods import Period, periods


class TimeBudget(NamedTuple):
    """The campaigns in these `lines` of a layout, at most one of each product, fit in this `time`.

    A campaign counts with its changeover, and from its first use of the line until the line is clear. Where
    a batch `stage` is named, which each line must visit, only the time for which it is busy counts. A
    campaign makes the share of its product that the plant's `production` has for this `season`.
    """

    time: float
    lines: tuple[int, ...]
    stage: str | None = None
    season: int = 0


def time_budgets(layout: Layout) -> list[list[TimeBudget]]:
    """Periods × their budgets. Every period has as many, so that the back ends can lay them side by side."""
    return [budgets_in(layout, period) for period in periods(layout.plant.recipe)]


def budgets_in(layout: Layout, period: Period) -> list[TimeBudget]:
    """A plain plant has one. Seasons divide the period, and each side of a free-balance tank has it whole.

    Side by side each product has its own, which must also hold the longest chain of campaigns through it.
    """
    names = set(period.products)
    products = [at for at, product in enumerate(layout.products) if product.name in names]
    if runs_in_chains(layout.plant.recipe):
        line = {layout.products[product].name: (layout.sides[0][product],) for product in products}
        most = max(len(own.products) for own in periods(layout.plant.recipe))
        return [
            TimeBudget(period.time, line.get(name, ())) for name in [*period.products, *[""] * most][:most]
        ]
    return [
        TimeBudget(period.time * share, tuple(side[product] for product in products), season=season)
        for season, share in enumerate([own.share for own in layout.plant.recipe.seasons] or [1.0])
        for side in layout.sides
    ]


def occupancies_at(layout: Layout, line: int, stage: str) -> list[int]:
    """The longest of these is the time for which one batch of a line keeps a stage busy."""
    rows = enumerate(layout.occupancies)
    return [at for at, row in rows if row.stage == stage and layout.zones[row.zone].line == line]
