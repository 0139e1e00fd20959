"""The limits of a recipe that can be eased, each with the edit of a plant that eases it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from attrs import evolve, frozen

from batchwright.designing.resizing import with_product, with_recipe
from batchwright.plant.offer import Offer
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design

_AT = 1e-4


@frozen
class Limit:
    """A recipe's `key` at its `value`. It eases upwards if `rises`, and `binds` if a design is at it."""

    key: str
    value: float
    unit: str
    rises: bool
    binds: bool
    edit: Callable[[Plant, Any], Plant]
    stage: str | None = None
    is_count: bool = False

    def to_dict(self, eased: float) -> dict[str, Any]:
        return {"key": self.key, "value": self.value, "eased_to": eased, "unit": self.unit}


def limits_of(design: Design) -> Iterator[Limit]:
    plant = design.plant
    for stage in plant.built:
        yield from _size_limits(design, stage)
        yield from _count_limits(stage)
        if stage.max_batch_ratio:
            yield _ratio_limit(design, stage, stage.max_batch_ratio)
    for name in plant.products:
        yield from _batch_limits(design, name)
    tanks = sum(stage.kind == "storage" for stage in plant.built)
    yield from _rule_limit(plant, "max_tanks", tanks)
    yield from _rule_limit(plant, "max_new_units", plant.new_units)


def _stage_edit(name: str, changes: Callable[[Stage, Any], dict[str, Any]]) -> Callable[[Plant, Any], Plant]:
    def edit(plant: Plant, value: Any) -> Plant:
        changed, listed = changes(plant.stages[name], value), plant.recipe.stages
        if name in listed:  # The exact methods start from the recipe's own stages.
            plant = with_recipe(plant, stages={**listed, name: evolve(listed[name], **changed)})
        return plant.replace(evolve(plant.stages[name], **changed))

    return edit


def _size_limits(design: Design, stage: Stage) -> Iterator[Limit]:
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
                edit = _stage_edit(stage.name, _widening(field, offer))
                key = f"stages.{stage.name}.{word}{suffix}"
                yield Limit(key, value, stage.size_unit, end == "max", binds, edit, stage.name)


def _widening(field: str, offer: Offer) -> Callable[[Stage, float], dict[str, Any]]:
    def changes(_: Stage, size: float) -> dict[str, Any]:
        catalogue = tuple(sorted({*offer.catalogue, size})) if offer.catalogue else ()
        least, most = min(offer.min_size, size), max(offer.max_size, size)
        return {field: evolve(offer, min_size=least, max_size=most, catalogue=catalogue)}

    return changes


def _count_limits(stage: Stage) -> Iterator[Limit]:
    if stage.offer is None or stage.kind == "storage":
        return
    groupings = [stage.groups, *(groups for _, groups in stage.product_groups)]
    in_use = {
        "in_phase": [len(group) for groups in groupings for group in groups],
        "out_of_phase": [len(groups) for groups in groupings],
    }
    for way in ("in_phase", "out_of_phase") if stage.kind == "batch" else ("in_phase",):
        key, least, most = (
            f"stages.{stage.name}.parallel.{way}",
            *(getattr(stage, f"{e}_{way}") for e in _ENDS),
        )
        edit = _stage_edit(stage.name, _recounting(way))
        yield Limit(key, most, "", True, max(in_use[way]) >= most, edit, stage.name, is_count=True)
        if least > 1:
            yield Limit(f"{key}.min", least, "", False, min(in_use[way]) <= least, edit, stage.name, True)


_ENDS = ("min", "max")


def _recounting(way: str) -> Callable[[Stage, int], dict[str, Any]]:
    def changes(stage: Stage, count: int) -> dict[str, Any]:
        limits = getattr(stage, f"{way}_limits")
        return {f"{way}_limits": evolve(limits, min=min(limits.min, count), max=max(limits.max, count))}

    return changes


def _ratio_limit(design: Design, tank: Stage, most: float) -> Limit:
    batches, crossings = design.rating.batch_size[0], design.evaluator.layout.crossings
    ratios = (batches[c.zone] / batches[c.zone + 1] for c in crossings if c.tank.name == tank.name)
    binds = any(max(ratio, 1 / ratio) >= most * (1 - _AT) for ratio in ratios)
    edit = _stage_edit(tank.name, lambda _, ratio: {"max_batch_ratio": ratio})
    return Limit(f"stages.{tank.name}.max_batch_ratio", most, "", True, binds, edit, tank.name)


def _batch_limits(design: Design, name: str) -> Iterator[Limit]:
    product, zones = design.plant.products[name], design.campaigns[name].zones
    key, unit = f"products.{name}.batch_size", design.plant.recipe.units.amount
    if product.demand and product.max_batch < math.inf:
        binds = any(zone.largest_batch >= product.max_batch * (1 - _AT) for zone in zones)
        yield Limit(
            f"{key}.max",
            product.max_batch,
            unit,
            True,
            binds,
            lambda p, v: with_product(p, name, max_batch=v),
        )
    if product.demand and product.min_batch:
        binds = any(zone.batch_size <= product.min_batch * (1 + _AT) for zone in zones)
        yield Limit(
            f"{key}.min",
            product.min_batch,
            unit,
            False,
            binds,
            lambda p, v: with_product(p, name, min_batch=v),
        )


def _rule_limit(plant: Plant, rule: str, used: int) -> Iterator[Limit]:
    def edit(plant: Plant, count: Any) -> Plant:
        return with_recipe(plant, rules=evolve(plant.recipe.rules, **{rule: count}))

    most = getattr(plant.recipe.rules, rule)
    if most is not None:
        yield Limit(f"rules.{rule}", most, "", True, used >= most, edit, is_count=True)
