"""Move an optional tank to another position."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.tank_positions import tank_moves, unbuilt_tanks

_NEAREST = 3


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    position = {name: index for index, name in enumerate(plant.stages)}
    for old in sorted(plant.tanks):
        distance = {tank: abs(position[tank] - position[old]) for tank in unbuilt_tanks(plant)}
        for new in sorted(distance, key=distance.__getitem__)[:_NEAREST]:
            shifted = plant.with_tanks(plant.tanks - {old} | {new})
            yield from tank_moves("shift_tank", new, design, shifted, f"in place of {old}")
