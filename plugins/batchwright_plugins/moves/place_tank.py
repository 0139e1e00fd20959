"""Choose where each product uses a tank with `position: per_product`, or let it pass the tank by."""

import math
from collections.abc import Iterator, Mapping

from batchwright import Design, Move, Plant, Stage, hookimpl
from batchwright_plugins.moves.follow_ups import PARALLEL_UNITS

OPENS_CHOICES = ("tank_places",)
BUYS_NOTHING = True
"""In a plant that is only rated nothing is on offer, so there it moves just the tanks that stand."""
_MOST_FOR_ONE = 40
"""Moves of a tank for one product: all that five products on eight vessels have. The likeliest are taken."""
_MOST_FOR_ALL = 8
"""Places tried for all products at once. Each is followed by a search of the parallel units."""

Place = int | None
"""A position in a product's steps, or None for doing without the tank."""


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant = design.plant
    for tank in (stage for stage in plant.stages.values() if stage.position == "per_product"):
        users = [name for name in plant.products if name in plant.wanted and plant.places(name, tank.name)]
        if users and (tank.units or tank.offer):
            hours = {name: _hours_by_place(design, name, tank) for name in users}
            yield from _for_all(design, tank, hours)
            yield from _for_one(design, tank, hours)


def _for_all(design: Design, tank: Stage, hours: Mapping[str, Mapping[Place, float]]) -> Iterator[Move]:
    """A vessel can shrink only when every product that fills it is relieved, so they move together too."""
    plant = design.plant
    after: dict[str, dict[str, Place]] = {}
    for product, own in hours.items():
        for place in filter(None, own):
            after.setdefault(_vessel_before(plant, product, place), dict.fromkeys(hours))[product] = place
    likeliest = sorted(after, key=lambda name: sum(hours[p][place] for p, place in after[name].items()))
    options = {f"after {name} for all": after[name] for name in likeliest[:_MOST_FOR_ALL]}
    options["where each product gains most"] = {p: min(own, key=own.__getitem__) for p, own in hours.items()}
    for detail, places in options.items():
        if (changed := _with_places(plant, tank, places)) != plant and not changed.problem():
            yield Move("place_tank", tank.name, changed, detail, follow_up=PARALLEL_UNITS)


def _for_one(design: Design, tank: Stage, hours: Mapping[str, Mapping[Place, float]]) -> Iterator[Move]:
    plant, options = design.plant, list[tuple[float, str, Place]]()
    for product, own in hours.items():
        today = next((place for place in own if (product, place) in plant.placed), None)
        options += [(own[place] - own[today], product, place) for place in own if place != today]
    has_ratios = tank.whole_ratio or tank.max_hold is not None
    for _, product, place in sorted(options, key=lambda option: option[0])[:_MOST_FOR_ONE]:
        if not (changed := _with_places(plant, tank, {product: place})).problem():
            words = "unused" if place is None else f"after {_vessel_before(plant, product, place)}"
            follow_up = ("set_batch_ratio",) * has_ratios
            yield Move("place_tank", tank.name, changed, f"{words} for {product}", follow_up=follow_up)


def _with_places(plant: Plant, tank: Stage, places: Mapping[str, Place]) -> Plant:
    old = {(product, place) for product in places for place in plant.places(product, tank.name)}
    new = {(product, place) for product, place in places.items() if place is not None}
    return plant.with_placed(plant.placed - old | new)


def _vessel_before(plant: Plant, product: str, place: int) -> str:
    earlier = (step.stage for at, step in reversed(plant.numbered_route(product)) if at < place)
    return next((name for name in earlier if plant.stages[name].kind == "batch"), "the feed")


def _hours_by_place(design: Design, product: str, tank: Stage) -> dict[Place, float]:
    """Roughly what the demand would take, if each vessel kept its size and the time for which it is busy."""
    plant, zones = design.plant, design.campaigns[product].zones
    batches = {name: z.batch_size / z.fill[name] for z in zones for name in z.stages if z.fill.get(name)}
    cycles = {name: z.cycle_time * share for z in zones for name, share in z.busy.items()}
    route = plant.numbered_route(product)
    cuts = [at for at, s in route if plant.stages[s.stage].kind == "storage" and s.stage != tank.name]

    def hours(place: Place) -> float:
        parts: dict[int, list[str]] = {}
        for at, step in route:
            if step.stage in batches:
                parts.setdefault(sum(cut < at for cut in (*cuts, place or math.inf)), []).append(step.stage)
        paces = (
            max(cycles.get(n, 0.0) for n in own) / min(map(batches.__getitem__, own))
            for own in parts.values()
        )
        return plant.products[product].demand * max(paces, default=0.0)

    return {place: hours(place) for place in (None, *plant.places(product, tank.name))}
