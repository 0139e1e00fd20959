"""The limits that set a least or a most batch in one zone, solved for that batch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchwright.model.terms.expressions import Part
from batchwright.rating.arrays import Arrays
from batchwright.rating.packing import Floats, column, members_of, padded
from batchwright.rating.terms.quantities import Quantities
from batchwright.rating.terms.sums import Sums


class BatchLimits:
    """Each limit is one part, with its zone and the power of that zone's batch in it."""

    def __init__(self, arrays: Arrays, limits: Sequence[tuple[Part, int, float]]) -> None:
        self.sums = Sums(arrays, [[part] for part, _, _ in limits], are_limits=True)
        self._inverse_exponents = column([-1 / exponent for _, _, exponent in limits])
        sides = [2 * zone + (exponent > 0) for _, zone, exponent in limits]
        by_side = members_of(sides, 2 * len(arrays.layout.zones))
        self._least, self._most = padded(by_side[::2], len(limits)), padded(by_side[1::2], len(limits))

    def factors(self, quantities: Quantities) -> tuple[Floats, Floats]:
        """By zone, the least and the most by which the batch of these quantities may be multiplied."""
        scale = np.maximum(self.sums(quantities).max(axis=1), 1e-100) ** self._inverse_exponents
        least, most = (np.vstack([scale, np.full((1, scale.shape[1]), none)]) for none in (0.0, np.inf))
        return least[self._least].max(axis=1, initial=0.0), most[self._most].min(axis=1, initial=np.inf)
