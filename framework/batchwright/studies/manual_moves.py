"""Walking the design space by hand: the moves open from a design, and taking some of them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

from attrs import evolve, field, frozen

from batchwright.designing.design import RecipeSource, as_recipe
from batchwright.designing.operating import moved_to
from batchwright.designing.options import SearchOptions
from batchwright.designing.reopening import check_plugins
from batchwright.designing.result import Result, trials_of, with_files
from batchwright.designing.searching import Searcher
from batchwright.designing.warnings import with_ending
from batchwright.foundation.errors import InputError, did_you_mean
from batchwright.hooks.loading import PluginSource
from batchwright.model.terms.sources import inheriting, sources_of, with_plugins
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats
from batchwright.recipe.values import DesignFor, Recipe
from batchwright.recipe.years import named_years
from batchwright.search.clock import Clock
from batchwright.search.move import Move
from batchwright.search.ranking import RankedMove, ranked_moves
from batchwright.search.sizing import DEFAULT_SIZER
from batchwright.search.trace import Trial
from batchwright.studies.executors import Workers
from batchwright.studies.portable import portable
from batchwright.studies.tasks import Failure, Progress, answer_or_error, run_tasks


@frozen
class OpenMove:
    """A move on offer. `added_cost` and `hours_gained` (ΔSP) are estimates at today's sizes.

    `rank` is None where the rank rule gives no number. Once the move is evaluated it has a `result`, or the
    `error` that its sizing met.
    """

    id: str
    move: str
    stage: str | None
    detail: str
    added_cost: float | None
    hours_gained: float | None
    rank: float | None
    veto: str | None
    result: Result | None = field(default=None, repr=False)
    error: str | None = None

    @property
    def objective(self) -> float | None:
        """The cost after the move, if it was evaluated and is feasible."""
        return self.result.objective if self.result and self.result.design.feasible else None

    def to_dict(self) -> dict[str, Any]:
        keys = ("id", "move", "stage", "detail", "added_cost", "hours_gained", "rank", "veto", "objective")
        sized = {key: getattr(self.result, key, None) for key in ("status", "hours_missing")}
        return {**{key: getattr(self, key) for key in keys}, **sized, "error": self.error}


def list_moves(
    recipe: RecipeSource,
    design: Result | Design | None = None,
    *,
    evaluate: bool = False,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool | None = None,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[OpenMove]:
    """The moves open from a design, or from the recipe's starting design: best rank first, vetoed last.

    `evaluate` sizes the plant after each move that is not vetoed: here, on `jobs` processes, on a Dask
    `scheduler` or on any `executor`. The other keywords are those of `design`.
    """
    workers = Workers(jobs, scheduler, executor)
    options, run = portable(SearchOptions(moves, sizer, exact, plugins=plugins, without=without), workers)
    here = _start(run, as_recipe(recipe), design)
    offered = _open_moves(run, here)
    tasks = [
        (at, (options, ranked.move.plant, ranked.start))
        for at, ranked in enumerate(offered.values())
        if evaluate and not ranked.veto
    ]
    outcomes = dict(run_tasks(_size_move, tasks, len(tasks), workers, progress))
    return [
        _listed(name, here, ranked, outcomes.get(at)) for at, (name, ranked) in enumerate(offered.items())
    ]


def apply_moves(
    recipe: RecipeSource,
    ids: Iterable[str],
    design: Result | Design | None = None,
    *,
    moves: Iterable[str] | None = None,
    sizer: str = DEFAULT_SIZER,
    exact: bool | None = None,
    plugins: Iterable[PluginSource] = (),
    without: Iterable[str] = (),
) -> Result:
    """Take the moves with these IDs in turn, from a design or the starting one, and size after each.

    A move is taken whether or not it pays, so the result is never called optimal.
    """
    run = SearchOptions(moves, sizer, exact, plugins=plugins, without=without).searcher(Clock())
    here, place = _start(run, as_recipe(recipe), design), "from this design"
    for name in [ids] if isinstance(ids, str) else ids:
        offered = _open_moves(run, here)
        if name not in offered:
            advice = did_you_mean(name, offered) if offered else " None is."
            raise InputError(f'--apply: no move called "{name}" is open {place}.{advice}')
        ranked = offered[name]
        if ranked.veto:
            raise InputError(f'--apply: "{name}" is vetoed by {ranked.veto}.')
        here = _after(here, ranked, _sized(run, ranked.move.plant, ranked.start))
        place = f'after "{name}"'
    return with_files(here, run.plugins.files, design)


def _start(run: Searcher, recipe: Recipe, design: Result | Design | None) -> Result:
    if named_years(recipe):
        raise InputError("demand: moves by hand are sized for one year. Give each demand as one number.")
    if recipe.design_for != DesignFor():
        raise InputError(
            "design_for: moves by hand are sized for one set of numbers. Choose one with --scenario, or "
            "take the plain ones with --set design_for=null."
        )
    old = design.design if isinstance(design, Result) else design
    notes = check_plugins(run.plugins, recipe, old)
    recipe = with_plugins(recipe, run.plugins)
    if old is None:
        return _sized(run, Plant.from_recipe(recipe), None)
    own = old.plant.recipe
    is_same = own == recipe and sources_of(inheriting(recipe, own)).outside == sources_of(own).outside
    if isinstance(design, Result) and is_same:
        result = design
    else:
        plant = old.plant if is_same else _under(recipe, old)
        result = _sized(run, plant, old.sizes_for(Evaluator(plant)))
        note = "The design was made for other data. Its structure is kept, and sized again for this recipe."
        notes += [note] * (plant is not old.plant)
    notes = [note for note in notes if note not in result.warnings]
    return evolve(result, warnings=[*result.warnings, *notes]) if notes else result


def _sized(run: Searcher, plant: Plant, sizes: Floats | None) -> Result:
    start = plant if sizes is None else Design.rated(Evaluator(plant), Sizing(sizes))
    return with_ending(evolve(run, clock=Clock(), moves=[])(start, bounded=False))


def _size_move(options: SearchOptions, plant: Plant, sizes: Floats) -> Result:
    return _sized(options.searcher(Clock()), plant, sizes)


def _open_moves(run: Searcher, here: Result) -> dict[str, RankedMove]:
    ranked = ranked_moves(run.plugins, here.design, run.moves)
    return dict(zip(_ids([r.move for r in ranked]), ranked, strict=True))


def _under(recipe: Recipe, design: Design) -> Plant:
    """A design's structure with another recipe's prices and limits, which `moved_to` leaves as they were."""
    plant = moved_to(recipe, design)
    stages = [
        evolve(recipe.stages[s.name], units=s.units, groups=s.groups, product_groups=s.product_groups)
        for s in plant.built
        if s.name in recipe.stages
    ]
    dropped = {name for name, p in recipe.products.items() if p.may_fall_short} & design.plant.dropped
    plant = plant.replace(*stages).with_dropped(plant.dropped | dropped)
    if problem := plant.problem():
        raise InputError(f"--design: this design does not suit the recipe: {problem}.")
    return plant


def _ids(moves: Sequence[Move]) -> list[str]:
    """`move:stage`, numbered where that is not enough. An ID does not depend on the order of the ranks."""

    def stem(move: Move) -> str:
        subject = move.stage or (move.detail if len(move.detail) <= 20 else "")
        return ":".join(re.sub(r"[^\w.-]+", "_", part) for part in (move.name, subject) if part)

    taken: dict[str, int] = {}
    for at in sorted(range(len(moves)), key=lambda at: _simplest_first(moves[at])):
        name = first = stem(moves[at])
        number = 1
        while name in taken:
            number += 1
            name = f"{first}:{number}"
        taken[name] = at
    return sorted(taken, key=taken.__getitem__)


def _simplest_first(move: Move) -> tuple[object, ...]:
    plant = move.plant
    shape = [(stage.name, stage.groups, stage.product_groups) for stage in plant.built]
    return (
        len(move.detail),
        move.detail,
        move.stage or "",
        shape,
        sorted(plant.reused),
        sorted(plant.dropped),
        sorted(plant._step_choices),
        sorted(plant.placed),
        sorted(plant._ways),
        *sorted(plant._supplies),
    )


def _listed(name: str, here: Result, ranked: RankedMove, outcome: Result | Failure | None) -> OpenMove:
    move, figures = ranked.move, (ranked.added_cost, ranked.hours_gained, ranked.rank)
    cost, hours, rank = (figure if math.isfinite(figure) else None for figure in figures)
    sized, error = answer_or_error(outcome)
    result = None if sized is None else _after(here, ranked, sized)
    return OpenMove(name, move.name, move.stage, move.detail, cost, hours, rank, ranked.veto, result, error)


def _after(here: Result, ranked: RankedMove, sized: Result) -> Result:
    """The sized design, with the trail of moves that leads to it."""
    move, parent = ranked.move, here.moves_that_paid[-1] if here.moves_that_paid else None
    worth = (ranked.rank, ranked.added_cost, ranked.hours_gained)
    trial = Trial(move.name, move.stage, move.detail, "accepted", parent, *worth)
    trial.accepted, trial.reason = True, "chosen by hand"
    trial.record(sized.design)
    return evolve(
        sized,
        seconds=here.seconds + sized.seconds,
        start_objective=here.start_objective,
        moves=[*trials_of(here), trial],
        moves_that_paid=[*here.moves_that_paid, len(here.moves)],
    )
