"""A result in words and tables of text, for whatever shows it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from batchwright.designing.business_case import BusinessCase
from batchwright.designing.costing import OWN_FIGURES, installed_costs
from batchwright.designing.result import Result, business_case, plan_of
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import arrangement, money, number, spare_as_shown
from batchwright.plant.stage import Stage
from batchwright.presenting.business_case import amount_cost_table, case_lines, cash_flow_table
from batchwright.presenting.futures import future_lines, future_tables
from batchwright.presenting.money_words import (
    added_cost_words,
    cost_title,
    cost_words,
    term_words,
    with_currency,
)
from batchwright.presenting.moves import move_table
from batchwright.presenting.operation import (
    batch_count,
    cycle_lines,
    end_words,
    gap_lines,
    load_table,
    order_lines,
    place_table,
)
from batchwright.presenting.routes import route_table
from batchwright.presenting.seasons import season_lines, season_tables
from batchwright.presenting.table import Table
from batchwright.presenting.timetable import resource_table
from batchwright.presenting.years import year_lines, year_tables
from batchwright.rating.design import Design
from batchwright.rating.scheduled import NEVER
from batchwright.schedule.simulation import ends_in_time

_MOST_LIMITS = 20
"""Lines of limits that fit a screen below the answer."""
_MOST_COSTS_IN_A_LINE = 2


def headline(result: Result) -> list[str]:
    """The answer, in a few sentences."""
    if result.status == "infeasible":
        return [
            *_infeasible_lines(result),
            *year_lines(result),
            *cycle_lines(result) * bool(result.hours_missing),
            *future_lines(result),
        ]
    case = business_case(result)
    return [
        _cost_line(result, case),
        _proof_line(result),
        *(case_lines(case, result.objective) if case else []),
        *year_lines(result),
        *future_lines(result),
        *_time_lines(result),
        *cycle_lines(result),
        *order_lines(result),
        *gap_lines(result.longest_gaps, result.recipe.units.time),
        *["Cut short: this is the best design so far."] * result.cut_short,
    ]


def _infeasible_lines(result: Result) -> Iterator[str]:
    if result.cut_short:
        yield "No feasible design was found before the search was cut short."
    elif result.design.sizes.size or result.moves:
        yield "No feasible design."
    else:
        yield "The demand does not fit."
    if result.seasons:
        yield from season_lines(result)
    elif (missing := result.hours_missing) and missing < (NEVER - 2) * result.design.plant.recipe.horizon:
        time, horizon = result.recipe.units.time, result.design.plant.recipe.horizon
        needed = f"{number(horizon + missing)} {time} of {number(horizon)} {time}"
        yield f"{number(missing)} {time} are missing: the required products need {needed}."


def _cost_line(result: Result, case: BusinessCase | None) -> str:
    total, costs = cost_words(result.objective, result.recipe), _costs_that_count(result)
    if case and case.capital:
        total += f", for a capital of {with_currency(case.capital, result.recipe)}"
    elif case:
        total += ", with nothing bought"
    elif costs.keys() - {"equipment"} and len(costs) <= _MOST_COSTS_IN_A_LINE:
        total += f" ({', '.join(f'{name} {money(value)}' for name, value in costs.items())})"
    return f"Cost {total}."


def _proof_line(result: Result) -> str:
    if result.status == "optimal":
        return "Optimal: a lower bound proves it to within 0.01%."
    if result.lower_bound is None:
        return "Feasible."
    return f"Feasible. No design costs less than {money(result.lower_bound)}: a gap of {result.gap:.2%}."


def _time_lines(result: Result) -> Iterator[str]:
    time, horizon, finish = result.recipe.units.time, result.design.plant.recipe.horizon, result.finish
    spare = spare_as_shown(max(result.spare_time, 0.0), horizon)
    yield from (
        season_lines(result)
        if result.seasons
        else [f"Spare time {number(spare)} {time} of {number(horizon)} {time}."]
    )
    ends = "" if finish is None else f"In whole batches, {end_words(finish, result.design.plant.recipe)}"
    if record := result.whole_batches:
        added = added_cost_words(record["added_cost"], record["objective_before"], result.recipe)
        cost = f"That adds {added}." if record["added_cost"] else "That costs nothing more."
        yield f"{ends}. {cost}" if ends else cost
    elif finish is not None:
        late = f", {number(finish - horizon, 3)} {time} past the horizon"
        yield f"{ends}{'' if ends_in_time(finish, horizon) else late}."


def limit_lines(result: Result) -> list[str]:
    """The limits that bind an infeasible design. A large plant can press against hundreds."""
    limits = result.binding_limits
    more = [f"and {len(limits) - _MOST_LIMITS:,} more, which --json lists"] * (len(limits) > _MOST_LIMITS)
    return ["Limits that bind:"] * bool(limits) + [f"  {line}" for line in [*limits[:_MOST_LIMITS], *more]]


def tables(result: Result) -> list[Table]:
    """The tables that have something to show."""
    case = None if result.status == "infeasible" else business_case(result)
    found = [
        equipment_table(result),
        resource_table(result),
        *year_tables(result),
        *season_tables(result),
        cost_table(result),
    ]
    found += [cash_flow_table(case), amount_cost_table(case)] if case else []
    found += future_tables(result)
    makers = (
        route_table,
        grouping_table,
        place_table,
        product_table,
        load_table,
        shortfall_table,
        move_table,
    )
    found += [make(result) for make in makers]
    return [table for table in found if table.rows]


def _groupings(design: Design, stage: Stage) -> dict[str, str]:
    """How each product that is made groups a batch stage: in words, or by sizes where those differ."""
    sizes = design.unit_sizes(stage.name)
    found = {}
    for product in design.plant.users(stage.name) if stage.kind == "batch" else ():
        if design.campaigns[product].produced:
            groups = design.groups(stage.name, product)
            by_size = " | ".join(" + ".join(number(sizes[i]) for i in group) for group in groups)
            idle = len(sizes) - sum(map(len, groups))
            words = arrangement(groups) + f", {idle} idle" * bool(idle)
            found[product] = f"{words}: {by_size}" if len(set(sizes)) > 1 else words
    return found


def equipment_table(result: Result) -> Table:
    design = result.design
    retrofit = any(stage.existing for stage in design.plant.built)
    rows = [row for stage in design.plant.built for row in _equipment_rows(design, stage, retrofit)]
    capital = installed_costs(design)
    for name, price in design.plant._resource_prices.items():
        size = f"{number(design.plant.resource_limits[name])} {result.recipe.resources[name].unit}".rstrip()
        rows.append(
            [
                name,
                *["new"] * retrofit,
                "1",
                "resource",
                size,
                money(price),
                money(capital[f"resources.{name}"]),
            ]
        )
    costs = ["Price each", "Capital"] if result.recipe.economics else ["Cost each", "Total"]
    headers = ["Stage", *["State"] * retrofit, "Count", "Arrangement", "Size", *costs]
    footer = ["Total", *[""] * (len(headers) - 2), money(sum(capital.values()))]
    if plan := plan_of(result):  # The capital depends on the year of purchase, and is listed with that.
        numeric = [1 + retrofit, 3 + retrofit, 4 + retrofit]
        return Table(
            f"Equipment in {plan.shown.year.year}", headers[:-1], [row[:-1] for row in rows], numeric
        )
    return Table("Equipment", headers, rows, [1 + retrofit, *range(3 + retrofit, len(headers))], footer)


def _equipment_rows(design: Design, stage: Stage, retrofit: bool) -> Iterator[list[str]]:
    kinds: Counter[tuple[str, str, float]] = Counter()
    for unit, bought, cost in zip(
        stage.units, design.bought(stage.name), design.unit_costs(stage.name), strict=True
    ):
        parts = [number(size) for size in (unit.installed, bought) if size]
        kinds[unit.state, f"{' + '.join(parts)} {stage.size_unit}", cost] += 1
    own = set(_groupings(design, stage).values())
    words = (
        "by product" if len(own) > 1 else own.pop().partition(":")[0] if own else arrangement(stage.groups)
    )
    first = [stage.name, "tank" if stage.kind == "storage" else words]
    economics = design.plant.recipe.economics
    installation = economics.installation_at(stage) if economics else 1
    for (state, size, cost), count in kinds.items():
        costs = ["", ""] if state == "existing" else [money(cost), money(cost * count * installation)]
        yield [first[0], *[state] * retrofit, str(count), first[1], size, *costs]
        first = ["", ""]


def _costs_that_count(result: Result) -> dict[str, float]:
    """The first cost, and the others that are more than rounding, by their names in words."""
    least = 1e-6 * abs(result.objective)
    costs = enumerate(result.costs.items())
    return {term_words(name): value for at, (name, value) in costs if not at or abs(value) > least}


def cost_table(result: Result) -> Table:
    """Where the objective is more than the equipment and the shortfall, which have their own tables."""
    costs = _costs_that_count(result)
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


def grouping_table(result: Result) -> Table:
    """Where products group a stage differently, or unequal units leave doubt about which go together."""
    rows = []
    for stage in result.design.plant.built:
        by_words: dict[str, list[str]] = {}
        for product, words in _groupings(result.design, stage).items():
            by_words.setdefault(words, []).append(product)
        if len(by_words) > 1 or any("|" in words and "+" in words for words in by_words):
            for index, (words, products) in enumerate(by_words.items()):
                rows.append(["" if index else stage.name, ", ".join(products), words])
    return Table("Groups", ["Stage", "Products", "Grouping (+ in phase, | in turn)"], rows)


def product_table(result: Result) -> Table:
    units, counted = result.recipe.units, result.recipe.campaigns.whole_batches
    rows = []
    for name, campaign in result.design.campaigns.items():
        made = number(campaign.produced)
        if not campaign.produced:
            rows.append([name, made, *["0"] * counted, "", "", "0", "", ""])
            continue
        for index, zone in enumerate(campaign.zones):
            first = ["", "", ""] if index else [name, made, number(campaign.hours)]
            limits = [some_of(stages) or "-" for stages in (zone.size_limited_by, zone.time_limited_by)]
            count = [batch_count(zone.batches, result.design.plant.products[name].campaigns)] * counted
            rows.append(
                [*first[:2], *count, number(zone.batch_size), number(zone.cycle_time), first[2], *limits]
            )
    time = "Hours" if units.time == "h" else f"Time, {units.time}"
    headers = [
        f"Made, {units.amount}",
        *["Batches"] * counted,
        f"Batch, {units.amount}",
        f"Cycle, {units.time}",
        time,
    ]
    zoned = any(len(campaign.zones) > 1 for campaign in result.design.campaigns.values())
    title = "Products (one line for each zone between tanks)" if zoned else "Products"
    return Table(title, ["Product", *headers, "Batch set by", "Cycle set by"], rows, range(1, 5 + counted))


def shortfall_table(result: Result) -> Table:
    rows = []
    for name, product in result.design.plant.products.items():
        made = result.design._sold[name]
        if (short := product.own_demand - made) > 1e-6 * product.demand:
            amounts = map(number, (product.own_demand, made, short))
            rows.append([name, *amounts, money(short * (product.shortfall_cost or 0))])
    headers = [f"{word}, {result.recipe.units.amount}" for word in ("Demand", "Made", "Short")]
    return Table("Shortfall", ["Product", *headers, cost_title(result.recipe)], rows, [1, 2, 3, 4])
