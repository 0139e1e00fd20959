"""Move an optional tank to another position."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.tank_positions import tank_moves, unbuilt_tanks

_NEAREST = 8


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    position = {name: index for index, name in enumerate(plant.stages)}
    shifts = [
        (abs(position[new] - position[old]), old, new) for old in plant.tanks for new in unbuilt_tanks(plant)
    ]
    for _, old, new in sorted(shifts)[:_NEAREST]:
        shifted = plant.with_tanks(plant.tanks - {old} | {new})
        yield from tank_moves("shift_tank", new, design, shifted, f"in place of {old}")
