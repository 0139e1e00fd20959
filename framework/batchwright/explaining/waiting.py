"""What the working week and each shared resource cost: in hours of waiting, and against having more."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from attrs import evolve

from batchwright.designing.design import design_by
from batchwright.designing.result import Result
from batchwright.explaining.allowance import Allowance
from batchwright.explaining.alternatives import recipe_with_terms
from batchwright.explaining.rows import OneMore
from batchwright.model.plainer import with_products
from batchwright.plant.calendar import DAYS, Calendar
from batchwright.plant.plant import Plant
from batchwright.plant.resources import Resource
from batchwright.rating.design import Design
from batchwright.schedule.dispatched import Dispatched

_SHIFT = 8
"""Hours."""
_MORE = 0.1
"""The share by which a resource with a unit of measure is raised. One that is counted gets one more."""


def hours_lost(design: Design) -> dict[str, float]:
    """By key: how much sooner the same batches would end without shifts, or without a resource's limit."""
    plant, sooner = design.plant, _Sooner(design)
    lost = {"calendar": sooner(calendar=None)} if plant.recipe.calendar else {}
    for name in (name for name, limit in plant.resource_limits.items() if limit < math.inf):
        lost[f"resources.{name}"] = sooner(resources=_with_limit(plant, name, math.inf))
    return lost


def one_more(allowance: Allowance, result: Result, redesigns: bool) -> list[OneMore]:
    """The time that each would gain in this plant; and if it `redesigns`, what a plant made for it saves."""
    rows, sooner = [], _Sooner(result.design)
    recipe = recipe_with_terms(result)
    for key, change, fields in _more(result.design.plant):
        other = with_products(recipe, **fields)
        found = design_by(other, allowance.searcher()) if redesigns else None
        is_known = found and found.status != "infeasible" and not found.cut_short
        saving = max(result.objective - found.objective, 0.0) if found and is_known else None
        rows.append(OneMore(key=key, change=change, hours_gained=sooner(**fields), saving=saving))
    return rows


class _Sooner:
    """The time that a design's own batches gain in all cycles, with other fields in the recipe."""

    def __init__(self, design: Design) -> None:
        self._plant, self._dispatched = design.plant, Dispatched(design)
        self._today = self._dispatched.finish_in(design.plant)

    def __call__(self, **fields: Any) -> float:
        recipe = evolve(self._plant.recipe, **fields)
        other = evolve(self._plant, recipe=recipe).with_resource_limits({})
        return (self._today - self._dispatched.finish_in(other)) * recipe.campaigns.cycles


def _with_limit(plant: Plant, name: str, limit: float) -> dict[str, Resource]:
    return {**plant.recipe.resources, name: evolve(plant.recipe.resources[name], limit=limit, offer=None)}


def _more(plant: Plant) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each key with its change in words, and the recipe's fields. More of what is on offer is a runner-up."""
    if calendar := plant.recipe.calendar:
        week, days, hours = calendar.week, calendar.days, sorted(calendar.hours)
        if (daily := sum(closes - opens for opens, closes in hours)) < 24:
            longer = [*hours, (hours[-1][1], hours[-1][1] + _SHIFT)] if daily + _SHIFT < 24 else [(0.0, 24.0)]
            yield "calendar.hours", "one more shift", {"calendar": Calendar.of(week, days, longer)}
        if after := [(day + 1) % 7 for day in days if (day + 1) % 7 not in days]:
            yield (
                "calendar.days",
                f"{DAYS[after[0]]} too",
                {"calendar": Calendar.of(week, [*days, after[0]], hours)},
            )
    for name, own in plant.recipe.resources.items():
        if own.limit < math.inf and not own.offer:
            limit, change = (
                (own.limit * (1 + _MORE), f"{_MORE:.0%} more") if own.unit else (own.limit + 1, "one more")
            )
            yield f"resources.{name}", change, {"resources": _with_limit(plant, name, limit)}
