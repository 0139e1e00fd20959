"""The time lost between campaigns, as far as it is known before the order and the amounts are chosen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from batchwright.plant.product import Product


def least_changeover(product: Product) -> float:
    """Into one campaign, whatever came before."""
    return min([product.changeover, *(time for _, time in product.changeovers)])


def changeovers_along(campaigns: Iterable[tuple[Product, bool]]) -> Iterator[list[float]]:
    """For each campaign of a cycle, its changeover after each product that may be the last one made before.

    The times are those of all cycles together. With each product comes whether it may be dropped.
    """
    before: dict[str | None, None] = {None: None}
    for product, may_be_dropped in campaigns:
        yield [product.cycles * product.changeover_after(name) for name in before]
        before = {**(before if may_be_dropped else {}), product.name: None}
