"""The cost of demand that is not made."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl

RECIPE_KEYS = ("shortfall_cost",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    for own in model.products.values():
        if own.product.may_fall_short:
            yield Cost("shortfall", own, own.shortfall_cost * (own.demand - own.amount))
