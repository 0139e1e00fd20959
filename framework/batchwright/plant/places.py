"""Where a tank with `position: per_product` may stand in a route, and which steps go with each place."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from attrs import evolve

from batchwright.plant.product import Step
from batchwright.plant.stage import Stage

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant

NOWHERE = -1
"""The place of a transfer unit that goes with a tank, where no step beside it names that tank."""


def places_in(route: Sequence[Step], tank: str) -> tuple[int, ...]:
    return tuple(position for position, step in enumerate(route) if step.stage == tank)


def steps_by_place(route: Sequence[Step], stages: Mapping[str, Stage]) -> dict[int, int]:
    """By position, the steps that are taken only if a per-product tank stands at a certain place.

    They are the tank's own, and those of its transfer units between the same two vessels.
    """
    found = {}
    for _, run in itertools.groupby(enumerate(route), lambda own: stages[own[1].stage].kind == "batch"):
        between = [(position, stages[step.stage]) for position, step in run]
        places = {stage.name: position for position, stage in between}
        for position, stage in between:
            if stage.position == "per_product":
                found[position] = position
            elif (tank := stages.get(stage.only_with or "")) and tank.position == "per_product":
                found[position] = places.get(tank.name, NOWHERE)
    return found


def tanks_at(plant: Plant, placed: Iterable[tuple[str, int]]) -> set[str]:
    return {plant.steps(product)[position].stage for product, position in placed}


def placing(plant: Plant, placed: frozenset[tuple[str, int]]) -> Plant:
    """The plant with these places in use, before any stage is built or given up for that."""
    for product, position in placed:
        if plant.place_of(product, position) != position:
            raise ValueError(f"step {position} of {product!r} is not at a per-product tank")
    return evolve(plant, placed=placed, tanks=plant.tanks | tanks_at(plant, placed))


def placed_like(plant: Plant, other: Plant) -> frozenset[tuple[str, int]]:
    shared = (name for name in plant.products if name in other.products and plant._steps_by_place)
    return frozenset((p, at) for p in shared for at in places_like(other, p, plant.steps(p), plant.stages))


def places_like(
    other: Plant, product: str, route: Sequence[Step], stages: Mapping[str, Stage]
) -> Iterator[int]:
    """The places in a route that match those which a product uses in another plant.

    Steps may have come or gone, so a tank's second place there is taken for its second place here.
    """
    for tank in (stage.name for stage in stages.values() if stage.position == "per_product"):
        for position, step in other.numbered_route(product):
            if step.stage == tank:
                at = places_in(other.steps(product), tank).index(position)
                yield from places_in(route, tank)[at : at + 1]


def vessels_around(plant: Plant, product: str, position: int) -> tuple[str, str]:
    """The batch stages of the main line, as built, just before a position and just after it."""
    vessels = [
        (at, s.stage) for at, s in plant.numbered_route(product) if plant.stages[s.stage].kind == "batch"
    ]
    before = next((stage for at, stage in reversed(vessels) if at < position), "")
    return before, next((stage for at, stage in vessels if at > position), "")


def places_changed(before: Plant, after: Plant) -> list[str]:
    """In words, where products use per-product tanks in the second plant, if not as in the first."""
    users: dict[str, list[str]] = {}
    for product in (name for name in after.products if name in after.wanted and after.placed):
        for tank in sorted(tank for tank in after.tanks if after.stages[tank].position == "per_product"):
            old, new = (_place_words(plant, product, tank) for plant in (before, after))
            if old != new:
                users.setdefault(new, []).append(product)
    return [f"{words} for {' + '.join(products)}" for words, products in users.items()]


def _place_words(plant: Plant, product: str, tank: str) -> str:
    position = next((at for at, step in plant.numbered_route(product) if step.stage == tank), None)
    return f"no {tank}" if position is None else f"{tank} after {vessels_around(plant, product, position)[0]}"
