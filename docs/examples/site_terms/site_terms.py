"""A limit on floor space, and the cost of washing every unit after each batch."""

from collections.abc import Iterator

from batchwright import Cost, Limit, Model, Term, hookimpl


@hookimpl
def model_terms(model: Model) -> Iterator[Term]:
    settings = model.recipe.settings("site_terms")
    settings.only("floor_space", "footprint", "washing")

    # Each unit of a stage takes an area that is a law of its size, like its price.
    footprints = settings.section("footprint")
    area = sum(
        model.stages[name].count * footprints.cost_law(name, stage=name)(model.stages[name].size)
        for name in footprints.stages()
    )
    if "floor_space" in settings and "footprint" in settings:
        room = settings.quantity("floor_space", "m2")
        yield Limit("floor_space", model, area <= room, key="plugins.site_terms.floor_space", unit="m2")
    elif "floor_space" in settings or "footprint" in settings:
        settings.refuse('give both "floor_space" and "footprint", or neither.')

    if "washing" in settings:
        wash = settings.quantity("washing", "money")
        for use in model.batch_uses():
            yield Cost("washing", use, wash * use.units * use.amount / use.batch_size)
