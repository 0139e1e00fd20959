"""Campaigns that overlap: each starts as early as the groups that it needs are free and changed over.

A stage's groups keep their rotation from one campaign to the next. Where the next product groups the units in
another way, or the groups are unequal, the rotation starts afresh once all the stage's units are free.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from batchwright.model.equations import campaign_time
from batchwright.model.layout import Layout
from batchwright.rating.changeovers import NONE_BEFORE, Changeovers
from batchwright.rating.packing import Flags, Floats, Indexes, members_of
from batchwright.rating.passage import Passages, PassageTimes

_AFRESH = -2
"""Stands for a grouping that never continues another, not even itself."""
_NEVER_USED = -1


@frozen(eq=False)
class _Claims:
    """One product's claims on stages and tanks: the claims' numbers, and each one's stage, groups and
    grouping."""

    claims: Indexes
    stages: Indexes
    groups: Indexes
    grouping: Indexes


@frozen(eq=False)
class Claimed:
    """Claims × candidates, from a campaign's start: when its first batch takes a group, when its last frees
    one, the time between its batches there, and their number."""

    take: Floats
    last_free: Floats
    cycle: Floats
    count: Floats


class Overlap:
    """A claim is a zone's hold on a stage, or else a product's passage through a tank."""

    def __init__(self, layout: Layout, passages: Passages, changeovers: Changeovers) -> None:
        plant, self._changeovers = layout.plant, changeovers
        self._zone = passages.hold_zone
        self._tank_zone = np.array([crossing.zone for crossing in layout.crossings], dtype=np.intp)
        stages = [*passages.hold_stage, *(crossing.tank.name for crossing in layout.crossings)]
        names = [layout.products[layout.zones[z].product].name for z in (*self._zone, *self._tank_zone)]
        unequal = {(visit.product, visit.step.stage) for visit in layout.visits if len(visit.groups) > 1}
        groupings = [plant.stages[stage].groups_for(name) for name, stage in zip(names, stages, strict=True)]
        known = {grouping: at for at, grouping in enumerate(dict.fromkeys(groupings))}
        claims = zip(names, stages, groupings, strict=True)
        kinds = [_AFRESH if (name, stage) in unequal else known[grouping] for name, stage, grouping in claims]
        row, place = ({name: at for at, name in enumerate(own)} for own in (plant.products, plant.stages))
        columns = np.array([[place[s] for s in stages], [len(g) for g in groupings], kinds], dtype=np.intp)
        self._claims = [
            _Claims(np.array(own, dtype=np.intp), *columns[:, own])
            for own in members_of([row[name] for name in names], len(row))
        ]
        self._shape = (len(place), max(map(len, groupings)))

    def claimed(self, times: PassageTimes, cycle: Floats, counts: Floats) -> Claimed:
        """`cycle` and `counts` are by zone. A tank is held from its first delivery until its last draw."""
        zone, up = self._zone, self._tank_zone
        last_release = campaign_time(counts, cycle, 0.0)
        return Claimed(
            np.vstack([times.take, times.out[up]]),
            np.vstack([times.free + last_release[zone], times.entry[up + 1] + last_release[up + 1]]),
            np.vstack([cycle[zone], cycle[up]]),
            np.vstack([counts[zone], counts[up]]),
        )

    def starts(self, claimed: Claimed, default: Floats, made: Flags, sequence: list[int]) -> Floats:
        """Campaigns × candidates. `default` has each product's default changeover."""
        count, (stages, most) = made.shape[1], self._shape
        # Stages × groups in their order of rotation × candidates: when each is free, and what it held.
        free, held = np.zeros((stages, most, count)), np.full((stages, most, count), NONE_BEFORE)
        grouping, latest = np.full((stages, count), _NEVER_USED), np.full((stages, count), NONE_BEFORE)
        turn, starts = np.arange(most)[None, :, None], np.zeros((len(sequence), count))
        for at, product in enumerate(sequence):
            own = self._claims[product]
            if not own.claims.size:
                continue
            take, last_free, cycle, batches = (
                x[own.claims, None] for x in (claimed.take, claimed.last_free, claimed.cycle, claimed.count)
            )
            groups, kind = own.groups[:, None, None], own.grouping[:, None]
            ready, before = free[own.stages], held[own.stages]
            afresh = ((grouping[own.stages] != kind) | (kind == _AFRESH))[:, None]
            ready = np.where(afresh, ready.max(axis=1, keepdims=True), ready)
            before = np.where(afresh, latest[own.stages][:, None], before)

            used = np.minimum(np.ceil(batches), groups)
            earliest = ready + self._changeovers.into(product, before, default) - take - turn * cycle
            starts[at] = np.where(turn < used, earliest, 0.0).max(axis=(0, 1))

            # Groups that a short campaign has not reached move to the front.
            waiting = turn + used.astype(np.intp)
            is_old, moved = waiting < groups, np.minimum(waiting, most - 1)
            freed = np.where(turn < groups, starts[at] + last_free - (groups - 1 - turn) * cycle, 0.0)
            if is_old.any():
                freed = np.where(is_old, np.take_along_axis(ready, moved, axis=1), freed)
                holds = np.where(is_old, np.take_along_axis(before, moved, axis=1), product)
            else:
                holds = np.broadcast_to(product, freed.shape)
            for state, new in ((free, freed), (held, holds), (grouping, kind), (latest, product)):
                state[own.stages] = np.where(made[product], new, state[own.stages])
        return starts

    def gaps(self, claimed: Claimed, changeovers: Floats) -> Floats:
        """For one candidate, products × products: how long after the first's start the second's can be."""
        take, last_free, cycle, groups, grouping = np.full((5, len(self._claims), self._shape[0]), np.nan)
        for product, own in enumerate(self._claims):
            for table, values in (
                (take, claimed.take),
                (last_free, claimed.last_free),
                (cycle, claimed.cycle),
            ):
                table[product, own.stages] = values[own.claims, 0]
            groups[product, own.stages], grouping[product, own.stages] = own.groups, own.grouping
        gaps = np.zeros((len(take), len(take)))
        for first in range(len(take)):
            continues = (grouping == grouping[first]) & (grouping != _AFRESH)
            ahead = np.where(continues, (groups - 1) * np.minimum(cycle, cycle[first]), 0.0)
            waits = last_free[first] - ahead - take + changeovers[first, : len(take), None]
            gaps[first] = np.where(np.isnan(waits), 0.0, waits).max(axis=1)
        return gaps
