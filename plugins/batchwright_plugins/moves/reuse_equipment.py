"""Take one of the recipe's `reuse` options, or give one up."""

from collections.abc import Iterator

from batchwright import Design, Move, Plant, hookimpl
from batchwright_plugins.moves.follow_ups import recounting

OPENS_CHOICES = ("reuse",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for name, option in plant.recipe.reuse.items():
        stage = option.merge[0][1]
        if name in plant.reused:
            changed, detail = plant.with_reuse(plant.reused - {name}), f"give up {name}"
        else:
            changed, detail = _taken(plant, name), name
        if changed.problem() is None:
            yield Move("reuse_equipment", stage, changed, detail, follow_up=recounting(design))


def _taken(plant: Plant, name: str) -> Plant:
    """The plant with the option, and with those of its other options and tanks that can go with it."""
    result = plant.with_choices(reused=[name], tanks=[])
    for option in sorted(plant.reused):
        trial = result.with_reuse({*result.reused, option})
        result = result if trial.problem() else trial
    for tank in sorted(plant.tanks):
        trial = result.with_tanks({*result.tanks, tank})
        result = result if trial.problem() else trial
    return plant.with_choices(reused=result.reused, tanks=result.tanks)
