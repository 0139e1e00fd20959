"""How long the zone after a matched tank must wait, so that its even draws never find the tank empty.

Count amounts in downstream batches, and let r be the upstream batch. Delivery i begins when i·r has come, and
then the draw in progress still lacks `⌊i·r⌋ + 1 − i·r`. The least of that over a campaign's deliveries is the
*lack* g, from 0 to 1. The draw that lacks least is the one most nearly served without that delivery, so it
sets the wait: from the start of the first delivery until the end of the first draw,

    (1 − g)·T + g·θ

where T is the downstream cycle, and θ the time that its batch takes through the slower of the two transfers.

With equal batches g is 1. At r = m/n it is 1/n, if there are more than n deliveries. It then falls in a
straight line, to nothing just below the next such fraction, since a draw there misses a delivery by a gram.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from batchwright.model.equations import Figure
from batchwright.model.layout import Crossing, Layout
from batchwright.model.spans import Span

NUDGE = 1 + 1e-11
"""A ratio that is a fraction but for rounding must not count as just below it."""
_MOST_DELIVERIES = 1e9
"""More make no difference to a wait, and an endless number would never be counted."""
_TINY = 1e-200
"""Stands for a divisor of 0."""


class Neighbours(NamedTuple):
    """The nearest fractions to a ratio, with denominators below the number of deliveries: the ratio is at
    least `lower ÷ lower_of`, and less than `upper ÷ upper_of`. They are neighbours in a Farey sequence."""

    lower: Figure
    lower_of: Figure
    upper: Figure
    upper_of: Figure

    def lack(self, ratio: Figure) -> Figure:
        """At any ratio between the two."""
        return self.upper - self.upper_of * ratio


def neighbours(ratio: Figure, deliveries: Figure) -> Neighbours:
    """By Euclid's algorithm, for numbers or arrays. With one delivery they are 0 ÷ 1 and 1 ÷ 0.

    >>> [int(each) for each in neighbours(2 / 7, 6)]
    [1, 4, 1, 3]
    """
    most, zero = np.minimum(deliveries, _MOST_DELIVERIES) - 1, 0.0 * ratio
    lower, lower_of, upper, upper_of = zero, zero + 1, zero + 1, zero
    # How far the ratio is over one and under the other, times their denominators. Remainders are exact even
    # in floating point, so rounding cannot make this circle.
    over, under = ratio * NUDGE, zero + 1
    while np.any(is_open := lower_of + upper_of <= most):
        steps, over = divmod(over, under + _TINY)
        steps = np.minimum(steps, (most - lower_of + 0.5) // (upper_of + _TINY)) * is_open
        lower, lower_of = lower + steps * upper, lower_of + steps * upper_of
        steps, under = divmod(under, over + _TINY)
        steps = np.minimum(steps, (most - upper_of) // lower_of) * is_open
        upper, upper_of = upper + steps * lower, upper_of + steps * lower_of
    return Neighbours(lower, lower_of, upper, upper_of)


def transfers_at(layout: Layout, crossing: Crossing) -> tuple[Span, Span]:
    """How long a batch takes to pass into a tank, and one of the next zone to be drawn from it."""
    up, down = (layout.zones[crossing.zone + side].timetable for side in (0, 1))
    return up.at_ends()[1], down.at_ends()[0]


def wait_at_tank(lack: Figure, cycle: Figure, transfer: Figure) -> Figure:
    return (1 - lack) * cycle + lack * transfer
