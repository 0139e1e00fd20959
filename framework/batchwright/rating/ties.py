"""How much of each size a product uses, so that a sizer can move tied stages together."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from batchwright.rating.arrays import Floats
from batchwright.rating.batches import least_batches, line_pace
from batchwright.rating.equipment import Equipment


@frozen
class Ties:
    """Arrays of lines × variables, where a line is a product (or its part between free-balance tanks).

    To run its batches and transfers g times as fast as now, a line needs a variable to grow by
    `used·g − held`. Where it does not use the variable, `held` is infinite.
    """

    used: Floats
    held: Floats


def vessel_fill(equipment: Equipment, batch: Floats) -> Floats:
    """How full each task's group is in each turn of the rotation: zones × tasks × turns."""
    a = equipment.arrays
    in_turn = equipment.paths * (batch / equipment.full_batch)[:, None]
    room = equipment.capacity_in_turn[a.visit_arrangement[a.zone_tasks]]
    fill: Floats = equipment.inputs.size_factor[a.zone_tasks][:, :, None] * in_turn[:, None] / room
    return fill[..., 0]


def find_ties(equipment: Equipment, batch: Floats) -> Ties:
    a = equipment.arrays
    capacity = equipment.capacity[:, 0]
    batch = least_batches(equipment, line_pace(equipment, batch)[a.zone_line], batch, batch)
    load = np.zeros((len(a.line_zones), len(capacity)))

    by_size = np.argsort(-np.append(capacity, 0)[a.arrangement_groups], axis=1, kind="stable")
    ranked = np.take_along_axis(a.arrangement_groups, by_size, axis=1)
    group_in_turn = np.take_along_axis(ranked, a.rank_in_turn, axis=1)[a.visit_arrangement[a.zone_tasks]]
    np.maximum.at(load, (a.zone_line[:, None, None], group_in_turn), vessel_fill(equipment, batch))
    if a.tank_zone.size:
        fill = (equipment.tank_need(batch) / equipment.tank_room)[:, 0]
        for zone in (a.tank_zone, a.tank_zone + 1):
            np.maximum.at(load, (a.zone_line[zone], a.visit_group[a.tank_visit]), fill)
    if a.subtrain_visits.size:
        share = (equipment.pump_pace / equipment.transfer_pace[:-1, None])[..., 0]
        np.maximum.at(load, (a.subtrain_line[:, None], a.visit_group[a.subtrain_visits]), share)

    # A change in a group's capacity is spread evenly over its members that have a size to choose.
    count = len(a.layout.variables)
    free = a.member_variable < count
    held_by_group = capacity / np.maximum(free.sum(axis=1), 1)
    groups, slots = np.nonzero(free)
    lines, pairs = np.nonzero(load[:, groups])
    where = (lines, a.member_variable[groups, slots][pairs])
    used, held = np.zeros((len(load), count)), np.full((len(load), count), np.inf)
    held[where] = held_by_group[groups[pairs]]
    used[where] = held[where] * load[lines, groups[pairs]]
    return Ties(used, held)
