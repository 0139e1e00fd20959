"""The places of per-product tanks: which ones a programme can choose, and every way to take the others."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from batchwright import Plant
from batchwright.provisional import steps_on_way

Places = Mapping[tuple[str, str], tuple[int, ...]]
"""By product and tank, the positions at which it may stand."""
NO_PLACE = 0
"""Stands for doing without the tank, since none can be a route's first step."""


def optional_tanks(plant: Plant, position: str) -> list[str]:
    return [stage.name for stage in plant.stages.values() if stage.optional and stage.position == position]


def places_of(plant: Plant, tanks: Collection[str]) -> Places:
    products = (name for name in plant.products if name in plant.wanted)
    return {(p, tank): own for p in products for tank in tanks if (own := plant.places(p, tank))}


def ways_to_take(places: Places) -> int:
    return math.prod(len(own) + 1 for own in places.values())


def steps_at(places: Places) -> set[tuple[str, int]]:
    return {(product, position) for (product, _), own in places.items() for position in own}


def every_placing(plant: Plant, places: Places) -> Iterator[Plant]:
    """Each valid plant in which every product adds one of these places of each tank, or none."""
    options = ([None, *((product, at) for at in own)] for (product, _), own in places.items())
    for taken in itertools.product(*options):
        if not any(taken):
            yield plant
        elif not (placed := plant.with_placed([*plant.placed, *filter(None, taken)])).problem():
            yield placed


def valid_places(plant: Plant, places: Places) -> Places:
    """Without those that would part two tasks in one unit."""
    found = {
        key: tuple(at for at in own if not plant.with_placed([*plant.placed, (key[0], at)]).problem())
        for key, own in places.items()
    }
    return {key: own for key, own in found.items() if own}


def crowded(plant: Plant) -> set[str]:
    """The tanks that cannot be laid out at all their places at once.

    Another tank is then between the same two vessels, or a pump of theirs serves one vessel on both sides.
    """
    found: set[str] = set()
    for product in plant.products:
        stages = [plant.stages[step.stage] for step in steps_on_way(plant, product)]
        for _, run in itertools.groupby(stages, lambda stage: stage.kind == "batch"):
            tanks = [stage.name for stage in run if stage.kind == "storage"]
            found.update(tanks * (len(tanks) > 1))
        for _, run in itertools.groupby(stages, lambda stage: stage.kind == "storage"):
            pumps = Counter((stage.name, stage.only_with) for stage in run)
            found.update(tank for (_, tank), count in pumps.items() if tank and count > 1)
    return found
