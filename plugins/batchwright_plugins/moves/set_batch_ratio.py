"""Choose how many batches fill a tank for each one drawn, or the reverse, where lots or holds call for it."""

import math
from collections.abc import Callable, Iterator

from batchwright import Crossing, Design, Move, hookimpl

OPENS_CHOICES = ("batch_ratios",)
BUYS_NOTHING = True
_MOST = 1000
"""The largest ratio offered where the tank sets none: a zone that takes no time would ask for any."""


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    layout, plant = design.evaluator.layout, design.plant
    chosen = [
        (crossing, (visit.product, visit.position))
        for crossing in layout.crossings
        for visit in [layout.visits[crossing.visit]]
        if (crossing.tank.whole_ratio or crossing.tank.max_hold is not None) and visit.product in plant.wanted
    ]
    if not chosen:
        return
    # Zones that run at one rate have batches in the ratio of their cycles.
    _, cycles = design.evaluator.zones_alone(design.sizes, design.rating.batch_size[0])
    natural = {key: (cycles[c.zone] + 1e-9) / (cycles[c.zone + 1] + 1e-9) for c, key in chosen}
    for rounding in (math.floor, math.ceil):
        ratios = {key: _ratio(crossing, _place(natural[key], rounding)) for crossing, key in chosen}
        yield Move("set_batch_ratio", None, plant.with_batch_ratios(ratios), "ratios that match the cycles")
    for crossing, key in chosen:
        batches = design.rating.batch_size[0, crossing.zone : crossing.zone + 2]
        here = _place(crossing.ratio or float(batches[0] / batches[1]), round)
        options: list[float | None] = [_ratio(crossing, place) for place in (here - 1, here, here + 1, 0)]
        for ratio in [*options, *[None] * (not crossing.tank.whole_ratio)]:
            words = "any ratio" if ratio is None else f"{max(ratio, 1):.0f} : {max(1 / ratio, 1):.0f}"
            changed = plant.with_batch_ratios({key: ratio})
            yield Move("set_batch_ratio", crossing.tank.name, changed, f"{key[0]} {words}")


def _place(ratio: float, rounding: Callable[[float], int]) -> int:
    """Ratios in order: …, 1/3, 1/2, 1, 2, 3, … stand at …, −2, −1, 0, 1, 2, …"""
    return rounding(ratio) - 1 if ratio >= 1 else 1 - rounding(1 / ratio)


def _ratio(crossing: Crossing, place: int) -> float:
    count = min(abs(place) + 1, math.floor(crossing.tank.max_batch_ratio or _MOST))
    return float(count) if place >= 0 else 1 / count
