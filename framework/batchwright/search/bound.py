"""What the engine and an exact method tell each other."""

from __future__ import annotations

from collections.abc import Callable

from attrs import field, frozen

from batchwright.hooks.specs import CHOICES, KEYS_OF_RULES
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design

PROOF_GAP = 1e-4
"""A design is called optimal when a lower bound is within this share of its objective."""


@frozen
class Scope:
    """What a search may do.

    `moves` names the move plugins in use and `rules` the veto rules; `allows` puts a plant to those rules.
    `prove` asks for the gap to be closed, however long that takes. `report` takes news for the progress
    line: the best objective so far, and the bound.

    `choices` has the `OPENS_CHOICES` of those moves, and `enforced` the `RECIPE_KEYS` of those rules.
    """

    moves: frozenset[str]
    rules: frozenset[str]
    allows: Callable[[Plant], bool]
    prove: bool = False
    report: Callable[[float, float], None] = lambda objective, bound: None
    choices: frozenset[str] = field(default=CHOICES, kw_only=True)
    enforced: frozenset[str] = field(default=KEYS_OF_RULES, kw_only=True)


@frozen
class Bound:
    """No design within the scope has an objective below `value`, which is infinite if none is feasible.

    `whole` says that the scope left out nothing that the recipe allows. `best` is the best design found on
    the way. `screen` gives a lower bound for one structure without sizing it. A method that cannot bound the
    plant leaves `value` None and gives the reason in `note`.

    A method that would gain from a better design to beat may pause, and give `resume`. The moves then have
    their turn, and it is called once with the best design, to return the final bound.
    """

    value: float | None
    whole: bool = False
    best: Design | None = None
    screen: Callable[[Plant], float] | None = None
    note: str = ""
    resume: Callable[[Design], Bound] | None = None
