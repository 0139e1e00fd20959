"""The table of periods: the stretches of time that one plant has to serve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from batchwright.recipe.values import Recipe


class Period(NamedTuple):
    """Its `products` are made within its `time`, and their costs count by its `weight`.

    No product is in two periods: each period has its own copy, which holds its demand there. Like
    cycles are one row: its products have the campaigns of them all, and one cycle's sequence stands for each.
    """

    weight: float
    time: float
    products: tuple[str, ...]


def periods(recipe: Recipe) -> list[Period]:
    """A plain recipe has one row, and a joint one has a row for each scenario.

    The recipe's horizon is the time of the longest. The others keep their distance from it when it is varied.
    """
    longest = max((future.recipe.horizon for future in recipe.futures), default=0.0)
    return [
        Period(
            future.weight, recipe.horizon - (longest - future.recipe.horizon), tuple(future.names.values())
        )
        for future in recipe.futures
    ] or [Period(1.0, recipe.horizon, tuple(recipe.products))]


def copies_of(recipe: Recipe, product: str) -> Sequence[str]:
    """A product in each of the periods that have it."""
    return recipe._twins.get(product, [product])


def chains(recipe: Recipe) -> list[tuple[str, ...]]:
    """Where periods differ in the units that stand, each stage's copies from the first phase to the last."""
    return recipe._chains
