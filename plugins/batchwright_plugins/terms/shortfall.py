"""The cost of demand that is not made."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl

RECIPE_KEYS = ("shortfall_cost",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    products = model.products.values()
    unsold = {own.name: own.demand - own.amount for own in products}
    # What is not made of a product is not wanted of its intermediates either.
    for consumer in products:
        for name, each in consumer.product.needs:
            unsold[name] -= each * (consumer.demand - consumer.amount)
    for own in products:
        if own.product.may_fall_short and (own.product.own_demand or not own.product.demand):
            yield Cost("shortfall", own, own.shortfall_cost * unsold[own.name])
