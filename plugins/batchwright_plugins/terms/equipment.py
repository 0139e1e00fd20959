"""The purchase price of every new unit and expansion."""

from collections.abc import Iterator

from batchwright import Cost, Model, Term, hookimpl


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    for stage in model.stages.values():
        yield Cost("equipment", stage, stage.count * stage.price)
