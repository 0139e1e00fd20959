"""Build an optional tank, ranked by its cost for each idle hour."""

from collections.abc import Iterator

from batchwright import Design, Move, hookimpl
from batchwright_plugins.moves.tank_positions import tank_moves, unbuilt_tanks

OPENS_CHOICES = ("tanks",)


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for tank in unbuilt_tanks(plant):
        yield from tank_moves("insert_tank", tank, design, plant.insert(tank))
