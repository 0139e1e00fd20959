"""The structures that moves lead to, before they are sized: their worth today, and an estimate of their cost.

Compiling a structure takes as long as rating a thousand sizings. So those that differ from their parent only
in unit counts are rated as its candidates, and compiled only if they come to be sized.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from batchwright.plant.changes import differ_only_in_units
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.packing import Floats
from batchwright.rating.refit import Fits, Refit
from batchwright.search.move import Move


class Prospect:
    """A move's plant. `fit` is set once it has been estimated."""

    def __init__(self, move: Move, parent: Design) -> None:
        self._move, self.parent = move, parent
        self.is_recount = Refit.covers(parent) and differ_only_in_units(parent.plant, move.plant)
        self.fit: Fits | None = None

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self._move.plant)

    @cached_property
    def start(self) -> Floats:
        """Today's sizes, or those that the move suggests."""
        like = self.parent.evaluator if self.is_recount else self.evaluator
        return self.parent.sizes_for(like, self._move.sizes)

    @cached_property
    def unsized(self) -> Design:
        return Design.rated(self.evaluator, Sizing(self.start))

    @property
    def best_start(self) -> Floats:
        return self.start if self.fit is None else self.fit.sizes[0]

    def take_effort(self) -> float:
        """The work done on it since this was last asked."""
        if "evaluator" not in vars(self):
            return 0.0
        effort, self.evaluator.effort = self.evaluator.effort, 0.0
        return effort

    def worth(self) -> tuple[float, float]:
        """Added cost and ΔSP at today's sizes, for the full demand of the products not dropped."""
        after = self.unsized._for_demand
        return _worth(self.parent, float(after.objective[0]), float(after.hours[0].max()))

    def estimate(self) -> None:
        if self.fit is None and Refit.covers(self.unsized):
            refit = Refit(self.unsized)
            self.fit = refit(refit.today.counts)


def worths(parent: Design, recounts: Sequence[Prospect]) -> list[tuple[float, float]]:
    """What `worth` gives for each, in one rating."""
    if not recounts or parent.evaluator.counts_whole_batches:
        return [own.worth() for own in recounts]
    refit = Refit(parent)
    counts, starts = refit.counts([own._move.plant for own in recounts]), [own.start for own in recounts]
    rating = refit.rate(counts, np.array(starts), parent._for_demand.amounts)
    pairs = zip(rating.objective.tolist(), rating.hours.max(axis=1).tolist(), strict=True)
    return [_worth(parent, objective, hours) for objective, hours in pairs]


def estimate_recounts(parent: Design, prospects: Sequence[Prospect]) -> float:
    """Estimate those that change only unit counts, all at once. Returns the least objective."""
    if not (recounts := [own for own in prospects if own.is_recount]):
        return math.inf
    refit = Refit(parent)
    fits = refit(refit.counts([own._move.plant for own in recounts]))
    for row, own in enumerate(recounts):
        own.fit = fits[[row]]
    return float(fits.objective.min())


def _worth(before: Design, objective: float, hours: float) -> tuple[float, float]:
    gained = before.hours_for_demand - hours
    added = objective - float(before._for_demand.objective[0])
    return added, gained if abs(gained) > 1e-7 * before.hours_for_demand else 0.0
