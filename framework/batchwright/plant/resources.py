"""What steps share besides their units: cleaning sets, operators and utilities."""

from __future__ import annotations

from attrs import frozen

from batchwright.foundation.wording import number
from batchwright.plant.offer import Offer, PowerLaw

Uses = tuple[tuple[str, PowerLaw], ...]
"""By resource, what one batch holds of it, as a law on the batch's amount."""


@frozen
class Resource:
    """`limit` is the most that may be in use at once. With an `offer` it is the most that can be bought."""

    name: str
    limit: float
    unit: str = ""
    offer: Offer | None = None

    @property
    def is_open(self) -> bool:
        """Whether there is a size to choose."""
        return self.offer is not None and self.offer.min_size < self.offer.max_size

    def in_words(self, amount: float) -> str:
        return f"{number(amount)} {self.unit}".rstrip()

    def price(self, size: float) -> float:
        return self.offer.price(size) if self.offer and size else 0.0
