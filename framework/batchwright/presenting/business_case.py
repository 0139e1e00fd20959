"""A business case in words and tables of text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from batchwright.designing.business_case import Accounts, BusinessCase
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import money, number
from batchwright.presenting.money_words import with_currency
from batchwright.presenting.table import NO_TABLE, Table

_SAME = 1e-6
"""The share of a yearly cost below which a saving is rounding."""


def case_lines(case: BusinessCase, objective: float) -> list[str]:
    """How the design stands against buying nothing, where that can be said."""
    recipe, life = case.recipe, case.economics.life
    if not case.capital:
        return []
    if not case.has_returns:
        if (other := case.baseline_objective) is None:
            return []
        saving = other - objective
        verdict = f"{money(abs(saving))} {'more' if saving > 0 else 'less'}"
        verdict = verdict if abs(saving) > _SAME * objective else "the same"
        return [f"Buying nothing would cost {with_currency(other, recipe)} a year, which is {verdict}."]
    interest = number(100 * case.economics.interest)
    npv = f"NPV {with_currency(case.flows.npv, recipe)} over {_years(life)} at {interest}%"
    if (payback := case.flows.payback) is None or (irr := case.flows.irr) is None:
        returns = "and it never pays back"
    else:
        returns = f"IRR {irr:.1%}, payback in {_years(payback)}"
    lines = [f"Against buying nothing: {npv}, {returns}."]
    if unpriced := [name for name in case.unmet if name not in case.prices]:
        lines.append(f"That counts no income from {some_of(unpriced)}, for want of a price.")
    return lines


def _years(count: float) -> str:
    shown = number(count, 3)
    return f"{shown} year{'s' * (shown != '1')}"


def amount_cost_table(case: BusinessCase) -> Table:
    columns: dict[str, list[float | None]] = {
        "Capital": [cost.capital for cost in case.amount_costs.values()],
        "Running": [cost.running for cost in case.amount_costs.values()],
        "Materials": [cost.materials or None for cost in case.amount_costs.values()],
        "Total": [cost.total for cost in case.amount_costs.values()],
        "Price": [case.prices.get(name) for name in case.amount_costs],
    }
    shown = {title: values for title, values in columns.items() if any(values)}
    rows = [
        [name, *("" if value is None else number(value) for value in values)]
        for name, *values in zip(case.amount_costs, *shown.values(), strict=True)
    ]
    title = f"Cost of each {case.recipe.units.amount}"
    title += " (shared costs divided by plant time)" * (len(rows) > 1)
    return Table(title, ["Product", *shown], rows if "Total" in shown else [], range(1, len(shown) + 1))


def cash_flow_table(case: BusinessCase) -> Table:
    """A year's accounts, beside those of buying nothing unless that leaves them empty."""
    if not case.has_returns or case.baseline is None:
        return NO_TABLE

    def entries(accounts: Accounts) -> dict[str, float]:
        return {
            "revenue": accounts.revenue,
            "materials": -accounts.material_cost,
            "running costs": -accounts.running_cost,
            "shortfall without a price": -accounts.unpriced_shortfall_cost,
            "Total": accounts.balance,
        }

    own, other = entries(case.accounts), entries(case.baseline)
    columns = {"This design": own}
    if case.capital and any(other.values()):
        columns |= {"Buying nothing": other, "Difference": {item: own[item] - other[item] for item in own}}
    noise = _SAME * max(map(abs, (*own.values(), *other.values())))
    *rows, total = (
        [item, *(money(column[item]) if abs(column[item]) > noise else "0" for column in columns.values())]
        for item in own
        if item in ("revenue", "Total") or max(abs(own[item]), abs(other[item])) > noise
    )
    title = "Cash flow a year, before tax" + " (the discounted mean of the life)" * (
        len(case.flows.phases) > 1
    )
    return Table(title, ["Item", *columns], rows, range(1, len(columns) + 1), total)


def returns_table(
    headers: Sequence[str], labels: Sequence[Sequence[str]], cases: Sequence[Mapping[str, Any] | None]
) -> Table:
    """For a study: each row's `labels`, and the capital and returns in the `economics` of its result."""
    wording = {
        "capital": ("Capital", money),
        "npv": ("NPV", money),
        "irr": ("IRR", "{:.1%}".format),
        "payback": ("Payback, yr", lambda years: number(years, 3)),
    }
    columns = {}
    for key, (title, words) in wording.items():
        values = [(case or {}).get(key) for case in cases]
        if any(value is not None for value in values):
            columns[title] = ["" if value is None else words(value) for value in values]
    rows = [[*own, *cells] for own, *cells in zip(labels, *columns.values(), strict=True) if cells]
    title = "Returns against buying nothing" if "NPV" in columns else "Capital"
    return Table(title, [*headers, *columns], rows, range(len(headers), len(headers) + len(columns)))
