"""Simulated annealing of a whole population at once, which is culled from time to time."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from batchwright import Design, Floats

Population = TypeVar("Population", bound=tuple[np.ndarray, ...])
"""A named tuple of arrays, each with a row for every candidate."""

_CULLINGS = 16
"""So often the worst quarter give way to copies of the best."""


def random_for(design: Design) -> np.random.Generator:
    """Each design gets other numbers, but always the same."""
    groups = [stage.out_of_phase for stage in design.plant.stages.values()]
    return np.random.default_rng([*groups, *map(ord, f"{design.objective:.4g}")])


def rows_of(population: Population, rows: np.ndarray | int) -> Population:
    return type(population)(*(own[rows] for own in population))


def annealed(
    population: Population,
    merits: Floats,
    neighbours: Callable[[Population, Floats], tuple[Population, Floats]],
    rounds: Iterable[float],
    heats: tuple[float, float],
    random: np.random.Generator,
) -> Population:
    """The last population, with the least merit first.

    `neighbours` gives a change of each candidate and its merit, which need only be right below the one that
    it is allowed. `rounds` has the share of the cooling that is done before each round, and `heats` the share
    by which a merit may rise, at first and at last.
    """
    (hot, cold), count, culled = heats, len(merits), 0
    for done in rounds:
        if int(done * _CULLINGS) > culled:
            kept = np.resize(merits.argsort(kind="stable")[: count * 3 // 4], count)
            population, merits, culled = rows_of(population, kept), merits[kept], int(done * _CULLINGS)
        allowed = merits * (1 + hot * (cold / hot) ** done * random.exponential(size=count))
        others, asked = neighbours(population, allowed)
        is_taken = asked < allowed
        for old, new in zip(population, others, strict=True):
            old[is_taken] = new[is_taken]
        merits = np.where(is_taken, asked, merits)
    return rows_of(population, merits.argsort(kind="stable"))
