"""The purchase price of every new unit and expansion, unless `economics` turns it into yearly costs."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl

RECIPE_KEYS = ("cost",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    for stage in () if model.recipe.economics else model.stages.values():
        yield Cost("equipment", stage, stage.count * stage.price)
