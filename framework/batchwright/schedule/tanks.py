"""What a tank sees of all the campaigns."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from batchwright.rating.design import Design
from batchwright.rating.packing import Floats
from batchwright.schedule.campaign import CampaignRun
from batchwright.schedule.levels import Flow, level_curve, stays

BRIM = 1 + 1e-3
"""A tank overflows when its level passes this many times its size. Less is the sizer's rounding."""

Curves = dict[str | None, tuple[Floats, Floats]]
"""Times and levels by product. A free tank carries stock between campaigns, so it has one, under None."""


@frozen
class TankUse:
    """A tank's highest level, the product that reaches it, and the longest that material stays."""

    size: float
    peak_level: float
    fullest_with: str | None
    longest_hold: float
    overflows: bool


def tank_use(design: Design, tank: str, runs: Mapping[str, CampaignRun]) -> tuple[TankUse, Curves]:
    passages = {name: p for name, run in runs.items() for p in run.passages if p.tank == tank}
    curves: Curves
    if passages and design.plant.stages[tank].balance == "free":
        fill = Flow.joined([passage.fill for passage in passages.values()])
        draw = Flow.joined([passage.draw for passage in passages.values()])
        times, levels = level_curve(fill, draw)
        # The side that draws may be the faster one, and then needs a stock to begin with.
        curves = {None: (times, levels - min(levels.min(), 0.0))}
        shortest, longest = stays(fill, draw)
        hold = longest - min(shortest, 0.0)
    else:
        curves = {name: level_curve(passage.fill, passage.draw) for name, passage in passages.items()}
        hold = max((passage.longest_hold for passage in passages.values()), default=0.0)
    peaks = {product: float(levels.max()) for product, (_, levels) in curves.items()}
    fullest = max(peaks, key=lambda product: peaks[product], default=None)
    size, peak = design.unit_sizes(tank)[0], peaks.get(fullest, 0.0)
    return TankUse(size, peak, fullest, hold, peak > size * BRIM), curves
