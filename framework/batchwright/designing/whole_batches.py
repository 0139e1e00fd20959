"""Resizing a design until its simulated schedule fits the horizon."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import evolve

from batchwright.designing.design import search, uses_exact
from batchwright.designing.reopening import check_plugins
from batchwright.designing.resizing import resized, with_recipe
from batchwright.designing.result import Result, trials_of, with_files
from batchwright.designing.warnings import OUT_OF_TIME, ending_of
from batchwright.foundation.wording import number
from batchwright.hooks.loading import PluginSource, load_plugins
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.schedule.sequence import run_in_turn
from batchwright.schedule.simulation import ends_in_time
from batchwright.search.bound import PROOF_GAP
from batchwright.search.clock import Clock, stopped_by_ctrl_c
from batchwright.search.diagnosis import binding_limits
from batchwright.search.sizing import DEFAULT_SIZER, Sizer
from batchwright.search.trace import Trial, differences

_MOST_ROUNDS = 24
"""Cuts grow by half each round, so this many take one of 0.01% of the horizon to most of it."""
_BISECTIONS = 10
"""These leave a thousandth of the last cut."""


def fit_whole_batches(
    result: Result,
    *,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool | None = None,
    time_limit: float | None = None,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
) -> Result:
    """A design near this one whose simulated schedule ends within the horizon.

    It is sized for ever less time until it fits, and then for the longest time that still does. The new
    result's `whole_batches` says what that costs. The keywords are those of `design`.
    """
    if result.status == "infeasible":
        return result
    clock = Clock(time_limit)
    with stopped_by_ctrl_c(clock):
        exact = uses_exact(exact, sizer)
        plugin_set = load_plugins(plugins, without)
        check_plugins(plugin_set, result.recipe, result.design)
        sizing_with = Sizer(plugin_set, sizer, exact, clock)
        chosen = moves if moves is None or isinstance(moves, str) else list(moves)
        fitting = _Fitting(result.design, sizing_with, chosen, exact)
        fitting.run()
    return with_files(_outcome(result, fitting, clock), plugin_set.files)


class _Fitting:
    """After `run`, `best` is the cheapest design that fits, or None, and `finish` is when it ends."""

    def __init__(self, design: Design, sizing_with: Sizer, moves: Iterable[str] | None, exact: bool) -> None:
        self._sizing_with, self._moves, self._exact = sizing_with, moves, exact
        self._recipe = design.plant.recipe
        self.last = design
        self.first_finish = self.finish = _finish(design)
        self.best = design if self._fits(self.finish) else None

    def run(self) -> None:
        if self.best:
            return
        horizon, finish = self._recipe.horizon, self.finish
        too_long = hours = horizon
        for attempt in range(_MOST_ROUNDS):
            # Finishing times fall in steps, so a cut that has not helped is followed by a deeper one.
            cut = max(finish - horizon, 1e-4 * horizon) * 1.5 ** max(attempt - 1, 0)
            too_long = min(hours, horizon - self.last.spare_time)
            hours = max(too_long - cut, too_long / 2)
            found = self._try(hours, restructure=attempt == 0)
            if found is None or self.best:
                break
            finish = found
        for _ in range(_BISECTIONS):
            if self._sizing_with.clock.expired or too_long - hours < 2e-5 * horizon:
                break
            middle = (hours + too_long) / 2
            found = self._try(middle, restructure=False, may_search=False)
            if found is None or self._fits(found):
                hours = middle
            else:
                too_long = middle

    def _fits(self, finish: float) -> bool:
        return ends_in_time(finish, self._recipe.horizon)

    def _try(self, hours: float, restructure: bool, may_search: bool = True) -> float | None:
        """Size for this much time and simulate. Returns the finishing time, or None if nothing will do."""
        sizing_with, near = self._sizing_with, self.best or self.last
        design = resized(sizing_with, with_recipe(near.plant, horizon=hours), near)
        if restructure or (may_search and not design.feasible):
            found = search(
                design,
                sizing_with.plugins,
                sizing_with.clock,
                moves=self._moves,
                sizer=sizing_with.name,
                exact=self._exact,
            )
            design = design if found.status == "infeasible" else found.design
        if not design.feasible:
            return None
        # The time held back must stay unused, so the amounts are kept rather than chosen anew.
        evaluator, rating = Evaluator(evolve(design.plant, recipe=self._recipe)), design.rating
        rating = evaluator.rate(design.sizes, batches=rating.batch_size[0], amounts=rating.amounts[0])
        self.last = Design(evaluator, design.sizes, rating, design.iterations or near.iterations)
        finish = _finish(self.last)
        if self._fits(finish) and (self.best is None or self.last.objective < self.best.objective):
            self.best, self.finish = self.last, finish
        elif self.best is None:
            self.finish = finish
        return finish


def _finish(design: Design) -> float:
    return max(run_in_turn(design)[1])


def _outcome(result: Result, fitting: _Fitting, clock: Clock) -> Result:
    design, before = fitting.best or fitting.last, result.design
    record = {
        "finish": fitting.finish,
        "finish_before": fitting.first_finish,
        "objective_before": before.objective,
        "added_cost": design.objective - before.objective,
    }
    stale = {OUT_OF_TIME, *ending_of(before).warnings}
    kept = [line for line in result.warnings if line not in stale]
    ending = ending_of(design)
    changed = evolve(
        result,
        design=design,
        seconds=result.seconds + clock.elapsed,
        cut_short=result.cut_short or clock.expired,
        warnings=[*kept, *ending.warnings],
        finish=ending.finish,
        whole_batches=record,
    )
    if fitting.best is None:
        recipe = result.recipe
        reason = (
            f"horizon: {number(recipe.horizon)} {recipe.units.time}, but in whole batches the nearest design "
            f"found ends at {number(fitting.finish)} {recipe.units.time}"
        )
        limits = [reason, *binding_limits(design, pressed=True)]
        return evolve(
            changed, status="infeasible", lower_bound=None, binding_limits=limits, warnings=kept, finish=None
        )
    if design is before:
        return changed
    parent = result.moves_that_paid[-1] if result.moves_that_paid else None
    trial = Trial(
        "whole_batches", None, differences(before.plant, design.plant), "accepted", parent, accepted=True
    )
    trial.record(design)
    bound = None if result.lower_bound is None else min(result.lower_bound, design.objective)
    return evolve(
        changed,
        status="optimal" if bound is not None and bound >= design.objective * (1 - PROOF_GAP) else "feasible",
        lower_bound=bound,
        moves=[*trials_of(result), trial],
        moves_that_paid=[*result.moves_that_paid, len(result.moves)],
    )
