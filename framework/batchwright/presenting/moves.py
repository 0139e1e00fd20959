"""The table of the moves that lead to a design."""

from __future__ import annotations

from batchwright.designing.result import Result, trials_of
from batchwright.explaining.retracing import retraced
from batchwright.foundation.wording import money, number
from batchwright.presenting.money_words import cost_title
from batchwright.presenting.table import Table
from batchwright.search.trace import Trial

_LONGEST_PATH = 12
"""Moves that paid, beyond which the infeasible opening is folded into one line."""


def move_table(result: Result) -> Table:
    def outcome(objective: float | None, missing: float | None) -> str:
        short = f"{number(missing)} {result.recipe.units.time} short" if missing else "infeasible"
        return short if objective is None else money(objective)

    def row(trial: Trial) -> list[str]:
        cost, hours = trial.added_cost or 0.0, trial.hours_gained or 0.0
        change = ": ".join(filter(None, [trial.stage, trial.detail]))
        price = number(cost / hours, 3) if cost >= 0 and hours > 0 else ""
        return [trial.move, change, price, outcome(trial.objective, trial.hours_missing)]

    if path := retraced(result):
        rows, (jump, *corrections) = list(map(row, path.moves)), path.found
        above = "moves above explain" if len(rows) > 1 else "move above explains"
        words = f"found this design; the {above} it" + f", but for: {path.left}" * bool(path.left)
        rows += [[jump.move, words, "", outcome(jump.objective, jump.hours_missing)], *map(row, corrections)]
    else:
        paid = [trials_of(result)[index] for index in result.moves_that_paid]
        rows = list(map(row, paid))
        opening = next((at for at, trial in enumerate(paid) if trial.objective is not None), len(rows) - 1)
        if len(rows) > _LONGEST_PATH and opening > 2:
            rows[:opening] = [[f"{opening} moves", "towards a feasible plant", "", rows[opening - 1][-1]]]
    start = [["start", "the fewest units allowed", "", outcome(result.start_objective, None)]] if rows else []
    return Table(
        f"Moves that paid ({len(trials_of(result))} considered)",
        ["Move", "Change", "Cost/ΔSP", cost_title(result.recipe)],
        start + rows,
        [2, 3],
    )
