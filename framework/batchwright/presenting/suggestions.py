"""What `suggest` has found, in words and tables of text."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Iterable

from batchwright.designing.result import Result
from batchwright.designing.suggested import Remedy, Suggested, Suggestion, UnpricedTank
from batchwright.foundation.wording import number
from batchwright.presenting.money_words import added_cost_words, cost_words, term_words, with_currency
from batchwright.presenting.table import Table

_OUTCOMES = {
    "no_gain": "gained nothing",
    "refused": "contradicted the recipe",
    "unconfirmed": "were left unconfirmed",
    "error": "failed",
}


def suggestion_summary(result: Result) -> tuple[list[str], list[Table]]:
    """Sentences and tables of what `suggest` found for this result, or nothing if it has not run.

    The last two columns of each table are what must be true, and the overrides, one to a line.
    """
    found = result.suggested
    if found is None:
        return [], []
    recipe = result.recipe

    def tank(row: UnpricedTank) -> list[str]:
        worth = [] if row.worth is None else [with_currency(row.worth, recipe)]
        return [*worth, f"{number(row.size, 3)} {row.size_unit}"]

    savings = ((row, [added_cost_words(row.saving, result.objective, recipe)]) for row in found.suggestions)
    remedies = ((row, [cost_words(row.objective, recipe)]) for row in found.remedies)
    tanks = ((row, tank(row)) for row in found.unpriced_tanks)
    tables = [
        _table("Changes that save", ["Saves"], savings),
        _table("Any one of these makes it feasible", ["Costs"], remedies),
        _table("Any one of these tanks makes it feasible", ["Size"], tanks)
        if result.status == "infeasible"
        else _table("The most that a tank is worth paying", ["Pays up to", "Size"], tanks),
    ]
    return _lines(result, found), [table for table in tables if table.rows]


def _table(
    title: str, headers: list[str], entries: Iterable[tuple[Suggestion | Remedy | UnpricedTank, list[str]]]
) -> Table:
    rows = [
        [str(at), term_words(row.kind), row.stage or "", *figures, row.assumes, _typed(row.set)]
        for at, (row, figures) in enumerate(entries, start=1)
    ]
    titles = ["No.", "Kind", "Stage", *headers, "What must be true", "Overrides"]
    return Table(title, titles, rows, [0, *range(3, 3 + len(headers))])


def _typed(overrides: Iterable[str]) -> str:
    """As options for a shell."""
    return " \\\n".join(f"--set {shlex.quote(override)}" for override in overrides)


def _lines(result: Result, found: Suggested) -> list[str]:
    kept = len(found.suggestions) + len(found.remedies) + len(found.unpriced_tanks)
    total, is_feasible = kept + len(found.passed_over), result.status != "infeasible"
    if not total and not found.cut_short:
        costs_nothing = is_feasible and not result.objective
        return ["There is nothing to save." if costs_nothing else "No change was found to try."]
    outcomes = Counter(row.outcome for row in found.passed_over)
    counts = {"paid" if is_feasible else "made it feasible": kept}
    counts |= {words: outcomes[outcome] for outcome, words in _OUTCOMES.items() if outcomes[outcome]}
    parts = (
        f"{count} {words.replace('were', 'was') if count == 1 else words}" for words, count in counts.items()
    )
    lines = [f"Changes considered: {total}, of which {', '.join(parts)}."] if total else []
    if found.cut_short:
        lines.append("The study was cut short.")
    if kept and is_feasible:
        lines.append("Each figure is from a redesign with that change alone, so they do not add up.")
    if found.unpriced_tanks:
        lines.append('Where a tank has "cost: 0", put a quote in its place.')
    if kept and result.status == "feasible":
        lines.append("The design is not proved optimal, so part of a saving may be the luck of the search.")
    return lines
