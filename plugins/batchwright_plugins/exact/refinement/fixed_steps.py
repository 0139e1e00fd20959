"""The steps of one structure: all are taken, in the plant's own loads and ratios of batches."""

import math
from collections.abc import Sequence

from batchwright import Crossing, Layout, Part, Span
from batchwright.provisional import waits
from batchwright_plugins.exact.logmodel.process_rows import ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Programme


class FixedSteps:
    """No wait is understated, so a solver's answer keeps its limits. `is_exact` if none is overstated."""

    def __init__(self, layout: Layout, programme: Programme) -> None:
        self._layout, self._programme, self.is_exact = layout, programme, True

    def load_options(self, visit: int) -> Sequence[int]:
        return (self._layout.visits[visit].loads,)

    def at_loads(self, visit: int, values: Sequence[float]) -> Affine:
        return Affine(values[0])

    def tie_batches(self, crossing: Crossing, log_ratio: Affine) -> None:
        if crossing.ratio:
            self._programme.equalities.append(log_ratio - math.log(crossing.ratio))

    def absent(self, visit: int) -> Affine:
        return ZERO

    def is_optional(self, stage: str) -> bool:
        return False

    def without_equipment(self, part: Part) -> list[Affine]:
        return []

    def known_wait(self, span: Span) -> Span:
        return span

    def tank_holds(self, crossing: Crossing, process: ProcessRows) -> list[list[Affine]]:
        """As rating has them; with transfers, and a ratio that is fixed, a little longer."""
        layout, zones = self._layout, (crossing.zone, crossing.zone + 1)
        paced = [process.pace[layout.zones[zone].line] + process.largest[zone] for zone in zones]
        spans = waits.transfers_at(layout, crossing)
        in_loads = any(layout.visits[task].loads > 1 for span in spans for task in span.repeats)
        passing = [process.span_logs(span, zone) for span, zone in zip(spans, zones, strict=True)]
        if not crossing.ratio:
            return [[*paced, *(log for logs in passing for log in logs if in_loads)]]
        small, count = crossing.ratio >= 1, round(max(crossing.ratio, 1 / crossing.ratio))
        ends = [*passing[small], *(log - math.log(1 if in_loads else count) for log in passing[not small])]
        self.is_exact &= not ends
        if count == 1:
            return [ends]
        cycles = process.cycle_logs(zones[small]) if layout.may_hurry(crossing) else [[paced[small]]]
        return [[*(log + math.log(count - 1) for log in logs), *ends] for logs in cycles]
