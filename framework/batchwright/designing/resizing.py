"""Sizing a design again after a small change to its plant or its recipe."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from batchwright.plant.needs import with_demands
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Stage
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.search.sizing import Sizer


def with_recipe(plant: Plant, **changes: Any) -> Plant:
    return evolve(plant, recipe=evolve(plant.recipe, **changes))


def with_product(plant: Plant, name: str, **changes: Any) -> Plant:
    return with_recipe(plant, products={**plant.products, name: evolve(plant.products[name], **changes)})


def with_demand(plant: Plant, demands: Mapping[str, float]) -> Plant:
    """With these products' own demands, which their intermediates follow."""
    return with_recipe(plant, products=with_demands(plant.products, demands))


def with_one_more(stage: Stage) -> Iterator[Stage]:
    """With another group, and then with another unit in each group, as far as its limits allow."""
    if stage.can_add_group:
        yield stage.with_group()
    yield from dict.fromkeys(stage.with_unit(g) for g in range(stage.out_of_phase) if stage.can_add_unit(g))


def at_largest_sizes(plant: Plant) -> Design:
    evaluator = Evaluator(plant)
    return Design.rated(evaluator, Sizing(evaluator.upper))


def resized(sizer: Sizer, plant: Plant, near: Design) -> Design:
    """The best sizes close to a design's. Starting beside it keeps to the same local optimum."""
    evaluator = Evaluator(plant)
    start = near.sizes_for(evaluator)
    if all(len(variable.offer.catalogue) <= 1 for variable in evaluator.variables):
        for growth in (1.0, 1.003, 1.03, 1.3):
            design = Design.rated(evaluator, Sizing(np.minimum(start * growth, evaluator.upper)))
            if design.feasible:
                return sizer.polish(design)
    return sizer.polish(sizer.size(evaluator, start))
