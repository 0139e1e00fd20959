"""What running the plant costs: each load that a unit takes, and each hour, changeovers included."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl

RECIPE_KEYS = ("batch_cost", "hourly_cost")


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    for use in model.uses():
        law = use.stage.batch_cost if use.step.batch_cost is None else use.step.batch_cost
        if law and (law.fixed or law.factor):
            yield Cost("batch_cost", use, use.batches * use.loads * use.units * law(use.size))
    if (economics := model.recipe.economics) and economics.hourly_cost:
        yield Cost("hourly_cost", model, economics.hourly_cost * model.hours)
