"""The order in which campaigns run. It follows from the recipe and the products' order, never from sizes."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from batchwright.plant.needs import intermediates_first

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant

Products = tuple[tuple[int, float], ...]
"""For each product in order, its number of campaigns and the length of one."""

_PHASES = (0.5, 0.3, 0.7, 0.1, 0.9)
"""How far into a repeated campaign it counts as due, which decides between which of the others it falls."""
_DECIMALS = 9
"""Shares of the horizon are compared to so many, so that rounding breaks no tie and a pattern repeats."""


class Turn(NamedTuple):
    """A product's next batch in a mixed schedule.

    It may have the earliest `times` at which it enters each vessel and leaves the last, and its `groups`.
    """

    product: str
    times: tuple[float, ...] = ()
    groups: tuple[int, ...] = ()


def in_turn(plant: Plant, order: Sequence[str]) -> tuple[str, ...]:
    """One cycle's campaigns of the wanted products among these, which share a period."""
    if is_spread_evenly(plant, order):
        # A product that is dropped leaves the others as they were, which the bounds rely on.
        products = [plant.products[name] for name in order if plant.products[name].demand]
        places = _even(tuple((product.campaigns_in_cycle, product._campaign_length) for product in products))
    else:
        products = [plant.products[name] for name in order if name in plant.wanted]
        places = _alternating(tuple(product.campaigns_in_cycle for product in products))
    sequence = tuple(products[at].name for at in places if products[at].name in plant.wanted)
    return intermediates_first(plant.products, sequence) if plant.recipe._has_needs else sequence


def is_spread_evenly(plant: Plant, products: Iterable[str]) -> bool:
    """Unless the recipe says, campaigns are spread evenly wherever their sequence cannot cost time."""
    recipe = plant.recipe
    if recipe.campaigns.spread:
        return recipe.campaigns.spread == "even"
    return not (recipe._order_matters(products) or any(s.balance == "free" for s in recipe.stages.values()))


@lru_cache(maxsize=256)
def _even(products: Products) -> tuple[int, ...]:
    """By place in the order: the most even of a few sequences. Of equals it is the alternating one.

    >>> _even(((4, 1.0), (2, 1.0))), _even(((2, 1.0), (1, 3.0), (1, 1.0), (1, 2.0)))
    ((0, 1, 0, 0, 1, 0), (1, 0, 2, 3, 0))
    """
    tried = [_alternating(tuple(count for count, _ in products)), *(_in_rounds(products, p) for p in _PHASES)]
    return min(tried, key=lambda places: _unevenness(places, products))


def _in_rounds(products: Products, phase: float) -> tuple[int, ...]:
    """Products with equally many campaigns form rounds, and each round is stretched over its share of the
    horizon. All campaigns then run in the order in which they are due."""
    rounds, points = defaultdict[int, float](float), list[float]()
    for count, length in products:
        points.append(rounds[count] + length * (phase if count > 1 else 0.5))
        rounds[count] += length
    due = (
        (round((turn + points[at] / (rounds[count] or 1.0)) / count, _DECIMALS), at)
        for at, (count, _) in enumerate(products)
        for turn in range(count)
    )
    return tuple(at for _, at in sorted(due))


def _unevenness(places: Sequence[int], products: Products) -> float:
    """The sum over the products of the longest time between two starts ÷ the mean, round the horizon."""
    starts, time = [list[float]() for _ in products], 0.0
    for at in places:
        starts[at].append(time)
        time += products[at][1]
    longest = (len(own) * max(b - a for a, b in pairwise([*own, own[0] + time])) for own in starts)
    return round(sum(longest) / (time or 1.0), _DECIMALS)


@lru_cache(maxsize=256)
def _alternating(campaigns: tuple[int, ...]) -> tuple[int, ...]:
    """By place in the order. A product comes twice in a row only once the others have no campaign left.

    >>> _alternating((4, 2))
    (0, 1, 0, 1, 0, 0)
    """
    done, sequence = [0] * len(campaigns), list[int]()
    waiting = [(0.5 / count, at) for at, count in enumerate(campaigns)]
    heapq.heapify(waiting)
    while waiting:
        due = heapq.heappop(waiting)
        if waiting and sequence[-1:] == [due[1]]:
            due = heapq.heapreplace(waiting, due)
        at = due[1]
        sequence.append(at)
        done[at] += 1
        if done[at] < campaigns[at]:
            heapq.heappush(waiting, ((done[at] + 0.5) / campaigns[at], at))
    return tuple(sequence)
