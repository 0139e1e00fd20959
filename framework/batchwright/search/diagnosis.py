"""Why a design is infeasible."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright.plant.stage import Stage
from batchwright.rating.design import Design


def binding_limits(design: Design, pressed: bool = False) -> list[str]:
    """The limits of the recipe that hold back the required products of an infeasible design.

    `pressed` says that time is short although the equations leave some to spare.
    """
    plant = design.plant
    found: dict[str, None] = {}
    for (name, product), undersize in zip(plant.products.items(), design.rating.undersize[0], strict=True):
        if product.may_fall_short or not product.demand:
            continue
        campaign = design.campaigns[name]
        if undersize > 1 + 1e-9:
            found[f"products.{name}.batch_size.min: a batch of {product.min_batch:g} does not fit"] = None
        elif design.spare_time >= 0 and not pressed:
            continue
        for zone in campaign.zones:
            if zone.largest_batch >= product.max_batch * (1 - 1e-6):
                found[f"products.{name}.batch_size.max: {product.max_batch:g}"] = None
            for stage in zone.size_limited_by:
                found |= dict.fromkeys(_size_limits(design, plant.stages[stage]))
            for stage in zone.time_limited_by:
                found |= dict.fromkeys(_time_limits(design, plant.stages[stage]))
    return list(found)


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
