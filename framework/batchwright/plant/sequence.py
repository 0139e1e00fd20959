"""The order in which campaigns run."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import lru_cache

from batchwright.plant.product import Product


def spread(products: Sequence[Product]) -> tuple[str, ...]:
    """Every campaign in turn. Each product's are spread evenly, and come twice in a row only if they must.

    >>> a, b, c = (Product(name, 1, (), campaigns=n) for name, n in zip("ABC", (3, 1, 1)))
    >>> "".join(spread([a, b, c]))
    'ABACA'
    """
    names = [product.name for product in products]
    return tuple(map(names.__getitem__, places(tuple(product.campaigns for product in products))))


@lru_cache(maxsize=256)
def places(campaigns: tuple[int, ...]) -> tuple[int, ...]:
    """The same by place in the order, for products with so many campaigns each."""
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
