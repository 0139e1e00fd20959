"""A plan of purchases, and the years that it serves, in words and tables of text."""

from __future__ import annotations

import math

from batchwright.designing.plan import PlanYear
from batchwright.designing.result import Result, plan_of
from batchwright.foundation.wording import money, number, percent, spare_as_shown
from batchwright.presenting.equipment import arrangement_at
from batchwright.presenting.money_words import cost_title, with_currency
from batchwright.presenting.table import NO_TABLE, Table


def year_lines(result: Result) -> list[str]:
    if (plan := plan_of(result)) is None:
        return []
    first, shown = plan.years[0].year.year, plan.shown.year.year
    if result.status == "infeasible":
        return [f"That is in {shown}."]
    lines = [f"The cost is the life's discounted mean. Times and products are for {shown}."]
    if later := [own for own in plan.purchases if own.year != first]:
        now, rest = with_currency(plan.capital_in(first), plan.recipe), sum(own.capital for own in later)
        lines.insert(
            0, f"Spend {now} for {first}, and {money(rest)} from {min(own.year for own in later)} on."
        )
    return lines


def purchase_table(result: Result) -> Table:
    if (plan := plan_of(result)) is None or result.status == "infeasible":
        return NO_TABLE
    final, alike = plan.years[-1].design, dict[tuple[int, str, str], list[float]]()
    for own in sorted(plan.purchases, key=lambda purchase: purchase.year):
        stage = final.plant.stages[own.stage]
        size = f"{'+ ' * stage.units[own.unit].expanded}{number(final.bought(own.stage)[own.unit])}"
        alike.setdefault((own.year, own.stage, f"{size} {stage.size_unit}"), []).append(own.capital)
    years = [None, *(year for year, _, _ in alike)]
    designs, rows = {own.year.year: own.design for own in plan.years}, []
    for ((year, name, size), capitals), before in zip(alike.items(), years, strict=False):
        then = arrangement_at(designs[year], designs[year].plant.stages[name])
        rows.append(
            [str(year) * (year != before), name, str(len(capitals)), size, then, money(sum(capitals))]
        )
    total = ["Total", "", "", "", "", money(sum(own.capital for own in plan.purchases))]
    return Table("Purchases", ["Year", "Stage", "Count", "Size", "Then", "Capital"], rows, [2, 3, 5], total)


def year_table(result: Result) -> Table:
    if (plan := plan_of(result)) is None:
        return NO_TABLE
    units, rows = plan.recipe.units, []
    for own in plan.years:
        last = own.year.year + math.ceil(own.year.end - own.year.start) - 1
        spare = spare_as_shown(own.design._unused_time, own.design.plant.recipe.horizon)
        amounts = map(number, demand_and_capacity(own))
        span = f"{own.year.year}" + f" to {last}" * (last > own.year.year)
        rows.append([span, percent(own.year.weight), *amounts, number(spare), money(own.objective)])
    headers = [f"{word}, {units.amount}" for word in ("Demand", "Capacity")]
    headers = ["Years", "Weight", *headers, f"Spare, {units.time}", cost_title(plan.recipe)]
    return Table("Years", headers, rows, range(1, len(headers)))


def demand_and_capacity(year: PlanYear) -> tuple[float, float]:
    """All products together. The capacity is what is sold, scaled up until no time is spare."""
    design, horizon = year.design, year.design.plant.recipe.horizon
    made, used = sum(design._sold.values()), horizon - design._unused_time
    return sum(
        own.own_demand for own in design.plant.products.values()
    ), made * horizon / used if used > 0 else 0.0
