"""How sized equipment is run: the batches, the paces that follow from them, and the time that they take."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from batchwright.rating.equipment import Equipment
from batchwright.rating.packing import Floats


@frozen(eq=False)
class Operation:
    """The last axis of every array runs over candidates. There is no `equipment` if nothing can be made.

    `batch`, the zone's own least `cycle`, and the `floor` under its batch are by zone. `line_pace` is by
    line, and `stage_pace` by the durations of single stages. `pace` is a season's budgets × products.
    """

    equipment: Equipment | None
    batch: Floats
    cycle: Floats
    line_pace: Floats
    stage_pace: Floats
    pace: Floats
    floor: Floats | float = 0.0

    @classmethod
    def of(cls, equipment: Equipment, batch: Floats, floor: Floats | float) -> Operation:
        a, row_pace = equipment.arrays, equipment.row_pace(batch)
        zone_pace = row_pace[a.zone_rows].max(axis=1)
        line_pace = zone_pace[a.line_zones].max(axis=1)
        stage_pace = row_pace[a.stage_rows].max(axis=1, initial=0.0)
        pace = a.by_budget(line_pace, stage_pace)
        return cls(equipment, batch, zone_pace * batch, line_pace, stage_pace, pace, floor)

    @classmethod
    def untimed(cls, equipment: Equipment | None, batch: Floats, pace: Floats | None = None) -> Operation:
        """For what reads only the batches."""
        return cls(equipment, batch, batch, batch, batch, batch if pace is None else pace)

    def for_all(self, count: int) -> Operation:
        """The operation of one candidate, as that of so many."""
        if self.batch.shape[1] == count:
            return self
        own = (self.batch, self.cycle, self.line_pace, self.stage_pace, self.pace)
        batch, cycle, line_pace, stage_pace, pace = (np.broadcast_to(x, (*x.shape[:-1], count)) for x in own)
        return Operation(self.equipment, batch, cycle, line_pace, stage_pace, pace, self.floor)


@frozen(eq=False)
class Production:
    """An operation that makes given `amounts`, by product.

    `hours` is the time used of each budget, with its time off, and `product_hours` that of each product's
    campaigns without their changeovers. With whole batches, `counts` has each zone's batches in one campaign,
    or in those of all seasons.
    """

    operation: Operation
    amounts: Floats
    hours: Floats
    product_hours: Floats
    counts: Floats | None = None
