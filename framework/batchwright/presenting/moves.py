"""The short story of the moves that lead to a design."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import groupby

from batchwright.designing.result import Result, trials_of
from batchwright.explaining.retracing import CORRECTIONS, retraced
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import money, number, outcome
from batchwright.presenting.money_words import cost_title
from batchwright.presenting.table import NO_TABLE, Table
from batchwright.search.trace import Trial

_FOR_WORDS = 52
"""Characters that 80 columns leave beside the figures. The JSON has any more."""
_MOST_ROWS = 8
"""A third of a screen. The moves before the last ones share a row."""


def move_table(result: Result) -> Table:
    """Like moves in a row are told as one. A jump that cannot be retraced has no story."""
    time, paid = result.recipe.units.time, [trials_of(result)[index] for index in result.moves_that_paid]
    path = retraced(result)
    told = path.moves if path else [trial for trial in paid if trial.move not in CORRECTIONS]
    if all(trial.hours_gained is None for trial in told):
        return NO_TABLE
    steps = [list(own) for _, own in groupby(told, key=lambda trial: (trial.move, trial.stage))]
    if (surplus := len(steps) - _MOST_ROWS) > 0:
        steps[: surplus + 1] = [[trial for own in steps[: surplus + 1] for trial in own]]
    rows = [["start", _start_words(result), "", outcome(result.start_objective, None, time)]]
    names = list(map(_name, steps))
    for name, own in zip(names, steps, strict=True):
        change = _change(own, _FOR_WORDS - max(map(len, names)))
        rows.append([name, change, _price(own), outcome(own[-1].objective, own[-1].hours_missing, time)])
    notes = [f"Cost/ΔSP is the cost added for each {'hour' if time == 'h' else time} of spare time gained."]
    notes += ["In brackets it is that saved for each given up."] * any("(" in row[2] for row in rows)
    if path:
        notes.append(f"These moves retrace the design that {path.found_by} found.")
    elif corrections := dict.fromkeys(trial.move for trial in paid if trial.move in CORRECTIONS):
        notes.append(f"After {some_of(corrections)}, the cost is {money(result.objective)}.")
    headers = ["Move", "Change", "Cost/ΔSP", cost_title(result.recipe)]
    return Table("Moves that paid", headers, rows, [2, 3], note=" ".join(notes))


def _start_words(result: Result) -> str:
    if result.seasons and result.recipe.campaigns.whole_batches and result.lower_bound is not None:
        return "the best in fractions"
    return "all bought at once" if result.years else "the fewest units allowed"


def change_words(stage: str | None, detail: str, width: int, move: str = "") -> str:
    """What a move changes, cut to a width. A detail may name its stage itself."""
    parts = [move, None if detail.split()[-1:] == [stage] else stage, detail]
    words = ": ".join(filter(None, parts))
    return (
        textwrap.shorten(words, max(width, words.find(" ") + 2), placeholder=" …") if " " in words else words
    )


def _are_alike(trials: Sequence[Trial]) -> bool:
    return len({(trial.move, trial.stage) for trial in trials}) == 1


def _name(trials: Sequence[Trial]) -> str:
    count = len(trials)
    return trials[0].move + f" ×{count}" * (count > 1) if _are_alike(trials) else f"{count} moves"


def _change(trials: Sequence[Trial], width: int) -> str:
    if _are_alike(trials):
        return change_words(trials[-1].stage, trials[-1].detail, width)
    return some_of(dict.fromkeys(own.stage for own in trials if own.stage), 1)


def _price(trials: Sequence[Trial]) -> str:
    if all(trial.hours_gained is None for trial in trials):
        return "a jump"
    cost, hours = sum(own.added_cost or 0.0 for own in trials), sum(own.hours_gained or 0.0 for own in trials)
    if hours > 0:
        return number(cost / hours, 3)
    return f"({number(cost / hours, 3)})" if hours < 0 and cost < 0 else "no ΔSP"
