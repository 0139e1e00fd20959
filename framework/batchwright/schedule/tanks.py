"""What a tank sees of all the campaigns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from attrs import frozen

from batchwright.rating.design import Design
from batchwright.rating.packing import Floats
from batchwright.schedule.campaign import CampaignRun, Passage
from batchwright.schedule.levels import Flow, downsampled, level_curve, stays
from batchwright.schedule.sequence import Production

BRIM = 1 + 1e-3
"""A tank overflows when its level passes this many times its size. Less is the sizer's rounding."""
_MOST_CORNERS = 2_000_000
"""Shared among the campaigns of a product that has several: 32 MB of curves."""

Curve = tuple[Floats, Floats]


@frozen
class TankUse:
    """A tank's highest level, the product that reaches it, and the longest that material stays."""

    size: float
    peak_level: float
    fullest_with: str | None
    longest_hold: float
    overflows: bool


def tank_use(design: Design, tank: str, production: Production) -> TankUse:
    size = design.unit_sizes(tank)[0]
    peaks: dict[str | None, float] = {}
    hold = free_hold(tank, production)
    if flows := _free_flows(tank, production):
        peaks[None] = float(_stock(*flows)[1].max())
    for run, _, passage in _passages(tank, production.distinct_runs):
        peak = float(level_curve(passage.fill, passage.draw, passage.room)[1].max())
        peaks[run.product] = max(peak, peaks.get(run.product, 0.0))
        hold = max(hold, passage.longest_hold)
    fullest = max(peaks, key=lambda product: peaks[product], default=None)
    peak = peaks.get(fullest, 0.0)
    return TankUse(size, peak, fullest, hold, peak > size * BRIM)


def curves(tank: str, production: Production, product: str | None) -> list[Curve]:
    """A curve for each campaign. A free tank carries stock between campaigns, so it has one for all."""
    if flows := _free_flows(tank, production):
        return [_stock(*flows)]
    runs = [run for run in production.distinct_runs if product in (None, run.product)]
    passages = {run: (line, passage) for run, line, passage in _passages(tank, runs)}
    shown = [placed for placed in production.sequence if placed.run in passages]
    most = _MOST_CORNERS // len(shown) if len(shown) > len(passages) else _MOST_CORNERS
    own = {run: downsampled(*level_curve(p.fill, p.draw, p.room), most) for run, (_, p) in passages.items()}
    return [(own[run][0] + starts[passages[run][0]], own[run][1]) for run, _, starts, *_ in shown]


def _passages(tank: str, runs: Iterable[CampaignRun]) -> Iterator[tuple[CampaignRun, int, Passage]]:
    """Each campaign that passes a matched tank, with its line's number and its passage."""
    for run in runs:
        for number, line in enumerate(run.lines):
            yield from ((run, number, passage) for passage in line.passages if passage.tank == tank)


def _free_flows(tank: str, production: Production) -> tuple[Flow, Flow] | None:
    """All that fills a free tank, and all that is drawn from it."""
    fills, draws = [], []
    for run, _, starts, *_ in production.sequence:
        for at, line in enumerate(run.lines):
            if line.supply and line.supply.tank == tank:
                fills.append(line.supply.fill.delayed(starts[at - 1]))
                draws.append(line.supply.draw.delayed(starts[at]))
    return (Flow.joined(fills), Flow.joined(draws)) if fills else None


def _stock(fill: Flow, draw: Flow) -> Curve:
    times, levels = level_curve(fill, draw)
    # The side that draws may be the faster one, and then needs a stock to begin with.
    return times, levels - min(levels.min(), 0.0)


def free_hold(tank: str, production: Production) -> float:
    """The longest stay in a free tank, of whichever product."""
    flows = _free_flows(tank, production)
    shortest, longest = stays(*flows) if flows else (0.0, 0.0)
    return longest - min(shortest, 0.0)
