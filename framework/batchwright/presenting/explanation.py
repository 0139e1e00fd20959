"""An explanation in words and tables of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from batchwright.designing.result import Result
from batchwright.explaining.rows import Alternative, ChainLink, Easing, RunnerUp, TooSmall
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import money, number, outcome
from batchwright.presenting.headline import headline, limit_lines
from batchwright.presenting.money_words import a_year, cost_title, cost_words
from batchwright.presenting.moves import change_words
from batchwright.presenting.schedule import check_lines, schedule_tables
from batchwright.presenting.table import Table
from batchwright.recipe.values import Recipe
from batchwright.search.bound import PROOF_GAP

if TYPE_CHECKING:
    from batchwright.explaining.explanation import Explanation

_MOST_LINKS = 20
_WIDEST_CHANGE = 42
"""Characters that 80 columns leave beside the costs. The JSON has the rest."""
_ALTERNATIVES = {
    "at_once": ("Buying in phases", "buying all at once"),
    "for_peak": ("Stock", "building for the peak"),
}


def explanation_lines(found: Explanation) -> list[str]:
    result, units = found.result, found.result.recipe.units
    lines = headline(result)
    if found.hour_value is not None:
        hour = "hour" if units.time == "h" else units.time
        worth = f"{number(found.hour_value)} {units.currency}".rstrip() + a_year(result.recipe)
        worth = worth if found.hour_value else "nothing"
        lines.append(f"One more {hour} of horizon saves {worth}.")
    lines += [_alternative_line(name, own, result) for name, own in found.alternatives.items()]
    if found.chain:
        links = [*map(_link_words, found.chain[:_MOST_LINKS]), *["…"] * (len(found.chain) > _MOST_LINKS)]
        lines.append(f"The finishing time is set by the chain {' → '.join(links)}.")
    if idle := [row["key"] for row in found.limits if row["saving"] == 0]:
        lines.append(f"No saving was found by easing {some_of(idle, 2)}.")
    lines += check_lines(found.schedule) if found.schedule else []
    if result.status == "infeasible":
        lines += limit_lines(result)
        if not found.remedies:
            lines.append("No single change to the recipe was found that helps.")
    return lines


def _link_words(link: ChainLink) -> str:
    return link["product"] + (f" (waits for {link['stage']})" if link["stage"] else "")


def _alternative_line(name: str, other: Alternative, result: Result) -> str:
    plan, plain = _ALTERNATIVES[name]
    if other["saving"] is None or other["capital"] is None:
        return f"No feasible design was found for {plain}."
    if other["saving"] <= PROOF_GAP * result.objective:
        return f"{plan} saves nothing against {plain}."
    saving = "up to " * (other["status"] != "optimal") + cost_words(other["saving"], result.recipe)
    return f"{plan} saves {saving} against {plain}, whose capital is {money(other['capital'])}."


def explanation_tables(found: Explanation) -> list[Table]:
    makers = (_remedies, _runners_up, _choices, _limits, _hours_lost, _one_more, _use, _products, _capacity)
    own = [table for make in makers if (table := make(found)).rows]
    return own + (schedule_tables(found.schedule) if found.schedule else [])


def _now_and_eased(row: Easing) -> list[str]:
    return [
        row["key"],
        *(f"{number(value)} {row['unit']}".rstrip() for value in (row["value"], row["eased_to"])),
    ]


def _remedies(found: Explanation) -> Table:
    rows = [
        [*_now_and_eased(row), "" if row["change"] is None else f"{row['change']:+.1%}"]
        for row in found.remedies
    ]
    return Table("Any one of these makes it feasible", ["Key", "Now", "Needed", "Change"], rows, [1, 2, 3])


def _hours_lost(found: Explanation) -> Table:
    names = {key: key.partition(".")[2] or "the shift" for key in found.hours_lost}
    rows = [[names[key], number(hours)] for key, hours in found.hours_lost.items()]
    return Table("Time lost to waiting", ["For", f"Lost, {found.result.recipe.units.time}"], rows, [1])


def _one_more(found: Explanation) -> Table:
    recipe = found.result.recipe
    rows = [
        [
            row["key"],
            row["change"],
            number(row["hours_gained"]),
            "-" if row["saving"] is None else money(row["saving"]),
        ]
        for row in found.one_more
    ]
    headers = [
        "Key",
        "Change",
        f"This plant gains, {recipe.units.time}",
        f"A new design saves{a_year(recipe)}",
    ]
    return Table("More time or more to share", headers, rows, [2, 3])


def _use(found: Explanation) -> Table:
    rows = []
    for product, stages in found.use.items():
        for index, (stage, use) in enumerate(stages.items()):
            shares = ["" if share is None else f"{share:.0%}" for share in (use["fill"], use["busy"])]
            rows.append(["" if index else product, stage, *shares, " and ".join(use["limits"])])
    return Table("Fill and time use", ["Product", "Stage", "Full", "Busy", "Limits the"], rows, [2, 3])


def _products(found: Explanation) -> Table:
    result, rows = found.result, []
    for name, cost in found.product_costs.items():
        product = result.recipe.products.get(name)  # A scenario may have products of its own.
        lost = cost is not None and product is not None and cost == product.shortfall_cost
        note = "no more fits this structure" if cost is None else "it would fall short" * lost
        rows.append([name, "-" if cost is None else number(cost), note])
    has_materials = any(product.material_cost for product in result.recipe.products.values())
    title = f"Cost of one more {result.recipe.units.amount}" + ", without its materials" * has_materials
    return Table(title, ["Product", "Cost", ""], rows, [1])


def _capacity(found: Explanation) -> Table:
    time = found.result.recipe.units.time
    rows = [
        [name, f"1 {row['size_unit']}", number(row["hours_freed"], 3), number(row["hours_lost"], 3)]
        for name, row in found.capacity.items()
    ]
    headers = ["Stage", "Each unit by", f"Larger frees, {time}", f"Smaller loses, {time}"]
    return Table("Time for capacity, one stage at a time", headers, rows, [1, 2, 3])


def _limits(found: Explanation) -> Table:
    rows = [
        [
            *_now_and_eased(row),
            "-" if row["saving"] is None else "at least " * row["at_least"] + money(row["saving"]),
            "not sized" if row["saving"] is None else "search" if row["searched"] else "resizing",
        ]
        for row in found.limits
        if row["saving"] != 0
    ]
    headers = ["Key", "Now", "Eased to", f"Saves{a_year(found.result.recipe)}", "Found by"]
    return Table("Limits that the design touches", headers, rows, [1, 2, 3])


def _choices(found: Explanation) -> Table:
    rows = []
    for row in found.choices:
        other = row["runner_up"] or ("none feasible" if row["all_sized"] else "not sized")
        extra = "" if row["extra_cost"] is None else money(row["extra_cost"])
        rows.append([row["product"], row["key"], row["chosen"], other, extra])
    return Table("Choices", ["Product", "At", "Chosen", "Runner-up", "Dearer by"], rows, [4])


def _runners_up(found: Explanation) -> Table:
    recipe, objective, rows = found.result.recipe, found.result.objective, []
    for row in found.runners_up:
        share = f"{row['extra_cost'] / objective:+.2%}" if objective else ""
        rows.append([_change(row, recipe), money(row["objective"]), money(row["extra_cost"]), share])
    rows += (
        [_change(own, recipe), outcome(None, own["hours_missing"], recipe.units.time), "", ""]
        for own in found.too_small
    )
    return Table("Runners-up", ["Change", cost_title(recipe), "Dearer by", ""], rows, [1, 2, 3])


def _change(row: RunnerUp | TooSmall, recipe: Recipe) -> str:
    """A detail that only lists names says nothing without its move."""
    is_list = {*recipe.products, *recipe.reuse}.issuperset(filter(None, row["detail"].split(", ")))
    return change_words(row["stage"], row["detail"], _WIDEST_CHANGE, row["move"] * is_list)
