"""Branch and bound over boxes, many at a time, from those with the least bounds."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import define

from batchwright import Design, Floats, Plant, Scope
from batchwright.provisional import work
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.refinement.convex_refinement import settled
from batchwright_plugins.exact.spatial.box_relaxation import BoxRelaxation

GAP = 6e-5
"""A box within this share of the best objective is closed."""
_FEWEST, _MOST = 48, 1000
"""Boxes split in one round. Few waste no work on what a better design would rule out; many are quick.
A long list takes long to go through, so it adds a fiftieth of itself."""
_MOST_RUNS = 40_000
"""Rated in one call. A box that has more keeps its parent's bound."""
_MOST_OPEN = 3_000_000
"""Boxes beyond which the search ends, at about 200 MB."""


@define(eq=False)
class _Open:
    """Boxes (× stages), each with its `bound` and the `running` part of it."""

    relaxation: BoxRelaxation
    boxes: np.ndarray
    bound: Floats
    running: Floats

    def keep(self, kept: np.ndarray) -> None:
        self.boxes, self.bound, self.running = self.boxes[kept], self.bound[kept], self.running[kept]

    @property
    def least(self) -> float:
        return float(self.bound.min(initial=math.inf))


class BoxSearch:
    def __init__(
        self, relaxations: Sequence[BoxRelaxation], objective: float, scope: Scope, effort: Effort
    ) -> None:
        self._scope, self._effort, self._clock = scope, effort, effort.clock
        self._open = [
            _Open(v, np.zeros((1, len(v.tables)), np.int32), np.zeros(1), np.zeros(1)) for v in relaxations
        ]
        self.objective = objective
        self.best: Design | None = None
        # The least bound of the boxes that could be neither split nor ruled out.
        self._floor = math.inf
        self._polished: set[Plant] = set()

    @property
    def bound(self) -> float:
        return min(self._floor, self._cutoff, *(own.least for own in self._open))

    @property
    def has_stalled(self) -> bool:
        """Whether the bound has stopped short, so that going on can only find designs."""
        return self._floor < self._cutoff

    @property
    def _cutoff(self) -> float:
        return self.objective * (1 - GAP)

    def run(self) -> None:
        while (
            not self._effort.is_enough(has_stalled=self.has_stalled)
            and sum(len(own.boxes) for own in self._open) < _MOST_OPEN
        ):
            own = min(self._open, key=lambda own: own.least)
            if own.least >= self._cutoff:
                break
            self._scope.report(self.objective, self.bound)
            before = own.relaxation.effort
            self._round(own)
            self._effort.spent += own.relaxation.effort - before + work(2 * len(own.boxes), calls=3)

    def _round(self, own: _Open) -> None:
        relaxation, rules = own.relaxation, own.relaxation.plant.recipe.rules
        count = min(max(len(own.boxes) // 3, _FEWEST), _MOST + len(own.boxes) // 50)
        chosen = np.zeros(len(own.boxes), dtype=bool)
        chosen[np.argpartition(own.bound, min(count, len(chosen)) - 1)[:count]] = True
        is_live = own.bound < self._cutoff
        boxes, parents = relaxation.halved(own.boxes[chosen & is_live])
        running = own.running[chosen & is_live][parents]
        new = _Open(relaxation, boxes, relaxation.by_stage(boxes, "cost").sum(axis=1) + running, running)
        is_allowed = new.bound < self._cutoff
        if rules.max_new_units is not None and "max_new_units" in self._scope.enforced:
            is_allowed &= relaxation.by_stage(boxes, "new_units").sum(axis=1) <= rules.max_new_units
        new.keep(is_allowed)
        if len(new.boxes):
            self._settle(new)
        own.keep(~chosen & is_live)
        own.boxes, own.bound, own.running = (
            np.concatenate([getattr(each, name) for each in (own, new)])
            for name in ("boxes", "bound", "running")
        )

    def _settle(self, new: _Open) -> None:
        """Bound new boxes, try the plants that they promise, and leave those that are worth splitting."""
        relaxation, cost = new.relaxation, new.bound - new.running
        runs = relaxation.runs(new.boxes)
        is_rated = runs <= _MOST_RUNS
        calls = np.cumsum(runs * is_rated) // _MOST_RUNS
        for call in np.unique(calls[is_rated]):
            if not self._clock.expired:
                at = np.flatnonzero((calls == call) & is_rated)
                found = relaxation.running_cost(new.boxes[at], self._cutoff - cost[at])
                new.running[at] = np.maximum(new.running[at], found)
        new.bound = cost + new.running

        doubt = relaxation.by_stage(new.boxes, "doubt").sum(axis=1)
        is_final = (doubt <= GAP / 8 * np.minimum(new.bound, self.objective)) | ~is_rated
        promised = np.where(
            is_rated, relaxation.by_stage(new.boxes, "top_cost").sum(axis=1) + new.running, np.inf
        )
        # A final box has this one chance. Of the others, the most promising is tried.
        order = np.argsort(promised, kind="stable")[: np.count_nonzero(promised < self._cutoff)]
        for at in dict.fromkeys([*order[:1].tolist(), *order[is_final[order]].tolist()]):
            if promised[at] < self._cutoff and not self._effort.is_exhausted:
                self._try(relaxation, new.boxes[at])
        self._floor = min(self._floor, float(new.bound[is_final].min(initial=math.inf)))
        new.keep(~is_final & (new.bound < self._cutoff))

    def _try(self, relaxation: BoxRelaxation, box: np.ndarray) -> None:
        if (found := relaxation.largest(box)) is None:
            return
        evaluator, sizing = found
        design: Design | None = Design.rated(evaluator, sizing)
        assert design is not None
        is_better = design.feasible and design.objective < self.objective
        if not self._scope.allows(evaluator.plant):
            design = None
        elif is_better or evaluator.plant not in self._polished:
            self._polished.add(evaluator.plant)
            design = settled(evaluator, sizing, self._clock)
        self._effort.spent += evaluator.effort
        if design and design.feasible and design.objective < self.objective:
            self.best, self.objective, self._effort.at_best = design, design.objective, self._effort.spent
