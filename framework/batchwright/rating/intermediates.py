"""What is made and what is sold, where products consume others. Arrays are products × candidates."""

from __future__ import annotations

import networkx as nx
import numpy as np

from batchwright.plant.needs import Products, graph_of_needs
from batchwright.rating.packing import Flags, Floats


class Intermediates:
    """Without any needs, what is made is what is sold. `depth` counts the most intermediates in a row."""

    def __init__(self, products: Products) -> None:
        row = {name: at for at, name in enumerate(products)}
        levels = list(nx.topological_generations(graph_of_needs(products)))
        order, self.depth = [name for level in levels[::-1] for name in level], max(len(levels) - 1, 0)
        # Each product that consumes another, before that one's own needs.
        self._needs = [(row[name], row[own], each) for name in order for own, each in products[name].needs]

    def __bool__(self) -> bool:
        return bool(self._needs)

    def made_for(self, sold: Floats) -> Floats:
        made = sold.astype(float) if self else sold
        for product, needed, each in self._needs:
            made[needed] += each * made[product]
        return made

    def consumed_by(self, made: Floats) -> Floats:
        consumed = np.zeros(made.shape)
        for product, needed, each in self._needs:
            consumed[needed] += each * made[product]
        return consumed

    def sold_of(self, made: Floats, demand: Floats) -> Floats:
        """What the others leave of each, up to its own `demand`."""
        return np.clip(made - self.consumed_by(made), 0.0, demand) if self else made

    def for_each_sold(self, for_each_made: Floats | Flags) -> Floats:
        """A figure for one amount of each product, such as a cost, with that of its intermediates."""
        figures = for_each_made.astype(float)
        for product, needed, each in reversed(self._needs):
            figures[product] += each * figures[needed]
        return figures
