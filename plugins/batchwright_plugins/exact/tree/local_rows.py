"""A programme's local rows as they stand, and how they change from one node to the next."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.separator import dense
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Ends, LocalRow

_REMEMBERED = 50_000
"""Rows for ends that were seen before, as most have been: about 40 MB."""


class LocalRows:
    def __init__(self, rows: Sequence[LocalRow]) -> None:
        self._stated = [ZERO] * len(rows)
        # All that is watched in one table, of which each row has its part.
        self._watched = dense([value for own in rows for value in own.watched])
        self._first = np.cumsum([0, *(len(own.watched) for own in rows)])
        self._ends = np.full((2, len(self._watched)), np.nan)

        @functools.lru_cache(_REMEMBERED)
        def stated(row: int, *ends: Ends) -> Affine:
            return rows[row].row(*ends)

        self._for_ends = stated

    def changes(self, bounds: Floats) -> Iterator[tuple[int, Affine, Affine]]:
        """Each row that differs within these lower and upper bounds: its number, as it was, and as it is."""
        watched, before, first = self._watched, self._ends, self._first.tolist()
        parts = watched.weights * bounds[:, watched.variables]
        self._ends = np.array([parts.min(axis=0), parts.max(axis=0)]).sum(axis=2) - watched.limits
        moved = np.flatnonzero((before != self._ends).any(axis=0))
        ends = list(zip(*self._ends.tolist(), strict=True))
        for row in np.unique(self._first.searchsorted(moved, "right") - 1).tolist():
            old, new = self._stated[row], self._for_ends(row, *ends[first[row] : first[row + 1]])
            if (new.constant, new.weights) != (old.constant, old.weights):
                self._stated[row] = new
                yield row, old, new
