"""Tank levels, from the transfers into a tank and out of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from batchwright.rating.packing import Floats


@frozen(eq=False)
class Flow:
    """Transfers in order, each at a constant rate or all at once. `totals` runs from 0 to all that passes."""

    starts: Floats
    durations: Floats
    totals: Floats

    @classmethod
    def of_loads(cls, starts: Floats, amounts: Floats, pace: float) -> Flow:
        """From transfers in any order, which may run at the same time. Each takes `pace` for a unit moved."""
        if (starts[1:] < starts[:-1]).any():
            order = np.argsort(starts, kind="stable")
            starts, amounts = starts[order], amounts[order]
        durations = amounts * pace
        if pace and (starts[:-1] + durations[:-1] * (1 - 1e-9) > starts[1:]).any():
            corners = np.concatenate([starts, starts + durations])
            order = np.argsort(corners, kind="stable")
            running = np.cumsum(np.where(order < len(starts), 1, -1))[:-1]
            gaps = np.diff(corners[order])
            moves = running * gaps > 0
            starts, durations, amounts = (
                corners[order][:-1][moves],
                gaps[moves],
                (running * gaps / pace)[moves],
            )
        return cls(starts, durations, np.concatenate([[0.0], np.cumsum(amounts)]))

    @classmethod
    def joined(cls, flows: Sequence[Flow]) -> Flow:
        starts = np.concatenate([flow.starts for flow in flows])
        order = np.argsort(starts, kind="stable")
        amounts = np.concatenate([np.diff(flow.totals) for flow in flows])[order]
        durations = np.concatenate([flow.durations for flow in flows])[order]
        return cls(starts[order], durations, np.concatenate([[0.0], np.cumsum(amounts)]))

    def delayed(self, time: float) -> Flow:
        return Flow(self.starts + time, self.durations, self.totals)

    def scaled(self, factor: float) -> Flow:
        return Flow(self.starts, self.durations, self.totals * factor)

    def time_of(self, amounts: Floats) -> Floats:
        """When the material at these places in the queue passes."""
        at = self.totals[:-1].searchsorted(amounts, side="right") - 1
        share = (amounts - self.totals[at]) / (self.totals[at + 1] - self.totals[at])
        times: Floats = self.starts[at] + share * self.durations[at]
        return times

    def passed_by(self, times: Floats) -> Floats:
        begun = np.searchsorted(self.starts, times, side="right")
        at = np.maximum(begun - 1, 0)
        lasts = self.durations[at]
        share = np.where(lasts > 0, (times - self.starts[at]) / np.where(lasts > 0, lasts, 1.0), 1.0)
        amounts = self.totals[at] + np.minimum(share, 1.0) * (self.totals[at + 1] - self.totals[at])
        return np.where(begun > 0, amounts, 0.0)


def stays(fill: Flow, draw: Flow) -> tuple[float, float]:
    """The shortest and longest time that material spends in a tank, first in, first out.

    A negative stay is a draw from an empty tank: the draws must begin that much later.
    """
    total = min(fill.totals[-1], draw.totals[-1])
    hair = total * 1e-10
    edges = np.concatenate([fill.totals, draw.totals])
    places = np.add.outer([-hair, hair], edges).ravel().clip(hair, total - hair)
    stay = draw.time_of(places) - fill.time_of(places)
    return float(stay.min()), float(stay.max())


def level_curve(fill: Flow, draw: Flow, room: float = np.inf) -> tuple[Floats, Floats]:
    """Times and levels at every corner. What arrives and leaves in one instant counts as having been in, as
    far as there is `room`."""
    ends = [flow.starts + flow.durations for flow in (fill, draw) if flow.durations.any()]
    corners = np.sort(np.concatenate([fill.starts, draw.starts, *ends]))
    corners = corners[np.append(True, corners[1:] > corners[:-1])]
    hair = 1e-9 * max(abs(corners[-1]), 1e-9)
    in_before, in_after = fill.passed_by(corners - hair), fill.passed_by(corners + hair)
    out_before, out_after = draw.passed_by(corners - hair), draw.passed_by(corners + hair)
    before, after = in_before - out_before, in_after - out_after
    levels = np.stack([before, np.minimum(in_after - out_before, np.maximum(after, room)), after], axis=1)
    return np.repeat(corners, 3), levels.ravel()


def downsampled(times: Floats, levels: Floats, most: int) -> tuple[Floats, Floats]:
    """A curve in at `most` so many corners. Where it has more, each slice of time gets its highest level."""
    if len(times) <= most:
        return times, levels
    edges = np.linspace(times[0], times[-1], most // 2)
    at_edges = np.interp(edges, times, levels)
    highest = np.maximum(at_edges[:-1], at_edges[1:])
    np.maximum.at(highest, (np.searchsorted(edges, times) - 1).clip(0, len(highest) - 1), levels)
    return np.repeat(edges, 2)[1:-1], np.repeat(highest, 2)
