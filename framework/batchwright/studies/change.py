"""A change to a recipe that a plugin thinks worth trying."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from attrs import field, frozen

if TYPE_CHECKING:
    from batchwright.rating.design import Design
    from batchwright.recipe.overrides import Overrides


@frozen(eq=False)
class Change:
    """A change of some `kind`, at a `stage` (or None), that the overrides in `set` make to the recipe.

    `assumes` says, in whole sentences, what must be true of the process for it to work. `set` is a mapping
    of dotted keys to values, or "KEY=YAML" strings. Where the overrides only allow something, `is_taken`
    tells whether a design makes use of it. `unpriced_tank` names a tank that they add at no cost: the saving
    is then reported as the most that the tank is worth paying.
    """

    kind: str
    stage: str | None
    assumes: str
    set: Overrides
    is_taken: Callable[[Design], bool] | None = field(default=None, kw_only=True, repr=False)
    unpriced_tank: str | None = field(default=None, kw_only=True)
