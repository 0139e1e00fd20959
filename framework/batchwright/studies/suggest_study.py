"""Trying the changes that a recipe does not offer: screen each, and redesign for the likely ones."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from numbers import Integral
from typing import Any, TypeVar

from attrs import asdict, define, evolve, field

from batchwright.designing.design import RecipeSource, as_recipe, design_with
from batchwright.designing.options import SearchOptions
from batchwright.designing.result import Result
from batchwright.designing.searching import Searcher
from batchwright.foundation.errors import InputError, some_of
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.recipe.reader import load
from batchwright.recipe.values import DesignFor, Recipe
from batchwright.recipe.years import named_years
from batchwright.search.clock import Clock
from batchwright.studies.candidates import Candidate, findings, redesigned_row, to_beat, worth_redesigning
from batchwright.studies.change import proposed_changes
from batchwright.studies.executors import Workers, ctrl_c_stops_the_study
from batchwright.studies.portable import portable
from batchwright.studies.screening import screen
from batchwright.studies.suggest_result import Suggestions
from batchwright.studies.tasks import Failure, run_tasks

T = TypeVar("T")
Progress = Callable[[int, int, str], None]
"""Told how many tasks are done, how many there are, and of what, such as "changes screened"."""

REDESIGNS = 10
"""About as many ideas as an engineer follows up; and in a hard plant each redesign can take a minute."""
_SCREENED_FOR_EACH = 4
"""Changes screened from each plugin, for each redesign. The pairs of stages in a large plant are too many."""


class _OutOfTimeError(Exception):
    """Ends the wait for tasks that are still queued or running."""


def suggest(
    recipe: RecipeSource,
    *,
    redesigns: int = REDESIGNS,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **search: Any,
) -> Suggestions:
    """Try changes that the recipe does not offer, and rank them by what a redesign saves.

    Each change is screened by a short search. All that it proves to gain are redesigned; of the others, up to
    `redesigns` that gained, and half as many in doubt. After `time_limit` seconds in all, or Ctrl-C, what is
    confirmed is returned with `cut_short` set. The work runs here, on `jobs` processes, on a Dask `scheduler`
    or on any `executor`. `progress` is called with the tasks done, their total, and words for them. Other
    keywords are those of `design`.
    """
    if not isinstance(redesigns, Integral) or redesigns < 1:
        raise InputError(f"--redesigns: {redesigns} is not a number of designs. Give 1 or more.")
    workers = Workers(jobs, scheduler, executor)
    options, searcher = portable(SearchOptions(time_limit=time_limit, **search), workers)
    loaded = as_recipe(recipe)
    if named_years(loaded):
        raise InputError("demand: changes are suggested for one year. Give each demand as one number.")
    if loaded.design_for != DesignFor():
        # A scenario may overwrite a change, or name by its index a step that the change has moved.
        raise InputError(
            "design_for: changes are suggested for one set of numbers. Choose one with --scenario, or take "
            "the plain ones with --set design_for=null."
        )
    return _Study(loaded, options, searcher, workers, progress or (lambda *_: None), Clock(time_limit)).run(
        redesigns
    )


@define
class _Study:
    _recipe: Recipe
    _options: SearchOptions
    _searcher: Searcher
    _workers: Workers
    _progress: Progress
    _clock: Clock
    _candidates: list[Candidate] = field(factory=list)
    _warnings: list[str] = field(factory=list)
    _cut_short: bool = False

    def run(self, redesigns: int) -> Suggestions:
        base = self._designed(self._options)
        try:
            if to_beat(base) > 0:
                self._try_changes(base, redesigns)
        except KeyboardInterrupt:
            self._clock.interrupted = True
        interrupted = self._clock.interrupted
        found = findings(self._candidates, base, self._cut_short or interrupted or base.cut_short)
        if found.cut_short:
            cause = "Ctrl-C" if interrupted else "the time limit"
            self._warnings.append(f"The study was cut short by {cause}, so suggestions may be missing.")
        return Suggestions(
            **asdict(found, recurse=False),
            result=evolve(base, suggested=found),
            seconds=self._clock.elapsed,
            warnings=list(dict.fromkeys([*base.warnings, *self._warnings])),
            interrupted=interrupted,
        )

    def _designed(self, options: SearchOptions) -> Result:
        """A design that needs over half of the time leaves too little for even one more."""
        options = _limited(options, self._clock.remaining / 2)
        with ctrl_c_stops_the_study():
            return design_with(self._recipe, options, lambda _: self._progress(0, 1, "designs to start from"))

    def _try_changes(self, base: Result, redesigns: int) -> None:
        today = self._as_written(base)
        self._collect(today, _SCREENED_FOR_EACH * redesigns)
        # A saving over a design that was cut short is not one that `design` would repeat.
        if base.cut_short:
            self._screen(today, self._clock)
            return
        # Under a time limit the two take turns, so that the time does not all go into screening.
        while True:
            self._screen(today, Clock(self._clock.remaining / 2))
            chosen = worth_redesigning(self._candidates, base, redesigns)
            self._redesign(base, [candidate for candidate in chosen if candidate.row is None])
            is_screened = all(candidate.screened for candidate in self._candidates)
            if is_screened or self._clock.expired:
                self._cut_short |= not is_screened or any(candidate.row is None for candidate in chosen)
                return

    def _as_written(self, base: Result) -> Design:
        """Changes edit the recipe, so they are proposed from a design with its own stages and routes."""
        if base.design.plant.same_process(Plant.from_recipe(base.recipe)):
            return base.design
        own = filter(self._searcher.plugins.makes_choices, self._searcher.moves)
        return self._designed(evolve(self._options, moves=own)).design

    def _collect(self, today: Design, most: int) -> None:
        """The plugins take turns, so that a time limit leaves each kind its likeliest changes."""
        names = self._searcher.plugins.implementing("suggest_changes")
        sources = {name: proposed_changes(self._searcher.plugins, name, today) for name in names}
        seen = set()
        for _, name in itertools.product(range(most), names):
            if self._clock.expired:
                self._cut_short = True
                return
            change = next(sources[name], None)
            if change and (overrides := tuple(change.set)) not in seen:
                seen.add(overrides)
                self._candidates.append(Candidate(name, change))
        if more := [name for name in names if next(sources[name], None)]:
            self._warnings.append(
                f"Only the first {most} changes of {some_of(more)} were screened. A larger --redesigns "
                "takes in more."
            )

    def _screen(self, today: Design, clock: Clock) -> None:
        waiting = [candidate for candidate in self._candidates if candidate.screened is None]
        for candidate, outcome in self._each(screen, today.plant, waiting, clock, "changes screened"):
            candidate.screened = outcome
            is_expected = self._searcher.plugins.declares(candidate.plugin, "MAY_BE_REFUSED", False)
            if not is_expected and not isinstance(outcome, Failure) and outcome.refused:
                self._warnings.append(f'A change by "{candidate.plugin}" was refused: {outcome.refused}')

    def _redesign(self, base: Result, chosen: Sequence[Candidate]) -> None:
        for candidate, outcome in self._each(_redesign, self._recipe, chosen, self._clock, "redesigns"):
            candidate.row = redesigned_row(candidate, base, outcome)

    def _each(
        self,
        function: Callable[..., T],
        start: Plant | Recipe,
        candidates: Sequence[Candidate],
        clock: Clock,
        what: str,
    ) -> Iterator[tuple[Candidate, T | Failure]]:
        """Each outcome as it comes, for as long as the clock runs."""

        def report(done: int, total: int) -> None:
            self._progress(done, total, what)
            if clock.expired:
                raise _OutOfTimeError

        tasks = (
            (at, (start, candidate.change.set, _limited(self._options, clock.remaining)))
            for at, candidate in enumerate(candidates)
        )
        with (
            suppress(_OutOfTimeError),
            closing(run_tasks(function, tasks, len(candidates), self._workers, report)) as outcomes,
        ):
            report(0, len(candidates))
            for at, outcome in outcomes:
                yield candidates[at], outcome


def _redesign(recipe: Recipe, overrides: Sequence[str], options: SearchOptions) -> Result:
    """Just what `design` does with these overrides, so that it gives the same."""
    return design_with(load(recipe, overrides), options)


def _limited(options: SearchOptions, seconds: float) -> SearchOptions:
    return evolve(options, time_limit=None if seconds == math.inf else seconds)
