"""Move an optional tank to another position."""

import math
from collections.abc import Iterator

import networkx as nx

from batchwright import Design, Move, Plant, hookimpl
from batchwright_plugins.moves.tank_positions import tank_moves, unbuilt_tanks

OPENS_CHOICES = ()

_NEAREST = 8
"""Shifts tried from one design. A tank further off is as well reached by a removal and an insertion."""


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    shifts = [(old, new) for old in sorted(plant.tanks) for new in unbuilt_tanks(plant)]
    for old, new in _nearest(plant, shifts) if len(shifts) > _NEAREST else shifts:
        yield from tank_moves("shift_tank", new, design, plant.bypass(old).insert(new), f"in place of {old}")


def _nearest(plant: Plant, shifts: list[tuple[str, str]]) -> list[tuple[str, str]]:
    either_way = nx.Graph(plant.graph)
    either_way.remove_node("")  # Routes that share only the feed are not near each other.
    distances = {old: nx.single_source_shortest_path_length(either_way, old) for old in plant.tanks}
    return sorted(shifts, key=lambda shift: (distances[shift[0]].get(shift[1], math.inf), shift))[:_NEAREST]
