"""Domain propagation: what the choices left at a node imply for its batches and their whole numbers."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchwright.provisional import equations
from batchwright_plugins.exact.logmodel.batch_counts import whole
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.monomials import in_logs
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Ends, Intervals
from batchwright_plugins.exact.logmodel.tank_waits import MARGIN
from batchwright_plugins.exact.tree.hour_ranges import HourRanges

_HAIR = 2e-7
"""Rating counts a campaign as full that is half this share short."""


class _Zone(NamedTuple):
    """In logarithms: a campaign's amount, its batch and their count, and what limits the batch."""

    amount: Affine
    batch: Affine
    batches: Affine
    floors: list[Affine]
    ceilings: list[Affine]


class Propagation:
    """`owner` has the choice of each column, and `counted` the zones whose counts a node has ranges for."""

    def __init__(self, hull: Hull, owner: np.ndarray, counted: Sequence[int]) -> None:
        self._hull, self._owner, process = hull, owner, hull.process
        self._counts = [process.count[zone].log.variable for zone in counted]
        self._zones = list(map(self._zone, process.count))
        self.hours = HourRanges(hull)
        waits = hull.model.waits.items()
        self._ratios = {wait.ratio.variable: process.batch[up] - process.batch[up + 1] for up, wait in waits}
        batches = [own.batch.variable for own in self._zones]
        self.narrowed = np.array([*self._counts, *batches, *self._ratios, *self.hours.variables], np.int32)

    def _zone(self, zone: int) -> _Zone:
        process, layout = self._hull.process, self._hull.layout
        product, batch = layout.zones[zone].product, process.batch[zone]
        amount = in_logs(
            equations.batches_needed, process.made[product], layout.products[product].campaigns, 1
        )

        def solved(rows: Iterable[Affine], sign: int) -> list[Affine]:
            weights = ((row, row.weights.get(batch.variable, 0.0)) for row in rows)
            return [row.replacing(batch.variable, ZERO) * (-1 / x) for row, x in weights if x * sign > 0]

        limits, rooms = self._hull.programme.seldom_binding, map(process.room, layout.zones[zone].tasks)
        # Beside a tank, a batch may be larger than its campaign needs for other reasons than a limit.
        floors = [batch] if layout.crossings else solved(limits, -1)
        return _Zone(amount, batch, process.count[zone].log, floors, [*rooms, *solved(limits, 1)])

    @cached_property
    def _means(self) -> list[tuple[int, slice, np.ndarray]]:
        """Each variable that is a mean over the columns of one choice, with those and their values."""
        found = []
        for variable, value in self._hull.programme.defined.items():
            if len(owners := set(self._owner[list(value.weights)].tolist())) == 1 and -1 not in owners:
                columns = self._hull.choices[owners.pop()].columns
                weights = [value.weights.get(at, 0.0) for at in range(columns.start, columns.stop)]
                found.append((variable, columns, np.array(weights) + value.constant))
        return found

    def within(
        self, allowed: np.ndarray, ranges: Sequence[Ends], ratios: Sequence[Ends], hours: Sequence[Ends]
    ) -> Intervals:
        """The bounds at a node with these columns, and these ranges of counts, log ratios and hours."""
        programme = self._hull.programme
        lower, upper = list(programme.lower), np.where(allowed, programme.upper, 0.0).tolist()
        found = Intervals(lower, upper)
        for variable, columns, values in self._means:
            if left := values[allowed[columns]].tolist():
                lower[variable], upper[variable] = min(left), max(left)
        for variable, (least, most) in zip(self._counts, ranges, strict=True):
            lower[variable], upper[variable] = math.log(least), math.log(most)
        if hours:
            self.hours.narrow(found, [variable for variable, *_ in self._means], hours)
        for zone in self._zones:
            at, amount = zone.batch.variable, found.least(zone.amount)
            largest = min(upper[at], *map(found.most, zone.ceilings))
            for count in zone.batches.weights:
                fewest = math.log(whole(min(max(amount - largest - _HAIR, 0.0), upper[count])))
                lower[count] = min(max(lower[count], fewest), upper[count])
            # A campaign makes more than its amount only where a limit puts a floor under its batch.
            needed = max([found.most(zone.amount) - found.least(zone.batches), *map(found.most, zone.floors)])
            upper[at] = max(min(largest, needed) + _HAIR, lower[at])
            lower[at] = min(max(lower[at], amount - found.most(zone.batches) - _HAIR), upper[at])
        for (at, ratio), (low, high) in zip(self._ratios.items(), ratios, strict=True):
            lower[at] = min(max(found.least(ratio) - MARGIN, low), high)
            upper[at] = max(min(found.most(ratio) + MARGIN, high), lower[at])
        return found
