"""Rating many sizings of one structure in one call."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from batchwright.plant.plant import Plant
from batchwright.rating.amounts import TOLERANCE, best_amounts, spare_times
from batchwright.rating.arrays import Arrays, Flags, Floats, InputPath, Inputs
from batchwright.rating.batches import best_batches
from batchwright.rating.equipment import Equipment
from batchwright.rating.layout import Layout
from batchwright.rating.ties import Ties, find_ties

_CELLS = 150_000
"""The most occupancies × candidates rated at once, which keeps the working arrays in the cache."""


@frozen
class Rating:
    """What each candidate sizing achieves. The first axis of every array runs over candidates.

    Products are in the recipe's order, and zones in the layout's. `pace` (candidates × sides × products) is
    the time a unit of product takes. `undersize` is above 1 where a product's least batch does not fit.
    """

    objective: Floats
    equipment_cost: Floats
    shortfall_cost: Floats
    spare_time: Floats
    feasible: Flags
    amounts: Floats
    pace: Floats
    undersize: Floats
    batch_size: Floats
    cycle_time: Floats


class Evaluator:
    """The equations of one plant structure, compiled to arrays.

    A sizing is a vector with one entry for each of `variables`, between `lower` and `upper`.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.layout = Layout(plant)
        self.variables = tuple(self.layout.variables)
        self._arrays = Arrays(self.layout)
        offers = [variable.offer for variable in self.variables]
        self.lower: Floats = np.array([offer.least_size for offer in offers], dtype=float)
        self.upper: Floats = np.array([offer.max_size for offer in offers], dtype=float)
        self.lower.flags.writeable = self.upper.flags.writeable = False
        self._counts = np.array([len(variable.units) for variable in self.variables], dtype=float)
        laws = [(offer.cost.fixed, offer.cost.factor, offer.cost.exponent) for offer in offers]
        self._cost_laws = np.array(laws, dtype=float).reshape(-1, 3).T
        # An estimate of the seconds spent here, from counts alone: limits on it do not depend on the machine.
        self.effort = 7e-4 + 2.5e-5 * len(self.layout.visits)

    def costs(self, sizes: ArrayLike) -> Floats:
        """The price of each variable's units. A price table is interpolated between its sizes."""
        x = np.asarray(sizes, dtype=float)
        fixed, factor, exponent = self._cost_laws
        each: Floats = fixed + factor * x**exponent
        for index, variable in enumerate(self.variables):
            if variable.offer.prices:
                each[..., index] = np.interp(x[..., index], variable.offer.catalogue, variable.offer.prices)
        each *= self._counts
        return each

    @cached_property
    def least_objective(self) -> float:
        """A floor under the objective: the cheapest units on offer, and the products not made at all."""
        plant, offers = self.plant, [variable.offer for variable in self.variables]
        cheapest = [min(offer.prices, default=offer.cost(offer.min_size)) for offer in offers]
        lost = (
            p.demand * (p.shortfall_cost or 0) for name, p in plant.products.items() if name in plant.dropped
        )
        return float(self._counts @ cheapest + sum(lost))

    def rate(
        self,
        sizes: ArrayLike,
        *,
        batches: ArrayLike | None = None,
        amounts: ArrayLike | None = None,
        vary: Mapping[InputPath, ArrayLike] | None = None,
    ) -> Rating:
        """Rate one sizing, or an array of candidates × variables.

        `batches` caps each zone's batch, and `amounts` fixes what is made; both are otherwise chosen here.
        `vary` gives inputs a value for each candidate, keyed by their path in the recipe, such as
        `("horizon",)`, `("products", "A", "demand")` or `("products", "A", "route", 2, "time")`.
        """
        a = self._arrays
        x = np.atleast_2d(np.asarray(sizes, dtype=float))
        inputs = a.varied(vary) if vary else a.inputs
        count = max([len(x), *map(np.size, (vary or {}).values())])
        pieces = min(math.ceil(count * len(a.row_zone) / _CELLS), count)
        # Only candidates that differ in nothing but their sizes can be split up here.
        if pieces <= 1 or vary or batches is not None or not x.size:
            batch, cycle, pace, undersize = self._run(x, count, inputs, batches)
        else:
            runs = [self._run(piece, len(piece), inputs, None) for piece in np.array_split(x, pieces)]
            batch, cycle, pace, undersize = (
                np.concatenate(part, axis=-1) for part in zip(*runs, strict=True)
            )
        fits = undersize <= 1 + TOLERANCE
        if amounts is None:
            made = best_amounts(inputs, pace, a.required, a.offered[:, None] & fits)
        else:
            made = np.broadcast_to(np.atleast_2d(np.asarray(amounts, dtype=float)).T, pace.shape[1:])
        spare = spare_times(inputs, pace, made).min(axis=0)
        possible = (fits & a.offered[:, None]) | (made == 0)
        equipment = np.broadcast_to(self.costs(x).sum(axis=1), count)
        shortfall = (inputs.shortfall_cost * (inputs.demand - made)).sum(axis=0)
        return Rating(
            objective=equipment + shortfall,
            equipment_cost=equipment,
            shortfall_cost=shortfall,
            spare_time=spare,
            feasible=(spare >= -TOLERANCE * inputs.horizon) & possible.all(axis=0),
            amounts=made.T,
            pace=pace.transpose(2, 0, 1),
            undersize=undersize.T,
            batch_size=batch.T,
            cycle_time=cycle.T,
        )

    def _run(
        self, x: Floats, count: int, inputs: Inputs, limits: ArrayLike | None
    ) -> tuple[Floats, Floats, Floats, Floats]:
        a = self._arrays
        pace = np.zeros((len(a.side_line), len(a.required), count))
        undersize = np.ones(pace.shape[1:])
        if not a.made.size:
            return np.zeros((0, count)), np.zeros((0, count)), pace, undersize
        equipment = Equipment(a, np.ascontiguousarray(np.broadcast_to(x, (count, x.shape[1])).T), inputs)
        batch = best_batches(
            equipment, None if limits is None else np.atleast_2d(np.asarray(limits, float)).T
        )
        zone_pace = equipment.zone_pace(batch)
        pace[:, a.made] = zone_pace[a.line_zones].max(axis=1)[a.side_line]
        if a.min_batch.any():
            undersize[a.made] = np.maximum((a.min_batch / batch)[a.product_zones].max(axis=1), 1)
        passes = 1 if not a.tank_zone.size else 2 if a.is_largest.all() else 6
        weight = passes * (1 if equipment.growing is None else 2)
        self.effort += 1.5e-4 + weight * (4e-5 + 1e-8 * len(a.row_zone) * count)
        return batch, zone_pace * batch, pace, undersize

    def ties(self, sizes: ArrayLike, batches: ArrayLike) -> Ties:
        """Which sizes each product leans on, at one sizing and the batches it was rated with."""
        self.effort += 3e-4 + 1e-6 * len(self.layout.visits)
        if not self.layout.zones:
            return Ties(*np.zeros((2, 0, len(self.variables))))
        return find_ties(self._equipment(sizes), np.asarray(batches, dtype=float)[:, None])

    def zones_alone(self, sizes: ArrayLike, batches: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """Each zone's batch and cycle time if no tank held it back: the largest that fits, or `batches`."""
        equipment = self._equipment(sizes)
        batch = equipment.vessel_batch if batches is None else np.asarray(batches, dtype=float)[:, None]
        return batch[:, 0], (equipment.zone_pace(batch) * batch)[:, 0]

    def _equipment(self, sizes: ArrayLike) -> Equipment:
        return Equipment(self._arrays, np.asarray(sizes, dtype=float)[:, None], self._arrays.inputs)
