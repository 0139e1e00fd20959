"""What can be bought, and at what price."""

from __future__ import annotations

from typing import Any, TypeVar, cast

from attrs import field, frozen

NO_MINIMUM = 1e-30
"""The least size where the recipe sets none: far below any size that its numbers could call for."""
Figure = TypeVar("Figure")


@frozen
class PowerLaw:
    """`fixed + factor·x^exponent`: a unit's price by its size, or a task's time by its batch.

    >>> PowerLaw(fixed=100, factor=10, exponent=0.5)(400)
    300.0
    """

    fixed: float = 0.0
    factor: float = 0.0
    exponent: float = 1.0

    def __call__(self, x: Figure) -> Figure:
        """Its value at a number, or its expression in a term's quantity."""
        value = self.fixed + self.factor * cast(Any, x) ** self.exponent
        return cast(Figure, float(value) if isinstance(value, int | float) else value)


@frozen
class Offer:
    """The sizes on offer: a range, or a catalogue within it.

    `catalogue` is ascending and runs from `min_size` to `max_size`. `prices`, where given, has one price
    for each catalogue size and replaces `cost`. If that is scaled from a quote, it was `quoted_at` a size.
    """

    min_size: float
    max_size: float
    cost: PowerLaw = PowerLaw()
    catalogue: tuple[float, ...] = ()
    prices: tuple[float, ...] = ()
    quoted_at: float | None = field(default=None, eq=False, kw_only=True)

    @property
    def least_size(self) -> float:
        """`min_size`, kept off zero so that it has a logarithm."""
        return self.min_size or min(NO_MINIMUM, self.max_size)

    def price(self, size: float) -> float:
        """The price of one unit."""
        if self.prices:
            return min(zip(self.catalogue, self.prices, strict=True), key=lambda row: abs(row[0] - size))[1]
        return self.cost(size)
