"""The least and largest batch of a product, and the ratio of the batches on the two sides of a tank."""

import math
from collections.abc import Iterator

from batchwright import Limit, Model, Term, hookimpl

RECIPE_KEYS = ("batch_size", "max_batch_ratio")


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    unit, products = model.recipe.units.amount, model.recipe.products.values()
    for use in model.batch_uses() if any(p.min_batch or p.max_batch < math.inf for p in products) else ():
        product, key = use.product, f"products.{use.product.name}.batch_size"
        if product.min_batch:
            yield Limit("min_batch", use, use.mean_batch >= product.min_batch, key=f"{key}.min", unit=unit)
        if product.max_batch < math.inf:
            yield Limit("max_batch", use, use.batch_size <= product.max_batch, key=f"{key}.max", unit=unit)
    for use in model.uses("storage") if any(s.stage.max_batch_ratio for s in model.stages.values()) else ():
        if most := use.stage.max_batch_ratio:
            key, ratio = f"stages.{use.stage.name}.max_batch_ratio", use.mean_batch / use.next_batch
            yield Limit("max_batch_ratio", use, ratio <= most, key=key)
            yield Limit("max_batch_ratio", use, 1 / ratio <= most, key=key)
