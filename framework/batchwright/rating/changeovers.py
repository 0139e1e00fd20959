"""The time lost between campaigns, where it may depend on the product that came before."""

from __future__ import annotations

import numpy as np

from batchwright.model.repeats import folded
from batchwright.plant.plant import Plant
from batchwright.rating.packing import Flags, Floats, Indexes, column

NONE_BEFORE = -1


class Changeovers:
    """Products are numbered as in the recipe. `sequence` has one cycle's campaigns in turn."""

    def __init__(self, plant: Plant) -> None:
        row = {name: at for at, name in enumerate(plant.products)}
        self.sequence = tuple(map(row.__getitem__, plant.sequence))
        self.campaigns = column([product.campaigns for product in plant.products.values()])
        self.cycles = plant.recipe.campaigns.cycles
        # The products with times of their own × the product before, and last none: NaN is the default. The
        # last row serves all other products.
        special = [product for product in plant.products.values() if product.changeovers]
        self._after, self._row = np.full((len(special) + 1, len(row) + 1), np.nan), np.full(len(row), -1)
        for at, product in enumerate(special):
            self._row[row[product.name]] = at
            for before, time in product.changeovers:
                self._after[at, row[before]] = time

    def into(self, products: Indexes, before: Indexes, default: Floats) -> Floats:
        """Products × candidates: the changeover into each of these, after those `before`."""
        own = self._after[self._row[products, None], before]
        return np.where(np.isnan(own), default[products], own)

    def after(self, product: int, before: Indexes, default: Floats) -> Floats:
        """The same for one product, after each of several."""
        own: Floats = default[product]
        return own if self._row[product] < 0 else self.into(np.full(len(before), product), before, default)

    def least(self, default: Floats) -> Floats:
        """Products × candidates: the time of all changeovers into each, if every one is its shortest."""
        least: Floats = (
            np.fmin(np.fmin.reduce(self._after, axis=1)[self._row, None], default) * self.campaigns
        )
        return least

    def by_product(self, default: Floats, made: Flags) -> Floats:
        """Products × candidates: the time of all changeovers into each."""
        if len(self._after) == 1:
            return default * self.campaigns * made
        written = folded(self.sequence)
        products, times = np.array([NONE_BEFORE, *written.products]), np.ones((len(written.products), 1))
        for _, last, blocks in written.folds:
            times[last.start : last.stop] = blocks - 1
        own, total = products[1:], np.zeros(made.shape)
        latest = np.maximum.accumulate(np.arange(len(own))[:, None] * made[products[:-1]])
        np.add.at(total, own, times * made[own] * self.into(own, products[latest], default))
        return total * self.cycles
