"""What a product makes in each season, and the stock that follows. All amounts are shares of its year.

The year is a circle, and what is made first is sold first.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from batchwright.plant.product import Product

Shares = tuple[float, ...]
_ROUNDING = 1e-7
"""The share of a year's amount by which a solver may miss what is due."""


class Supply(NamedTuple):
    """A way to meet the `share` that is `due` in one season: it is `made` so many seasons `early`."""

    due: int
    made: int
    early: int
    share: float


def supplies(product: Product) -> Iterator[Supply]:
    """All that its shelf life allows."""
    count = len(product.seasonal)
    for due, share in enumerate(product.seasonal):
        for early in range(product._seasons_kept + 1) if share else ():
            yield Supply(due, (due - early) % count, early, share)


def stocks(product: Product, made: Sequence[float]) -> list[float]:
    """At the end of each season.

    >>> stocks(Product("A", 1, (), seasonal=(0.75, 0.0, 0.25)), (0.25, 0.25, 0.5))
    [0.0, 0.25, 0.5]
    """
    levels = list(accumulate(own - due for own, due in zip(made, product.seasonal, strict=True)))
    lowest = min(levels, default=0.0)
    return [level - lowest if level - lowest > _ROUNDING else 0.0 for level in levels]


def mean_stock(product: Product, made: Sequence[float]) -> float:
    """Over the year. An amount that is made one season early is held for just that long."""
    return sum(stocks(product, made)) / len(made) if product.seasonal else 0.0


def keeps(product: Product, made: Sequence[float]) -> bool:
    """Whether these shares meet all that is due, and nothing outlasts its shelf life."""
    due, kept = product.seasonal, product._seasons_kept
    if not due or len(made) != len(due) or min(made) < 0 or not abs(sum(made) - 1) < _ROUNDING:
        return False
    return all(
        stock <= sum((due * 2)[at + 1 : at + 1 + kept]) + _ROUNDING
        for at, stock in enumerate(stocks(product, made))
    )
