"""What to buy, and how products group it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from batchwright.designing.costing import installed_costs
from batchwright.designing.result import Result, plan_of
from batchwright.foundation.wording import arrangement, money, number
from batchwright.plant.stage import Stage
from batchwright.presenting.table import Table
from batchwright.rating.design import Design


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


def arrangement_at(design: Design, stage: Stage) -> str:
    own = set(_groupings(design, stage).values())
    if stage.kind == "storage" or len(own) > 1:
        return "by product" if own else "tank"
    return own.pop().partition(":")[0] if own else arrangement(stage.groups)


def equipment_table(result: Result) -> Table:
    design = result.design
    retrofit = any(stage.existing for stage in design.plant.built)
    rows = [row for stage in design.plant.built for row in _equipment_rows(design, stage, retrofit)]
    capital = installed_costs(design)
    for name, price in design.plant._resource_prices.items():
        size = result.recipe.resources[name].in_words(design.plant.resource_limits[name])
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
    first = [stage.name, arrangement_at(design, stage)]
    economics = design.plant.recipe.economics
    installation = economics.installation_at(stage) if economics else 1
    for (state, size, cost), count in kinds.items():
        costs = ["", ""] if state == "existing" else [money(cost), money(cost * count * installation)]
        yield [first[0], *[state] * retrofit, str(count), first[1], size, *costs]
        first = ["", ""]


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
