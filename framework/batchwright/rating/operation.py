"""How sized equipment is run: the batches, and the paces that follow from them."""

from __future__ import annotations

from attrs import frozen

from batchwright.rating.arrays import Inputs
from batchwright.rating.equipment import Equipment
from batchwright.rating.packing import Floats


@frozen(eq=False)
class Operation:
    """The last axis of every array runs over candidates. There is no `equipment` if nothing can be made.

    `batch` and `cycle` are by zone, `line_pace` by line, and `pace` is sides × products.
    """

    equipment: Equipment | None
    batch: Floats
    cycle: Floats
    line_pace: Floats
    pace: Floats

    def hours(self, inputs: Inputs, amounts: Floats) -> Floats:
        """Sides × candidates: `Σ Q·T/B + changeovers`."""
        hours: Floats = (self.pace * amounts + inputs.changeover * (amounts > 0)).sum(axis=1)
        return hours
