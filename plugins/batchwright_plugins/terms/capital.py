"""What the installed cost of new units and expansions comes to each year: its recovery, and maintenance."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl
from batchwright.provisional import capital_charged

RECIPE_KEYS = ("economics",)


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    if (economics := model.recipe.economics) is None:
        return
    share, extra = capital_charged(economics)
    rates = {"capital_recovery": economics.recovery, "maintenance": economics.maintenance}
    for name in filter(rates.get, rates):
        for stage in model.stages.values():
            capital = share * economics.installation_at(stage.stage) * stage.count * stage.price
            yield Cost(name, stage, rates[name] * capital)
        if extra:
            yield Cost(name, model, rates[name] * extra)
