"""The time that campaigns take of each budget: in fractions of a batch, or in whole ones that may overlap."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve

from batchwright.model.conflicts import runs_in_chains
from batchwright.model.equations import batches_needed, campaign_time, production_time
from batchwright.model.repeats import folded
from batchwright.rating.arrays import Arrays, Inputs
from batchwright.rating.batches import MOST_RAISES
from batchwright.rating.chains import Chains
from batchwright.rating.changeovers import Changeovers
from batchwright.rating.operation import Operation, Production
from batchwright.rating.overlap import Overlap
from batchwright.rating.packing import Flags, Floats, members_of
from batchwright.rating.passage import Passages, PassageTimes
from batchwright.rating.scheduled import NEVER, Scheduled

_HOPELESS = 20
"""The horizons that a candidate needs even in fractions of a batch, beyond which it is not scheduled."""
_HAIR = 1e-7
"""A campaign that is this share short is full: a solver's batch of amount ÷ N must not round up to N + 1."""
_ROUNDING = 1e-4
"""A solver's batch may be this share too large to leave enough for the last one. It is then cut back."""


class Timing:
    """A plant that is `relaxed` counts fractions of a batch beyond the first, which keeps its time smooth."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, plant = arrays, arrays.layout.plant
        self._settings = plant.recipe.campaigns
        self.is_whole = self._settings.whole_batches and bool(arrays.made.size)
        self.changeovers = Changeovers(plant)
        # Whether the hours are just a sum over the products, each in proportion to its amount.
        self.is_additive = not self.is_whole and not any(p.changeovers for p in plant.products.values())
        is_chained = runs_in_chains(plant.recipe) and bool(self.changeovers.sequence)
        self.chains = Chains(plant, self.changeovers, arrays.product_period) if is_chained else None
        # Overlap takes a step of its own for each campaign that is written out, and a season takes all anew.
        self.weight = 1 + len(folded(self.changeovers.sequence).products) / 10 * self._settings.overlap
        self.weight *= len(arrays.season_share)
        self._zone_row = arrays.made[arrays.zone_product]
        self.is_scheduled = self.is_whole and plant.recipe._is_scheduled
        self._is_paced = self.is_whole and not self.is_scheduled

    @cached_property
    def scheduled(self) -> Scheduled:
        return Scheduled(self._arrays)

    @cached_property
    def _passages(self) -> Passages:
        return Passages(self._arrays.layout)

    @cached_property
    def _overlap(self) -> Overlap:
        return Overlap(self._arrays.layout, self._passages, self.changeovers)

    def production(self, operation: Operation, inputs: Inputs, amounts: Floats, relaxed: bool) -> Production:
        a = self._arrays
        if a.intermediates:
            amounts = self._with_intermediates(operation, inputs, amounts, relaxed)
        runs = [self._in_season(operation, inputs, amounts * share, relaxed) for share in a.season_share]
        run = runs[0] if len(runs) == 1 else self._over_the_year(runs, operation, amounts)
        hours = run.hours.reshape(-1, amounts.shape[1]) + (a.time_off(inputs) + inputs.delay * a.is_makespan)
        run = Production(run.operation, amounts, hours, run.product_hours, run.counts)
        return self._as_dispatched(run, inputs) if self.is_scheduled and not relaxed else run

    def _as_dispatched(self, run: Production, inputs: Inputs) -> Production:
        """Every budget then has the finishing time of its period. A hopeless candidate is not placed."""
        assert run.counts is not None
        a, figures = self._arrays, self.scheduled.figures(run.operation, run.amounts, run.counts)
        finish = NEVER * run.hours.reshape(len(a.first_product), -1, run.hours.shape[1]).max(axis=1)
        making = run.product_hours.copy()
        for at in np.flatnonzero((run.hours <= _HOPELESS * inputs.horizon).all(axis=0)):
            finish[:, at], making[:, at], _ = self.scheduled.timed(figures.of(int(at)))
        each = len(run.hours) // len(finish)
        finish = finish + a.time_off(inputs)[::each] + inputs.delay
        return evolve(run, hours=finish.repeat(each, axis=0), product_hours=making)

    def _with_intermediates(
        self, operation: Operation, inputs: Inputs, asked: Floats, relaxed: bool
    ) -> Floats:
        """Amounts that sell what those `asked` would, with just what they consume of each intermediate.

        A campaign whose least batches make more than is asked of it also consumes more.
        """
        a, intermediates = self._arrays, self._arrays.intermediates
        sold = np.where(
            a.required[:, None], inputs.own_demand, intermediates.sold_of(asked, inputs.own_demand)
        )
        amounts = intermediates.made_for(sold * (asked > 0))
        for _ in range(
            intermediates.depth * (self.is_whole and not relaxed and bool(np.any(operation.floor)))
        ):
            run, counts = self._in_whole_batches(operation, amounts, relaxed)
            least = np.where(a.keeps_size, run.batch, operation.floor)
            forced = self._by_product((counts - 1) * least + operation.floor) * self.changeovers.campaigns
            excess = np.where(amounts > 0, np.maximum(forced - amounts, 0.0), 0.0)
            amounts = intermediates.made_for(sold * (asked > 0) + intermediates.consumed_by(excess))
        return amounts

    def _over_the_year(self, runs: Sequence[Production], operation: Operation, amounts: Floats) -> Production:
        """In whole batches each season has its own batch, and the largest stands for all."""
        hours, making = (
            np.hstack([run.hours for run in runs]),
            np.sum([r.product_hours for r in runs], axis=0),
        )
        if not self.is_whole:
            return Production(operation, amounts, hours, making)
        assert operation.equipment is not None
        is_made = self._arrays.season_share[:, self._zone_row] > 0
        batch = (np.array([run.operation.batch for run in runs]) * is_made).max(axis=0)
        counts = (np.array([run.counts for run in runs]) * is_made).sum(axis=0)
        return Production(
            Operation.of(operation.equipment, batch, operation.floor), amounts, hours, making, counts
        )

    def _in_season(self, operation: Operation, inputs: Inputs, amounts: Floats, relaxed: bool) -> Production:
        """Its `hours` are periods × budgets × candidates, without time off."""
        a, made, counts = self._arrays, amounts > 0, None
        if self.is_whole:
            operation, counts = self._in_whole_batches(operation, amounts, relaxed)
        if counts is not None and self._is_paced:
            cycle, times = self._times(operation, amounts, None if relaxed else counts)
            busy = operation.stage_pace * (counts * operation.batch)[a.stage_zone]
            length = a.by_budget(self._by_line(campaign_time(counts, cycle, times.clear)), busy) * made
            making = length * self.changeovers.campaigns
        else:
            making = production_time(amounts, operation.pace)
        if self.chains:
            each = making.max(axis=0) / self.changeovers.campaigns
            used = np.where(
                a.is_of_stage, making, self.chains.through(each, inputs.changeover, made) * a.in_budget
            )
        else:
            used = making + self.changeovers.by_product(inputs.changeover, made) * a.changes_all
        if self._settings.mixed and operation.equipment:
            groups = operation.equipment.arrays.row_turns[a.stage_rows[:, 0]]
            shares = a.by_budget(np.zeros((len(a.line_zones), groups.shape[1])), 1 / groups) * a.changes_one
            used = used + shares * self.changeovers.least(inputs.changeover) * made
        hours = np.add.reduceat(used, a.first_product, axis=1)
        if counts is not None and self._is_paced and self._settings.overlap:
            # With overlap there is no free tank, so a period's one makespan is its first budget.
            claimed = self._overlap.claimed(times, cycle, counts, length[0])
            for period, sequence in enumerate(self._sequences):
                hours[0, period] = self._overlap.finish(claimed, length[0], inputs.changeover, made, sequence)
        return Production(operation, amounts, hours.swapaxes(0, 1), making.max(axis=0), counts)

    @cached_property
    def _sequences(self) -> list[tuple[int, ...]]:
        """By period, its campaigns in turn."""
        a, sequence = self._arrays, self.changeovers.sequence
        by_period = members_of(a.product_period[list(sequence)], len(a.first_product))
        return [tuple(sequence[at] for at in own) for own in by_period]

    def _in_whole_batches(
        self, operation: Operation, amounts: Floats, relaxed: bool
    ) -> tuple[Operation, Floats]:
        """The fewest batches that make each campaign, all equal. Beside a tank the last is part-filled."""
        assert operation.equipment is not None
        each = (amounts / self.changeovers.campaigns)[self._zone_row]
        needed = batches_needed(each, 1, operation.batch)
        counts = worth = np.maximum(needed if relaxed else np.ceil(needed * (1 - _HAIR)), 1.0)
        if not relaxed and self._arrays.layout.rotation > 1:
            counts, worth = _in_rotation(operation, counts, needed)
        beside_tank = operation.batch
        if not relaxed and self._arrays.tank_zone.size and np.any(operation.floor):
            counts, beside_tank = self._for_least_batches(operation, counts, each)
        trimmed = np.minimum(np.maximum(each / worth, operation.floor), operation.batch)
        batch = np.where(
            each == 0, operation.batch, np.where(self._arrays.zone_has_tank, beside_tank, trimmed)
        )
        if (batch == operation.batch).all():
            return operation, counts
        return Operation.of(operation.equipment, batch, operation.floor), counts

    def _for_least_batches(self, operation: Operation, fewest: Floats, each: Floats) -> tuple[Floats, Floats]:
        """The counts with which all of a product's zones can make one amount, each in batches that it allows;
        and the batches, which share that amount equally if a last one would be too small.

        Where no counts are found, the simulation shows the limit that is broken.
        """
        a, batch, counts = self._arrays, operation.batch, fewest
        in_step = a.keeps_size[:, 0]
        others = np.minimum(operation.floor, batch)
        last, others[in_step] = others.copy(), batch[in_step]
        for _ in range(MOST_RAISES):
            made = ((counts - 1) * others + last)[a.product_zones].max(axis=1)[a.zone_product]
            before, counts = counts, np.maximum(counts, np.ceil(made / batch * (1 - _HAIR)))
            if not (is_rising := counts > before).any():
                break
        made = np.maximum(made, each)
        most = np.where(counts > 1, (made - last) / np.maximum(counts - 1, 1), np.inf)
        fails, shares = (
            np.any(np.take(own, a.product_zones, axis=0), axis=1)[a.zone_product]
            for own in (is_rising, batch > most * (1 + _ROUNDING))
        )
        most = np.where(shares, made / counts, most)
        most[in_step] = np.inf
        kept = fails | (a.layout.rotation > 1)
        return np.where(fails, fewest, counts), np.where(kept, batch, np.minimum(most, batch))

    def _times(
        self, operation: Operation, amounts: Floats, counts: Floats | None
    ) -> tuple[Floats, PassageTimes]:
        cycle = operation.line_pace[self._arrays.zone_line] * operation.batch
        needed = batches_needed((amounts / self.changeovers.campaigns)[self._zone_row], 1, operation.batch)
        # Unequal batches keep no one ratio at a tank.
        return cycle, self._passages.times(
            operation, cycle, needed, counts if self._arrays.layout.rotation == 1 else None
        )

    def _by_line(self, by_zone: Floats) -> Floats:
        """The longest over the zones of each line."""
        longest: Floats = by_zone[self._arrays.line_zones].max(axis=1)
        return longest

    def _by_product(self, by_zone: Floats) -> Floats:
        """The longest over the zones of each product, and 0 for one that cannot be made."""
        a = self._arrays
        longest = np.zeros((len(a.required), by_zone.shape[1]))
        longest[a.made] = by_zone[a.product_zones].max(axis=1)
        return longest

    def overheads(self, operation: Operation, inputs: Inputs, made: Flags) -> tuple[Floats, Floats]:
        """By product: about the time that making any of it adds, and the lot in which it is made, or 0."""
        lost = self.changeovers.by_product(inputs.changeover, made)
        lots = np.zeros(lost.shape)
        if self.is_whole:
            campaigns = self.changeovers.campaigns
            cycle, times = self._times(operation, inputs.demand, None)
            lost = lost + np.maximum(self._by_product(times.clear - cycle), 0.0) * campaigns
            lots = self._by_product(operation.batch) * campaigns
        return lost, lots

    def handovers(self, run: Production, inputs: Inputs) -> Floats:
        """For one candidate, products × products: what a campaign of the second adds by following the first.

        A last row and column stand for the start and the end. Campaigns are taken two at a time, so with
        overlap the sum along an order is only close to its finishing time.
        """
        count = len(run.amounts)
        before = np.append(np.arange(count), -1)
        table = np.zeros((count + 1, count + 1))
        table[:, :count] = self.changeovers.into(before[:-1], before, inputs.changeover).T
        if self._is_paced and self._settings.overlap and run.counts is not None:
            cycle, times = self._times(run.operation, run.amounts, run.counts)
            length = self._by_product(campaign_time(run.counts, cycle, times.clear))
            claimed = self._overlap.claimed(times, cycle, run.counts, length)
            table[:count, :count] = self._overlap.gaps(claimed, table)
            table[:count, :count] = np.maximum(table[:count, :count], 0.0) - length
        return table


def _in_rotation(operation: Operation, counts: Floats, needed: Floats) -> tuple[Floats, Floats]:
    """The counts, raised where part of a rotation falls behind its mean; and their worth in mean batches."""
    assert operation.equipment is not None
    shares = operation.equipment.batches_in_turn(operation.batch) / operation.batch[:, None]
    behind = np.maximum((1 - shares).cumsum(axis=1), 0.0)
    while True:
        last = (np.nan_to_num(counts - 1) % shares.shape[1]).astype(np.intp)
        worth = counts - np.take_along_axis(behind, last[:, None], axis=1)[:, 0]
        if not (is_short := worth < needed * (1 - _HAIR)).any():
            return counts, worth
        counts = counts + is_short
