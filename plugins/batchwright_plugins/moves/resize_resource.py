"""Buy more or less of a resource that is on offer."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl

OPENS_CHOICES = ("resources",)
_SHARES = (0.5, 0.8, 0.95, 1.05, 1.25, 2.0)
"""Of today's size, for a range in which needs grow with the batch, so that any size may be the best."""
_ROUNDING = 1e-9
_MOST_SUMS = 1000
"""Of the smallest, kept while needs are added up one by one."""


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for name, today in plant.resource_limits.items():
        if not (offer := plant.recipe.resources[name].offer):
            continue
        sizes = offer.catalogue or [
            min(max(own, offer.min_size), offer.max_size) for own in _useful(design, name)
        ]
        for size in sorted({own for own in sizes if abs(own - today) > _ROUNDING * today}):
            detail = f"{name}: {size:g} {plant.recipe.resources[name].unit}".rstrip()
            yield Move("resize_resource", None, plant.with_resource_limits({name: size}), detail)


def _useful(design: Design, name: str) -> list[float]:
    """In a range, a size is of use only if some needs add up to it. These are the few nearest to today's."""
    plant, needs, grows = design.plant, list[float](), False
    for product in plant.wanted:
        batch = max(zone.batch_size for zone in design.campaigns[product].zones)
        for step in (task.step.at(plant.stages[task.step.stage]) for task in plant.tasks(product)):
            own = [need for resource, need in (*step.uses, *step.turnaround_uses) if resource == name]
            needs += [need(batch) for need in own] * plant.stages[step.stage].out_of_phase
            grows |= any(need.factor for need in own)
    today, sums = plant.resource_limits[name], {0.0}
    for need in sorted(needs, reverse=True):
        sums = set(sorted(sums | {own + need for own in sums})[:_MOST_SUMS])
    enough = sorted(own for own in sums if own >= max(needs, default=0.0))
    near = [own for own in enough if own < today][-2:] + [own for own in enough if own > today][:2]
    return [enough[0], *near, *(today * share for share in _SHARES if grows)]
