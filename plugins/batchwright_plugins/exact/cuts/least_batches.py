"""The rows of a hull that has no variables for its batches.

Where times are fixed, nothing is gained by a batch larger than the least that keeps its product's pace:
log batch = log cycle − log pace. Most of those are idle, in that no vessel or tank is full with them. So they
are worked out from a point, and a row is written only where one does not fit. The programme has half the
rows, and a solve takes fewer steps.
"""

import math
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.levels import Levels, Reading
from batchwright_plugins.exact.cuts.parts import ONE, Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.cuts.separator import entropy, worst_of_each
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.programme import Affine


class _Claims(NamedTuple):
    """Shares of the log batches at some (step, route), which go into these rows."""

    rows: np.ndarray
    steps: np.ndarray
    routes: np.ndarray
    shares: Floats


class _Slopes(NamedTuple):
    """At a point: each step's own log cycle, and the drops on the way to it in either direction."""

    own: Floats
    down: Floats
    up: Floats

    def least_cycles(self) -> Floats:
        own, down, up = self
        from_before, from_after = np.maximum.accumulate(own + down), np.maximum.accumulate((own - up)[::-1])
        least: Floats = np.maximum(from_before - down, from_after[::-1] + up)
        return least


class _Chain:
    """The least log cycles that follow from single stages: a tank lets a cycle drop by its batch ratio."""

    def __init__(self, hull: Hull, routes: Routes) -> None:
        number, most = routes.parts.number, hull.programme.most
        self._time = routes.table(lambda step: math.log(step.time), -math.inf)
        self._groups = routes.table(lambda step: number(step.counts.groups))
        quickest = routes.table(lambda step: math.log(step.time) - most(step.counts.groups))
        widest = self._time.max(axis=0) - quickest.min(axis=0)
        # The tank just before each step, and the drop across it: downstream, and upstream.
        self._built, self._drops = np.zeros(routes.shape, dtype=np.intp), np.zeros((2, *routes.shape))
        for crossing, ratios in zip(hull.layout.crossings, hull.process.max_ratio, strict=True):
            if crossing.zone in routes.places:
                s, r = routes.places[crossing.zone + 1]
                self._built[s, r] = number(Affine(1.0) - hull.model.steps.absent(crossing.visit))
                self._drops[:, s, r] = [min(math.log(ratio), widest[r]) for ratio in ratios]

    def read(self, values: Floats) -> _Slopes:
        down, up = (self._drops * values[self._built]).cumsum(axis=1)
        return _Slopes(self._time - values[self._groups], down, up)

    def write(self, draft: Draft, slopes: _Slopes, claims: _Claims) -> None:
        (rows, s, r, shares), (own, down, up) = claims, slopes
        along = np.arange(len(own))[:, None]
        is_before = along <= s
        slowest = (own[:, r] - np.where(is_before, down[s, r] - down[:, r], up[:, r] - up[s, r])).argmax(
            axis=0
        )
        drops = np.where(is_before, self._drops[0][:, r], self._drops[1][:, r]) * (
            is_before == (along > slowest)
        )
        draft.add(rows, self._built[:, r], -drops * shares)
        draft.add(rows, self._groups[slowest, r], -shares)
        draft.add(rows, ONE, self._time[slowest, r] * shares)


class LeastBatches:
    """Tables are steps × routes; the rest has an entry for each crossing of a tank."""

    def __init__(self, hull: Hull, routes: Routes, levels: Levels | None) -> None:
        layout, number = hull.layout, routes.parts.number
        self._chain, self._levels, self._pace = _Chain(hull, routes), levels, routes.pace
        self._room = routes.table(lambda step: number(Affine(0.0, step.room.weights)))
        self._room_constant = routes.table(lambda step: step.room.constant, math.inf)
        self._most = routes.table(lambda step: math.log(hull.process.max_batch[step.zone]), math.inf)
        floors = [
            math.log(least) if least else -math.inf for least in hull.model.variant.evaluator.terms.min_batch
        ]
        self._floor = routes.table(lambda step: floors[step.zone])[0]
        numbers, logs = [], []
        for crossing in (crossing for crossing in layout.crossings if crossing.zone in routes.places):
            room, adds = hull.process.room(crossing.visit), crossing.tank.rule != "largest"
            sides = (
                hull.process.most_batch(crossing.zone),
                hull.process.most_batch(crossing.zone + 1),
            )
            held = math.log(sum(map(math.exp, sides))) if adds else max(sides)
            parts = number(Affine(0.0, room.weights)), number(hull.model.steps.absent(crossing.visit))
            numbers.append((*routes.places[crossing.zone + 1], *parts, adds))
            # The column of a tank not built has the largest size, which may still be too small.
            logs.append((room.constant, max(held - hull.programme.most(room), 0.0)))
        self._step, self._route, self._tank, self._absent, self._adds = (
            np.array(numbers, dtype=np.intp).reshape(-1, 5).T
        )
        self._tank_constant, self._if_absent = np.reshape(logs, (-1, 2)).T

    def write(self, draft: Draft, values: Floats, reading: Reading | None, tolerance: float) -> None:
        """The rows that the parts' `values` violate. The `reading` is that of the levels, if any."""
        slopes = self._chain.read(values)
        cycle = slopes.least_cycles()
        # The levels give the stronger row where the two agree, but are read in single precision.
        by_levels = reading.least > cycle - tolerance / 4 if reading else np.zeros(cycle.shape, dtype=bool)
        in_time = (np.where(by_levels, reading.least, cycle) if reading else cycle) - values[self._pace]
        batch = np.maximum(in_time, self._floor)
        found = [
            *self._in_vessels(draft, values, batch, tolerance),
            *self._in_tanks(draft, values, batch, tolerance),
        ]
        if not found:
            return
        rows, s, r, shares = claims = _Claims(*map(np.concatenate, zip(*found, strict=True)))
        keeps_pace = batch[s, r] == in_time[s, r]
        draft.add(
            rows,
            np.where(keeps_pace, self._pace[s, r], ONE),
            np.where(keeps_pace, -1.0, self._floor[r]) * shares,
        )
        keeps_pace &= shares > 0
        if self._levels and reading and (at := keeps_pace & by_levels[s, r]).any():
            self._levels.write_least(draft, rows[at], reading, (s[at], r[at]), shares[at])
        if (at := keeps_pace & ~by_levels[s, r]).any():
            self._chain.write(draft, slopes, _Claims(*(each[at] for each in claims)))

    def _in_vessels(self, draft: Draft, values: Floats, batch: Floats, tolerance: float) -> list[_Claims]:
        """For each product, start the row of the batch that fits worst."""
        room = values[self._room] + self._room_constant
        excess = batch - np.minimum(room, self._most)
        (r,) = (excess.max(axis=0) > tolerance).nonzero()
        if not len(r):
            return []
        s, rows = excess[:, r].argmax(axis=0), draft.start(len(r))
        is_capped = self._most[s, r] < room[s, r]
        draft.add(rows, self._room[s, r] * ~is_capped, -1.0)
        draft.add(rows, ONE, -np.where(is_capped, self._most[s, r], self._room_constant[s, r]))
        return [_Claims(rows, s, r, np.ones(len(r)))]

    def _in_tanks(self, draft: Draft, values: Floats, batch: Floats, tolerance: float) -> list[_Claims]:
        s, r = self._step, self._route
        up, down = batch[s - 1, r], batch[s, r]
        held = np.where(self._adds, np.logaddexp(up, down), np.maximum(up, down))
        room = values[self._tank] + self._tank_constant + self._if_absent * values[self._absent]
        at = worst_of_each(self._tank, held - room - tolerance)
        if not len(at):
            return []
        rows, share = draft.start(len(at)), np.where(self._adds, np.exp(up - held), up >= down)[at]
        draft.add(rows, ONE, entropy(np.array([share, 1 - share]).T) - self._tank_constant[at])
        draft.add(rows, self._tank[at], -1.0)
        draft.add(rows, self._absent[at], -self._if_absent[at])
        return [_Claims(rows, s[at] - 1, r[at], share), _Claims(rows, s[at], r[at], 1 - share)]
