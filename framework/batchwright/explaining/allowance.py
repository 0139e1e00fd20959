"""Sizing variants of a design within a set amount of work."""

from __future__ import annotations

from collections.abc import Sequence

from batchwright.designing.resizing import resized
from batchwright.designing.result import Result
from batchwright.designing.searching import Searcher
from batchwright.designing.seasons import replanned
from batchwright.plant.plant import Plant
from batchwright.rating.budget import work
from batchwright.rating.design import Design
from batchwright.search.ranking import RankedMove, ranked_moves
from batchwright.search.sizing import Sizer

_SEARCH_SHARE = 0.2
"""Of the work of a whole search. One that starts from a good design seldom needs more."""
_PASSES = 200
"""Over the steps of the routes, in the least that a search does: one sizing, and the root of a tree."""


class Allowance:
    """An allowance in the evaluator's estimated seconds, so that it goes as far on a slow machine."""

    def __init__(self, sizer: Sizer) -> None:
        self.sizer, self._left = sizer, sizer.clock.budget.explaining

    @property
    def is_spent(self) -> bool:
        return self._left <= 0 or self.sizer.clock.expired

    def resized(self, plant: Plant, near: Design) -> Design:
        design = resized(self.sizer, plant, near)
        self._left -= design.evaluator.effort
        return replanned(self.sizer.plugins, design)

    def searched(self, start: Design) -> Result:
        return self.searcher()(start)

    def searched_briefly(self, plant: Plant, near: Design, moves: Sequence[str], share: float) -> Result:
        """With these moves alone, and with a share of the work that `searched` has."""
        self._left -= work(steps=_PASSES * len(near.evaluator.layout.visits))
        clock = self.sizer.clock._part(1.0, work=_SEARCH_SHARE * share)
        return Searcher(self.sizer.plugins, clock, moves)(self.resized(plant, near))

    def searcher(self) -> Searcher:
        plugins, clock = self.sizer.plugins, self.sizer.clock._part(1.0, work=_SEARCH_SHARE)
        return Searcher(plugins, clock, plugins.implementing("propose_moves"))

    def moves(self, design: Design, names: Sequence[str] | None = None) -> list[RankedMove]:
        """The moves open from a design that no rule vetoes: those named, or else all that take one step."""
        plugins, loaded = self.sizer.plugins, self.sizer.plugins.implementing("propose_moves")
        names = plugins.single_steps(loaded) if names is None else [name for name in loaded if name in names]
        before = design.evaluator.effort
        ranked = ranked_moves(plugins, design, names, clock=self.sizer.clock)
        self._left -= design.evaluator.effort - before
        return [move for move in ranked if not move.veto]

    def sized(self, ranked: RankedMove, avoiding: Plant) -> Design:
        """A move's design, improved by the moves that it asks to follow it."""
        design = self._sized(ranked)
        while ranked.move.follow_up and not self.is_spent:
            steps = (r for r in self.moves(design, ranked.move.follow_up) if r.move.plant != avoiding)
            tried = (self._sized(step) for step in steps if not self.is_spent)
            better = next((found for found in tried if _merit(found) < _merit(design)), None)
            if better is None:
                break
            design = better
        return design

    def _sized(self, ranked: RankedMove) -> Design:
        ranked.evaluator.effort = work(0)
        design = self.sizer.polish(self.sizer.size(ranked.evaluator, ranked.start))
        self._left -= ranked.evaluator.effort
        return design


def _merit(design: Design) -> tuple[int, float]:
    return (
        (0, float(f"{design.objective:.6g}")) if design.feasible else (1, float(f"{-design.spare_time:.6g}"))
    )
