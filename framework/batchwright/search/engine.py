"""The phases of a search: size the least plant, take turns between the exact methods and the moves, and
polish the best design."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import frozen

from batchwright.hooks.plugin_set import PluginSet
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.guess import first_guess
from batchwright.rating.refit import Refit
from batchwright.search.bound import Scope
from batchwright.search.bounding import Bounds
from batchwright.search.exploring import Explorer, steps_in
from batchwright.search.largest import large_enough
from batchwright.search.lines import Node
from batchwright.search.move import Move
from batchwright.search.ranking import veto
from batchwright.search.sizing import Sizer, cheaper
from batchwright.search.trace import Trial

_NARROW_GAP = 0.15
"""Within this gap little is left for the moves to find, so they get only a turn."""
_HOPELESS = 1e12
"""A solver that must cap costs ends with a vast bound where no design is feasible. This is such a bound, as a
multiple of the nearest design's cost."""
_LARGE, _LARGE_IF_NEW = 100, 16
"""Steps of routes beyond which the opening descent takes longer than it saves. On a new plant it saves
nothing, and only shows the moves at work; beyond that size it reaches the optimum of one plant in four."""


@frozen
class Progress:
    """How far a search has come."""

    trials: int
    objective: float | None
    lower_bound: float | None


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
        self._plugins, self._sizer, self._clock, self._moves = plugins, sizer, sizer.clock, moves
        self._progress = progress or (lambda _: None)
        given = start if isinstance(start, Design) else None
        evaluator = Evaluator(start if isinstance(start, Plant) else start.plant)
        design = sizer.size(evaluator, given.sizes if given else first_guess(evaluator))
        # Polishing a large plant takes seconds, and the least one is seldom kept.
        self._is_start_rough = bool(moves) and not given and steps_in(design) > _LARGE
        design = design if self._is_start_rough else sizer.polish(design)
        design = cheaper(design, given) if given else design
        rules = plugins.implementing("veto_move")
        scope = Scope(
            frozenset(moves),
            frozenset(rules),
            self._allows,
            prove,
            self._report,
            choices=frozenset(c for name in moves for c in plugins.declares(name, "CHOICES", ())),
            enforced=frozenset(k for name in rules for k in plugins.declares(name, "RECIPE_KEYS", ())),
        )
        self.bounds = Bounds(plugins, sizer, scope, design.plant, exact)
        self._explorer = Explorer(plugins, sizer, self.bounds, moves, design, evaluator.effort, self._report)
        self.start, self.trials = self._explorer.start, self._explorer.trials

    @property
    def best(self) -> Node:
        return self._explorer.best

    def run(self) -> None:
        start = self.start.design
        if self.bounds.methods and steps_in(start) <= (_LARGE_IF_NEW if Refit.covers(start) else _LARGE):
            self._explorer.open_with_a_descent()
        while True:
            self._make_moves(has_news=self._tighten())
            # An outside move may have led to other stages or routes, which the exact methods can take up.
            if self._clock.expired or self.bounds.has_tried(self.best.design.plant):
                break
        self._try_most_units()
        self._polish_best()

    def conclude(self, design: Design, fault: str | None, step: str = "simulation") -> None:
        """End with the best design as a last `step` has changed it, or with the fault in its way."""
        before = self.best
        self._explorer.best = Node(design, before.trial, before.veto or fault)
        if design.plant != before.design.plant or not np.array_equal(design.sizes, before.design.sizes):
            detail = before.design.plant.changes_to(design.plant)
            self.trials.append(Trial(step, None, detail, "accepted", before.trial, accepted=True))
            self.trials[-1].record(design)
            self.best.trial = len(self.trials) - 1

    def _tighten(self) -> bool:
        """Run the exact methods, with a turn for the moves if one pauses.

        Returns whether the moves have yet to have a turn at the best design.
        """
        self._ask_exact_methods()
        if not self.bounds.is_paused:
            return True
        self._explorer.explore_while_it_pays(self._explorer.turn)
        before = self.best
        self._ask_exact_methods()
        return self.best is not before

    def _ask_exact_methods(self) -> None:
        for method, design in self.bounds.tighten(lambda: self.best.design):
            self._explorer.adopt(method, design)

    def _make_moves(self, has_news: bool) -> None:
        """For as long as the bound leaves them something to find."""
        explorer, bound = self._explorer, self.bounds.of_family(self.best.design.plant)
        if is_hopeless := self._is_hopeless(bound):
            self._try_most_units()
        is_near = self.best.allowed and bound >= self.best.design.objective * (1 - _NARROW_GAP)
        allowance = explorer.turn if is_hopeless or is_near else math.inf
        if is_hopeless and self.bounds.is_closed:
            allowance = self._clock.budget.stall / 2  # Nothing is feasible: this only looks for the nearest.
        if has_news or not is_near:
            explorer.explore_while_it_pays(allowance)
        if not self.bounds.is_closed:
            before = self.best
            explorer.ask_outside_moves()
            if self.best is not before:
                explorer.explore_while_it_pays(allowance)

    def _is_hopeless(self, bound: float) -> bool:
        is_remote = not self.best.allowed and bound > _HOPELESS * self.best.design.objective > 0
        return is_remote or bound == math.inf

    def _try_most_units(self) -> None:
        """With nothing feasible found, the largest plant is the likeliest design, or the nearest to one."""
        if self.best.allowed or set(self._moves) != set(self._plugins.implementing("propose_moves")):
            return
        if evaluator := large_enough(self.best.design, self._clock):
            self._explorer.adopt(
                "most_units", self._sizer.size(evaluator, self.best.design.sizes_for(evaluator))
            )

    def _allows(self, plant: Plant) -> bool:
        return veto(self._plugins, Move("exact_method", None, plant), self.best.design) is None

    def _report(self, objective: float = math.inf, bound: float | None = None) -> None:
        best = min(objective, self.best.design.objective if self.best.allowed else math.inf)
        bound = self.bounds.lower_bound if bound is None else bound
        bound = None if bound is not None and self._is_hopeless(bound) else bound
        self._progress(Progress(len(self.trials), best if best < math.inf else None, bound))

    def _polish_best(self) -> None:
        """Size the best design to the last step, if that was put off or no refinement did it at once."""
        explorer, start = self._explorer, self.start
        if not self._sizer.refiners and self.best.trial is not None:
            self.best.design = self._sizer.polish(self.best.design)
            self.trials[self.best.trial].record(self.best.design)
        may_win = (
            start.allowed
            and explorer.is_contender(start.design)
            and not explorer.is_settled(start.design.plant)
        )
        if self._is_start_rough and (may_win or start is self.best):
            start.design = self._sizer.polish(start.design)
            explorer.best = start if start.beats(self.best) else self.best
