"""The model's equations on arrays of sized equipment: what fits, how long it takes, and what tanks hold."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from batchwright.model.equations import (
    cycle_time,
    fitting_batch,
    growing_time,
    kept_in_tank,
    stay_in_step,
    transfer_pace,
    unit_load,
)
from batchwright.rating.arrays import Arrays, Inputs
from batchwright.rating.durations import Durations, SpanTable
from batchwright.rating.packing import Floats, Indexes, with_zero_row


class Equipment:
    """A structure at one or many sets of sizes. A "batch" is a zone's mean batch over a full rotation.

    Each occupancy takes some time for a unit of product; the longest in a zone is the zone's *pace*, T/B.
    """

    def __init__(self, arrays: Arrays, sizes: Floats, inputs: Inputs) -> None:
        """`sizes` is variables × candidates, and every array here ends in that axis of candidates."""
        self.arrays, self.inputs = arrays, inputs
        # Groups × units in phase, and by group.
        self._members: Floats = with_zero_row(sizes)[arrays.member_variable] + arrays.member_installed
        self.capacity: Floats = self._members.sum(axis=1)
        self._fit_batches()
        # Subtrains × pumps, and by subtrain with a row of zeros: the time that a unit of product takes to
        # pass.
        self.transfer_pace: Floats = np.zeros((1, 1))
        if (visits := arrays.subtrain_visits).size:
            self.pump_pace: Floats = transfer_pace(
                inputs.duty_factor[visits], self.capacity[arrays.visit_group[visits]]
            )
            self.transfer_pace = with_zero_row(self.pump_pace.max(axis=1))

    @cached_property
    def rows(self) -> Durations:
        return self.durations(self.arrays.rows, self.arrays.row_turns)

    @cached_property
    def group_in_turn(self) -> Indexes:
        """Arrangements × turns: the group that takes each batch of a rotation, largest first."""
        a = self.arrays
        if a.rank_in_turn.shape[1] == 1:
            return a.arrangement_groups[..., None]
        by_size = np.argsort(-with_zero_row(self.capacity)[a.arrangement_groups], axis=1, kind="stable")
        ranked = np.take_along_axis(a.arrangement_groups[..., None], by_size, axis=1)
        in_turn: Indexes = ranked[np.arange(len(ranked))[:, None], a.rank_in_turn]
        return in_turn

    @cached_property
    def members_in_turn(self) -> Floats:
        """Arrangements × turns × units in phase: the sizes of that group's units."""
        if self.group_in_turn.shape[-1] == 1:
            return self._members[self.group_in_turn[..., 0]]
        return self._members[self.group_in_turn, :, np.arange(self.capacity.shape[1])].swapaxes(2, 3)

    def _fit_batches(self) -> None:
        """A batch must fit every vessel on its path."""
        a = self.arrays
        if a.rank_in_turn.shape[1] == 1:
            in_turn = self.capacity[a.arrangement_groups]
        else:
            in_turn = self.capacity[self.group_in_turn, np.arange(self.capacity.shape[1])]
        self.capacity_in_turn: Floats = in_turn
        # Zones × tasks × turns: the batch that each vessel could take.
        self.fits: Floats = self.fitting(in_turn[a.visit_arrangement[a.zone_tasks]], a.zone_tasks[..., None])
        self._vessel_paths = paths = np.minimum(self.fits.min(axis=1), a.max_batch[:, None])
        self.tank_room: Floats = self.fitting(self.capacity[a.visit_group[a.tank_visit]], a.tank_visit)
        if a.is_largest.any():
            paths = paths.copy()
            room = np.where(a.is_largest, self.tank_room, np.inf)[:, None]
            for zone in (a.tank_zone, a.tank_zone + 1):
                paths[zone] = np.minimum(paths[zone], room)
        if a.even_zones.size and paths.shape[1] > 1:
            paths = paths.copy()
            paths[a.even_zones] = paths[a.even_zones].min(axis=1, keepdims=True)
        # Zones × turns: each batch of a rotation is as large as its own path allows.
        self.paths: Floats = paths
        self.full_batch: Floats = paths[:, 0] if paths.shape[1] == 1 else paths.mean(axis=1)
        # Times and tanks follow the largest batch of a rotation, which is this many times the mean.
        self.peak: Floats = paths[:, 0] / self.full_batch

    def fitting(self, capacity: Floats, visits: Indexes) -> Floats:
        """The batch that this capacity takes at each visit."""
        batch: Floats = fitting_batch(
            capacity, self.arrays.visit_loads[visits], self.inputs.size_factor[visits]
        )
        return batch

    def batches_in_turn(self, batch: Floats) -> Floats:
        """Zones × turns: a zone that runs below its capacity scales all its batches alike."""
        return batch[:, None] if self.paths.shape[1] == 1 else self.paths * (batch / self.full_batch)[:, None]

    def vessel_fill(self, batch: Floats) -> Floats:
        """Zones × tasks × turns: how full each vessel is."""
        fill: Floats = self.batches_in_turn(batch)[:, None] / self.fits
        return fill

    @property
    def vessel_batch(self) -> Floats:
        """The largest batch that the vessels could take, whatever the tanks."""
        batch: Floats = self._vessel_paths.mean(axis=1)
        return batch

    def durations(self, table: SpanTable, turns: Floats | float = 1.0) -> Durations:
        """Times follow the largest batch of a rotation, and the unit that takes the largest share of it."""
        a, inputs = self.arrays, self.inputs
        fixed = table.constant + (inputs.fixed_time[table.tasks] * table.task_weights).sum(axis=1)
        if table.credits.size:
            fixed = np.maximum(fixed - inputs.fixed_time[table.credits].sum(axis=1), 0)
        linear = growing = None
        exponent = fixed[:0]
        if table.transfers.size:
            paces = self.transfer_pace[table.transfers] * table.transfer_weights
            linear = cycle_time(paces.sum(axis=1) * self.peak[table.zone], turns)
        if inputs.time_factor.any():
            share, loads = self._timed_portion()[table.tasks], a.visit_loads[table.tasks]
            load = unit_load(self.peak[table.zone][:, None], share, loads)
            exponent = a.exponent[table.tasks]
            factor = inputs.time_factor[table.tasks] * table.task_weights
            growing = cycle_time(
                growing_time(factor, load, exponent), np.expand_dims(turns, -2 if np.ndim(turns) else 0)
            )
        return Durations(cycle_time(fixed, turns), linear, growing, exponent)

    def _timed_portion(self) -> Floats:
        """By visit, the largest share of a batch that one unit takes."""
        a = self.arrays
        share = with_zero_row(self._members.max(axis=1) / self.capacity)[a.arrangement_groups].max(axis=1)
        portion: Floats = share[a.visit_arrangement]
        return portion

    def _credited_pace(self) -> Floats:
        """By subtrain, the pace for which a tank gets its transfer credit."""
        return self.transfer_pace

    def row_pace(self, batch: Floats) -> Floats:
        """Each occupancy's time for a unit of product."""
        return self.rows.pace(batch[self.arrays.row_zone])

    def zone_pace(self, batch: Floats) -> Floats:
        pace: Floats = self.row_pace(batch)[self.arrays.zone_rows].max(axis=1)
        return pace

    def batch_for_pace(self, pace: Floats, near: Floats) -> Floats:
        """The least batch with which each zone keeps a pace; one Newton step from `near` if times grow."""
        a = self.arrays
        rows = self.rows
        fixed, left = rows.fixed, pace[a.row_zone]
        if rows.linear is not None:
            left = left - rows.linear
        if rows.growing is not None:
            by_row = near[a.row_zone]
            growth = rows.growth(by_row)
            slope = (growth * rows.exponent).sum(axis=1)
            fixed, left = fixed + (growth.sum(axis=1) - slope) * by_row, left - slope
        batch: Floats = (fixed / np.maximum(left, 1e-200))[a.zone_rows].max(axis=1)
        return batch

    def tank_need(self, batch: Floats) -> Floats:
        """The amount of product that each crossing needs room for, by its tank's rule."""
        a = self.arrays
        largest = batch * self.peak
        held = [largest[a.tank_zone], largest[a.tank_zone + 1]]
        if a.has_credit.any():
            busy = self.row_pace(batch) * a.row_turns / self.peak[a.row_zone]
            for side in (0, 1):
                vessel = np.maximum(busy[a.tank_rows[side]].max(axis=1), 1e-200)
                transfer = self._credited_pace()[a.tank_subtrain[side]] * a.has_credit
                held[side] = kept_in_tank(held[side], transfer, vessel)
        return np.where(a.is_largest, np.maximum(held[0], held[1]), held[0] + held[1])

    def holds(self, batch: Floats, cycle: Floats, line_pace: Floats) -> Floats:
        """By visit, the longest that material waits there. `cycle` is each zone's own least one.

        In a tank with a whole ratio r, the r small batches run back to back, or as fast as the large one
        passes. With any other ratio a draw may just miss a delivery, so a stay lasts up to a cycle of each
        side.
        """
        a = self.arrays
        table, visit_spans = a.waits
        waits = self.durations(table).pace(batch[table.zone]) * batch[table.zone]
        holds: Floats = with_zero_row(waits)[visit_spans].max(axis=1)
        if a.tank_zone.size:
            sides = [a.tank_zone, a.tank_zone + 1]
            table, in_loads, may_hurry = a.tank_passing
            up, down = np.split(self.durations(table).pace(batch[table.zone]) * batch[table.zone], 2)
            splits, ratio = a.tank_ratio >= 1, np.where(a.tank_ratio > 0, a.tank_ratio, 1.0)
            count = np.maximum(ratio, 1 / ratio)
            large, small = np.where(splits, up, down), np.where(splits, down, up)
            paced = [line_pace[a.zone_line[zone]] * batch[zone] for zone in sides]
            spacing = np.where(splits, *(np.where(may_hurry, cycle[sides[s]], paced[s]) for s in (1, 0)))
            in_step = stay_in_step(count, spacing, large, small, in_loads)
            at_worst = sum(paced[s] * self.peak[sides[s]] for s in (0, 1)) + in_loads * (up + down)
            holds[a.tank_visit] = np.where(a.tank_ratio > 0, in_step, at_worst)
        return holds
