"""Reduced-cost fixing: an option that alone would lift a node's bound to the cutoff is ruled out below it.

It pays where seasons are open, as fewer options then narrow the ranges of hours.
"""

import numpy as np

from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.tree.branching import Region
from batchwright_plugins.exact.tree.outer_approximation import Solution


class Fixing:
    """An option may be several columns, which a design mixes for a size in a range. An amount is none."""

    def __init__(self, hull: Hull) -> None:
        options: dict[tuple[int, ...], int] = {}
        rows = [
            (choice.columns.start + at, owner, options.setdefault((owner, *values), len(options)))
            for owner, choice in enumerate(hull.choices)
            if "amount" not in choice.features
            for at, values in enumerate(zip(*(own.tolist() for own in choice.features.values()), strict=True))
        ]
        self._columns, self._choice, self._option = np.array(rows, dtype=np.intp).reshape(-1, 3).T

    def __call__(self, region: Region, solution: Solution, cutoff: float) -> Region:
        costs, columns = np.asarray(solution.duals.col_dual)[self._columns], region.columns.copy()
        today = np.bincount(self._choice, costs * solution.point[self._columns])[self._choice]
        least = np.full(len(costs), np.inf)
        np.minimum.at(least, self._option, np.where(columns[self._columns], costs - today, np.inf))
        columns[self._columns] &= solution.value + least[self._option] < cutoff
        return region._replace(columns=columns)
