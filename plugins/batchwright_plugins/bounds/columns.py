"""The options of one stage that are worth a column of the hull."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from batchwright import Offer, Stage
from batchwright_plugins.bounds.family import Variant
from batchwright_plugins.bounds.process_rows import fixed_time

_COST_STEP = 0.25
"""Tangents to a cost law touch it at costs this far apart in logarithm, and lie at most 0.8% under it."""

Option = tuple[int, int, float, float]
"""Units in phase, groups, the size of a unit, and the cost of them all."""
LeastSize = Callable[[int, int], float]


class Columns:
    def __init__(self, variant: Variant) -> None:
        self._variant, layout = variant, variant.layout
        self._growing = {visit.step.stage for visit in layout.visits if visit.step.time.factor}
        self._held: dict[tuple[int, str], float] = {}
        self._least_cycle = [0.0] * len(layout.zones)
        for row in layout.occupancies:
            if row.stage in variant.counts and row.stage:
                held = max(self._held.get((row.zone, row.stage), 0.0), fixed_time(layout, row))
                self._held[row.zone, row.stage] = held
                most = max(groups for _, groups in variant.counts[row.stage])
                self._least_cycle[row.zone] = max(self._least_cycle[row.zone], held / most)

    def options(self, stage: Stage, offer: Offer, counts: Sequence[tuple[int, int]]) -> list[Option]:
        """At least one option, even if none can meet the demand."""
        # Unless it shares a time that grows, a unit in phase only adds capacity, so dearer ways to it can go.
        plain = stage.name not in self._growing and stage.name not in self._variant.regrouped
        listed = _catalogue_options if offer.catalogue else _range_options
        m, n = max(counts, key=math.prod)
        largest = (m, n, offer.max_size, m * n * offer.price(offer.max_size))
        return list(listed(offer, counts, plain, self._least_size(stage))) or [largest]

    def _least_size(self, stage: Stage) -> LeastSize:
        """By counts, the size below which the stage alone could not pass the required demand in time.

        The relaxation would otherwise mix in cheap options that no design can use, above all tiny tanks.
        """
        layout, cycles = self._variant.layout, self._least_cycle
        rows: dict[str, tuple[float, float, float]] = {}
        for visit in layout.visits:
            product, step, zone = layout.plant.products[visit.product], visit.step, visit.zone
            if step.stage != stage.name or product.may_fall_short:
                continue
            if stage.kind == "batch":
                row = (step.size_factor, self._held.get((zone, stage.name), 0.0), cycles[zone])
            elif stage.kind == "semicontinuous":
                row = (step.duty_factor, 1.0, 0.0)
            else:
                row = (step.size_factor, cycles[zone], cycles[zone + 1])
            scale = product.demand / layout.plant.recipe.horizon * (1 - 1e-7)
            rows[product.name] = (row[0] * scale, row[1], row[2])
        load, own, other = np.array(list(rows.values())).reshape(-1, 3).T

        def least(in_phase: int, groups: int) -> float:
            if stage.kind == "storage":
                sides = (float(load @ own), float(load @ other))
                return {"sum": sum(sides), "largest": max(sides), "transfer_credit": 0.0}[stage.rule]
            if stage.name in self._variant.regrouped:
                return float(load @ own) / in_phase
            return float(load @ np.maximum(own / groups, other)) / in_phase

        return least


def _range_options(
    offer: Offer, counts: Sequence[tuple[int, int]], plain: bool, least_size: LeastSize
) -> Iterator[Option]:
    """The corners of a polygon of tangents under each count's cost curve."""
    law, fewest = offer.cost, min(m for m, _ in counts)
    for m, n in counts:
        low, high = max(offer.least_size, least_size(m, n)), offer.max_size
        if plain and m > fewest and law.exponent <= 1:
            low = max(low, high * (m - 1) / m)
        if low > high:
            continue
        width = math.log(high / low) * law.exponent * bool(law.factor)
        yield m, n, low, m * n * law(low)
        if width > 1e-6:
            steps = min(math.ceil(width / _COST_STEP), 14)
            corner = width / steps / -math.expm1(-width / steps) - 1
            for at in range(steps):
                size = low * (high / low) ** (at / steps)
                cost = law.fixed + law.factor * size**law.exponent * (1 + corner)
                yield m, n, size * math.exp(corner / law.exponent), m * n * cost
        if high > low:
            yield m, n, high, m * n * law(high)


def _catalogue_options(
    offer: Offer, counts: Sequence[tuple[int, int]], plain: bool, least_size: LeastSize
) -> Iterator[Option]:
    prices = {size: offer.price(size) for size in offer.catalogue}
    for m, n in counts:
        fewer = [k for k, groups in counts if plain and groups == n and k < m]
        rivals = [(k * size, k * price) for k in fewer for size, price in prices.items()]
        least = least_size(m, n)
        for size, price in prices.items():
            if size >= least and not any(holds >= m * size and costs <= m * price for holds, costs in rivals):
                yield m, n, size, m * n * price
