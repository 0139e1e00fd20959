"""The least hours of each zone at a point that mixes counts of units.

A zone's pace is its cycle T times its batches per kilogram, R = 1/B. The `levels` give the weight a(τ) of the
designs in which T reaches τ, and the weight b(ρ) of those in which R reaches ρ, even at the largest sizes.
A mix does best by giving the long cycles to the large batches. Even then both are reached in a + b − 1 of it:

    mean pace  ≥  ∫∫ max(a(τ) + b(ρ) − 1, 0) dτ dρ

The pairs of levels where that is positive are read off the point, which gives a linear row. It sees all of a
zone's vessels together, where `pair_cuts` sees one pair at each level, but from any zone.
"""

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.levels import Levels, Reading
from batchwright_plugins.exact.cuts.parts import ONE, Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.cuts.separator import worst_of_each

VIOLATION = 0.005
"""As a share of a product's hours. These rows only tighten, and smaller gains do not pay for them."""
_WHOLE = 2**16
"""Weights are compared as whole numbers out of this, since both halves of a row must take the same pairs."""


class ZoneCuts:
    """Arrays are zones × levels. Cycles are scaled to give a share of the horizon instead of a pace."""

    def __init__(self, routes: Routes, cycles: Levels) -> None:
        self._zones = _, route = routes.first_steps
        self._cycles = cycles
        self._batches = Levels(routes, lambda step: 1 / routes.most_in_a_unit(step), "in_phase")
        self._taken = routes.hours[self._zones]
        self._cycle_steps = (_steps(cycles) * routes.table(routes.rate)[0][:, None])[route]
        self._batch_steps = _steps(self._batches)[route]
        self.size = self._batches.size

    def write(self, draft: Draft, values: Floats, reading: Reading) -> None:
        """For each product, the row that the parts' `values` violate most."""
        of_batches, enough = self._batches.read(values), values[self._taken] * (1 + VIOLATION) + 1e-6
        a, b = reading.best[self._zones], of_batches.best[self._zones]
        # The integral is at most the product of the two means, which rules most zones out.
        means = np.einsum("zl,zl->z", a, self._cycle_steps) * np.einsum("zl,zl->z", b, self._batch_steps)
        (zones,) = (means > enough).nonzero()
        if not len(zones):
            return
        a, b, cycles, batches = a[zones], b[zones], self._cycle_steps[zones], self._batch_steps[zones]
        whole_a, whole_b = (
            np.minimum.accumulate(np.rint(x * _WHOLE).astype(np.intp), axis=1) for x in (a, b)
        )
        on_a, on_b = cycles * _paired(whole_a, whole_b, batches), batches * _paired(whole_b, whole_a, cycles)
        least = np.einsum("zl,zl->z", on_a, a - 1) + np.einsum("zl,zl->z", on_b, b)
        steps, routes = (each[zones] for each in self._zones)
        at = worst_of_each(routes, least - enough[zones])
        if not len(at):
            return
        rows, scale, places = draft.start(len(at)), 1 / least[at, None], (steps[at], routes[at])
        self._cycles.write_integrals(draft, rows, reading, places, on_a[at] * scale)
        self._batches.write_integrals(draft, rows, of_batches, places, on_b[at] * scale)
        draft.add(rows, ONE, -(on_a[at] * scale).sum(axis=1))
        draft.add(rows, self._taken[zones[at]], -scale[:, 0])


def _steps(levels: Levels) -> Floats:
    """By route, the step up to each level from the last, or from zero: of the figure, not its logarithm."""
    steps: Floats = np.diff(
        np.exp(levels.floors[:, None] + levels.widths.cumsum(axis=1)), axis=1, prepend=0.0
    )
    return steps


def _paired(own: np.ndarray, other: np.ndarray, steps: Floats) -> Floats:
    """For each `own` weight, the sum of the `steps` at which it and the `other` come to more than the whole.

    Weights fall along each row. So with the rows set end to end, one search serves them all.
    """
    (count, width), apart = other.shape, 4 * _WHOLE * np.arange(len(own))[:, None]
    sums = np.hstack([np.zeros((count, 1)), steps.cumsum(axis=1)])
    ends = np.searchsorted((apart - other).ravel(), apart + own - _WHOLE)
    paired: Floats = np.take_along_axis(sums, ends - width * np.arange(count)[:, None], axis=1)
    return paired
