"""A proposed change of structure, and what it is thought to be worth."""

from __future__ import annotations

from attrs import field, frozen

from batchwright.plant.plant import Plant
from batchwright.rating.design import SizeHints
from batchwright.rating.packing import Floats


@frozen
class Move:
    """A change called `name`, at a `stage` (or None), that leads to `plant`.

    `detail` says in a few words what changes. `sizes` suggests starting sizes by stage.
    `estimate` is the move's own (added cost, hours gained), where rating `plant` at today's sizes would
    mislead the rank rule. `follow_up` names move plugins that get to improve the new design before it is
    judged.
    """

    name: str
    stage: str | None
    plant: Plant = field(repr=False)
    detail: str = ""
    sizes: SizeHints | None = field(default=None, kw_only=True, hash=False)
    estimate: tuple[float, float] | None = field(default=None, kw_only=True)
    follow_up: tuple[str, ...] = field(default=(), kw_only=True)


@frozen(eq=False)
class Estimate:
    """What a plant would come to once sized, and the `sizes` from which to start.

    Where no sizes would do, the objective is infinite, and `shortcoming` is the share of time that it lacks.
    """

    objective: float
    shortcoming: float
    sizes: Floats
