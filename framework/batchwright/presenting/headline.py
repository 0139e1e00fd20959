"""The answer of a result in a few sentences: its cost, its proof, its time, and what limits it."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.designing.business_case import BusinessCase
from batchwright.designing.result import Result, business_case
from batchwright.foundation.wording import money, number, spare_as_shown
from batchwright.presenting.business_case import case_lines
from batchwright.presenting.costs import costs_that_count
from batchwright.presenting.futures import future_lines
from batchwright.presenting.money_words import (
    added_cost_words,
    cost_words,
    with_currency,
)
from batchwright.presenting.operation import (
    cycle_lines,
    end_words,
    order_lines,
)
from batchwright.presenting.products import bottleneck_lines
from batchwright.presenting.seasons import season_lines
from batchwright.presenting.years import year_lines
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
        *order_lines(result),
        *bottleneck_lines(result),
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
    total, costs = cost_words(result.objective, result.recipe), costs_that_count(result)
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
    plain = f"Spare time {number(spare)} {time} of {number(horizon)} {time}."
    yield from season_lines(result) if result.seasons else cycle_lines(result) or [plain]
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
