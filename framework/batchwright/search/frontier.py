"""The structures from which a search can still go on: those that are sized, and those that are put off."""

from __future__ import annotations

import math

from attrs import define, field

from batchwright.rating.design import Design
from batchwright.search.ranking import RankedMove

Merit = tuple[int, float, float]
"""Lower is better: allowed designs by objective, the others by how far they are from feasible."""
_MOST_BULK = 100_000
"""Steps of routes in all the designs that are kept: about 200 MB."""


@define(eq=False)
class Solution:
    """A sized structure, and the trial that made it.

    `streak` is the plugin that proposed it, with its moves in a row. `asked` names the plugins whose moves
    from it have been listed, and `waiting` has those of the moves that are still to be tried.
    """

    design: Design
    trial: int | None
    veto: str | None = None
    streak: tuple[str, int] = ("", 0)
    asked: set[str] = field(factory=set)
    waiting: list[RankedMove] = field(factory=list)
    is_open: bool = True
    was_looked_ahead_from: bool = False

    @property
    def allowed(self) -> bool:
        return self.design.feasible and not self.veto

    @property
    def to_beat(self) -> float:
        """The objective below which another design is better."""
        return self.design.objective if self.allowed else math.inf

    @property
    def merit(self) -> Merit:
        design = self.design
        if self.allowed:
            return 0, design.objective, 0.0
        return 2 if self.veto else 1, float(f"{design.rating.shortcoming[0]:.7g}"), design.objective

    def beats(self, other: Solution) -> bool:
        if self.allowed and other.allowed:
            return self.design.objective < other.design.objective * (1 - 1e-7)
        return self.merit < other.merit


@define(eq=False)
class Candidate:
    """A move that is to be sized, now or later. It may follow up a `parent` that is itself not yet sized."""

    ranked: RankedMove
    trial: int
    streak: tuple[str, int]
    follow: bool
    parent: Candidate | None = None
    is_sized: bool = False


def make_room(solutions: list[Solution], keep: Solution) -> None:
    """In a very large plant, drop the dearer half. The first and the last stay too."""
    most = max(int(_MOST_BULK / max(solutions[-1].design.evaluator._bulk, 1)), 2)
    if len(solutions) > most:
        others = [own for own in solutions[1:-1] if not own.waiting and own is not keep]
        for own in sorted(others, key=lambda own: (not own.is_open, own.merit))[most // 2 :]:
            solutions.remove(own)
