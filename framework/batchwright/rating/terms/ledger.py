"""What a structure's terms come to: costs, the use of each limit, and what each product is worth making."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from attrs import frozen

from batchwright.hooks.blame import blamed_on
from batchwright.model.terms.expressions import Part, Sum
from batchwright.model.terms.stated import StatedCall
from batchwright.model.terms.structure import AMOUNTS, BY_AMOUNT, Terms
from batchwright.rating.arrays import Arrays
from batchwright.rating.packing import Floats, padded
from batchwright.rating.terms.batch_limits import BatchLimits
from batchwright.rating.terms.quantities import Function, Quantities
from batchwright.rating.terms.sums import Sums


@frozen
class Worth:
    """What making a product saves: `per_unit` for each unit, less `to_start`. Both products × candidates."""

    per_unit: Floats
    to_start: Floats


class Ledger:
    def __init__(self, arrays: Arrays, terms: Terms) -> None:
        self._arrays, self._terms = arrays, terms
        self._costs = Sums(arrays, [cost.parts for cost in terms.costs])
        self._limits = Sums(arrays, [limit.parts for limit in terms.limits], are_limits=True)
        self.functions = [_function(arrays, call) for call in terms._calls]
        self.part_count = self._costs.part_count + self._limits.part_count

        # A limit on one product's batches decides whether it can be made at all.
        own: list[list[int]] = [[] for _ in arrays.product_row]
        for row, limit in enumerate(terms.limits):
            owners = {part.products for part in limit.parts}
            if len(owners) == 1 == len(limit.parts[0].products) and not any(map(_needs_amounts, limit.parts)):
                own[arrays.product_row[limit.parts[0].products[0]]].append(row)
        self._own_limits = padded(own, len(terms.limits))

        self.batch_limits = BatchLimits(arrays, terms._batch_bounds)

    def costs(self, quantities: Quantities) -> Floats:
        """Costs × candidates, each the mean over a rotation."""
        values = self._costs(quantities)
        return values[:, 0] if values.shape[1] == 1 else values.mean(axis=1)

    def limit_use(self, quantities: Quantities) -> Floats:
        """Limits × candidates, each at its worst in a rotation. Above 1 a limit is broken."""
        use: Floats = self._limits(quantities).max(axis=1)
        return use

    def worst_by_product(self, limit_use: Floats) -> Floats:
        """Products × candidates: the worst use of a product's own limits, and at least 1."""
        padding = np.ones((1, limit_use.shape[1]))
        worst: Floats = np.vstack([limit_use, padding])[self._own_limits].max(axis=1, initial=1.0)
        return worst

    @cached_property
    def _by_amount(self) -> tuple[Sums, Floats, Floats, Floats]:
        """The cost parts that making a product changes, and how: products × parts, and periods × parts."""
        a = self._arrays
        parts = [p for cost in self._terms.costs for p in cost.parts if p.products or _needs_amounts(p)]
        rising, fixed = np.zeros((2, len(a.product_row), len(parts)))
        by_hours = np.zeros((len(a.first_product), len(parts)))
        for at, part in enumerate(parts):
            for product in (*part.products, *(q.product for q, _ in part.powers if q.name == "made")):
                fixed[a.product_row[product], at] = 1
            for quantity, exponent in part.powers:
                if quantity.name in BY_AMOUNT and exponent > 0:
                    rising[a.product_row[quantity.product], at] = 1
                if quantity.name == "plant_hours":
                    by_hours[max(quantity.position, 0), at] += exponent
        return Sums(a, [[part] for part in parts]), rising, fixed * (1 - rising), by_hours

    def worth(self, at_demand: Quantities, pace: Floats, changeover: Floats) -> Worth:
        """Each cost is taken as a straight line from a first unit to the full demand, which most are."""
        sums, rising, fixed, by_hours = self._by_amount
        values = sums(at_demand).mean(axis=1)
        per_unit, to_start = -(rising @ values) / np.maximum(at_demand.amounts, 1e-200), fixed @ values
        if by_hours.any():
            hour_cost = (by_hours @ values / np.maximum(at_demand.plant_hours, 1e-200))[
                self._arrays.product_period
            ]
            per_unit, to_start = per_unit - hour_cost * pace, to_start + hour_cost * changeover
        return Worth(per_unit, to_start)

    def least_objective(self) -> float:
        """A floor under the costs: each part at its own least, with no regard to time."""
        return sum(self._least(part) for cost in self._terms.costs for part in cost.parts)

    def _least(self, part: Part) -> float:
        value = part.coefficient
        if value > 0 and part.products:
            return 0.0
        for quantity, exponent in part.powers:
            ends = self._range(quantity.name, quantity.stage, quantity.product, quantity.position)
            if isinstance(quantity, Sum):
                ends = max(sum(map(self._least, quantity.parts)), 0.0), math.inf
            end = ends[(exponent > 0) != (part.coefficient > 0)]
            if ends[0] < 0 or (not end and exponent < 0):
                return -math.inf
            if not end:
                return 0.0
            value *= end**exponent
        return value

    def _range(self, name: str, stage: str, product: str, position: int) -> tuple[float, float]:
        layout = self._arrays.layout
        if name == "count":
            return len(layout.members[stage]), len(layout.members[stage])
        if name in ("size", "price"):
            installed, variable = layout.members[stage][max(position, 0)]
            if variable is None:
                return installed, installed
            offer = layout.variables[variable].offer
            prices = offer.prices or (offer.cost(offer.min_size), offer.cost(offer.max_size))
            sizes = (installed + offer.min_size, installed + offer.max_size)
            return sizes if name == "size" else (min(prices), max(prices))
        if name in ("demand", "shortfall_cost"):
            given = getattr(layout.plant.products[product], name) or 0.0
            return given, given
        if name == "amount":
            return 0.0, layout.plant.products[product].demand * (product in layout.plant.wanted)
        return -math.inf if name == "call" else 0.0, math.inf


def _needs_amounts(part: Part) -> bool:
    return any(quantity.name in AMOUNTS for quantity, _ in part.powers)


def _function(arrays: Arrays, call: StatedCall) -> Function:
    arguments = Sums(arrays, [argument.parts for argument in call.arguments])

    def evaluate(quantities: Quantities) -> Floats:
        values = arguments(quantities).mean(axis=1)
        with blamed_on(call.plugin, "in a function given to model.apply"):
            found = np.broadcast_to(np.asarray(call.function(*values), dtype=float), values.shape[1:])
            # Arguments are 0 where a product is not made, and the part is then set aside.
            if (np.isnan(found) & values.all(axis=0)).any():
                raise ValueError("it gave NaN")
        return found

    return evaluate
