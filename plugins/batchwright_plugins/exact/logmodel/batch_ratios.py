"""The options for the ratio of the batches at a tank that keeps lots whole, or limits how long they wait."""

import math
from typing import NamedTuple

from batchwright import Stage

_MOST_LISTED = 24
"""Whole ratios up to this are options of their own. All larger ones make one more, on either side."""


class RatioOption(NamedTuple):
    """Log upstream ÷ downstream lies from `low` to `high`, and at least so many small `batches` make a large
    one.

    A negative number says that the small ones are upstream.
    """

    low: float
    high: float
    batches: int

    @property
    def is_whole(self) -> bool:
        return self.low == self.high


def has_ratios(tank: Stage) -> bool:
    return tank.whole_ratio or tank.max_hold is not None


def ratio_options(tank: Stage, widest: float) -> list[RatioOption]:
    """In rising order, within a log ratio of `widest` either way.

    Without `whole_ratio` each covers the ratios down to the last whole one, since they need as many batches.
    """
    widest = min(widest, math.log(tank.max_batch_ratio or math.inf))
    rising = []
    for count in range(2, _MOST_LISTED + 2):
        low = math.log(count if tank.whole_ratio else count - 1)
        if low > widest + 1e-12:
            break
        rising.append(RatioOption(low, max(widest, low) if count > _MOST_LISTED else math.log(count), count))
    falling = [RatioOption(-option.high, -option.low, -option.batches) for option in reversed(rising)]
    return [*falling, RatioOption(0.0, 0.0, 1), *rising]
