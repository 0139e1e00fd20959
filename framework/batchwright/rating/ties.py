"""How much of each size a product uses, so that a sizer can move tied stages together."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from batchwright.rating.equipment import Equipment
from batchwright.rating.packing import Floats, Indexes


@frozen
class Ties:
    """Arrays of lines × variables, where a line is a product (or its part between free-balance tanks).

    To run its batches and transfers g times as fast as now, a line needs a variable to grow by
    `used·g − held`. Where it does not use the variable, `held` is infinite. Ties by zone say the same of one
    zone's batch, while the others stay as they are.
    """

    used: Floats
    held: Floats


def find_ties(equipment: Equipment, batch: Floats, by_zone: bool) -> Ties:
    """For one candidate, which needs these batches (zones × 1)."""
    a = equipment.arrays
    owner: Indexes = np.arange(len(a.zone_line)) if by_zone else a.zone_line
    capacity = equipment.capacity[:, 0]
    # Owners × groups: the share of a group that grows with the owner's batch, and the share that does not.
    load, taken = np.zeros((2, owner[-1] + 1, len(capacity)))
    groups = equipment.group_in_turn[a.visit_arrangement[a.zone_tasks], :, 0]
    np.maximum.at(load, (owner[:, None, None], groups), equipment.vessel_fill(batch)[..., 0])
    if a.tank_zone.size:
        fill, tank = (equipment.tank_need(batch) / equipment.tank_room)[:, 0], a.visit_group[a.tank_visit]
        for zone, other in ((a.tank_zone, a.tank_zone + 1), (a.tank_zone + 1, a.tank_zone)):
            own = fill
            if by_zone:
                mine, theirs, is_largest = batch[zone, 0], batch[other, 0], a.is_largest[:, 0]
                own = fill * mine / np.where(is_largest, np.maximum(mine, theirs), mine + theirs)
                np.maximum.at(taken, (owner[zone], tank), np.where(is_largest, 0.0, fill - own))
            np.maximum.at(load, (owner[zone], tank), own)
    if a.subtrain_visits.size and not by_zone:
        visits = a.subtrain_visits
        share = (equipment.pump_pace / equipment.transfer_pace[a.visit_subtrain[visits]])[..., 0]
        np.maximum.at(load, (owner[a.visit_zone[visits]], a.visit_group[visits]), share)

    # A change in a group's capacity is spread evenly over its members that have a size to choose.
    count = len(a.layout.variables)
    free = a.member_variable < count
    held_by_group = capacity / np.maximum(free.sum(axis=1), 1)
    groups, slots = np.nonzero(free)
    owners, pairs = np.nonzero(load[:, groups])
    where, group = (owners, a.member_variable[groups, slots][pairs]), groups[pairs]
    used, held = np.zeros((len(load), count)), np.full((len(load), count), np.inf)
    used[where] = held_by_group[group] * load[owners, group]
    held[where] = held_by_group[group] * (1 - taken[owners, group])
    return Ties(used, held)
