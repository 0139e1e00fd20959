"""Pump rates that pay for themselves, at given batches and a given price of an hour.

A faster pump gains time only at the occupancies that set a cycle. Those that come close share the credit, by
a power of their length, so that a pump which limits nothing shrinks until it almost does.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from batchwright.rating.arrays import Arrays
from batchwright.rating.equipment import Equipment
from batchwright.rating.packing import Floats, Indexes, members_of, padded, with_zero_row

_OVERSHOOT = 1.5
_LONGEST_STEP = 1.6
"""The most by which one step changes a rate, since a pump that limits nothing has no slope to go by."""
_LEAST_RESPONSE = 0.1
"""A zone whose pace is set by a pump still gains this much from a larger batch, as its pumps will follow."""


class PumpRates:
    """The last axis of every array runs over candidates."""

    def __init__(self, arrays: Arrays, visit_variable: Indexes) -> None:
        self._variable = visit_variable[arrays.subtrain_visits]
        transfers, count = arrays.rows.transfers, len(arrays.layout.variables)
        self._zone_rows = _gathering(arrays.row_zone, len(arrays.zone_line))
        self._line_zones = _gathering(arrays.zone_line, len(arrays.line_zones))
        # The last owner is the padding, whose many members would make every row as long.
        *times, _ = members_of(transfers.ravel(), len(self._variable) + 1)
        self._subtrain_times = padded(times, transfers.size)
        self._variable_visits = _gathering(self._variable.ravel(), count)

    def factors(
        self,
        equipment: Equipment,
        batch: Floats,
        worth: Floats,
        weights: Floats,
        slopes: Callable[[Floats], Floats],
        limits: tuple[Floats, Floats],
        powers: Sequence[int],
    ) -> tuple[Floats, Floats]:
        """The factor on each size; and by line, the share by which its pace follows a share of its batch.

        `worth` is what a unit of each line's pace costs, and `weights` what each zone's vessels do. `slopes`
        gives the cost of growing by a factor e, at some factors. One step is taken for each of the `powers`.
        """
        a, rows, by_row = equipment.arrays, equipment.rows, batch[equipment.arrays.row_zone]
        in_vessels = falling = rows.fixed / by_row
        if rows.growing is not None:
            growth = rows.growth(by_row)
            in_vessels = in_vessels + growth.sum(axis=1)
            falling = falling + (growth * (1 - rows.exponent)).sum(axis=1)
        counted = a.rows.transfer_weights / a.row_turns[:, None]
        factors, pace = np.ones(limits[0].shape), in_vessels + 1e-200
        for power in powers:
            if self._variable.size:
                pumps = equipment.pump_pace / factors[self._variable]
                slowest = pumps.max(axis=1)
                transfers = with_zero_row(slowest)[a.rows.transfers] * counted
                pace = in_vessels + transfers.sum(axis=1) + 1e-200
            credit = (pace / pace[a.zone_rows].max(axis=1)[a.row_zone]) ** power
            credit /= _summed(credit, self._zone_rows)[a.row_zone]
            response = np.maximum(_summed(credit * falling / pace, self._zone_rows), _LEAST_RESPONSE)
            # Zones run at one rate, and the dearer a zone is to speed up, the more its time is worth.
            share = weights / response
            share /= _summed(share, self._line_zones)[a.zone_line]
            if not self._variable.size:
                break
            credit *= (share * worth[a.zone_line])[a.row_zone]
            by_subtrain = _summed(
                (transfers * credit[:, None]).reshape(-1, len(pace.T)), self._subtrain_times
            )
            own = (pumps / slowest[:, None]) ** power
            own *= (by_subtrain / own.sum(axis=1))[:, None]
            gain = _summed(own.reshape(-1, len(pace.T)), self._variable_visits)
            step = (gain / (slopes(factors) + 1e-100) + 1e-100) ** (_OVERSHOOT / (power + 2))
            factors = factors * np.minimum(np.maximum(step, 1 / _LONGEST_STEP), _LONGEST_STEP)
            factors = np.minimum(np.maximum(factors, limits[0]), limits[1])
        return factors, _summed(share * response, self._line_zones)


def _gathering(owners: Indexes, count: int) -> Indexes:
    return padded(members_of(owners, count), len(owners))


def _summed(values: Floats, gathering: Indexes) -> Floats:
    total: Floats = with_zero_row(values)[gathering].sum(axis=1)
    return total
