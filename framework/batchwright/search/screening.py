"""Which moves are worth sizing now, by the estimates that plugins give."""

from __future__ import annotations

import math
from collections.abc import Sequence

from batchwright.foundation.errors import PluginError
from batchwright.hooks.plugin_set import PluginSet
from batchwright.rating.design import Design
from batchwright.search.frontier import Candidate, Merit, Solution
from batchwright.search.move import Estimate
from batchwright.search.ranking import RankedMove

_LEAST_MARGIN = 0.002
"""The share by which an estimate is taken to be too high, until a sizing shows that it can be more."""


class Screen:
    """Only moves among the recipe's own choices are estimated. Any other is sized at once."""

    def __init__(self, plugins: PluginSet) -> None:
        self._plugins, self._margin, self._least_estimate = plugins, _LEAST_MARGIN, math.inf

    def estimate(self, near: Design, moves: Sequence[RankedMove]) -> None:
        """Give these moves the estimates that can be made from a design."""
        plants = [own.move.plant for own in moves]
        caller = self._plugins.caller("estimate_plants")
        for plugin, estimates in caller.answers(design=near, plants=plants) if moves else ():
            if not isinstance(estimates, list) or [*map(type, estimates)] != [Estimate] * len(moves):
                raise PluginError(f'Plugin "{plugin}" must return a list with an Estimate for each plant.')
            for own, estimate in zip(moves, estimates, strict=True):
                own.estimate = own.estimate or estimate
                self._least_estimate = min(self._least_estimate, own.estimate.objective)

    def merit(self, candidate: Candidate) -> Merit:
        """What it may come to once sized."""
        estimate = candidate.ranked.estimate
        assert estimate is not None
        if estimate.shortcoming:
            return 1, estimate.shortcoming, 0.0
        return 0, estimate.objective / (1 + self._margin), 0.0

    def objection(self, candidate: Candidate, best: Solution | None) -> str | None:
        """Why it can wait, unless it has no estimate, or one that leaves it a chance to beat `best`."""
        ranked = candidate.ranked
        # A plan for the seasons is made for its own sizes, which an estimate would not keep to.
        is_replanned = ranked.move.plant._production != ranked.parent.plant._production
        if not (ranked.estimate or is_replanned) and self._plugins.makes_choices(ranked.plugin):
            self.estimate(ranked.unsized, [ranked])
        if not ranked.estimate:
            return None
        objective = ranked.estimate.objective
        is_near = objective <= self._least_estimate * (1 + self._margin)
        if best and is_near and self.merit(candidate) < best.merit:
            return None
        return f"it would cost about {objective:,.0f}" if objective < math.inf else "it would lack time"

    def learn(self, estimate: Estimate | None, design: Design) -> None:
        """From what it came to once sized."""
        if estimate and design.feasible and design.objective > 0 and 0 < estimate.objective < math.inf:
            self._margin = max(self._margin, min(estimate.objective / design.objective - 1, 1.0))
