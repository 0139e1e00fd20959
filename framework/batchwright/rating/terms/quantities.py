"""The values of the named quantities, for many candidates at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from batchwright.rating.arrays import Arrays, Inputs
from batchwright.rating.equipment import Equipment
from batchwright.rating.operation import Production
from batchwright.rating.packing import Floats, Indexes, with_zero_row

Function = Callable[["Quantities"], Floats]


class Quantities:
    """`power` gives items × turns of the rotation × candidates; an axis that does not matter has length 1.

    `sizes` and `prices` are variables × candidates. An item is a
    variable, an entry of `unit_table`, a visit, a product or a plain function, as its name requires.
    """

    def __init__(
        self,
        arrays: Arrays,
        inputs: Inputs,
        sizes: Floats,
        prices: Floats,
        production: Production,
        functions: Sequence[Function] = (),
    ) -> None:
        self._arrays, self._inputs, self._sizes, self._prices = arrays, inputs, sizes, prices
        self.production, self._operation, self.amounts = production, production.operation, production.amounts
        self._functions = functions

    @property
    def _equipment(self) -> Equipment:
        assert self._operation.equipment is not None
        return self._operation.equipment

    def power(self, name: str, items: Indexes, exponents: Floats | None) -> Floats:
        """`exponents` is items × 1 × 1, or None where all are 1."""
        if name == "unit_size":
            return self._unit_size(items, np.ones((len(items), 1, 1)) if exponents is None else exponents)
        values: Floats = getattr(self, f"_{name}")(items)
        values = values if values.ndim == 3 else values[:, None]
        if exponents is None:
            return values
        if (np.abs(exponents) == 1).all():  # Ratios are the commonest limits, and a power is slow.
            return np.where(exponents > 0, values, 1 / values)
        return values**exponents

    def _size(self, units: Indexes) -> Floats:
        a = self._arrays
        return with_zero_row(self._sizes)[a.unit_variable[units]] + a.unit_installed[units]

    def _count(self, units: Indexes) -> Floats:
        return self._arrays.unit_count[units]

    def _price(self, units: Indexes) -> Floats:
        return self._prices[self._arrays.unit_variable[units]]

    def _amount(self, products: Indexes) -> Floats:
        return self.amounts[products]

    def _stock(self, products: Indexes) -> Floats:
        return self.amounts[products] * self._arrays.mean_stock[products]

    def _made(self, products: Indexes) -> Floats:
        return (self.amounts[products] > 0).astype(float)

    def _hours(self, products: Indexes) -> Floats:
        return self.production.product_hours[products]

    def _demand(self, products: Indexes) -> Floats:
        return self._inputs.demand[products]

    def _shortfall_cost(self, products: Indexes) -> Floats:
        return self._inputs.shortfall_cost[products]

    def _horizon(self, items: Indexes) -> Floats:
        return self._inputs.horizon[None][items]

    def _plant_hours(self, items: Indexes) -> Floats:
        return self.plant_hours[items]

    @cached_property
    def plant_hours(self) -> Floats:
        """Periods × candidates: the most time that is used of any budget, in all seasons together."""
        a = self._arrays
        used = self.production.hours - a.time_off(self._inputs)
        by_season = used.reshape(len(a.first_product), len(a.season_share), -1, used.shape[1])
        hours: Floats = by_season.max(axis=2).sum(axis=1)
        return hours

    def _call(self, functions: Indexes) -> Floats:
        return np.array(np.broadcast_arrays(*(self._functions[at](self) for at in functions)))

    def _size_factor(self, visits: Indexes) -> Floats:
        return self._inputs.size_factor[visits]

    def _groups(self, visits: Indexes) -> Floats:
        return self._arrays.visit_turns[visits]

    def _loads(self, visits: Indexes) -> Floats:
        return self._arrays.visit_loads[visits]

    def _hold(self, visits: Indexes) -> Floats:
        run = self._operation
        return self._equipment.holds(run.batch, run.cycle, run.line_pace)[visits]

    def _capacity(self, visits: Indexes) -> Floats:
        return self._equipment.capacity_in_turn[self._arrays.visit_arrangement[visits]]

    def _members(self, visits: Indexes) -> Floats:
        """Visits × turns × units in phase × candidates, with zeros where a group has fewer units."""
        return self._equipment.members_in_turn[self._arrays.visit_arrangement[visits]]

    def _units(self, visits: Indexes) -> Floats:
        units: Floats = (self._members(visits) > 0).sum(axis=2, dtype=float)
        return units

    def _unit_size(self, visits: Indexes, exponents: Floats) -> Floats:
        """The mean power over a group's units."""
        members = self._members(visits)
        powers = np.power(members, exponents[..., None], out=np.zeros(members.shape), where=members > 0)
        mean: Floats = powers.sum(axis=2) / (members > 0).sum(axis=2)
        return mean

    def _worst_size(self, visits: Indexes, pick: Callable[..., Floats]) -> Floats:
        members = self._members(visits)
        return pick(np.where(members > 0, members, members.max(axis=2, keepdims=True)), axis=2)

    def _largest_unit(self, visits: Indexes) -> Floats:
        return self._worst_size(visits, np.max)

    def _smallest_unit(self, visits: Indexes) -> Floats:
        return self._worst_size(visits, np.min)

    def _mean_batch(self, visits: Indexes) -> Floats:
        return self._operation.batch[self._arrays.visit_zone[visits]]

    def _next_batch(self, visits: Indexes) -> Floats:
        return self._operation.batch[self._arrays.visit_zone[visits] + 1]

    def _batch_size(self, visits: Indexes) -> Floats:
        return self._equipment.batches_in_turn(self._operation.batch)[self._arrays.visit_zone[visits]]

    def _batches(self, visits: Indexes) -> Floats:
        a = self._arrays
        zones = a.visit_zone[visits]
        products = a.made[a.zone_product[zones]]
        if self.production.counts is None:
            return self.amounts[products] / self._operation.batch[zones]
        return self.production.counts[zones] * a.campaigns[products] * (self.amounts[products] > 0)

    def _cycle_time(self, visits: Indexes) -> Floats:
        a = self._arrays
        cycle: Floats = self._operation.line_pace[a.zone_line[a.visit_zone[visits]]] * self._mean_batch(
            visits
        )
        return cycle

    def _transfer_pace(self, visits: Indexes) -> Floats:
        pace: Floats = self._equipment.transfer_pace[self._arrays.visit_subtrain[visits]]
        return pace
