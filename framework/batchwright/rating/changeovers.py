"""The time lost between campaigns, where it may depend on the product that came before."""

from __future__ import annotations

import numpy as np

from batchwright.plant.plant import Plant
from batchwright.rating.packing import Flags, Floats, Indexes, column

NONE_BEFORE = -1


class Changeovers:
    """Products are numbered as in the recipe. `sequence` has every campaign in turn."""

    def __init__(self, plant: Plant) -> None:
        row = {name: at for at, name in enumerate(plant.products)}
        self.sequence = [row[name] for name in plant.sequence]
        self.campaigns = column([product.campaigns for product in plant.products.values()])
        # By product: its own time after each other one, or NaN for the default; the last is for none before.
        self._after: dict[int, Floats] = {}
        for name, product in plant.products.items():
            for before, time in product.changeovers:
                self._after.setdefault(row[name], np.full(len(row) + 1, np.nan))[row[before]] = time

    def into(self, product: int, before: Indexes, default: Floats) -> Floats:
        """The changeover into a product, for each candidate's product `before`."""
        if product not in self._after:
            return np.broadcast_to(default[product], before.shape)
        own = self._after[product][before]
        return np.where(np.isnan(own), default[product], own)

    def by_product(self, default: Floats, made: Flags) -> Floats:
        """Products × candidates: the time of all changeovers into each."""
        if not self._after:
            return default * self.campaigns * made
        total, before = np.zeros(made.shape), np.full(made.shape[1], NONE_BEFORE)
        for product in self.sequence:
            total[product] += self.into(product, before, default) * made[product]
            before = np.where(made[product], product, before)
        return total
