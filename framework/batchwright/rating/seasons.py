"""A design as each of its seasons runs."""

from __future__ import annotations

from attrs import evolve

from batchwright.model.plainer import with_products
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator


def by_season(design: Design) -> dict[str, Design]:
    """For each season, a plain design that makes just its amounts. Its horizon is still the year's."""
    plant, rating = design.plant, design.rating
    if not plant.recipe.seasons:
        return {}
    recipe = with_products(plant.recipe, lambda product: evolve(product, seasonal=()), seasons=())
    evaluator = Evaluator(evolve(plant, recipe=recipe, production=frozenset()))
    amounts = design.evaluator._arrays.season_share[..., 0] * rating.amounts
    return {
        season.name: Design._as_run(evaluator, design.sizes, rating.batch_size[0], own)
        for season, own in zip(plant.recipe.seasons, amounts, strict=True)
    }
