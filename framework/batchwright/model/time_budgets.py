"""The time budgets: rows that say "these durations fit in this time". Every back end keeps all of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from batchwright.model.conflicts import batches_interleave, runs_in_chains
from batchwright.model.layout import Layout, Occupancy
from batchwright.model.periods import Period, periods

CREW = "\0crew"
"""It stands where a budget names a stage, and no stage can have this name."""


class TimeBudget(NamedTuple):
    """The campaigns in these `lines` of a layout, at most one of each product, fit in this `time`.

    A campaign counts with its changeover, and from its first use of the line until the line is clear. Where
    a batch `stage` is named, which each line must visit, only the time for which it is busy counts. A
    budget at the `CREW` counts the busiest stage that needs one. Its `changeovers` hold up all
    groups, or only one and for their least time, or are left out. A campaign makes the share of its product
    that the plant's `production` has for this `season`.
    """

    time: float
    lines: tuple[int, ...]
    stage: str | None = None
    season: int = 0
    changeovers: Literal["each_group", "one_group", "none"] = "each_group"


def time_budgets(layout: Layout) -> list[list[TimeBudget]]:
    """Periods × their budgets. Every period has as many, so that the back ends can lay them side by side."""
    found = [budgets_in(layout, period) for period in periods(layout.plant.recipe)]
    empty = TimeBudget(layout.plant.recipe.horizon, (), CREW)
    return [own + [empty] * (max(map(len, found)) - len(own)) for own in found]


def budgets_in(layout: Layout, period: Period) -> list[TimeBudget]:
    """A plain plant has one. Seasons divide the period, and each side of a free-balance tank has it whole.

    Side by side each product has its own, which must also hold the longest chain of campaigns through it.
    """
    names = set(period.products)
    products = [at for at, product in enumerate(layout.products) if product.name in names]
    recipe = layout.plant.recipe
    of_stages = list(_of_stages(layout, period, products)) if recipe._is_dispatched else []
    if runs_in_chains(recipe) or batches_interleave(recipe):
        line = {layout.products[product].name: (layout.sides[0][product],) for product in products}
        most = max(len(own.products) for own in periods(layout.plant.recipe))
        every = [*period.products, *[""] * most][:most]
        return [TimeBudget(period.time, line.get(name, ()), changeovers="none") for name in every] + of_stages
    return [
        TimeBudget(period.time * share, tuple(side[product] for product in products), season=season)
        for season, share in enumerate([own.share for own in layout.plant.recipe.seasons] or [1.0])
        for side in layout.sides
    ] + of_stages


def _of_stages(layout: Layout, period: Period, products: Sequence[int]) -> Iterator[TimeBudget]:
    """Those that hold in any schedule. Attended stages have only the working hours."""
    recipe, lines = layout.plant.recipe, [layout.sides[0][product] for product in products]
    working, campaigns = recipe._week.worked(period.time), recipe.campaigns
    if not (campaigns.overlap or campaigns.side_by_side or campaigns.mixed):
        if working < period.time:
            yield TimeBudget(working, tuple(x for x in lines if occupancies_at(layout, x, CREW)), CREW)
        return
    for stage in layout.plant.built:
        rows = {line: own for line in lines if (own := occupancies_at(layout, line, stage.name))}
        attended = [line for line, own in rows.items() if all(_needs_crew(layout, row) for row in own)]
        budgets = [(working, attended)] * (working < period.time)
        budgets += [(period.time, list(rows))] * (not budgets or attended != list(rows))
        for time, own in (budget for budget in budgets if budget[1]):
            yield TimeBudget(
                time, tuple(own), stage.name, changeovers="one_group" if campaigns.mixed else "none"
            )


def _needs_crew(layout: Layout, row: int) -> bool:
    """Whether all of an occupancy is working time."""
    tasks, transfers = layout.counted(layout.occupancies[row].span)
    steps = (
        layout.visits[at].step for at in (*tasks, *(at for own in transfers for at in layout.subtrains[own]))
    )
    words = [step.off_shift or layout.plant.stages[step.stage].off_shift for step in steps]
    return bool(words) and "runs" not in words


def occupancies_at(layout: Layout, line: int, stage: str) -> list[int]:
    """The longest of these is the time for which one batch of a line keeps a stage busy."""
    rows = layout._occupancies_by_line[line]
    return [
        at
        for at, row in rows
        if (_needs_crew(layout, at) if stage == CREW else stage in _stages_in(layout, row))
    ]


def _stages_in(layout: Layout, row: Occupancy) -> list[str]:
    """Its own, or else the pumps of its subtrain."""
    if row.stage:
        return [row.stage]
    subtrains = (*row.span.transfers, *row.span.pumping)
    return [layout.visits[at].step.stage for own in subtrains for at in layout.subtrains[own]]
