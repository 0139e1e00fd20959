"""Spans packed into arrays, and how long they last in sized equipment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchwright.model.equations import further_rounds
from batchwright.model.layout import Layout
from batchwright.model.spans import Span
from batchwright.rating.packing import Floats, Indexes, column, padded


class SpanTable:
    """Spans × their tasks, credits or transfers, padded with the row of zeros after the last of those.

    `task_weights` and `transfer_weights` say how often each counts, in the plant's loads.
    """

    def __init__(self, layout: Layout, spans: Sequence[Span], zones: Sequence[int]) -> None:
        visits, counted = layout.visits, list(map(layout.counted, spans))
        self.zone: Indexes = np.array(zones, dtype=np.intp)
        self.credits = padded([span.credits for span in spans], len(visits))
        turnarounds = [further_rounds(visit.loads, visit.turnaround) for visit in visits]
        self.constant = column([span.constant + sum(turnarounds[v] for v in span.repeats) for span in spans])
        tasks = [{v: count.at(visits[v].loads) for v, count in own.items()} for own, _ in counted]
        transfers = [
            {s: count.at(k := layout.loads_through(s)) / k for s, count in own.items()} for _, own in counted
        ]
        self.tasks, self.task_weights = _weighted(tasks, len(visits))
        self.transfers, self.transfer_weights = _weighted(transfers, len(layout.subtrains))


def _weighted(rows: Sequence[dict[int, float]], blank: int) -> tuple[Indexes, Floats]:
    indexes = padded([list(row) for row in rows], blank)
    weights = np.zeros((*indexes.shape, 1))
    weights[indexes != blank, 0] = [weight for row in rows for weight in row.values()]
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
