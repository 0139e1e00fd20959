"""A sequence of campaigns as blocks that repeat, so that no back end has to go through every one."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

FEWEST_REPEATS = 3
"""A back end writes out the first and the last of a run's blocks, so fewer would save it nothing."""


class Run(NamedTuple):
    """The products of a `block` of campaigns, which comes so many `times` in a row."""

    block: tuple[int, ...]
    times: int


@lru_cache(maxsize=256)
def runs(sequence: tuple[int, ...]) -> tuple[Run, ...]:
    """The run that saves most, with those before and after it. One that saves under a quarter is left alone.

    >>> runs((2, 0, 1, 0, 1, 0, 1))
    (Run(block=(2,), times=1), Run(block=(0, 1), times=3))
    """
    products, count = np.array(sequence), len(sequence)
    saved, best = count // 4, None
    for length in range(1, count // FEWEST_REPEATS + 1):
        if count - length <= saved:
            break
        breaks = np.flatnonzero(np.concatenate([[True], products[length:] != products[:-length], [True]]))
        at = int(np.diff(breaks).argmax())
        times = 1 + int(breaks[at + 1] - breaks[at] - 1) // length
        if times >= FEWEST_REPEATS and (times - 1) * length > saved:
            saved, best = (times - 1) * length, (int(breaks[at]), length, times)
    if best is None:
        return (Run(sequence, 1),) if sequence else ()
    first, length, times = best
    run = Run(sequence[first : first + length], times)
    return (*runs(sequence[:first]), run, *runs(sequence[first + length * times :]))


class Fold(NamedTuple):
    """The places of a run's first and last blocks in a folded sequence, and how many it has in all."""

    first: range
    last: range
    blocks: int


class Folded(NamedTuple):
    """A sequence with all but the first and the last of each run's blocks left out."""

    products: list[int]
    folds: list[Fold]


def folded(sequence: tuple[int, ...], together: int = 1) -> Folded:
    """So many blocks are taken `together` as one."""
    found = Folded([], [])
    for block, times in runs(sequence):
        if times // together >= FEWEST_REPEATS:
            at, length = len(found.products), len(block) * together
            first, last = range(at, at + length), range(at + length, at + 2 * length)
            found.folds.append(Fold(first, last, times // together))
            times = 2 * together + times % together
        found.products.extend(block * times)
    return found
