"""A plant that is bought in phases has a copy of each stage for each phase, with the units that stand then.

The copies of one stage are a *chain*, whose last has the stage's own name. Along it no count ever falls.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise, zip_longest
from typing import TYPE_CHECKING

from attrs import evolve

from batchwright.plant.stage import Stage

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant


def in_step(plant: Plant, stages: Iterable[Stage], edited: Collection[str] = ()) -> tuple[Stage, ...]:
    """What stands in a phase stands in all later ones. What an `edited` copy lacks is not bought earlier."""
    found, is_shared = {stage.name: stage for stage in stages}, plant.recipe.modes == "shared"
    for chain in plant.recipe._chains:
        for before, after in reversed(list(pairwise(chain))):
            if edited and before not in edited and found[after].units:
                found[before] = _within(found[before], found[after], is_shared)
        for before, after in pairwise(chain):
            found[after] = _around(found[after], found[before], is_shared)
    return tuple(found.values())


def with_later_tanks(plant: Plant) -> frozenset[str]:
    tanks, chains = plant.tanks, plant.recipe._chains
    later = (chain[at:] for chain in chains for at, name in enumerate(chain) if name in tanks)
    return tanks.union(*later)


def falling(plant: Plant) -> Iterator[str]:
    """The copies that lack something which the one before has."""
    for before, after in (pair for chain in plant.recipe._chains for pair in pairwise(chain)):
        if not _holds(plant.stages[after], plant.stages[before], plant.recipe.modes == "shared"):
            yield after


def _holds(later: Stage, earlier: Stage, is_shared: bool) -> bool:
    """Where each product groups the units its own way, only the units count."""
    pairs = zip(later.units, earlier.units, strict=False)
    if len(later.units) < len(earlier.units) or any(old.expanded and not new.expanded for new, old in pairs):
        return False
    if is_shared and later.existing:
        return all({*old} <= {*new} for new, old in zip_longest(later.groups, earlier.groups, fillvalue=()))
    return not is_shared or (
        later.in_phase >= earlier.in_phase and later.out_of_phase >= earlier.out_of_phase
    )


def _within(stage: Stage, later: Stage, is_shared: bool) -> Stage:
    if _holds(later, stage, is_shared):
        return stage
    if is_shared and not stage.existing:
        return stage.with_counts(
            min(stage.in_phase, later.in_phase), min(stage.out_of_phase, later.out_of_phase)
        )
    return evolve(stage, units=later.units, groups=later.groups, product_groups=())


def _around(stage: Stage, earlier: Stage, is_shared: bool) -> Stage:
    if _holds(stage, earlier, is_shared):
        return stage
    if is_shared and not stage.existing:
        counts = max(stage.in_phase, earlier.in_phase), max(stage.out_of_phase, earlier.out_of_phase)
        return stage.with_counts(*counts)
    return evolve(stage, units=earlier.units, groups=earlier.groups, product_groups=())
