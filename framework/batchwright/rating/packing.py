"""The kinds of array that rating uses, and how ragged lists become them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indexes: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]


def padded(rows: Sequence[Sequence[int]], filler: int | None = None) -> Indexes:
    """Rows of equal length, filled up with `filler`, or else with each row's own first entry."""
    width = max(map(len, rows), default=0)
    full = [[*row, *[row[0] if filler is None else filler] * (width - len(row))] for row in rows]
    return np.array(full, dtype=np.intp).reshape(len(rows), width)


def column(values: Sequence[float] | Floats) -> Floats:
    return np.array(values, dtype=float)[:, None]


def members_of(owners: Indexes | Sequence[int], count: int) -> list[list[int]]:
    """For each of `count` owners, the places at which it stands in `owners`."""
    members: list[list[int]] = [[] for _ in range(count)]
    for index, owner in enumerate(np.asarray(owners).tolist()):
        members[owner].append(index)
    return members


def with_zero_row(table: Floats) -> Floats:
    """The table with the row that padded indexes point to."""
    return np.concatenate([table, np.zeros((1, *table.shape[1:]))])
