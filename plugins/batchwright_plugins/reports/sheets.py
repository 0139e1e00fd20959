"""A result as flat tables for a spreadsheet: numbers as numbers, and units in the headers."""

from __future__ import annotations

from collections import Counter
from itertools import islice
from typing import NamedTuple

from batchwright import Result, simulate
from batchwright.provisional import changeover_times

_MOST_BATCHES = 50_000
"""Six an hour for a year. A workbook of so many rows takes some seconds to write."""

Cell = str | float | None


class Sheet(NamedTuple):
    name: str
    headers: list[str]
    rows: list[list[Cell]]


def sheets(result: Result) -> list[Sheet]:
    own = [make(result) for make in (_summary, _equipment, _products, _operation, _moves)]
    return (
        own
        + _resources(result)
        + _schedule(result)
        + _scenarios(result)
        + _years(result)
        + _seasons(result)
        + _suggestions(result)
    )


def headed(word: str, unit: str) -> str:
    return f"{word} ({unit})" if unit else word


def _cost_unit(result: Result) -> str:
    """That of the objective and its terms."""
    return f"{result.recipe.units.currency} {'a year' if result.recipe.economics else ''}".strip()


def _summary(result: Result) -> Sheet:
    units, cost_unit = result.recipe.units, _cost_unit(result)
    rows: list[list[Cell]] = [
        ["Name", result.recipe.name],
        ["Status", result.status],
        [headed("Objective", cost_unit), result.objective],
        [headed("Equipment cost", units.currency), result.equipment_cost],
        [headed("Shortfall cost", cost_unit), result.shortfall_cost],
        [headed("Lower bound", cost_unit), result.lower_bound],
        [headed("Horizon", units.time), result.design.plant.recipe.horizon],
        [headed("Spare time", units.time), result.spare_time],
        [headed("Finish in whole batches", units.time), result.finish],
    ]
    rows += [["Cycles", cycles]] if (cycles := result.recipe.campaigns.cycles) > 1 else []
    rows += [[headed(f"Longest gap: {name}", units.time), gap] for name, gap in result.longest_gaps.items()]
    rows += [[headed(f"Cost term: {name}", cost_unit), value] for name, value in result.costs.items()]
    rows += _business_case(result) + _future(result)
    if record := result.whole_batches:
        rows.append([headed("Cost of whole batches", cost_unit), record["added_cost"]])
    for word, lines in (
        ("Reuse", result.reuse),
        ("Limit", result.binding_limits),
        ("Warning", result.warnings),
    ):
        rows += [[word, line] for line in lines]
    return Sheet("Summary", ["Item", "Value"], rows)


def _business_case(result: Result) -> list[list[Cell]]:
    economics, currency, yearly = result.economics or {}, result.recipe.units.currency, _cost_unit(result)
    titles = {
        "capital": headed("Capital", currency),
        "running_cost": headed("Running cost", yearly),
        "revenue": headed("Revenue", yearly),
        "cash_flow": headed("Cash flow against buying nothing", yearly),
        "npv": headed("NPV", currency),
        "irr": "IRR (a share, each year)",
        "payback": "Payback (years)",
    }
    rows: list[list[Cell]] = [[title, economics[key]] for key, title in titles.items() if key in economics]
    if (other := economics.get("buying_nothing", {}).get("objective")) is not None:
        rows.append([headed("Objective if nothing is bought", yearly), other])
    return rows


def _future(result: Result) -> list[list[Cell]]:
    record, cost_unit = result.design_for or {}, _cost_unit(result)
    low, high = record.get("interval") or (None, None)
    items = {
        "Scenario of the other sheets": record.get("shown"),
        headed("Loss of the nominal design", cost_unit): (record.get("nominal") or {}).get("loss"),
        "Confidence asked for": record.get("confidence"),
        "Chance of making all demand": record.get("chance"),
        "Chance, at least (95% interval)": low,
        "Chance, at most (95% interval)": high,
        headed("Objective of the nominal design", cost_unit): record.get("nominal_objective"),
        "Chance of the nominal design": record.get("nominal_chance"),
    }
    return [[title, value] for title, value in items.items() if value is not None]


def _scenarios(result: Result) -> list[Sheet]:
    """One row for each scenario, if the design is for several."""
    record, units = result.design_for or {}, result.recipe.units
    scenarios, nominal = record.get("scenarios", {}), record.get("nominal") or {}
    products = list(dict.fromkeys(name for own in scenarios.values() for name in own["products"]))
    rows: list[list[Cell]] = [
        [
            name,
            *(own[key] for key in ("weight", "objective", "hours", "spare_time", "finish")),
            ", ".join(stage for stage, names in record["sized_by"].items() if name in names),
            *(nominal.get(key, {}).get(name) for key in ("objectives", "hours_missing")),
            *(own["products"].get(product, {}).get("produced") for product in products),
        ]
        for name, own in scenarios.items()
    ]
    headers = [
        *("Scenario", "Weight", headed("Objective", _cost_unit(result))),
        *(headed(word, units.time) for word in ("Time used", "Spare time", "Finish")),
        "Sets the size of",
        headed("Objective of the nominal design", _cost_unit(result)),
        headed("Time that it would lack", units.time),
        *(headed(f"Made: {product}", units.amount) for product in products),
    ]
    return [Sheet("Scenarios", headers, rows)] * bool(rows)


def _years(result: Result) -> list[Sheet]:
    """One row for each named year, if the demand is given by year."""
    units, products = result.recipe.units, result.design.plant.products
    columns = {"weight": "Weight", "objective": headed("Objective", _cost_unit(result))}
    columns |= {
        "capital": headed("Capital spent", units.currency),
        "spare_time": headed("Spare time", units.time),
    }
    rows: list[list[Cell]] = [
        [
            int(year),
            *map(own.get, columns),
            *(len(own["stages"].get(stage, {}).get("units", ())) for stage in result.stages),
            *(own["products"].get(product, {}).get("produced") for product in products),
        ]
        for year, own in (result.years or {}).items()
    ]
    headers = ["Year", *columns.values(), *(f"Units: {stage}" for stage in result.stages)]
    return [
        Sheet("Years", headers + [headed(f"Made: {name}", units.amount) for name in products], rows)
    ] * bool(rows)


def _seasons(result: Result) -> list[Sheet]:
    """One row for each product in each season, if there are any."""
    units, columns = result.recipe.units, {"due": "Due", "made": "Made", "stock": "Stock at the end"}
    rows: list[list[Cell]] = [
        [name, product, *(own[key][product] for key in columns), own["spare_time"]]
        for name, own in (result.seasons or {}).items()
        for product in own["made"]
    ]
    headers = ["Season", "Product", *(headed(word, units.amount) for word in columns.values())]
    return [Sheet("Seasons", [*headers, headed("Spare time of the season", units.time)], rows)] * bool(rows)


def _equipment(result: Result) -> Sheet:
    """One row a unit. Each unit of size has columns of its own, so that no column mixes litres and rates."""
    design = result.design
    built = design.plant.built
    measures = [("Size", unit) for unit in dict.fromkeys(stage.size_unit for stage in built)]
    expanded = (stage for stage in built if any(unit.expanded for unit in stage.units))
    measures += [("Of which added", unit) for unit in dict.fromkeys(stage.size_unit for stage in expanded)]
    rows: list[list[Cell]] = []
    economics, years, records = result.recipe.economics, list(map(int, result.years or ())), result.stages
    for stage in built:
        sizes, bought, costs = (
            of(stage.name) for of in (design.unit_sizes, design.bought, design.unit_costs)
        )
        for index, unit in enumerate(stage.units):
            group = next(at for at, members in enumerate(stage.groups, start=1) if index in members)
            own = {("Size", stage.size_unit): sizes[index]}
            if unit.expanded:
                own["Of which added", stage.size_unit] = bought[index]
            head: list[Cell] = [stage.name, stage.kind, index + 1, None if stage.product_groups else group]
            installed: list[Cell] = [costs[index] * economics.installation_at(stage)] if economics else []
            if economics and years:
                year = records[stage.name]["units"][index].get("bought")
                premium = 1 + economics.later_premium * (year != years[0])
                installed = [costs[index] * economics.installation_at(stage) * premium, year]
            rows.append([*head, unit.state, *map(own.get, measures), costs[index], *installed])
    headers = ["Stage", "Kind", "Unit", "Group", "State", *(headed(*measure) for measure in measures)]
    for word in ("Cost", "Installed cost") if economics else ("Cost",):
        headers.append(headed(word, result.recipe.units.currency))
    return Sheet("Equipment", headers + ["Bought"] * bool(years), rows)


def _resources(result: Result) -> list[Sheet]:
    rows: list[list[Cell]] = []
    for name, own in result.resources.items():
        resource = result.recipe.resources[name]
        rows.append([name, resource.unit, *own.values(), resource.price(own["limit"] or 0.0)])
    headers = ["Resource", "Unit", "Limit", "Peak", "Mean", headed("Cost", result.recipe.units.currency)]
    return [Sheet("Resources", headers, rows)] * bool(rows)


def _products(result: Result) -> Sheet:
    units, rows = result.recipe.units, list[list[Cell]]()
    changeovers, records = changeover_times(result.design), result.products
    for name, product in result.design.plant.products.items():
        campaign = result.design.campaigns[name]
        sold = records[name].get("sold", campaign.produced)
        lost = (product.own_demand - sold) * (product.shortfall_cost or 0.0)
        rows.append([name, product.own_demand, campaign.produced, campaign.hours, changeovers[name], lost])
    headers = [
        "Product",
        *(headed(word, units.amount) for word in ("Demand", "Made")),
        *(headed(word, units.time) for word in ("Production time", "Changeover")),
        headed("Shortfall cost", _cost_unit(result)),
    ]
    if result.design.plant.route_choices:
        headers.append("Route")
        for row, record in zip(rows, records.values(), strict=True):
            row.append(" > ".join(record["route"]))
    if economics := result.economics:
        each = f"{units.currency}/{units.amount}" if units.currency else f"per {units.amount}"
        parts = {"capital": "Capital", "running": "Running", "materials": "Material", "total": "Total"}
        headers += [headed(word, each) for word in (*(f"{part} cost" for part in parts.values()), "Price")]
        for row, product in zip(rows, result.design.plant.products.values(), strict=True):
            row += [*map(economics["product_costs"].get(product.name, {}).get, parts), product.price]
    return Sheet("Products", headers, rows)


def _operation(result: Result) -> Sheet:
    design, units, rows = result.design, result.recipe.units, list[list[Cell]]()
    for name, campaign in design.campaigns.items():
        loads = _loads(result, name)
        for at, zone in enumerate(campaign.zones if campaign.produced else (), start=1):
            for stage in dict.fromkeys([*zone.stages, *zone.fill]):
                groups = design.groups(stage, name)
                members = " | ".join(" + ".join(f"#{unit + 1}" for unit in group) for group in groups)
                shares = (zone.fill, zone.busy, zone.least_fill)
                fill, busy, least = (100 * share[stage] if stage in share else None for share in shares)
                row: list[Cell] = [name, at, stage, zone.batch_size, zone.cycle_time, len(groups), members]
                row += [fill, busy, stage in zone.size_limited_by, stage in zone.time_limited_by]
                rows.append([*row, zone.batches, loads.get(stage), least])
    headers = ["Product", "Zone", "Stage", headed("Batch", units.amount), headed("Cycle time", units.time)]
    headers += ["Groups", "Units by group", "Fill (%)", "Busy (%)", "Sets batch", "Sets cycle"]
    headers += ["Batches a campaign", "Loads", "Least fill (%)"]
    return Sheet("Operation", headers, rows)


def _loads(result: Result, product: str) -> dict[str, int]:
    """By batch stage, those that it takes of one batch, in all its tasks."""
    plant, loads = result.design.plant, Counter[str]()
    for task in plant.tasks(product):
        if plant.stages[task.step.stage].kind == "batch":
            loads[task.step.stage] += plant.loads(product, task.position)
    return loads


def _moves(result: Result) -> Sheet:
    units = result.recipe.units
    columns = {
        "move": "Move",
        "stage": "Stage",
        "detail": "Change",
        "outcome": "Outcome",
        "reason": "Reason",
        "rank": "Rank",
        "added_cost": headed("Added cost", _cost_unit(result)),
        "hours_gained": headed("Time gained", units.time),
        "objective": headed("Objective", _cost_unit(result)),
        "hours_missing": headed("Time missing", units.time),
    }
    paid = set(result.moves_that_paid)
    rows: list[list[Cell]] = [
        [at + 1, None if move["parent"] is None else move["parent"] + 1, *map(move.get, columns), at in paid]
        for at, move in enumerate(result.moves)
    ]
    return Sheet("Moves", ["Number", "From number", *columns.values(), "Paid"], rows)


def _schedule(result: Result) -> list[Sheet]:
    """Every campaign, and every batch. Both are empty for an infeasible design, which nobody would run."""
    units = result.recipe.units
    campaigns: list[list[Cell]] = []
    batches: list[list[Cell]] = []
    if result.design.feasible:
        schedule = simulate(result)
        for at, slot in enumerate(schedule.sequence, start=1):
            campaigns.append(
                [at, slot.product, slot.amount, slot.batches[-1], slot.changeover, slot.start, slot.end]
            )
        for b in islice(schedule.batches(), _MOST_BATCHES):
            batches.append([b.campaign + 1, b.product, b.zone + 1, b.batch + 1, b.amount, b.start, b.end])
        if (total := sum(sum(slot.batches) for slot in schedule.sequence)) > len(batches):
            note = f"Cut here, after {len(batches):,} of {total:,} batches."
            batches.append([None, f"{note} In Python, simulate(result).batches() has all.", *[None] * 5])
    amount, times = headed("Amount", units.amount), [headed(word, units.time) for word in ("Start", "End")]
    changeover = headed("Changeover", units.time)
    return [
        Sheet("Campaigns", ["Campaign", "Product", amount, "Batches", changeover, *times], campaigns),
        Sheet("Schedule", ["Campaign", "Product", "Zone", "Batch", amount, *times], batches),
    ]


def _suggestions(result: Result) -> list[Sheet]:
    """None for a result that has not been through `suggest`."""
    if result.suggested is None:
        return []
    found, cost_unit = result.suggested.to_dict(), _cost_unit(result)
    columns = {
        "kind": "Kind",
        "stage": "Stage",
        "saving": headed("Saving", cost_unit),
        "objective": headed("Objective once feasible", cost_unit),
        "worth": headed("Most worth paying", result.recipe.units.currency),
        "size": "Tank size",
        "size_unit": "Size unit",
        "assumes": "What must be true",
    }
    rows: list[list[Cell]] = [
        [*map(entry.get, columns), "\n".join(entry["set"])]
        for entry in (*found["suggestions"], *found["remedies"], *found["unpriced_tanks"])
    ]
    return [Sheet("Suggestions", [*columns.values(), "Overrides"], rows)]
