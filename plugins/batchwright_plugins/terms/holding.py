"""The cost of keeping what is made before its season."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl

RECIPE_KEYS = ("holding_cost",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    for own in model.products.values():
        if own.product.holding_cost and own.product.seasonal:
            yield Cost("holding", own, own.product.holding_cost * own.stock)
