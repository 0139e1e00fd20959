"""The equations of sized equipment: what fits, how long it takes, and what the tanks must hold."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from batchwright.rating.arrays import Arrays, Floats, Indexes, Inputs


def with_zero_row(table: Floats) -> Floats:
    """The table with the row that padded indexes point to."""
    return np.concatenate([table, np.zeros((1, *table.shape[1:]))])


class Equipment:
    """A structure at one or many sets of sizes. A "batch" is a zone's mean batch over a full rotation.

    The time that an occupancy adds to each unit of product is
    `fixed/B + linear + Σ growing·B^(exponent − 1)`; the largest in a zone is the zone's *pace*, T/B.
    """

    def __init__(self, arrays: Arrays, sizes: Floats, inputs: Inputs) -> None:
        """`sizes` is variables × candidates, and every array here ends in that axis of candidates."""
        self.arrays, self.inputs = arrays, inputs
        # Groups × units in phase, and by group.
        self._members: Floats = with_zero_row(sizes)[arrays.member_variable] + arrays.member_installed
        self.capacity: Floats = self._members.sum(axis=1)
        self._fit_batches()
        self._time_occupancies(self._members)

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
        """The rule that a batch must fit: `S·B ≤ capacity`, at every vessel on its path."""
        a, size_factor = self.arrays, self.inputs.size_factor
        if a.rank_in_turn.shape[1] == 1:
            in_turn = self.capacity[a.arrangement_groups]
        else:
            in_turn = self.capacity[self.group_in_turn, np.arange(self.capacity.shape[1])]
        self.capacity_in_turn: Floats = in_turn
        # Zones × tasks × turns: the batch that each vessel could take.
        self.fits: Floats = in_turn[a.visit_arrangement[a.zone_tasks]] / size_factor[a.zone_tasks][:, :, None]
        self._vessel_paths = paths = np.minimum(self.fits.min(axis=1), a.max_batch[:, None])
        self.tank_room: Floats = self.capacity[a.visit_group[a.tank_visit]] / size_factor[a.tank_visit]
        if a.is_largest.any():
            paths = paths.copy()
            room = np.where(a.is_largest, self.tank_room, np.inf)[:, None]
            for zone in (a.tank_zone, a.tank_zone + 1):
                paths[zone] = np.minimum(paths[zone], room)
        # Zones × turns: each batch of a rotation is as large as its own path allows.
        self._paths: Floats = paths
        self.full_batch: Floats = paths[:, 0] if paths.shape[1] == 1 else paths.mean(axis=1)
        # Times and tanks follow the largest batch of a rotation, which is this many times the mean.
        self.peak: Floats = paths[:, 0] / self.full_batch

    def batches_in_turn(self, batch: Floats) -> Floats:
        """Zones × turns: a zone that runs below its capacity scales all its batches alike."""
        return (
            batch[:, None] if self._paths.shape[1] == 1 else self._paths * (batch / self.full_batch)[:, None]
        )

    def vessel_fill(self, batch: Floats) -> Floats:
        """Zones × tasks × turns: how full each vessel is."""
        fill: Floats = self.batches_in_turn(batch)[:, None] / self.fits
        return fill

    @property
    def vessel_batch(self) -> Floats:
        """The largest batch that the vessels could take, whatever the tanks."""
        batch: Floats = self._vessel_paths.mean(axis=1)
        return batch

    def _time_occupancies(self, members: Floats) -> None:
        a, inputs = self.arrays, self.inputs
        fixed = a.row_constant + inputs.fixed_time[a.row_tasks].sum(axis=1)
        if a.row_credits.size:
            fixed = np.maximum(fixed - inputs.fixed_time[a.row_credits].sum(axis=1), 0)
        self.fixed: Floats = fixed / a.row_turns
        self.linear: Floats | None = None
        self.growing: Floats | None = None
        self.transfer_pace: Floats = np.zeros((1, 1))
        if a.subtrain_visits.size:
            visits = a.subtrain_visits
            self.pump_pace: Floats = inputs.duty_factor[visits] / self.capacity[a.visit_group[visits]]
            self.transfer_pace = with_zero_row(self.pump_pace.max(axis=1))
            per_turn = self.peak[a.row_zone] / a.row_turns
            self.linear = self.transfer_pace[a.row_transfers].sum(axis=1) * per_turn
        if inputs.time_factor.any():
            share = with_zero_row(members.max(axis=1) / self.capacity)[a.arrangement_groups].max(axis=1)
            portion = share[a.visit_arrangement[a.row_tasks]] * self.peak[a.row_zone][:, None]
            self.exponent: Floats = a.exponent[a.row_tasks]
            self.growing = inputs.time_factor[a.row_tasks] * portion**self.exponent / a.row_turns[:, None]

    def _growth(self, batch_by_row: Floats) -> Floats:
        assert self.growing is not None
        return self.growing * np.exp(np.log(batch_by_row)[:, None] * (self.exponent - 1))

    def row_pace(self, batch: Floats) -> Floats:
        """Each occupancy's time for a unit of product."""
        by_row = batch[self.arrays.row_zone]
        pace = self.fixed / by_row
        if self.linear is not None:
            pace = pace + self.linear
        if self.growing is not None:
            pace = pace + self._growth(by_row).sum(axis=1)
        return pace

    def zone_pace(self, batch: Floats) -> Floats:
        pace: Floats = self.row_pace(batch)[self.arrays.zone_rows].max(axis=1)
        return pace

    def batch_for_pace(self, pace: Floats, near: Floats) -> Floats:
        """The least batch with which each zone keeps a pace; one Newton step from `near` if times grow."""
        a = self.arrays
        fixed, left = self.fixed, pace[a.row_zone]
        if self.linear is not None:
            left = left - self.linear
        if self.growing is not None:
            by_row = near[a.row_zone]
            growth = self._growth(by_row)
            slope = (growth * self.exponent).sum(axis=1)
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
                credit = np.minimum(self.transfer_pace[a.tank_subtrain[side]] / vessel, 1)
                held[side] = held[side] * (1 - credit * a.has_credit)
        return np.where(a.is_largest, np.maximum(held[0], held[1]), held[0] + held[1])
