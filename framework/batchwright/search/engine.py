"""The phases of a search: size the least plant, take turns between the exact methods and the moves, and
polish the best design.

A search that is given one more move may take another path, and end at a dearer design. So it first runs to
its end with the moves that make the recipe's own choices, and only then goes on with any added ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from attrs import frozen

from batchwright.hooks.plugin_set import PluginSet
from batchwright.hooks.specs import CHOICES
from batchwright.model.layout import LongRotationError
from batchwright.plant.plant import Plant
from batchwright.rating.budget import work
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.guess import first_guess
from batchwright.search.bound import Scope
from batchwright.search.bounding import Bounds
from batchwright.search.exploring import Explorer
from batchwright.search.frontier import Solution
from batchwright.search.move import Move
from batchwright.search.ranking import veto
from batchwright.search.sizing import Sizer, cheaper
from batchwright.search.trace import Trial

_NARROW_GAP = 0.15
"""Within this gap little is left for the moves to find, so they get only a turn."""
_HOPELESS = 1e12
"""A solver that must cap costs ends with a vast bound where no design is feasible. This is such a bound, as a
multiple of the nearest design's cost."""


@frozen
class Progress:
    """How far a search has come."""

    trials: int
    objective: float | None
    lower_bound: float | None


def added_moves(plugins: PluginSet, moves: Sequence[str]) -> list[str]:
    """The moves and wrappers that wait for the second round.

    A move that declares `OPENS_CHOICES` waits only if it was given on top of all the installed ones.
    """
    is_on_top = not plugins.turned_off and set(moves) == set(plugins.implementing("propose_moves"))
    first = plugins.installed if is_on_top else moves
    later = [name for name in moves if name not in first or not plugins.makes_choices(name)]
    return later + [name for name in plugins.wrapping("propose_moves") if moves and name not in moves]


class Search:
    """One search. After `run`, `start`, `best`, `trials` and `bounds` hold its outcome."""

    def __init__(
        self,
        plugins: PluginSet,
        sizer: Sizer,
        start: Plant | Design,
        moves: Sequence[str],
        *,
        exact: bool,
        prove: bool = False,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._plugins, self._sizer, self._clock = plugins, sizer, sizer.clock
        self._progress = progress or (lambda _: None)
        given = start if isinstance(start, Design) else None
        evaluator = Evaluator(start if isinstance(start, Plant) else start.plant)
        design = sizer.polish(sizer.size(evaluator, given.sizes if given else first_guess(evaluator)))
        design = cheaper(design, given) if given else design
        self._added = added_moves(plugins, moves)
        first, rules = [name for name in moves if name not in self._added], plugins.implementing("veto_move")
        self._scope = Scope(
            frozenset(moves),
            frozenset(rules),
            self._allows,
            prove,
            self._report,
            choices=plugins.declared(first, "OPENS_CHOICES"),
            enforced=plugins.declared(rules, "RECIPE_KEYS"),
        )
        self.bounds = Bounds(plugins, sizer, self._scope, design.plant, exact)
        self._explorer = Explorer(plugins, sizer, self.bounds, first, design, self._report)
        self.start, self.trials = self._explorer.start, self._explorer.trials

    @property
    def best(self) -> Solution:
        return self._explorer.best

    def run(self) -> None:
        """The first round."""
        self._tighten(self.best)
        if self._is_hopeless(self.bounds.of_family(self.best.design.plant)):
            self._try_most_units()
            # Nothing is feasible: this only looks for the nearest.
            self._explorer.explore_while_it_pays(self._clock.budget.stall / 2)
        else:
            self._explorer.explore_while_it_pays(self._allowance)
        self._try_most_units()
        self._explorer.polish_best()

    def run_added_moves(self) -> bool:
        """The second round. Returns whether it has found a better design."""
        if not self._added:
            return False
        explorer, before = self._explorer, self.best
        explorer.add_moves(self._added)
        taken_up = [before.design.plant]
        self._explore_with_added_moves()
        # The best design of other stages or routes gets the exact methods and the moves to itself.
        while not self._clock.expired:
            others = [s for s in explorer.solutions if not any(map(s.design.plant.same_process, taken_up))]
            if not (other := min(others, key=lambda own: own.merit, default=None)):
                break
            taken_up.append(other.design.plant)
            explorer.keep_to_the_process_of(other.design.plant)
            self._tighten(other)
            self._explore_with_added_moves()
            if self.best.design.plant.same_process(before.design.plant):
                break
        if self.best is not before:
            self._explorer.polish_best()
        return self.best is not before

    def cheaper_steps(self, design: Solution) -> Iterator[Solution]:
        """The designs that beat this one, and are one plain step from it."""
        return self._explorer.cheaper_steps(design)

    def changed(self, before: Solution, step: str, design: Design, fault: str | None = None) -> Solution:
        """A solution as a last `step` has changed it, or with the fault that stands in its way."""
        if design.plant == before.design.plant and np.array_equal(design.sizes, before.design.sizes):
            return Solution(design, before.trial, before.veto or fault)
        detail = before.design.plant.changes_to(design.plant)
        self.trials.append(Trial(step, None, detail, "accepted", before.trial, accepted=True))
        self.trials[-1].record(design)
        return Solution(design, len(self.trials) - 1, before.veto or fault)

    def _explore_with_added_moves(self) -> None:
        explorer = self._explorer
        explorer.ask_added_moves()
        explorer.explore_while_it_pays(self._allowance)
        before = self.best
        explorer.ask_added_moves()
        if self.best is not before:
            explorer.explore_while_it_pays(self._allowance)

    def _tighten(self, start: Solution) -> None:
        """Run the exact methods on a solution's stages and routes, with a turn for the moves if one
        pauses."""

        def incumbent() -> Solution:
            return self.best if self.best.design.plant.same_process(start.design.plant) else start

        def ask() -> None:
            for method, design in self.bounds.tighten(lambda: incumbent().design):
                self._explorer.adopt(method, design, incumbent())

        ask()
        if self.bounds.is_paused:
            self._explorer.explore_while_it_pays(self._explorer.turn)
            ask()

    @property
    def _allowance(self) -> float:
        """For the moves: as long as the bound leaves them something to find."""
        bound = self.bounds.of_family(self.best.design.plant)
        is_near = self.best.allowed and bound >= self.best.design.objective * (1 - _NARROW_GAP)
        return self._explorer.turn if is_near or self._is_hopeless(bound) else math.inf

    def _is_hopeless(self, bound: float) -> bool:
        is_remote = not self.best.allowed and bound > _HOPELESS * self.best.design.objective > 0
        return is_remote or bound == math.inf

    def _try_most_units(self) -> None:
        """With nothing feasible found, the first plant that is in time at its largest sizes is the likeliest
        design. If there is none, the largest is the nearest to one."""
        if self.best.allowed or not self._scope.choices >= CHOICES - {"production", "routes", "resources"}:
            return
        nearest, evaluator = self.best.design, None
        with suppress(LongRotationError):
            for plant in nearest.plant.ever_larger():
                if not self._clock._has_reserve(work(steps=len(nearest.evaluator.layout.visits))):
                    break
                evaluator = Evaluator(plant)
                if evaluator.rate(evaluator.upper).spare_time[0] >= 0:
                    break
        if evaluator:
            design = self._sizer.size(evaluator, nearest.sizes_for(evaluator))
            self._explorer.adopt("most_units", design, self.best)

    def _allows(self, plant: Plant) -> bool:
        return veto(self._plugins, Move("exact_method", None, plant), self.best.design) is None

    def _report(self, objective: float = math.inf, bound: float | None = None) -> None:
        best = min(objective, self.best.to_beat)
        bound = self.bounds.lower_bound if bound is None else bound
        bound = None if bound is not None and self._is_hopeless(bound) else bound
        self._progress(Progress(len(self.trials), best if best < math.inf else None, bound))
