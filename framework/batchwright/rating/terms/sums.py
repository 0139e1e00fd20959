"""Terms packed into arrays, so that a few numpy calls evaluate them all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchwright.model.terms.expressions import Part, Quantity, Sum
from batchwright.model.terms.stated import FAR_TOO_MUCH
from batchwright.rating.arrays import Arrays
from batchwright.rating.packing import Floats, column, padded
from batchwright.rating.terms.quantities import Quantities


class Sums:
    """Some sums of parts. In limits, a step's `size` alone is that of its worst unit.

    The factors of all parts are sorted into layers. A layer has one kind of quantity and at most one factor
    of each part, so that it is one gather, one power and one product.
    """

    def __init__(self, arrays: Arrays, sums: Sequence[Sequence[Part]], are_limits: bool = False) -> None:
        self._arrays = arrays
        sums = [own or [Part(0.0, ())] for own in sums]  # `reduceat` cannot add up nothing.
        parts = [part for own in sums for part in own]
        self.part_count = len(parts)
        self._starts = np.cumsum([0, *map(len, sums)])[:-1]
        coefficients = [part.coefficient for part in parts]
        layers: dict[tuple[str, int], list[tuple[int, int, float]]] = {}
        self._raised: list[tuple[int, Sums, float]] = []
        for row, part in enumerate(parts):
            names: list[str] = []
            for quantity, exponent in part.powers:
                name = quantity.name
                if isinstance(quantity, Sum):
                    inner = Sums(arrays, [quantity.parts], are_limits)
                    self._raised.append((row, inner, exponent))
                    continue
                if name == "unit_size" and are_limits and not _is_summed(part, quantity):
                    name = "largest_unit" if exponent > 0 else "smallest_unit"
                layers.setdefault((name, names.count(name)), []).append((row, self._item(quantity), exponent))
                names.append(name)
        self._coefficients = column(coefficients)[..., None]
        self._layers = []
        for (name, _), factors in layers.items():
            rows, items, exponents = zip(*factors, strict=True)
            powers = None if set(exponents) == {1} else column(exponents)[..., None]
            is_run = rows[-1] + 1 - rows[0] == len(rows)  # A slice is multiplied in place, without a copy.
            places = slice(rows[0], rows[-1] + 1) if is_run else np.array(rows)
            self._layers.append((name, places, np.array(items), powers))
        self._gated = np.flatnonzero([bool(part.products) for part in parts])
        self._gates = padded([[arrays.product_row[p] for p in parts[row].products] for row in self._gated])

    def _item(self, quantity: Quantity) -> int:
        a = self._arrays
        if quantity.stage and quantity.product:
            return a.layout.visit_at[quantity.product, quantity.position]
        if quantity.stage:
            return a.first_unit[quantity.stage] + max(quantity.position, 0)
        return a.product_row[quantity.product] if quantity.product else max(quantity.position, 0)

    def _of_parts(self, quantities: Quantities) -> Floats:
        """Parts × turns of the rotation × candidates."""
        with np.errstate(all="ignore"):  # A product that is not made has no batches to divide by.
            factors = [quantities.power(name, items, powers) for name, _, items, powers in self._layers]
            raised = [(row, inner(quantities)[0] ** exponent) for row, inner, exponent in self._raised]
            turns = max([1, *(factor.shape[1] for factor in factors), *(len(own) for _, own in raised)])
            values = np.empty((self.part_count, turns, quantities.amounts.shape[1]))
            values[:] = self._coefficients
            for (_, rows, _, _), factor in zip(self._layers, factors, strict=True):
                values[rows] *= factor
            for row, factor in raised:
                values[row] *= factor
        if self._gated.size and not quantities.amounts.min(initial=1.0) > 0:
            are_made = quantities.amounts[self._gates].min(axis=1, keepdims=True) > 0
            values[self._gated] = np.where(are_made, values[self._gated], 0.0)
        return np.fmin(values, FAR_TOO_MUCH**4, out=values)

    def __call__(self, quantities: Quantities) -> Floats:
        """Sums × turns of the rotation × candidates."""
        if not self.part_count:
            return np.zeros((0, 1, quantities.amounts.shape[1]))
        values = self._of_parts(quantities)
        return values if len(values) == len(self._starts) else np.add.reduceat(values, self._starts)


def _is_summed(part: Part, size: Quantity) -> bool:
    return dict(part.powers).get(size._replace(name="units"), 0) > 0
