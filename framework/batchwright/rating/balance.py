"""Sharing the horizon among the products, so that the equipment they all use costs least.

Each size is the largest that any line needs, and a line's needs grow in proportion to its speed. At the best
speeds, every line pays the same for its last hour. But who pays for a size that several lines fill? Here they
share its cost by a high power of their needs, and the power is doubled until only the fullest pay. Each step
is two products of small matrices, so hundreds of candidates are balanced in the time of a few ratings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import frozen

from batchwright.rating.packing import Floats

_STEPS = 3
_OVERSHOOT = 1.6
"""Steps at each power, and how far each is carried on. Together they end within about 0.1% of the best."""
_LEAST_SHARE = 1e-100
"""Keeps squares away from the numbers so small that the processor is slow with them."""


@frozen(eq=False)
class Needs:
    """What lines need at their present speeds. The last axis of every array runs over candidates.

    `sizes` is lines × variables. By line: `hours`, and the `running` costs that fall as it speeds up, and the
    `fastest` that it can go; and its `response`, the share of a gain in speed that is owed to these sizes.
    `sides` is sides × lines, and 1 where a line spends some of that side's `time`.
    `least` is by variable. Where lines run side by side, `on_chain` gives for their hours the share of each
    that counts, and the time that is left for those.
    """

    sizes: Floats
    hours: Floats
    running: Floats
    fastest: Floats
    response: Floats | float
    sides: Floats
    time: Floats
    least: Floats
    on_chain: Callable[[Floats, float], tuple[Floats, Floats]] | None = None

    def counted(self, speeds: Floats, power: float = math.inf) -> tuple[Floats, Floats]:
        """The hours of each line that count, and each side's time. Chains share by a `power`, as sizes do."""
        hours = self.hours / speeds
        shares, time = self.on_chain(hours, power) if self.on_chain else (1.0, self.time)
        return hours * shares, time

    def at(self, speeds: Floats) -> Floats:
        """Variables × candidates: the sizes that these speeds call for."""
        sizes: Floats = np.maximum((self.sizes * speeds[:, None]).max(axis=0), self.least)
        return sizes


def balanced(
    needs: Needs, slopes: Callable[[Floats], Floats], powers: Sequence[int]
) -> tuple[Floats, Floats]:
    """The best speed of each line, and the price of an hour on each side.

    `slopes` gives, at some sizes, the cost of growing each by a factor e. The `powers` double in turn.
    """
    speeds = np.minimum(needs.fastest, 1.0)
    for _ in range(3):
        speeds = _in_time(needs, speeds)
    sizes = needs.at(speeds)
    shares, unused = needs.sizes * speeds[:, None] / sizes, needs.least / sizes
    for _ in range(powers[0].bit_length() - 2):
        shares, unused = np.square(shares + _LEAST_SHARE), np.square(unused + _LEAST_SHARE)
    has_running = bool(needs.running.any())
    for power in powers:
        shares += _LEAST_SHARE
        shares *= shares
        unused = np.square(unused + _LEAST_SHARE)
        before, change, costs = speeds, np.ones(speeds.shape), slopes(sizes)
        for _ in range(_STEPS):
            total = np.einsum("lvc,lc->vc", shares, change) + unused
            paid = change * np.einsum("lvc,vc->lc", shares, costs / total) / needs.response + 1e-200
            hours, is_free = needs.counted(speeds, power)[0], (speeds < needs.fastest) + 1e-9
            saved = needs.running / speeds if has_running else 0.0
            price = np.maximum(needs.sides @ ((paid - saved) * is_free), 0.0) / (
                needs.sides @ (hours * is_free) + 1e-200
            )
            worth = hours * _of_lines(needs, price) + saved
            speeds = speeds * np.minimum(worth / paid + 1e-30, 1e30) ** (_OVERSHOOT / (power + 1))
            # Running costs alone may call for larger equipment than the horizon does.
            least = (saved * is_free).sum(axis=0) / (paid * is_free).sum(axis=0) if has_running else 0.0
            speeds = _in_time(needs, np.minimum(speeds, needs.fastest), np.minimum(least, 2.0) ** 0.5)
            change = np.minimum(np.maximum(speeds / before, 0.5), 2.0) ** power
        shares *= change[:, None]
        total = shares.sum(axis=0) + unused
        shares /= total
        unused, sizes = unused / total, needs.at(speeds) if power < 32 else sizes
    return _in_time(needs, speeds, 1.0 * has_running), price


def _in_time(needs: Needs, speeds: Floats, least: Floats | float = 0.0) -> Floats:
    """The speeds scaled to fill the time, but by no less than `least`. Those at their fastest stay."""
    (hours, time), is_free = needs.counted(speeds), speeds < needs.fastest
    free, used = needs.sides @ (hours * is_free), needs.sides @ hours
    scale = np.where(free > 0, free / np.maximum(time - used + free, 1e-3 * free + 1e-200), used / time)
    scale = np.maximum(_of_lines(needs, scale), np.maximum(least, 1e-6))
    return np.minimum(speeds * np.where(is_free | (free == 0).all(axis=0), scale, 1.0), needs.fastest)


def _of_lines(needs: Needs, by_side: Floats) -> Floats:
    """For each line, the highest figure of its sides."""
    return by_side if len(by_side) == 1 else (needs.sides[..., None] * by_side[:, None]).max(axis=0)
