"""Spans packed into arrays, and how long they last in sized equipment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchwright.model.equations import further_rounds
from batchwright.model.layout import Layout
from batchwright.model.spans import Span
from batchwright.rating.packing import Floats, Indexes, column, padded


class SpanTable:
    """Spans × their tasks, credits or transfers, padded with the row of zeros after the last visit or
    subtrain.

    Where steps run in loads, `task_weights` and `transfer_weights` say how often each counts.
    """

    def __init__(self, layout: Layout, spans: Sequence[Span], zones: Sequence[int]) -> None:
        blank, no_transfer = len(layout.visits), len(layout.subtrains)
        self.zone: Indexes = np.array(zones, dtype=np.intp)
        self.credits = padded([span.credits for span in spans], blank)
        self.task_weights: Floats | None = None
        self.transfer_weights: Floats | None = None
        if all(layout.visits[visit].loads == 1 for visit in layout.load_transfers):
            self.constant = column([span.constant for span in spans])
            self.tasks = padded([span.tasks for span in spans], blank)
            self.transfers = padded([span.transfers + span.pumping for span in spans], no_transfer)
            return
        visits = layout.visits
        self.constant = column(
            [
                s.constant + sum(further_rounds(visits[v].loads, visits[v].turnaround) for v in s.repeats)
                for s in spans
            ]
        )
        counted = [layout.counted(span) for span in spans]
        tasks = [{v: count.at(visits[v].loads) for v, count in own.items()} for own, _ in counted]
        transfers = [
            {s: count.at(k := layout.loads_through(s)) / k for s, count in own.items()} for _, own in counted
        ]
        self.tasks, self.task_weights = _weighted(tasks, blank)
        self.transfers, self.transfer_weights = _weighted(transfers, no_transfer)


def _weighted(rows: Sequence[dict[int, float]], blank: int) -> tuple[Indexes, Floats]:
    indexes = padded([list(row) for row in rows], blank)
    weights = np.zeros((*indexes.shape, 1))
    for at, row in enumerate(rows):
        weights[at, : len(row), 0] = list(row.values())
    return indexes, weights


class Durations:
    """Each span lasts `fixed + linear·B + Σ growing·B^exponent` at a mean batch B, or that ÷ its `turns`.

    Arrays are spans × candidates; `growing` and `exponent` are spans × tasks × candidates.
    """

    def __init__(
        self, fixed: Floats, linear: Floats | None, growing: Floats | None, exponent: Floats
    ) -> None:
        self.fixed, self.linear, self.growing, self.exponent = fixed, linear, growing, exponent

    def growth(self, batch: Floats) -> Floats:
        """Each growing time for a unit of product, at each span's batch."""
        assert self.growing is not None
        return self.growing * np.exp(np.log(batch)[:, None] * (self.exponent - 1))

    def pace(self, batch: Floats) -> Floats:
        """The time for a unit of product, at each span's batch."""
        pace = self.fixed / batch
        if self.linear is not None:
            pace = pace + self.linear
        if self.growing is not None:
            pace = pace + self.growth(batch).sum(axis=1)
        return pace
