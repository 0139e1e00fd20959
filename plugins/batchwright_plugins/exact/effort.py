"""The work that an exact search has done, and the one rule by which it stops."""

import math

from batchwright import Clock, Design, Scope

_OVERTIME = 1.25
"""A wide gap is worth so many times the most work, which with the moves still ends within a minute."""
_STALLED_SHARE = 0.2
"""Of the least work, once the bound has stalled. The search can then only find designs, which come early."""


def objective_to_beat(design: Design, scope: Scope) -> float:
    return design.objective if design.feasible and scope.allows(design.plant) else math.inf


class Effort:
    """The work `spent` so far, and by the time of the best design. `patience` multiplies every allowance."""

    def __init__(self, clock: Clock, patience: float = 1.0) -> None:
        self.clock, self._patience = clock, patience
        self.spent = self.at_best = 0.0
        self.most = _OVERTIME * clock.budget.most_tree * patience

    @property
    def is_exhausted(self) -> bool:
        """Whether even a solve that is under way has to end."""
        return self.clock.expired or self.spent > self.most

    def is_enough(self, is_wide: bool = False, has_stalled: bool = False) -> bool:
        """A search goes on for three times as long as its best design took, within the budget's limits.

        It takes all that it may while its gap `is_wide`. If its bound `has_stalled`, it takes much less.
        """
        least, most, patience = self.clock.budget.least_tree, self.clock.budget.most_tree, self._patience
        if has_stalled:
            least, most, patience = _STALLED_SHARE * least, least, 1.0
        allowed = min(max(least, 3 * self.at_best), most) * patience
        return self.is_exhausted or (self.spent > allowed and not is_wide)
