"""The time that campaigns take: in fractions of a batch, in whole batches, or in whole batches that
overlap."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from batchwright.rating.arrays import Arrays, Inputs
from batchwright.rating.changeovers import Changeovers
from batchwright.rating.operation import Operation, Year
from batchwright.rating.overlap import Overlap
from batchwright.rating.packing import Flags, Floats, members_of
from batchwright.rating.passage import Passages, PassageTimes

_HAIR = 1e-10
"""A campaign that is this share of a batch short is full: a batch of amount ÷ N must not round up to N +
1."""


class Calendar:
    """A plant that is `relaxed` counts fractions of a batch beyond the first, which keeps its time smooth."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, plant = arrays, arrays.layout.plant
        self._settings = plant.recipe.campaigns
        self.is_whole = self._settings.whole_batches and bool(arrays.made.size)
        self.changeovers = Changeovers(plant)
        # Whether the hours are just a sum over the products, each in proportion to its amount.
        self.is_additive = not self.is_whole and not any(p.changeovers for p in plant.products.values())
        # Overlap takes a round of its own for each campaign.
        self.weight = 1 + len(plant.sequence) / 2 * self._settings.overlap
        self._zone_row = arrays.made[arrays.zone_product]

    @cached_property
    def _passages(self) -> Passages:
        return Passages(self._arrays.layout)

    @cached_property
    def _overlap(self) -> Overlap:
        return Overlap(self._arrays.layout, self._passages, self.changeovers)

    def year(self, operation: Operation, inputs: Inputs, amounts: Floats, relaxed: bool) -> Year:
        made = amounts > 0
        if not self.is_whole:
            making = operation.pace * amounts
            hours = self._by_future(making + self.changeovers.by_product(inputs.changeover, made))
            return Year(operation, amounts, hours + inputs.delay, making.max(axis=0))
        operation, counts = self._in_whole_batches(operation, amounts, relaxed)
        cycle, times = self._times(operation)
        length = self._by_product((counts - 1) * cycle + times.clear, made)
        if self._settings.overlap:
            claimed, ends = self._overlap.claimed(times, cycle, counts), []
            for sequence in self._sequences:
                starts = self._overlap.starts(claimed, inputs.changeover, made, sequence)
                ends.append(((starts + length[0, sequence]) * made[sequence]).max(axis=0, initial=0.0))
            hours = np.array(ends) + self._arrays.time_off
        else:
            lost = self.changeovers.by_product(inputs.changeover, made)
            hours = self._by_future(length * self.changeovers.campaigns + lost)
        product_hours = length.max(axis=0) * self.changeovers.campaigns
        return Year(operation, amounts, hours + inputs.delay, product_hours, counts)

    def _by_future(self, times: Floats) -> Floats:
        """From sides × products to the hours of a `Year`."""
        a = self._arrays
        hours: Floats = np.add.reduceat(times, a.first_product, axis=1) + a.time_off
        return hours.swapaxes(0, 1).reshape(-1, times.shape[2])

    @cached_property
    def _sequences(self) -> list[list[int]]:
        """By future, its campaigns in turn."""
        a, sequence = self._arrays, self.changeovers.sequence
        return [
            [sequence[at] for at in own] for own in members_of(a.product_future[sequence], len(a.time_off))
        ]

    def _in_whole_batches(
        self, operation: Operation, amounts: Floats, relaxed: bool
    ) -> tuple[Operation, Floats]:
        """The fewest batches that make each campaign, all equal. Beside a tank the last is simply
        part-filled."""
        assert operation.equipment is not None
        each = (amounts / self.changeovers.campaigns)[self._zone_row]
        counts = each / operation.batch
        counts = np.maximum(counts if relaxed else np.ceil(counts * (1 - _HAIR)), 1.0)
        trimmed = np.minimum(np.maximum(each / counts, operation.floor), operation.batch)
        batch = np.where(self._arrays.zone_has_tank | (each == 0), operation.batch, trimmed)
        if (batch == operation.batch).all():
            return operation, counts
        return Operation.of(operation.equipment, batch, operation.floor), counts

    def _times(self, operation: Operation) -> tuple[Floats, PassageTimes]:
        cycle = operation.line_pace[self._arrays.zone_line] * operation.batch
        return cycle, self._passages.times(operation, cycle)

    def _by_product(self, by_zone: Floats, made: Flags | bool = True) -> Floats:
        """Sides × products: the longest over the zones of each line."""
        a = self._arrays
        longest = np.zeros((len(a.side_line), len(a.required), by_zone.shape[1]))
        longest[:, a.made] = by_zone[a.line_zones].max(axis=1)[a.side_line]
        return longest * made

    def overheads(self, operation: Operation, inputs: Inputs, made: Flags) -> tuple[Floats, Floats]:
        """By product: about the time that making any of it adds, and the lot in which it is made, or 0."""
        lost = self.changeovers.by_product(inputs.changeover, made)
        lots = np.zeros(lost.shape)
        if self.is_whole:
            a, campaigns = self._arrays, self.changeovers.campaigns
            cycle, times = self._times(operation)
            lost = lost + np.maximum(self._by_product(times.clear - cycle).max(axis=0), 0.0) * campaigns
            lots[a.made] = operation.batch[a.product_zones].max(axis=1) * campaigns[a.made]
        return lost, lots

    def handovers(self, year: Year, inputs: Inputs) -> Floats:
        """For one candidate, products × products: what a campaign of the second adds by following the first.

        A last row and column stand for the start and the end. Campaigns are taken two at a time, so with
        overlap the sum along an order is only close to its finishing time.
        """
        count = len(year.amounts)
        before = np.append(np.arange(count), -1)
        table = np.zeros((count + 1, count + 1))
        for product in range(count):
            table[:, product] = self.changeovers.into(product, before, inputs.changeover)
        if self.is_whole and self._settings.overlap and year.counts is not None:
            cycle, times = self._times(year.operation)
            length = self._by_product((year.counts - 1) * cycle + times.clear)[0, :, 0]
            table[:count, :count] = self._overlap.gaps(
                self._overlap.claimed(times, cycle, year.counts), table
            )
            table[:count, :count] = np.maximum(table[:count, :count], 0.0) - length[:, None]
        return table
