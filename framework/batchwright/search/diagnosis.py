"""Why a design is infeasible."""

from __future__ import annotations

import math
from collections.abc import Iterator

from batchwright.foundation.wording import number
from batchwright.model.terms.stated import Stated
from batchwright.plant.stage import Stage
from batchwright.rating.amounts import TOLERANCE
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe
from batchwright.search.clashes import clashes

_NO_TIME = 1e-8
"""A limit of zero has no logarithm, so terms state it as less than this share of the horizon."""
_PRESSING = 1 - 1e-4
"""A limit used to this share is one that the sizer has come up against."""


def binding_limits(design: Design) -> list[str]:
    """The limits of the recipe that hold back the required products of an infeasible design."""
    plant = design.plant
    found = dict.fromkeys(clashes(design))
    if cause := design._cause_of_no_schedule:
        found[f"schedule: {cause.removesuffix('.')}"] = None
    keys: set[str] = set()
    uses = list(zip(design.evaluator.terms.limits, design.rating.limit_use[0].tolist(), strict=True))
    is_short = design.spare_time < 0
    at_largest = design.evaluator.rate(design.evaluator.upper).limit_use[0].tolist()
    in_the_way = {limit.key for (limit, _), use in zip(uses, at_largest, strict=True) if is_short and use > 1}
    is_broken = any(use > 1 + TOLERANCE for _, use in uses)
    for limit, use in sorted(uses, key=lambda pair: -pair[1]):
        # Limits that hold against a broken one, or against the horizon, are part of the cause.
        is_cause = limit.key in in_the_way or (use > _PRESSING and (is_short or is_broken))
        if is_cause and limit.key not in keys:
            keys.add(limit.key)
            found[_described(limit, use, plant.recipe)] = None
    found |= {
        line: None for line in _shared_limits(design) if is_short and line.partition(":")[0] not in keys
    }
    for (name, product), undersize in zip(plant.products.items(), design.rating.undersize[0], strict=True):
        if product.may_fall_short or not product.demand or not (is_short or undersize > 1 + TOLERANCE):
            continue
        for zone in design.campaigns[name].zones:
            for stage in zone.size_limited_by:
                found |= dict.fromkeys(_size_limits(design, plant.stages[stage]))
            for stage in zone.time_limited_by:
                found |= dict.fromkeys(_time_limits(design, plant.stages[stage]))
    return list(found)


def _shared_limits(design: Design) -> Iterator[str]:
    recipe = design.plant.recipe
    if recipe.calendar and recipe.calendar.spells:
        yield f"calendar: {number(recipe.calendar.weekly)} {recipe.units.time} of work a week"
    for name, limit in design.plant.resource_limits.items():
        if limit < math.inf:
            yield f"resources.{name}: at most {recipe.resources[name].in_words(limit)}"


def _described(limit: Stated, use: float, recipe: Recipe) -> str:
    is_no_time = limit.unit == recipe.units.time and limit.setting < _NO_TIME * recipe.horizon
    value = "0" if is_no_time else number(limit.setting)
    setting = f"{'at most' if limit.is_most else 'at least'} {value} {limit.unit}".rstrip()
    if use <= 1 + TOLERANCE:
        return f"{limit.key}: {setting}"
    reached = number(limit.setting * use if limit.is_most else limit.setting / use, 3)
    where = f" for {limit.where.product}" * bool(limit.where.product) + f" at {limit.where.stage}" * bool(
        limit.where.stage
    )
    return f"{limit.key}: {setting}, but the nearest design found has {reached}{where}"


def _size_limits(design: Design, stage: Stage) -> Iterator[str]:
    key = f"stages.{stage.name}"
    if stage.offer is None:
        sizes = ", ".join(f"{size:g}" for size in design.unit_sizes(stage.name))
        yield f"{key}.existing: only {sizes} {stage.size_unit}, and no new unit is on offer"
        return
    if max(design.bought(stage.name)) >= stage.offer.max_size * (1 - 1e-6):
        yield f"{key}.size.max: {stage.offer.max_size:g} {stage.size_unit}"
    if stage.kind != "storage" and stage.in_phase >= stage.max_in_phase:
        yield f"{key}.parallel.in_phase: at most {stage.max_in_phase}"


def _time_limits(design: Design, stage: Stage) -> Iterator[str]:
    if stage.kind == "semicontinuous" or stage.offer is None:
        yield from _size_limits(design, stage)
    elif stage.out_of_phase >= stage.max_out_of_phase:
        yield f"stages.{stage.name}.parallel.out_of_phase: at most {stage.max_out_of_phase}"
