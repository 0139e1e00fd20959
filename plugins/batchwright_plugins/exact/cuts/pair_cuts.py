"""The least hours of each product at a point that mixes counts of units.

A product's hours are set by its worst pair of vessels in one zone: the time ÷ groups of one, over the batch
that fits the other. A mean of logarithms takes the worst of the means, which is far less than the mean of the
worst. So each *event* is priced by itself: at most n groups here, at most m units in phase there, and no tank
between. It implies some hours even at the largest sizes, and has at least the weight

    P(groups ≤ n) + P(in phase ≤ m) − 1 − Y

or, for a vessel paired with itself, that of its having at most so many units. The hours reach a level at
least as often as any event above that level occurs, and their mean is the integral of that over the levels.
"""

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.levels import Reading
from batchwright_plugins.exact.cuts.parts import ONE, Draft
from batchwright_plugins.exact.cuts.routes import Routes

VIOLATION = 0.02
"""As a share of a product's hours. These rows only tighten, and smaller gains do not pay for them."""
_FARTHEST = 4
"""Steps between the vessels of a pair. Those further apart add next to nothing to the bound."""
_IN_PAIRS = 3
"""How many of the lowest counts make events in pairs, whose number grows with the square of this."""
_SIGNS = np.array([[1.0], [1.0], [1.0], [-1.0]])


class PairCuts:
    """Arrays are routes × events, from the most hours down.

    An event's *form* is four parts, which routes share: the two weights, and the tanks before each vessel.
    """

    def __init__(self, routes: Routes) -> None:
        loads = routes.table(lambda step: routes.rate(step) * step.time, 0.0)[:, :, None]
        rooms = routes.table(routes.most_in_a_unit)[:, :, None]
        units, few_units = _lowest(routes, "units")
        groups, few_groups = _lowest(routes, "groups", _IN_PAIRS)
        in_phase, few_in_phase = _lowest(routes, "in_phase", _IN_PAIRS)
        apart = np.abs(np.subtract.outer(*[np.arange(routes.shape[0])] * 2))
        slow, small = np.nonzero((apart > 0) & (apart <= _FARTHEST))
        ends = (routes.tanks[end(slow, small)][:, :, None, None] for end in (np.minimum, np.maximum))
        alone = np.broadcast_arrays(loads / rooms / units, few_units, ONE, 0, 0)
        pairs = np.broadcast_arrays(
            (loads / groups)[slow][:, :, :, None] / (rooms * in_phase)[small][:, :, None],
            few_groups[slow][:, :, :, None],
            few_in_phase[small][:, :, None],
            *ends,
        )
        hours, *forms = (np.hstack(list(map(_by_route, both))) for both in zip(alone, pairs, strict=True))
        order = np.argsort(-hours, axis=1, kind="stable")
        self._hours = np.take_along_axis(hours, order, axis=1)
        self._widths = -np.diff(self._hours, axis=1, append=0.0).astype(np.float32)
        numbers = (len(routes.parts),) * 4
        known, form = np.unique(np.ravel_multi_index(forms, numbers), return_inverse=True)
        self._forms = np.array(np.unravel_index(known, numbers))
        self._form = np.take_along_axis(form.reshape(hours.shape), order, axis=1)
        self._taken = routes.hours[0]
        self.size = hours.size

    def write(self, draft: Draft, values: Floats, reading: Reading) -> None:
        """The rows that the parts' `values` violate."""
        weights = ((values[self._forms] * _SIGNS).sum(axis=0) - 1).astype(np.float32)
        often = np.maximum.accumulate(np.maximum(weights, 0)[self._form], axis=1)
        least = np.einsum("re,re->r", often, self._widths).astype(float)
        (short,) = (least > values[self._taken] * (1 + VIOLATION) + 1e-6).nonzero()
        if not len(short):
            return
        # An event serves from its own hours down to those of the next one that is more likely.
        at, event = (np.diff(often[short], axis=1, prepend=np.float32(0)) > 1e-6).nonzero()
        route, rows = short[at], draft.start(len(short))
        widths = self._hours[route, event] / least[route]
        widths[:-1] -= widths[1:] * (at[1:] == at[:-1])
        draft.add(rows[at], self._forms[:, self._form[route, event]], widths * _SIGNS)
        draft.add(rows[at], ONE, -widths)
        draft.add(rows, self._taken[short], -1 / least[short])


def _lowest(routes: Routes, count: str, most: int | None = None) -> tuple[Floats, np.ndarray]:
    """As steps × routes × values: the `most` lowest of a count, and the parts that are 1 at no more."""
    found = [[list(routes.at_most(step, count).items())[:most] for step in route] for route in routes.steps]
    shape = (*routes.shape, max(len(own) for route in found for own in route))
    values, parts = np.ones(shape), np.zeros(shape, dtype=np.intp)
    for r, route in enumerate(found):
        for s, own in enumerate(route):
            values[s, r, : len(own)], parts[s, r, : len(own)] = zip(*own, strict=True)
    return values, parts


def _by_route(events: np.ndarray) -> np.ndarray:
    return events.swapaxes(0, 1).reshape(events.shape[1], -1)
