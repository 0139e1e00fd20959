"""Floors under each product's running costs and limits, between the least equipment and the largest.

A part that has no such floor counts as nothing, which keeps every floor valid.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchwright.model.terms.expressions import Part
from batchwright.model.terms.structure import BATCHES, BY_AMOUNT, Terms
from batchwright.rating.arrays import Arrays
from batchwright.rating.equipment import Equipment
from batchwright.rating.operation import Operation, Production
from batchwright.rating.packing import Floats, Indexes, members_of, padded
from batchwright.rating.terms.batch_limits import BatchLimits
from batchwright.rating.terms.quantities import Quantities
from batchwright.rating.terms.sums import Sums

_KNOWN = frozenset({"size_factor", "loads", "demand", "shortfall_cost", "horizon", "made", "capacity"})
_WITH_A_CEILING = BATCHES | {"groups"}
_WITH_A_FLOOR = BY_AMOUNT | {"units", "unit_size", "transfer_pace", "cycle_time", "hold"}


class _Favourable(Quantities):
    """Each quantity at the end that makes its power least. A batch's floor holds only while it runs full."""

    def __init__(
        self, most: Equipment, least: Equipment, top: Floats, hours: Floats, counts: Floats | None
    ) -> None:
        a = most.arrays
        amounts = a.inputs.demand + np.zeros(top.shape[1])
        by_product = np.zeros(amounts.shape)
        by_product[a.made] = hours
        runs = [
            Production(Operation.untimed(own, top), amounts, amounts, by_product, counts)
            for own in (most, least)
        ]
        super().__init__(a, a.inputs, top, top, runs[0])
        self._low = Quantities(least.arrays, a.inputs, top, top, runs[1])

    def power(self, name: str, items: Indexes, exponents: Floats | None) -> Floats:
        rises = np.ones((len(items), 1, 1), dtype=bool) if exponents is None else exponents > 0
        if name in ("units", "unit_size"):
            return self._low.power(name, items, exponents)
        if name == "capacity":
            return np.where(
                rises, self._low.power(name, items, exponents), super().power(name, items, exponents)
            )
        if name == "batch_size":
            equipment, zones = self._equipment, self._arrays.visit_zone[items]
            largest = np.zeros(equipment.paths[zones].shape)
            largest[:, 0] = (self._operation.batch * equipment.peak)[zones]
            batch: Floats = np.where(rises, largest, equipment.paths[zones])
            return batch if exponents is None else batch**exponents
        return super().power(name, items, exponents)

    def _cycle_time(self, visits: Indexes) -> Floats:
        a = self._arrays
        cycle: Floats = self._equipment.rows.fixed[a.zone_rows].max(axis=1)[a.visit_zone[visits]]
        return cycle

    def _hold(self, visits: Indexes) -> Floats:
        """The fixed part of a wait at a batch step. A tank's has none."""
        table, spans = self._arrays.waits
        waits = self._equipment.durations(table).fixed
        hold: Floats = np.vstack([waits, np.zeros(waits[:1].shape)])[spans[visits]].max(axis=1)
        return hold


class BestValues:
    """Results are by the layout's products, or by zone, and then by candidate."""

    def __init__(self, arrays: Arrays, terms: Terms) -> None:
        self._arrays, layout = arrays, arrays.layout
        self._index = {product.name: at for at, product in enumerate(layout.products)}
        bounds = [bound for bound in terms._batch_bounds if self._has_floor(bound[0], BATCHES)]
        self._batch_limits = BatchLimits(arrays, bounds)

        limits = [own for limit in terms.limits for own in self._by_product(limit.parts, True) if own]
        self._limits = Sums(arrays, limits, are_limits=True)
        owners = [self._index[_owners(own[0]).pop()] for own in limits]
        self._own_limits = padded(members_of(owners, len(self._index)), len(limits))

        costs = self._by_product([part for cost in terms.costs for part in cost.parts], False)
        # For each product: all its parts, those that do not depend on the amount, and those in proportion.
        sums = [
            [part for part in own if power is None or _amount_power(part) == power]
            for power in (None, 0, 1)
            for own in costs
        ]
        self._costs = Sums(arrays, sums) if any(costs) else None
        self.part_count = sum(
            own.part_count for own in (self._batch_limits.sums, self._limits, self._costs) if own
        )
        self.reads_least = any(
            quantity.name in ("capacity", "units") and exponent > 0
            for own in (*limits, *costs, [part for part, _, _ in bounds])
            for part in own
            for quantity, exponent in part.powers
        )

    def _by_product(self, parts: Sequence[Part], is_limit: bool) -> list[list[Part]]:
        found: list[list[Part]] = [[] for _ in self._index]
        for part in parts:
            if self._has_floor(part):
                at = self._index[_owners(part).pop()]
                # What may fall short can be made in any amount, so a limit on that rules nothing out.
                allowed = (0,) if is_limit else (0, 1)
                if _amount_power(part) in allowed or not self._arrays.layout.products[at].may_fall_short:
                    found[at].append(part)
        return found

    def _has_floor(self, part: Part, rising: frozenset[str] = frozenset()) -> bool:
        owners, layout = _owners(part), self._arrays.layout
        if part.coefficient <= 0 or len(owners) != 1 or not owners <= self._index.keys():
            return False
        exponents = dict(part.powers)
        for quantity, exponent in part.powers:
            if quantity.name not in _KNOWN | (_WITH_A_FLOOR | rising if exponent > 0 else _WITH_A_CEILING):
                return False
            # One unit more lowers a group's mean size, but not the sum over its units.
            if quantity.name == "unit_size" and exponents.get(quantity._replace(name="units"), 0) < 1:
                return False
            if quantity.name == "hold" and layout.plant.stages[quantity.stage].kind == "batch":
                visit = layout.visit_at[quantity.product, quantity.position]
                if not all(s.exact for s in layout.zones[layout.visits[visit].zone].timetable.waiting(visit)):
                    return False
        # The groups may change places within their ranges, so their units cannot be paired with anything.
        names = {quantity.name for quantity, _ in part.powers}
        by_turn = {q.stage for q, _ in part.powers if q.name == "units"}
        return not by_turn or (len(by_turn) == 1 and not names & {"capacity", "batch_size"})

    def batch_range(self, most: Equipment, least: Equipment) -> tuple[Floats, Floats]:
        """By zone: a floor under the least mean batch allowed, and a ceiling over the largest."""
        full = most.full_batch
        if not self._batch_limits.sums.part_count:
            return np.zeros(full.shape), np.full(full.shape, np.inf)
        down, up = self._batch_limits.factors(_Favourable(most, least, full, np.zeros((1, 1)), None))
        return np.minimum(least.full_batch, full) * down, full * up

    def limit_use(self, most: Equipment, least: Equipment, top: Floats, hours: Floats) -> Floats:
        """The worst use of a product's own limits, with batches of at most `top`."""
        if not self._limits.part_count:
            return np.zeros(hours.shape)
        use = self._limits(_Favourable(most, least, top, hours, None)).max(axis=1)
        worst: Floats = np.vstack([use, np.zeros(use[:1].shape)])[self._own_limits].max(axis=1, initial=0.0)
        return worst

    def costs(
        self, most: Equipment, least: Equipment, top: Floats, hours: Floats, counts: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """For the whole demand; for making any at all; and for each unit made."""
        if self._costs is None:
            return (nothing := np.zeros(hours.shape)), nothing, nothing
        a = self._arrays
        in_full, to_start, rising = np.split(
            self._costs(_Favourable(most, least, top, hours, None)).mean(axis=1), 3
        )
        if counts is not None:
            in_full = np.split(self._costs(_Favourable(most, least, top, hours, counts)).mean(axis=1), 3)[0]
        return in_full, to_start, rising / np.maximum(a.inputs.demand[a.made], 1e-200)


def _owners(part: Part) -> set[str]:
    """The products without which a part is nothing."""
    return {*part.products, *(q.product for q, _ in part.powers if q.name in BY_AMOUNT or q.name == "made")}


def _amount_power(part: Part) -> float:
    return sum(exponent for quantity, exponent in part.powers if quantity.name in BY_AMOUNT)
