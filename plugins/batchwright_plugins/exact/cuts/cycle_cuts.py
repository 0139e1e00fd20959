"""For a hull with variables for its batches: log batch + log pace ≥ the least log cycle of the `levels`."""

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.levels import VIOLATION, Levels, Reading
from batchwright_plugins.exact.cuts.parts import Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.logmodel.hull import Hull

_MOST_CYCLES = 100
"""Rows in one round. More of them slow the solves by more than they save in rounds."""


class CycleCuts:
    def __init__(self, hull: Hull, routes: Routes, levels: Levels) -> None:
        self._levels, self._zones = levels, routes.first_steps
        self._cycle = np.array(
            [routes.by_zone(hull.process.batch.__getitem__)[self._zones], routes.pace[self._zones]]
        )

    def write(self, draft: Draft, values: Floats, reading: Reading) -> None:
        """The rows that the parts' `values` violate."""
        excess = reading.least[self._zones] - values[self._cycle].sum(axis=0)
        zones = np.argsort(-excess, kind="stable")[: min(_MOST_CYCLES, (excess > VIOLATION).sum())]
        rows, (steps, routes) = draft.start(len(zones)), self._zones
        self._levels.write_least(draft, rows, reading, (steps[zones], routes[zones]), np.ones(len(zones)))
        draft.add(rows, self._cycle[:, zones], -1.0)
