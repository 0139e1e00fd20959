"""The wait at a matched tank, bounded over a range of the ratio of its batches.

The wait is `(1 − g)·T + g·θ`, and the lack g is a sawtooth in the ratio: it jumps to 1/n at each fraction
m/n, and falls in a straight line from there. Over several teeth the rows take the highest. On a single one
log g and log(1 − g) are concave in the log ratio, so chords lie under both. The tree narrows the range, and
cuts off the highest teeth first.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from batchwright import Crossing, Design
from batchwright.provisional import waits
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount, whole
from batchwright_plugins.exact.logmodel.equipment import TankTimes
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Ends, Intervals, Programme, total

Range = tuple[float, float]
"""Of the upstream batch ÷ the downstream one: from the first, up to but not including the second."""
_Pair = tuple[int, int]
"""Deliveries and draws."""
MARGIN = 1e-6
"""A range that the batches imply is widened by this, since it does not include its upper end."""
_STEEPEST = 1e4
"""A steeper chord or tangent would cost the solver its precision."""
_CLEAR = 3e-7
"""The share by which a convex step keeps a ratio above a fraction: more than the solver's tolerance."""
_NO_WAIT = 1e-6
"""A wait of nothing has no logarithm, so it may always be this share of the horizon."""
_INSIDE = 1 - 1e-9
"""This share of a range's end lies within the range."""


class _Side(NamedTuple):
    """The wait as one of the two transfers has it: log θ unless it takes no time, log(1 − g) and log g."""

    is_upstream: bool
    transfer: Affine | None
    idle: Affine
    moving: Affine


class TankWait:
    """Holds a wait to what its log `ratio` implies, within a node's ranges of that and of the two counts."""

    def __init__(self, programme: Programme, times: TankTimes, counts: Sequence[BatchCount]) -> None:
        self._times, self._counts, ratio = times, counts, times.log_ratio
        self.ratio = programme.variable(programme.least(ratio) - MARGIN, programme.most(ratio) + MARGIN)
        programme.equalities.append(ratio - self.ratio)
        self._watched = [self.ratio, *(count.watched for count in counts)]
        self._sides = [
            _Side(is_upstream, transfer, *(programme.variable(-NEGLIGIBLE, 0.0) for _ in range(2)))
            for is_upstream, transfer in zip((True, False), times.log_transfers, strict=True)
            if transfer or not is_upstream
        ]
        for side in self._sides:
            programme.sum_at_most(self._parts(side), times.wait)
            for part in range(len(self._parts(side))):
                programme.locally(self._watched, partial(self._above_chord, side, part))
        programme.locally(self._watched, lambda *ends: _at_longest(times, *_ranges(*ends)))

    def _parts(self, side: _Side) -> list[Affine]:
        return [self._times.log_cycle + side.idle, *([side.transfer + side.moving] if side.transfer else [])]

    def _above_chord(self, side: _Side, part: int, *ends: Ends) -> Affine:
        ratios, least, _ = _ranges(*ends)
        at_low, at_high = _chords(ratios, _sure_deliveries(side, *least, ratios[1]))[part]
        slope = (at_high - at_low) / (ends[0][1] - ends[0][0]) if at_high != at_low else 0.0
        return (self.ratio - ends[0][0]) * slope + at_low - (side.idle, side.moving)[part]

    def _at(self, point: Sequence[float], within: Intervals) -> tuple[float, Range, _Pair, _Pair]:
        """The point's ratio, and its range; the point's counts, and their least."""
        ratios, least, _ = _ranges(*((within.least(own), within.most(own)) for own in self._watched))
        ratio = max(min(math.exp(self.ratio.at(point)), ratios[1] * _INSIDE), ratios[0])
        up, down = (math.floor(math.exp(count.log.at(point)) + 1e-6) for count in self._counts)
        return ratio, ratios, (max(up, least[0]), max(down, least[1])), least

    def understated(
        self, point: Sequence[float], within: Intervals
    ) -> tuple[float, BatchCount | None, float]:
        """The most time by which a point leans on a range being wide; that range's count, or None for the
        ratio's; and the value that should start its upper half."""
        ratio, ratios, own, least = self._at(point, within)
        cycle, found = math.exp(self._times.log_cycle.at(point)), []
        for side in self._sides:
            transfer = math.exp(side.transfer.at(point)) if side.transfer else 0.0
            # The wait in the rows, and then as ever more of what the point has chosen is known.
            known = ((*least, ratios[1]), (*least, ratio), (own[0], least[1], ratio), (*own, ratio))
            sure = [_sure_deliveries(side, *each) for each in known]
            times = [max(self._times.wait.at(point), sum(math.exp(x.at(point)) for x in self._parts(side)))]
            times += [waits.wait_at_tank(_lack(ratio, n), cycle, transfer) if n else 0.0 for n in sure]
            gains = [b - a for a, b in itertools.pairwise(itertools.accumulate(times, max))]
            found += [(gain, at, sure[at]) for at, gain in enumerate(gains)]
        time, at, deliveries = max(found)
        if at < 2:
            return time, None, math.log(_parting(ratio, ratios, max(deliveries, 1)))
        # The least count sets the slope of a tooth, so it need only come near the point's.
        return time, self._counts[at - 2], own[at - 2] - (own[at - 2] - least[at - 2]) // 4

    def overstated(self, point: Sequence[float], within: Intervals) -> tuple[float, float | None]:
        """The time by which a point waits too long, and the log ratio at which its tooth ends within the
        range, if it does."""
        ratio, ratios, own, _ = self._at(point, within)
        idle = waits.wait_at_tank(_lack(ratio, own[0]), math.exp(self._times.log_cycle.at(point)), 0.0)
        ends = (math.log(end) for end in _tooth(ratio, own[0]) if _is_inside(end, ratios))
        return self._times.wait.at(point) - idle, next(ends, None)


def add_wait_near(programme: Programme, times: TankTimes, crossing: Crossing, design: Design) -> None:
    """For a convex step: the wait as rating takes it near a design's batches. In whole ones that is on the
    design's own tooth, where tangents lie above log g and log(1 − g)."""
    batches, counts = (x[0, crossing.zone :][:2] for x in (design.rating.batch_size, design.rating.batches))
    ratio, fall = batches[0] / batches[1], 0.0
    lack = min(crossing.ratio, 1.0) if crossing.ratio else 1 / counts.max()
    if not crossing.ratio and design.evaluator.counts_whole_batches and design.evaluator.layout.rotation == 1:
        near = _neighbours(ratio * (1 + _CLEAR), counts[0])
        lack, fall = near.lack(ratio), near.upper_of * ratio
        tooth, own = _tooth(ratio * (1 + _CLEAR), counts[0]), (int(counts[0]), int(counts[1]))
        programme.at_most(_at_longest(times, (max(tooth[0], _CLEAR), tooth[1]), own, own), ZERO)
        if near.lower:
            programme.at_most(Affine(math.log(tooth[0]) + _CLEAR), times.log_ratio)

    def tangent(share: float, slope: float) -> Affine:
        at = max(share, abs(slope) / _STEEPEST, math.exp(-NEGLIGIBLE))
        return (times.log_ratio - math.log(ratio)) * (slope / at) + (math.log(at) + share / at - 1)

    for transfer in times.log_transfers:
        moving = [transfer + tangent(lack, -fall)] if transfer else []
        programme.sum_at_most([times.log_cycle + tangent(1 - lack, fall), *moving], times.wait)


def _at_longest(times: TankTimes, ratios: Range, least: _Pair, most: _Pair) -> Affine:
    """With overlap a zone might gain by starting late, but none does.

    On one tooth, `(1 − g)·T` is so many cycles of one zone less so many of the other."""
    near, lack = _neighbours(ratios[0], most[0]), _highest(ratios, least[0])
    if _is_one_tooth(ratios, most[0]) and near.upper_of < least[0]:
        cycles = (near.upper_of / max(least[0] - 1, 1), (1 - near.upper) / max(most[1] - 1, 1))
    elif least[1] > 1:
        cycles = (0.0, 1 / (least[1] - 1))
    else:
        return ZERO
    passing = (1.0, 1.0) if times.in_loads else (min(lack / ratios[0], 1.0), lack)
    pairs = zip((*times.cycles, *times.passing), (*cycles, *passing), strict=True)
    return times.wait - total(time * weight for time, weight in pairs) - _NO_WAIT


def _ranges(ratio: Ends, *counts: Ends) -> tuple[Range, _Pair, _Pair]:
    """The ratio's, and the least and the most of the counts. One zone's batches hold more than all but the
    last of the other's."""
    low, high = (math.exp(min(max(end, -100), 100)) for end in ratio)
    (up, most_up), (down, most_down) = (map(whole, ends) for ends in counts)
    least_up = min(max(up, math.floor((down - 1) / high * (1 - MARGIN)) + 1), most_up)
    least_down = min(max(down, math.floor((up - 1) * low * (1 - MARGIN)) + 1), most_down)
    return (low, high), (least_up, least_down), (most_up, most_down)


def _is_inside(ratio: float, ratios: Range) -> bool:
    return ratios[0] < ratio * _INSIDE < ratios[1] * _INSIDE**2


def _is_one_tooth(ratios: Range, deliveries: int) -> bool:
    return _tooth(ratios[0], deliveries)[1] * waits.NUDGE >= ratios[1]


def _sure_deliveries(side: _Side, deliveries: float, draws: float, ratio: float) -> int:
    """A last draw may be part filled, and so need less from the upstream pump than it lacks. For that pump
    only the deliveries count that begin before the last draw's material."""
    if side.is_upstream:
        return int(min(deliveries, (draws - 1) / ratio / _INSIDE + (draws > 1)))
    return int(deliveries)


@lru_cache(maxsize=4096)
def _neighbours(ratio: float, deliveries: int) -> waits.Neighbours:
    return waits.Neighbours(*map(float, waits.neighbours(ratio, deliveries)))


def _lack(ratio: float, deliveries: int) -> float:
    return float(_neighbours(ratio, deliveries).lack(ratio))


def _tooth(ratio: float, deliveries: int) -> Range:
    near = _neighbours(ratio, deliveries)
    return near.lower / near.lower_of, near.upper / near.upper_of if near.upper_of else math.inf


def _highest(ratios: Range, deliveries: int) -> float:
    """The greatest lack in a range: at its start, or at its simplest fraction."""
    if _is_one_tooth(ratios, deliveries):
        return _lack(ratios[0], deliveries)
    # The continued fraction that both ends share gives its denominator.
    low, high, before, latest = ratios[0] * waits.NUDGE, ratios[1] / waits.NUDGE**0.5, 1, 0
    while (part := math.floor(low)) + 1 >= high:
        before, latest = latest, part * latest + before
        low, high = 1 / (high - part), 1 / (low - part + 1e-200)
    return max(_lack(ratios[0], deliveries), 1 / ((part + 1) * latest + before))


@lru_cache(maxsize=4096)
def _chords(ratios: Range, deliveries: int) -> list[tuple[float, float]]:
    """For log(1 − g) and for log g, the ends of a line that can stand for it throughout the range."""
    if deliveries < 1:
        return [(-NEGLIGIBLE, -NEGLIGIBLE)] * 2
    lacks = [_highest(ratios, deliveries)] * 2
    if _is_one_tooth(ratios, deliveries):
        lacks[1] = _neighbours(ratios[0], deliveries).lack(ratios[1])
    first, last = ([math.log(min(max(x, math.exp(-NEGLIGIBLE)), 1)) for x in (1 - g, g)] for g in lacks)
    most = _STEEPEST * math.log(ratios[1] / ratios[0])
    return [(a, b) if abs(b - a) < most else (min(a, b),) * 2 for a, b in zip(first, last, strict=True)]


def _parting(ratio: float, ratios: Range, deliveries: int) -> float:
    """Where to split a range, to part a ratio from the teeth that are over half as high as the highest."""
    low, high = ratios
    lower, upper = _tooth(ratio, min(math.ceil(2 / _highest(ratios, deliveries)), deliveries))
    places = [_tooth(max(lower, low), deliveries)[1], lower, upper]
    if upper < high * _INSIDE and _highest((upper, high), deliveries) >= _highest((low, upper), deliveries):
        places.reverse()
    # On a single tooth: at the ratio, but well away from the ends.
    middle = low * (high / low) ** min(max(math.log(ratio / low) / math.log(high / low), 0.2), 0.8)
    return next((place for place in places if _is_inside(place, ratios)), middle)
