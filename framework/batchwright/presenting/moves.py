"""The table of the moves that lead to a design."""

from __future__ import annotations

from batchwright.designing.result import Result, trials_of
from batchwright.explaining.retracing import retraced
from batchwright.foundation.wording import number, outcome
from batchwright.presenting.money_words import cost_title
from batchwright.presenting.table import Table
from batchwright.search.trace import Trial

_LONGEST_PATH = 12
"""Moves that paid, beyond which the infeasible opening is folded into one line."""


def move_table(result: Result) -> Table:
    time = result.recipe.units.time

    def row(trial: Trial) -> list[str]:
        cost, hours = trial.added_cost or 0.0, trial.hours_gained or 0.0
        change = ": ".join(filter(None, [trial.stage, trial.detail]))
        price = number(cost / hours, 3) if cost >= 0 and hours > 0 else ""
        return [trial.move, change, price, outcome(trial.objective, trial.hours_missing, time)]

    if path := retraced(result):
        rows, (jump, *corrections) = list(map(row, path.moves)), path.found
        above = "moves above explain" if len(rows) > 1 else "move above explains"
        words = f"found this design; the {above} it" + f", but for: {path.left}" * bool(path.left)
        rows.append([jump.move, words, "", row(jump)[-1]])
        rows += map(row, corrections)
    else:
        paid = [trials_of(result)[index] for index in result.moves_that_paid]
        rows = list(map(row, paid))
        opening = next((at for at, trial in enumerate(paid) if trial.objective is not None), len(rows) - 1)
        if len(rows) > _LONGEST_PATH and opening > 2:
            rows[:opening] = [[f"{opening} moves", "towards a feasible plant", "", rows[opening - 1][-1]]]
    if rows:
        start = "all bought at once, for the peak" if result.years else "the fewest units allowed"
        if result.seasons and result.recipe.campaigns.whole_batches and result.lower_bound is not None:
            start = "the best in fractions of a batch"
        rows.insert(0, ["start", start, "", outcome(result.start_objective, None, time)])
    return Table(
        f"Moves that paid ({len(trials_of(result))} considered)",
        ["Move", "Change", "Cost/ΔSP", cost_title(result.recipe)],
        rows,
        [2, 3],
    )
