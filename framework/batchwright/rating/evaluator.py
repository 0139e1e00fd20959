"""Rating many sizings of one structure in one call."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import astuple, evolve, field, frozen
from numpy.typing import ArrayLike

from batchwright.model.equations import batches_needed
from batchwright.model.layout import Layout
from batchwright.model.terms.structure import Terms
from batchwright.plant.plant import Plant
from batchwright.rating.amounts import TOLERANCE, Market, OptionalProducts
from batchwright.rating.arrays import Arrays, InputPath, Inputs
from batchwright.rating.batches import BatchRange, best_batches, needed_batches
from batchwright.rating.budget import work
from batchwright.rating.equipment import Equipment
from batchwright.rating.operation import Operation, Production
from batchwright.rating.packing import Flags, Floats
from batchwright.rating.scheduled import Scheduled
from batchwright.rating.terms.ledger import Ledger, Worth
from batchwright.rating.terms.quantities import Quantities
from batchwright.rating.ties import Ties, find_ties
from batchwright.rating.timing import Timing

_CELLS = 150_000
"""The most entries in a working array, for all candidates rated at once: few enough to stay in the cache."""
_FEWEST_AT_ONCE = 8
"""With fewer candidates at a time, the loops over a thousand products would cost more than the cache
saves."""
_CORRECTIONS = 3
"""Rounds in which the estimate of the hours that amounts take is corrected by the true ones."""


@frozen
class Rating:
    """What each candidate sizing achieves. The first axis of every array runs over candidates.

    Products are in the recipe's order, and zones in the layout's. `hours` is by time budget, for each
    period in turn: the time used, plus what the budget's time lacks of the horizon. `pace` (candidates × a
    period's budgets × products) is the time that a unit of product takes of each.
    `undersize` is above 1 where a product's batches break a limit. `costs` and `limit_use` follow the lists
    of the evaluator's `terms`; a limit is broken above 1. `shortcoming` adds up the shares by which the
    horizon and the limits are exceeded, so it is 0 for a feasible sizing. `batches` counts each zone's in one
    campaign.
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
    hours: Floats = field(factory=lambda: np.zeros((0, 0)))
    costs: Floats = field(factory=lambda: np.zeros((0, 0)))
    limit_use: Floats = field(factory=lambda: np.zeros((0, 0)))
    shortcoming: Floats = field(factory=lambda: np.zeros(0))
    product_hours: Floats = field(factory=lambda: np.zeros((0, 0)))
    batches: Floats = field(factory=lambda: np.zeros((0, 0)))

    @property
    def spare_by_budget(self) -> Floats:
        """Candidates × time budgets: the time left in each. `spare_time` is the least."""
        spare: Floats = (self.spare_time + self.hours.max(axis=1))[:, None] - self.hours
        return spare


class Evaluator:
    """The equations and terms of one plant structure, compiled to arrays.

    A sizing is a vector with one entry for each of `variables`, between `lower` and `upper`. `effort` adds up
    the work done here, in the estimated seconds of a `Budget`.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.layout = Layout(plant)
        self.variables = tuple(self.layout.variables)
        self.terms = Terms(self.layout)
        self._arrays = Arrays(self.layout, self.terms.max_batch, self.terms.max_ratio)
        self._ledger = Ledger(self._arrays, self.terms)
        self._timing = Timing(self._arrays)
        offers = [variable.offer for variable in self.variables]
        self.lower: Floats = np.array([offer.least_size for offer in offers], dtype=float)
        self.upper: Floats = np.array([offer.max_size for offer in offers], dtype=float)
        self.lower.flags.writeable = self.upper.flags.writeable = False
        self._counts = np.array([len(variable.units) for variable in self.variables], dtype=float)
        laws = [(offer.cost.fixed, offer.cost.factor, offer.cost.exponent) for offer in offers]
        self._cost_laws = np.array(laws, dtype=float).reshape(-1, 3).T
        self._tables = [(index, offer) for index, offer in enumerate(offers) if offer.prices]
        self.effort = work(steps=self._bulk)

    @property
    def _bulk(self) -> float:
        """About the time and memory that this structure takes, as so many steps of plain routes."""
        turns = len(self.layout.visits) * (self.layout.rotation - 1) + self._arrays.member_variable.size
        return len(self.layout.visits) + self._ledger.part_count + turns / 20

    def __reduce__(self) -> tuple[object, ...]:
        # Terms may hold a plugin's plain functions, which cannot be pickled but can be asked for again.
        return type(self), (self.plant,)

    @cached_property
    def relaxed(self) -> Evaluator:
        """The same structure with whole batches counted in fractions, so that its time changes smoothly.

        It is a step on the way to a design, never the answer. Without whole batches it is this evaluator.
        """
        if not self.counts_whole_batches:
            return self
        return self._copy(plant=evolve(self.plant, relaxed=True), effort=0.0)

    def _copy(self, **changes: object) -> Evaluator:
        """Without compiling again, as `copy.copy` would."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **changes)
        return twin

    @property
    def counts_whole_batches(self) -> bool:
        return self._timing.is_whole and not self.plant._relaxed

    def handovers(self, sizes: ArrayLike, batches: ArrayLike, amounts: ArrayLike) -> Floats:
        """Products × products: the time that a campaign of the second adds by following one of the first.

        A last row and column stand for the start and the end. With overlap these are estimates.
        """
        x, caps, made = (np.asarray(each, dtype=float)[:, None] for each in (sizes, batches, amounts))
        inputs = self._arrays.inputs
        operation = self._operated(inputs, x, self._prices(x.T).T, caps)
        return self._timing.handovers(self._timing.production(operation, inputs, made, relaxed=False), inputs)

    def _never_fits(self, sizes: Floats, rating: Rating) -> str:
        if not self._timing.is_scheduled:
            return ""
        x, scheduled = sizes[:, None], self._timing.scheduled
        operation = self._operated(self._arrays.inputs, x, self._prices(x.T).T, rating.batch_size.T)
        figures = scheduled.figures(operation, rating.amounts.T, rating.batches.T)
        return scheduled.timed(figures.of(0)).cause

    def costs(self, sizes: ArrayLike) -> Floats:
        """The price of each variable's units. A price table is interpolated between its sizes."""
        costs: Floats = self._prices(np.asarray(sizes, dtype=float)) * self._counts
        return costs

    def _prices(self, x: Floats) -> Floats:
        fixed, factor, exponent = self._cost_laws
        each: Floats = fixed + factor * x**exponent
        for index, offer in self._tables:
            each[..., index] = np.interp(x[..., index], offer.catalogue, offer.prices)
        return each

    @cached_property
    def least_objective(self) -> float:
        """A floor under the objective: the cheapest units on offer, and the products not made at all."""
        return self._ledger.least_objective()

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
        given = [
            None if x is None else np.atleast_2d(np.asarray(x, dtype=float))
            for x in (sizes, batches, amounts)
        ]
        count = max([len(x) for x in given if x is not None] + [np.size(v) for v in (vary or {}).values()])
        cells = (len(a.row_zone) + self._ledger.part_count) * a.rank_in_turn.shape[1]
        pieces = math.ceil(count / max(_CELLS // max(cells, 1), _FEWEST_AT_ONCE * (cells < _CELLS), 1))
        # Varied inputs, and the failed units of a standing plant, already have one column for each candidate.
        if pieces <= 1 or vary or not self.variables:
            return self._rate(count, a.varied(vary) if vary else a.inputs, *given)
        ratings = [
            self._rate(len(rows), a.inputs, *(x if x is None or len(x) == 1 else x[rows] for x in given))
            for rows in np.array_split(np.arange(count), pieces)
        ]
        return Rating(*map(np.concatenate, zip(*(astuple(r, recurse=False) for r in ratings), strict=True)))

    def _rate_with(self, arrays: Arrays, sizes: Floats, amounts: Floats | None) -> Rating:
        """Rate candidates that each have their own units, as written out in these arrays."""
        twin = self._copy(_arrays=arrays)
        rating = twin._rate(len(sizes), arrays.inputs, sizes, None, amounts)
        self.effort = twin.effort
        return rating

    def _rate(self, count: int, inputs: Inputs, *given: Floats | None) -> Rating:
        """Here candidates are the last axis, as everywhere below the `Rating`."""
        a, ledger = self._arrays, self._ledger
        # Samples of the market alone share one operation, which is worked out once.
        is_shared = all(x is None or len(x) == 1 for x in given[:2]) and a.has_one_plant(inputs)
        sizes, caps, made = (
            None if x is None else np.ascontiguousarray(x.T if len(x) == width else x.T.repeat(width, axis=1))
            for x, width in zip(given, (*[1 if is_shared else count] * 2, count), strict=True)
        )
        assert sizes is not None
        prices = self._prices(sizes.T).T
        operation = self._operated(inputs, sizes, prices, caps).for_all(count)

        def at(amounts: Floats) -> Quantities:
            run = self._production(operation, inputs, amounts)
            return Quantities(a, inputs, sizes, prices, run, ledger.functions)

        # Whether a product could be made, and whether it pays, shows only when it is made.
        makes_all = made is not None and (not self.terms.limits or bool((made > 0).all()))
        quantities = at(made if made is not None and makes_all else inputs.demand + np.zeros(count))
        limit_use = ledger.limit_use(quantities)
        undersize = ledger.worst_by_product(limit_use)
        if made is None and not a.required.all():
            made = self._best_amounts(
                operation, inputs, quantities, a.offered[:, None] & (undersize <= 1 + TOLERANCE)
            )
        if made is not None and not makes_all:
            quantities = at(made)
            limit_use = ledger.limit_use(quantities)

        run, costs = quantities.production, ledger.costs(quantities)
        made, hours, operation = run.amounts, run.hours, run.operation
        spare = inputs.horizon - hours.max(axis=0)
        missing = -spare / inputs.horizon
        shortcoming = np.where(missing > TOLERANCE, missing, 0.0)
        if self.terms.limits:
            shortcoming += np.where(limit_use > 1 + TOLERANCE, limit_use - 1, 0.0).sum(axis=0)
        if not a.offered.all():
            shortcoming += (made[~a.offered] > 0).sum(axis=0)
        self.effort += work(ledger.part_count * count)
        if self._timing.is_scheduled:
            self.effort, self._timing.scheduled.effort = self.effort + self._timing.scheduled.effort, 0.0
        unsold = inputs.own_demand - a.intermediates.sold_of(made, inputs.own_demand)
        counts, rows = run.counts, a.made[a.zone_product]
        if counts is None:
            counts = batches_needed(made[rows], a.campaigns[rows], operation.batch)
        return Rating(
            objective=costs.sum(axis=0),
            equipment_cost=self._counts @ prices + np.full(count, sum(self.plant._resource_prices.values())),
            shortfall_cost=(a.product_weight * inputs.shortfall_cost * unsold).sum(axis=0),
            spare_time=spare,
            feasible=(shortcoming == 0) & np.isfinite(spare),
            amounts=made.T,
            pace=a.in_seasons(operation.pace).transpose(2, 0, 1),
            undersize=undersize.T,
            batch_size=operation.batch.T,
            cycle_time=operation.cycle.T,
            hours=hours.T,
            costs=costs.T,
            limit_use=limit_use.T,
            shortcoming=shortcoming,
            product_hours=run.product_hours.T,
            batches=counts.T,
        )

    def _production(self, operation: Operation, inputs: Inputs, amounts: Floats) -> Production:
        run = self._timing.production(operation, inputs, amounts, self.plant._relaxed)
        if run.counts is not None:
            self.effort += work(len(self.layout.visits) * amounts.shape[1]) * self._timing.weight
        if self._timing.chains:
            self.effort += work(steps=2 * len(self._timing.changeovers.sequence), calls=0)
        return run

    def _best_amounts(
        self, operation: Operation, inputs: Inputs, in_full: Quantities, possible: Flags
    ) -> Floats:
        """Products × candidates: the required products in full, and of the others what pays and fits."""
        a, timing = self._arrays, self._timing
        amounts: Floats = in_full.amounts * a.required[:, None]
        overhead, lots = timing.overheads(operation, inputs, a.required[:, None] | possible)
        worth, optional = self._ledger.worth(in_full, operation.pace.max(axis=0), overhead), self._optional

        def left(amounts: Floats) -> Floats:
            return optional.by_period(inputs.horizon - self._production(operation, inputs, amounts).hours)

        if timing.chains or a.intermediates or timing.is_scheduled:
            # No product then has an hour's price of its own, so each sale is tried against the true times.
            with_needs, demand = a.intermediates.for_each_sold, inputs.own_demand + np.zeros(amounts.shape)
            sold = demand * a.required[:, None]
            market = Market(
                optional.of(demand * (with_needs(~possible) == 0)),
                optional.of(np.array([with_needs(pace := operation.pace.max(axis=0)), pace])),
                optional.of(overhead[None]),
                optional.of(lots) * (not self.plant._relaxed),
                Worth(optional.of(with_needs(worth.per_unit)), optional.of(worth.to_start)),
                inputs.horizon,
            )
            fill = market.by_halving if timing.is_scheduled and not self.plant._relaxed else market.in_turn
            own = fill(lambda own: left(a.intermediates.made_for(optional.put(own, sold))))
            return a.intermediates.made_for(optional.put(own, sold))
        market = Market(
            optional.of(in_full.amounts * possible),
            optional.of(a.in_seasons(operation.pace)),
            optional.of(a.in_seasons(overhead * a.in_budget, each_in_full=True)),
            optional.of(lots) * (not self.plant._relaxed),
            Worth(optional.of(worth.per_unit), optional.of(worth.to_start)),
            inputs.horizon,
        )
        room, is_mixed = left(amounts), self.plant.recipe.campaigns.mixed
        self.effort += is_mixed * work(8 * market.demand.size * (len(room) + len(market.demand)) ** 2)
        if timing.is_additive:
            return optional.put(market.best_amounts(room, is_mixed), amounts)
        # The market only estimates the hours, so correct it by the true ones, and keep the best that fits.
        best, best_gain = np.zeros(market.demand.shape), np.zeros(room.shape[1])
        own = np.zeros(best.shape)
        for _ in range(_CORRECTIONS):
            before, own = own, market.best_amounts(room, is_mixed)
            if np.array_equal(own, before):
                break
            spare = left(optional.put(own, amounts))
            gain = (own * market.worth.per_unit - (own > 0) * market.worth.to_start).sum(axis=0)
            is_better = (spare.min(axis=0) >= -TOLERANCE * inputs.horizon) & (gain >= best_gain)
            best, best_gain = np.where(is_better, own, best), np.where(is_better, gain, best_gain)
            room = spare + market.hours(own)
        return optional.put(best, amounts)

    @cached_property
    def _optional(self) -> OptionalProducts:
        return OptionalProducts(~self._arrays.required, self._arrays.product_period)

    def _operated(self, inputs: Inputs, sizes: Floats, prices: Floats, caps: Floats | None) -> Operation:
        a, count = self._arrays, sizes.shape[1]
        if not a.made.size:
            return Operation.untimed(None, sizes[:0], np.zeros((*a.budget_duration.shape, count)))
        equipment = Equipment(a, sizes, inputs)
        allowed = self._batch_range(equipment, sizes, prices)
        # Tanks take more passes, the more so where they slow products down, and growing times double each.
        passes = 1 if not a.tank_zone.size else 2 if a.is_largest.all() else 6
        cells = len(a.row_zone) * a.rank_in_turn.shape[1] ** 0.8 * count
        self.effort += passes * (1 if equipment.rows.growing is None else 2) * work(cells, steps=1, calls=0)
        return Operation.of(equipment, best_batches(equipment, allowed, caps), allowed.floor)

    def _batch_range(self, equipment: Equipment, sizes: Floats, prices: Floats) -> BatchRange:
        if not self._ledger.batch_limits.sums.part_count:
            return BatchRange(favours_large=self.terms._favours_large)
        full = equipment.full_batch
        all_made = np.ones((len(self._arrays.required), sizes.shape[1]))
        run = Production(Operation.untimed(equipment, full), all_made, all_made, all_made)
        quantities = Quantities(self._arrays, equipment.inputs, sizes, prices, run)
        down, up = self._ledger.batch_limits.factors(quantities)
        return BatchRange(full * down, full * up, self.terms._favours_large)

    def ties(self, sizes: ArrayLike, batches: ArrayLike, *, by_zone: bool = False) -> Ties:
        """Which sizes each product leans on, at one sizing and the batches it was rated with."""
        if not self.layout.zones:
            return Ties(*np.zeros((2, 0, len(self.variables))))
        x, equipment = np.asarray(sizes, dtype=float), self._equipment(sizes)
        allowed = self._batch_range(equipment, x[:, None], self._prices(x)[:, None])
        needed = needed_batches(equipment, allowed, np.asarray(batches, dtype=float)[:, None])
        return find_ties(equipment, needed, by_zone)

    def zones_alone(self, sizes: ArrayLike, batches: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """Each zone's batch and cycle time if no tank held it back: the largest that fits, or `batches`."""
        equipment = self._equipment(sizes)
        batch = equipment.vessel_batch if batches is None else np.asarray(batches, dtype=float)[:, None]
        return batch[:, 0], (equipment.zone_pace(batch) * batch)[:, 0]

    def _equipment(self, sizes: ArrayLike) -> Equipment:
        return Equipment(self._arrays, np.asarray(sizes, dtype=float)[:, None], self._arrays.inputs)


def scheduled(evaluator: Evaluator) -> Scheduled:
    """What times its candidates under a calendar or resources."""
    return evaluator._timing.scheduled
