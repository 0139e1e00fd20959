"""The order in which campaigns run."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

from batchwright.plant.product import Product


def spread(products: Sequence[Product]) -> tuple[str, ...]:
    """Every campaign in turn. Each product's are spread evenly, and come twice in a row only if they must.

    >>> a, b, c = (Product(name, 1, (), campaigns=n) for name, n in zip("ABC", (3, 1, 1)))
    >>> "".join(spread([a, b, c]))
    'ABACA'
    """
    if all(product.campaigns == 1 for product in products):
        return tuple(product.name for product in products)
    done, sequence = [0] * len(products), list[int]()
    waiting = [(0.5 / product.campaigns, at) for at, product in enumerate(products)]
    heapq.heapify(waiting)
    while waiting:
        due = heapq.heappop(waiting)
        if waiting and sequence[-1:] == [due[1]]:
            due = heapq.heapreplace(waiting, due)
        at = due[1]
        sequence.append(at)
        done[at] += 1
        if done[at] < products[at].campaigns:
            heapq.heappush(waiting, ((done[at] + 0.5) / products[at].campaigns, at))
    return tuple(products[at].name for at in sequence)
