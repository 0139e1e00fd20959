"""What the installed cost of new units and expansions comes to each year: its recovery, and maintenance."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl

RECIPE_KEYS = ("economics",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    if (economics := model.recipe.economics) is None:
        return
    for stage in model.stages.values():
        capital = economics.installation_at(stage.stage) * stage.count * stage.price
        yield Cost("capital_recovery", stage, economics.recovery * capital)
        if economics.maintenance:
            yield Cost("maintenance", stage, economics.maintenance * capital)
