"""The pumps that a new vessel needs. Without them it would empty in no time, and seem to save too much."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from batchwright import Recipe
from batchwright_plugins.suggestions.written import (
    Data,
    another_like,
    key,
    listed,
    new_name,
    stages_of,
    without,
)


class NewPumps:
    """Copies of the units that make a transfer today. `extra` has more keys for each new stage."""

    def __init__(self, recipe: Recipe, vessel: str, **extra: str) -> None:
        self._recipe, self._vessel, self._extra = recipe, vessel, extra
        self._names: dict[str, str] = {}
        self._is_short = False

    def step(self, following: Sequence[Data]) -> list[Data]:
        """A step like the first pump that can be bought among those with which `following` begins, if any."""
        stages = self._recipe.stages
        plain = (step | {"stage": stages_of(step)[0]} for step in itertools.takewhile(stages_of, following))
        pumps = [
            step
            for step in itertools.takewhile(lambda s: stages[s["stage"]].kind == "semicontinuous", plain)
            if not stages[step["stage"]].only_with
        ]
        model = next((step for step in pumps if stages[step["stage"]].offer), None)
        if model is None:
            self._is_short |= bool(pumps)
            return []
        taken = {*stages, self._vessel, *self._names.values()}
        name = self._names.setdefault(model["stage"], new_name(f"{self._vessel}_pump", taken))
        return [without(model, "yield") | {"stage": name}]

    @property
    def overrides(self) -> Data:
        return {
            key("stages", name): another_like(self._recipe, model) | self._extra
            for model, name in self._names.items()
        }

    @property
    def assumes(self) -> str:
        """Sentences to add to those of the change, each after a space."""
        bought = (
            f" The extra transfer is made by a new unit like {listed(self._names)}." if self._names else ""
        )
        return bought + " The extra transfer takes no time, as no pump has a price." * self._is_short
