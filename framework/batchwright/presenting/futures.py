"""A design for an uncertain future, in words and tables of text."""

from __future__ import annotations

from batchwright.designing.result import Result, chance_of, scenario_results
from batchwright.designing.scenario_results import Chance, ScenarioResults
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import money, number, outcome, percent, spare_as_shown
from batchwright.presenting.money_words import added_cost_words, cost_title, cost_words
from batchwright.presenting.table import Table

_SAME = 1e-4
"""The share of a cost below which two designs count as equally good."""


def future_lines(result: Result) -> list[str]:
    if scenarios := scenario_results(result):
        return _scenario_lines(result, scenarios)
    chance = chance_of(result)
    return _chance_lines(result, chance) if chance and result.status != "infeasible" else []


def _scenario_lines(result: Result, scenarios: ScenarioResults) -> list[str]:
    count, recipe = len(scenarios.outcomes), result.recipe
    shown = f'Times and products are those of "{scenarios.leading.name}", which has least time to spare.'
    if result.status == "infeasible" or count == 1:
        return [f'That is in the scenario "{scenarios.leading.name}".']
    lines = [f"One plant serves {count} scenarios, and the cost is their weighted mean. {shown}"]
    if (nominal := scenarios.nominal) and nominal.hours_missing:
        weight = sum(own.weight for own in scenarios.outcomes if own.name in nominal.hours_missing)
        lines.append(
            f"The nominal design, at {cost_words(nominal.objective, recipe)}, could not "
            f"serve {some_of(nominal.hours_missing, 4)}: {percent(weight)} by weight."
        )
    elif (loss := scenarios.nominal_loss) is not None:
        lost = f"would lose {cost_words(loss, recipe)} more on average"
        lines.append(f"The nominal design {lost if loss > _SAME * result.objective else 'would do as well'}.")
    return lines


def _chance_lines(result: Result, chance: Chance) -> list[str]:
    line = f"It makes all demand with a chance of {percent(chance.chance)}"
    if chance.interval:
        low, high = map(percent, chance.interval)
        line += f", confirmed on {chance.samples:,} fresh samples (95% interval {low} to {high})"
    lines = [f"{line}. Times and products are those of the plain numbers."]
    if (nominal := chance.nominal_objective) is not None and chance.nominal_chance is not None:
        added = result.objective - nominal
        cost = added_cost_words(added, nominal, result.recipe) if added > _SAME * nominal else "nothing"
        lines.append(f"That adds {cost} to the nominal design, which has {percent(chance.nominal_chance)}.")
    return lines


def future_tables(result: Result) -> list[Table]:
    scenarios = scenario_results(result)
    if scenarios is None or len(scenarios.outcomes) == 1:
        return []
    sized_by = [[stage, some_of(names, 4) or "-"] for stage, names in scenarios.sized_by.items()]
    sizes = Table("What sets each size", ["Stage", "Scenario"], sized_by * (result.status != "infeasible"))
    return [_scenario_table(result, scenarios), _amount_table(result, scenarios), sizes]


def _scenario_table(result: Result, scenarios: ScenarioResults) -> Table:
    time, nominal = result.recipe.units.time, scenarios.nominal
    rows = []
    for own in scenarios.outcomes:
        spare = spare_as_shown(own.design.spare_time, result.recipe.horizon)
        times = [number(own.hours), number(spare), "" if own.finish is None else number(own.finish)]
        rows.append([own.name, percent(own.weight), *times, money(own.design.objective)])
        if nominal:
            missing = nominal.hours_missing.get(own.name)
            rows[-1].append(outcome(nominal.objectives.get(own.name), missing, time))
    headers = ["Scenario", "Weight", *(f"{word}, {time}" for word in ("Used", "Spare", "Ends"))]
    headers += [cost_title(result.recipe), *["Nominal design"] * bool(nominal)]
    return Table("Scenarios", headers, rows, range(1, len(headers)))


def _amount_table(result: Result, scenarios: ScenarioResults) -> Table:
    """One line for each scenario, since they and the products may both be many."""
    rows = []
    for own in scenarios.outcomes:
        amounts = []
        for name, product in own.design.plant.products.items():
            made = own.design._sold[name]
            short = f" of {number(product.own_demand)}" * (made < product.own_demand * (1 - 1e-6))
            amounts += [f"{name} {number(made)}{short}"] * bool(product.own_demand)
        rows.append([own.name, "; ".join(amounts)])
    return Table("Made in each scenario", ["Scenario", f"Amounts, {result.recipe.units.amount}"], rows)
