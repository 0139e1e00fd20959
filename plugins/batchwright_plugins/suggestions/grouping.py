"""Let each product group a stage's units in its own way."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright import Change, Design, hookimpl

MAY_BE_REFUSED = True
_ASSUMES = (
    "The pipework lets a stage's units be connected anew between campaigns: to share a batch for one "
    "product, to take turns for another, or to stand idle. That pipework is not priced."
)


@hookimpl
def suggest_changes(design: Design) -> Iterator[Change]:
    plant = design.plant
    has_a_choice = any(
        stage.kind == "batch" and stage.max_in_phase * stage.max_out_of_phase > 1
        for stage in plant.stages.values()
    )
    if plant.recipe.modes == "shared" and len(plant.products) > 1 and has_a_choice:
        yield Change("grouping", None, _ASSUMES, {"modes": "per_product"}, is_taken=_is_regrouped)


def _is_regrouped(design: Design) -> bool:
    return any(stage.product_groups for stage in design.plant.built)
