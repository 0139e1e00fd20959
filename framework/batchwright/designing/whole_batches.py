"""`fit_whole_batches`: the design that `campaigns.whole_batches` gives, beside the one in fractions."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import evolve

from batchwright.designing.design import design_with
from batchwright.designing.options import SearchOptions
from batchwright.designing.reopening import timed_in_whole_batches
from batchwright.designing.result import Result
from batchwright.hooks.loading import PluginSource
from batchwright.schedule.sequence import run_in_turn
from batchwright.search.sizing import DEFAULT_SIZER


def fit_whole_batches(
    result: Result,
    *,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool | None = None,
    time_limit: float | None = None,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
    prove: bool = False,
) -> Result:
    """Design the result's recipe again with `campaigns.whole_batches` on, so that it ends within the horizon.

    The new result's `whole_batches` says what that costs. The keywords are those of `design`.
    """
    if result.status == "infeasible":
        return result
    found = result
    if not result.recipe.campaigns.whole_batches:
        options = SearchOptions(moves, sizer, exact, prove, time_limit, plugins, without)
        found = design_with(timed_in_whole_batches(result.recipe), options, earlier=result.design)
    record = {
        "finish": _finish(found),
        "finish_before": _finish(result),
        "objective_before": result.objective,
        "added_cost": found.objective - result.objective,
    }
    return evolve(found, whole_batches=record, seconds=found.seconds + result.seconds * (found is not result))


def _finish(result: Result) -> float:
    return run_in_turn(result.design).finish if result.finish is None else result.finish
