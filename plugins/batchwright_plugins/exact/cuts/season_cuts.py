"""A product has one pace in all its seasons, where a relaxation would make it quickly in the busy ones.

A season that makes a share q of the year's amount in a share t of the horizon has the pace t/q. In a design
each of these is the product's hours h. So is their geometric mean, which is concave in q and t:

    log h  ≤  Σ q · log(t/q)  ≤  Σ (t/a + q · (log a − 1)),  for any paces a

Unequal paces thus need larger equipment, by the relative entropy of q and t. Unlike McCormick's envelope,
that holds however wide the range of h is.
"""

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.separator import Found, Rows
from batchwright_plugins.exact.logmodel.hull import Hull

_VIOLATION = 1e-3
"""In the logarithm of a product's hours. These rows only tighten, and smaller gains do not pay for them."""
_QUICKEST = 1e-4
"""A tangent at a quicker pace would have weights too large for the solver."""
_TRACE = 1e-7
"""A season that makes less takes the pace of the whole year."""


class SeasonCuts:
    """Its tables have variables, by product and season."""

    def __init__(self, hull: Hull) -> None:
        programme, plans = hull.programme, hull.model.seasons.open.values()
        logs = (plan.log_hours for plan in plans)
        defined = (programme.define(log, programme.least(log), programme.most(log)) for log in logs)
        self._logs = np.array([[own.variable] for own in defined])
        self._shares = np.array([[own.share.variable for own in plan.made] for plan in plans])
        self._hours = np.array([[own.hours.variable for own in plan.made] for plan in plans])
        self.size = self._hours.size

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        shares, hours = (np.maximum(point[own], 0.0) for own in (self._shares, self._hours))
        paces = (hours + _TRACE * hours.sum(axis=1, keepdims=True)) / (shares + _TRACE)
        paces = paces.clip(_QUICKEST, 1.0)
        rows = Rows(
            np.hstack([self._logs, self._hours, self._shares]),
            np.hstack([np.ones(self._logs.shape), -1 / paces, 1 - np.log(paces)]),
            np.zeros(len(paces)),
        )
        broken = rows.at(point) > min(tolerance, _VIOLATION)
        return Found([rows[broken]] if broken.any() else [])
