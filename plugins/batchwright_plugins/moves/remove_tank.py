"""Do without an optional tank."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.tank_positions import tank_moves

OPENS_CHOICES = ()


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for tank in sorted(plant.tanks):
        yield from tank_moves("remove_tank", tank, design, plant.bypass(tank))
