"""The limits of a recipe that can be eased, each with the edit of a plant that eases it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen

from batchwright.designing.resizing import with_product, with_recipe
from batchwright.explaining.rows import Easing
from batchwright.model.scenarios import final_plant
from batchwright.model.terms.quantities import Model
from batchwright.model.terms.sources import with_eased
from batchwright.model.terms.stated import Stated
from batchwright.plant.offer import Offer
from batchwright.plant.plant import Plant
from batchwright.plant.product import Step
from batchwright.plant.route import Task, with_steps
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design

_AT = 1e-4
_NEAR_A_LIMIT = 2e-3
"""Without the solvers, the sizer comes to rest about this far inside the limit of a term."""


@frozen
class Setting:
    """A recipe's `key` at its `value`. It eases upwards if `rises`, and `binds` if a design is at it."""

    key: str
    value: float
    unit: str
    rises: bool
    binds: bool
    edit: Callable[[Plant, Any], Plant]
    stage: str | None = None
    is_count: bool = False

    def easing(self, to: float) -> Easing:
        return Easing(key=self.key, value=self.value, eased_to=to, unit=self.unit)


def limits_of(design: Design) -> Iterator[Setting]:
    plant = design.plant
    final = final_plant(plant)
    for stage in (plant.stages[own.name] for own in final.built):
        yield from _size_limits(design, stage)
        yield from _count_limits(stage)
    yield from term_limits(design)
    yield from load_limits(plant)
    tanks = sum(stage.kind == "storage" for stage in final.built)
    yield from _rule_limit(plant, "max_tanks", tanks)
    yield from _rule_limit(plant, "max_new_units", final.new_units)


def _with_stage(plant: Plant, name: str, **changes: Any) -> Plant:
    listed, names = plant.recipe.stages, plant.recipe._chain_of(name)
    if name in listed:  # The exact methods start from the recipe's own stages.
        plant = with_recipe(
            plant, stages={**listed, **{own: evolve(listed[own], **changes) for own in names}}
        )
    return plant.replace(*(evolve(plant.stages[own], **changes) for own in names))


def _size_limits(design: Design, stage: Stage) -> Iterator[Setting]:
    for field, word in (("offer", "size"), ("expansion", "expansion.size")):
        offer: Offer | None = getattr(stage, field)
        if offer is None or offer.prices:  # A price table says nothing of a size that it does not list.
            continue
        pairs = zip(stage.units, design.bought(stage.name), strict=True)
        bought = [size for unit, size in pairs if (unit.is_new if field == "offer" else unit.expanded)]
        for end, value in (("max", offer.max_size), ("min", offer.min_size)):
            if value:
                binds = any(math.isclose(size, value, rel_tol=_AT) for size in bought)
                suffix = "" if offer.catalogue or offer.min_size == offer.max_size else f".{end}"
                edit = partial(_with_size, stage.name, field, offer)
                key = f"stages.{stage.name}.{word}{suffix}"
                yield Setting(key, value, stage.size_unit, end == "max", binds, edit, stage.name)


def _with_size(name: str, field: str, offer: Offer, plant: Plant, size: float) -> Plant:
    catalogue = tuple(sorted({*offer.catalogue, size})) if offer.catalogue else ()
    least, most = min(offer.min_size, size), max(offer.max_size, size)
    return _with_stage(
        plant, name, **{field: evolve(offer, min_size=least, max_size=most, catalogue=catalogue)}
    )


def _count_limits(stage: Stage) -> Iterator[Setting]:
    if stage.offer is None or stage.kind == "storage":
        return
    groupings = [stage.groups, *(groups for _, groups in stage.product_groups)]
    in_use = {
        "in_phase": [len(group) for groups in groupings for group in groups],
        "out_of_phase": [len(groups) for groups in groupings],
    }
    for way in ("in_phase", "out_of_phase") if stage.kind == "batch" else ("in_phase",):
        key, edit = f"stages.{stage.name}.parallel.{way}", partial(_with_count, stage.name, f"{way}_limits")
        least, most = getattr(stage, f"min_{way}"), getattr(stage, f"max_{way}")
        yield Setting(key, most, "", True, max(in_use[way]) >= most, edit, stage.name, is_count=True)
        if least > 1:
            yield Setting(f"{key}.min", least, "", False, min(in_use[way]) <= least, edit, stage.name, True)


def _with_count(name: str, field: str, plant: Plant, count: int) -> Plant:
    limits = getattr(plant.stages[name], field)
    return _with_stage(
        plant, name, **{field: evolve(limits, min=min(limits.min, count), max=max(limits.max, count))}
    )


def term_limits(design: Design) -> Iterator[Setting]:
    """One for each key. A limit that keeps a product from being made binds too."""
    uses = np.maximum(design.rating.limit_use[0], design._for_demand.limit_use[0]).tolist()
    worst: dict[str, tuple[float, Stated]] = {}
    for limit, use in zip(design.evaluator.terms.limits, uses, strict=True):
        if limit.key.startswith("resources."):
            continue  # Easing the term would not ease the schedule.
        if limit.key not in worst or use > worst[limit.key][0]:
            worst[limit.key] = (use, limit)
    for key, (use, limit) in worst.items():
        binds = use >= 1 - _NEAR_A_LIMIT
        yield Setting(key, limit.setting, limit.unit, limit.is_most, binds, partial(_eased, limit))


def _eased(limit: Stated, plant: Plant, value: float) -> Plant:
    """Limits that share its key change in proportion."""
    return evolve(plant, recipe=with_eased(plant.recipe, limit.key, value / limit.setting))


def load_limits(plant: Plant) -> Iterator[Setting]:
    """Where the recipe offers loads, and no move has rewritten the route."""
    for use in Model(plant, []).batch_uses() if not plant.recipe.futures else ():
        name, most = use.product.name, use.step.loads.max
        if most > 1 and plant.steps(name) == use.product.route:
            binds = plant.loads(name, use.position) >= most
            edit = partial(_with_most_loads, name, use.position)
            yield Setting(f"{use.key}.loads", most, "", True, binds, edit, is_count=True)


def _with_most_loads(name: str, position: int, plant: Plant, most: int) -> Plant:
    """The plant with a step allowed so many loads, and running them."""

    def allowed(task: Task) -> Step:
        step = task.step
        return evolve(step, loads=evolve(step.loads, max=most)) if task.position == position else step

    route = with_steps(plant.products[name].route, allowed)
    eased = with_product(plant, name, route=route).with_routes({name: route}).run_like(plant)
    return eased.with_loads({(name, position): most})


def _rule_limit(plant: Plant, rule: str, used: int) -> Iterator[Setting]:
    def edit(plant: Plant, count: Any) -> Plant:
        return with_recipe(plant, rules=evolve(plant.recipe.rules, **{rule: count}))

    most = getattr(plant.recipe.rules, rule)
    if most is not None:
        yield Setting(f"rules.{rule}", most, "", True, used >= most, edit, is_count=True)
