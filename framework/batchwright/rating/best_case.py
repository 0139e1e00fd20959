"""The best that each product could do in equipment whose sizes are only known to lie in ranges.

The plant's own equations are rated with every quantity at its more favourable end. More capacity allows
larger batches, but it can also make a rotation less even, which slows pumps and fills tanks, and it raises
the least batch under `min_fill`. So both ends of each range are needed. As the ranges close, this is the
plain rating.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from batchwright.model.equations import campaign_time, production_time
from batchwright.model.layout import Layout
from batchwright.model.terms.structure import Terms
from batchwright.plant.plant import Plant
from batchwright.rating.arrays import Arrays
from batchwright.rating.batches import BatchRange, best_batches
from batchwright.rating.budget import work
from batchwright.rating.equipment import Equipment
from batchwright.rating.operation import Operation
from batchwright.rating.packing import Floats, Indexes
from batchwright.rating.passage import Passages
from batchwright.rating.terms.best_values import BestValues
from batchwright.rating.turns import Turns

_ROUNDING = 1e-7
"""The share by which a limit must be broken before a product counts as impossible."""
_LONGEST_ROTATION = 60
"""That of up to six groups at each stage. In a longer one, every batch may have the largest groups."""
_NO_BATCH = 1e-12
"""A share of a batch that leaves only the fixed part of every time."""


class GroupRanges(NamedTuple):
    """What is known of the groups that take turns at one stage. The first axis runs over candidates.

    `most` (× groups) bounds their capacities from above, largest first, and `least` (× groups × units) their
    units from below, in that same way. Both are padded with zeros, and equal groups need only one entry.
    There are at most `turns` groups, with at most this `mean` capacity. `shares` (× 2) bounds from below the
    part of a batch that a group's largest unit takes: in the group where that is greatest, and in any.
    """

    most: Floats
    least: Floats
    turns: Indexes
    mean: Floats
    shares: Floats


class ProductBounds(NamedTuple):
    """Bounds on each product that can be made, by candidate. Changeovers are left out.

    Its demand takes `hours` and has running costs of `cost`. Less of it takes `overhead` and `cost_to_start`,
    and `pace` and `unit_cost` for each unit; it comes in whole lots where `lot` is above 0. Times are
    infinite where the product cannot be made.
    """

    hours: Floats
    cost: Floats
    overhead: Floats
    cost_to_start: Floats
    pace: Floats
    unit_cost: Floats
    lot: Floats


class _Roomiest(Equipment):
    """The largest equipment, held back only as far as the `least` is sure to be.

    Unless it is `timed_on_largest`, the smaller batches of a rotation may set the times too.
    """

    def __init__(
        self, arrays: Arrays, least: Equipment | None, means: Floats, shares: Floats, timed_on_largest: bool
    ) -> None:
        self._least, self._means, self._shares, self._timed_on_largest = (
            least,
            means,
            shares,
            timed_on_largest,
        )
        super().__init__(arrays, np.zeros((0, means.shape[1])), arrays.inputs)

    def _fit_batches(self) -> None:
        super()._fit_batches()
        a = self.arrays
        by_mean = self.fitting(self._means[a.visit_arrangement[a.zone_tasks]], a.zone_tasks).min(axis=1)
        self.full_batch = np.minimum(self.full_batch, by_mean)
        self.peak = np.ones(by_mean.shape)
        if self._least and self._timed_on_largest:
            self.peak = np.maximum(self._least.paths[:, 0] / self.full_batch, 1.0)

    def _timed_portion(self) -> Floats:
        a = self.arrays
        portion: Floats = self._shares[a.visit_arrangement, 0 if self._timed_on_largest else 1]
        if self._least and not self._timed_on_largest:
            smallest = np.minimum(self._least.paths.min(axis=1) / self.full_batch, 1.0)
            portion = portion * smallest[np.append(a.visit_zone, 0)]
        return portion

    def _credited_pace(self) -> Floats:
        assert self._least is not None
        return self._least.transfer_pace


class BestCase:
    """Bounds for a plant's routes, tanks and loads, whatever its units and its ratios at tanks.

    Free-balance tanks and campaigns that overlap are not covered.

    Its `terms` keep every stage's count and size as quantities, even beside installed units. `is_plain`
    says that larger groups can only help. `effort` is as an `Evaluator`'s.
    """

    def __init__(self, plant: Plant) -> None:
        # A whole ratio at a tank makes a rotation's batches equal, and whole batches are timed by simulation.
        tanks = [stage for stage in plant.built if stage.kind == "storage"]
        has_ratios = any(tank.whole_ratio or tank.max_hold is not None for tank in tanks)
        self._timed_on_largest = not (has_ratios or plant.recipe.campaigns.whole_batches)
        self.plant = plant.replace(
            *(evolve(stage, product_groups=(), whole_ratio=False, max_hold=None) for stage in plant.built)
        )
        self.layout = layout = Layout(self.plant)
        self.terms = Terms(layout, as_written=True)
        self._arrays = a = Arrays(layout, self.terms.max_batch, self.terms.max_ratio)
        self._turns, self._values = Turns(a), BestValues(a, self.terms)
        self._passages = Passages(layout) if plant.recipe._is_paced else None
        self.is_plain = not (layout.times_vary or layout.crossings or self._values.reads_least)
        # Over the occupancies, in one rating: tanks and whole batches take several.
        passes = (
            2
            - self.is_plain
            + 3 * bool(layout.crossings)
            + bool(self._passages) * (1 + 3 * layout.times_vary)
        )
        self._passes = passes * (1 + layout.times_vary)
        self.stages = [stage for stage, _ in self._turns.groupings]
        self.effort = work(steps=len(layout.visits))

    def rate(self, groups: Mapping[str, GroupRanges], budget: int = 0) -> ProductBounds:
        """`groups` has each of the `stages`. The results are candidates × the layout's products.

        Their times are those in one `budget` of each period, of which the first is its makespan.
        """
        stages = _short_rotation([groups[name] for name in self.stages])
        periods = [np.count_nonzero(stage.most, axis=1) for stage in stages]
        found = np.zeros((len(ProductBounds._fields), len(periods[0]), len(self.layout.products)))
        for own, rotation in self._turns.parts(np.lcm.reduce(periods)):
            taking = [(own, np.arange(rotation)[:, None] % period[own]) for period in periods]
            turns, least = [stage.turns[own] for stage in stages], None
            if not self.is_plain:
                units = [s.least[at].transpose(0, 2, 1) for s, at in zip(stages, taking, strict=True)]
                arrays = self._turns.arrays(units, turns)
                least = Equipment(arrays, np.zeros((0, len(own))), arrays.inputs)
            most = _Roomiest(
                self._turns.arrays(
                    [s.most[at][:, None] for s, at in zip(stages, taking, strict=True)], turns
                ),
                least,
                np.array([stage.mean[own] for stage in stages]),
                np.array([stage.shares[own].T for stage in stages]),
                self._timed_on_largest,
            )
            found[:, own] = np.array(self._bounds(most, least or most, budget)).transpose(0, 2, 1)
            steps = len(self.layout.visits) * (rotation + 2) * self._passes
            self.effort += work((steps + 2 * self._values.part_count * rotation) * len(own), calls=3)
        return ProductBounds(*found)

    def _bounds(self, most: Equipment, least: Equipment, budget: int) -> ProductBounds:
        """Here candidates are the last axis."""
        a, values = self._arrays, self._values
        floor, ceiling = values.batch_range(most, least)
        batch = best_batches(most, BatchRange(floor, ceiling))
        pace = most.zone_pace(batch)[a.product_zones].max(axis=1)
        demand, top = a.inputs.demand[a.made], np.minimum(most.full_batch, ceiling)
        hours, overhead, lot, counts = pace * demand, np.zeros(pace.shape), np.zeros(pace.shape), None
        if self._passages:
            hours, overhead, lot, counts = self._in_whole_batches(most, top, pace)
        is_too_small = (batch < floor * (1 - _ROUNDING))[a.product_zones].any(axis=1)
        is_too_small |= values.limit_use(most, least, top, hours) > 1 + _ROUNDING
        never = np.where(is_too_small, np.inf, 0.0)
        cost, to_start, unit_cost = values.costs(most, least, top, pace * demand * (overhead >= 0), counts)
        if not a.is_makespan[budget]:
            # A time that grows faster than the batch may be least at any batch, so it is left out.
            rows, at = most.rows, top[a.row_zone]
            row_pace = rows.fixed / at if (a.exponent > 1).any() else rows.pace(at)
            by_stage = row_pace[a.stage_rows].max(axis=1, initial=0.0)
            pace = a.by_budget(0 * batch[a.line_zones[:, 0]], by_stage)[budget, a.made]
            hours, overhead, lot = production_time(demand, pace), 0 * pace, 0 * pace
        return ProductBounds(hours + never, cost, overhead + never, to_start, pace + never, unit_cost, lot)

    def _in_whole_batches(self, most: Equipment, top: Floats, pace: Floats) -> tuple[Floats, ...]:
        """By product the hours, overhead and lot; and by zone the fewest batches of a campaign."""
        a = self._arrays
        demand, campaigns, first = a.inputs.demand[a.made], a.campaigns[a.made], a.product_zones[:, 0]
        each = (demand / campaigns)[a.zone_product]
        counts = np.maximum(np.ceil(each / top * (1 - _ROUNDING)), 1.0)

        def times(batch: Floats) -> tuple[Floats, Floats]:
            """The cycle and the passage of products that meet no tank."""
            assert self._passages is not None
            operation = Operation.of(most, batch, 0.0)
            return operation.cycle[first], self._passages.times(
                operation, operation.cycle, counts, None
            ).clear[first]

        cycle, passage = times(top * _NO_BATCH)
        overhead, fewest, lot = (passage - cycle) * campaigns, counts[first], top[first] * campaigns
        hours = campaign_time(fewest, cycle, passage)
        if self.layout.times_vary:
            # More batches are smaller, and pass sooner. But their cycles add up to more, unless a time grows
            # faster than the batch.
            (cycle, own_passage), (shorter, _) = times(each / counts), times(each / (counts + 1))
            by_count = np.minimum(
                campaign_time(fewest, cycle, own_passage), campaign_time(fewest + 1, shorter, passage)
            )
            hours, lot = hours if (a.exponent > 1).any() else by_count, 0 * lot
        # A line with a tank is only sure to release all but its last rotation.
        has_tank = a.zone_has_tank[first]
        unreleased = most.paths.sum(axis=1)[a.product_zones].min(axis=1) * campaigns
        overhead = np.where(has_tank, -pace * np.minimum(unreleased, demand), overhead)
        hours = np.maximum(hours * campaigns * ~has_tank, pace * demand + overhead)
        return hours, overhead, lot * ~has_tank, np.where(a.zone_has_tank, each / top, counts)


def _short_rotation(stages: Sequence[GroupRanges]) -> list[GroupRanges]:
    periods = [np.count_nonzero(stage.most, axis=1) for stage in stages]
    is_long = np.lcm.reduce(periods) > _LONGEST_ROTATION
    if not is_long.any():
        return list(stages)
    shortened = []
    for stage in stages:
        most, least = stage.most.copy(), stage.least.copy()
        most[is_long, 1:], least[is_long] = 0.0, 0.0
        least[is_long, 0, 0] = np.where(stage.least > 0, stage.least, np.inf).min(axis=(1, 2))[is_long]
        shortened.append(stage._replace(most=most, least=least))
    return shortened
