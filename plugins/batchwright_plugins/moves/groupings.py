"""The ways in which one product can group the units of a stage."""

import itertools
from collections.abc import Iterator, Sequence

from batchwright import Groups, Stage

_MOST_TO_LIST = 5
"""Five units can be grouped in 52 ways, and six in 203."""
_BEST_OF_EACH_COUNT = 4


def groupings(stage: Stage, sizes: Sequence[float], may_idle: bool = False) -> list[Groups]:
    """For each number of groups, the groupings that hold the most and are the most even.

    With `may_idle`, also those of fewer units, for a product that a large unit would not suit.
    """
    found = [stage.groups]
    for count in range(stage.min_out_of_phase, min(stage.max_out_of_phase, len(sizes)) + 1):
        if not stage.existing:
            most = min(len(sizes) // count, stage.max_in_phase)
            options = [
                stage.with_counts(m, count).groups for m in range(most, 0 if may_idle else most - 1, -1)
            ]
        else:
            largest_first = sorted(range(len(sizes)), key=lambda i: -sizes[i])
            # Otherwise the smallest are left idle only where there is no room for all.
            chosen = (
                _subsets(largest_first, sizes) if may_idle else [largest_first[: count * stage.max_in_phase]]
            )
            options = [
                groups
                for units in chosen
                if count <= len(units) <= count * stage.max_in_phase
                for groups in _unequal(units, sizes, count, stage.max_in_phase)
            ]
        found += [groups for groups in options if min(map(len, groups)) >= stage.min_in_phase]
    return list(dict.fromkeys(found))


def _subsets(units: Sequence[int], sizes: Sequence[float]) -> list[Sequence[int]]:
    """Every different choice of the units; of many, every run of neighbouring sizes."""
    if len(units) > _MOST_TO_LIST:
        return [units[first:end] for first, end in itertools.combinations(range(len(units) + 1), 2)]
    every = (own for count in range(len(units), 0, -1) for own in itertools.combinations(units, count))
    return list({tuple(sizes[i] for i in own): own for own in every}.values())


def _unequal(units: Sequence[int], sizes: Sequence[float], count: int, most: int) -> list[Groups]:
    if len(units) > _MOST_TO_LIST:
        return [_dealt(units, sizes, count, most)]
    by_capacities: dict[tuple[float, ...], Groups] = {}
    for groups in _partitions(sorted(units), count):
        if max(map(len, groups)) <= most:
            by_capacities.setdefault(tuple(sorted(sum(sizes[i] for i in group) for group in groups)), groups)
    return [by_capacities[key] for key in sorted(by_capacities, reverse=True)[:_BEST_OF_EACH_COUNT]]


def _partitions(units: Sequence[int], count: int) -> Iterator[Groups]:
    if not units or not count:
        yield from [()] if not units and not count else []
        return
    *rest, last = units
    for groups in _partitions(rest, count - 1):
        yield (*groups, (last,))
    for groups in _partitions(rest, count):
        for at in range(count):
            yield (*groups[:at], (*groups[at], last), *groups[at + 1 :])


def _dealt(units: Sequence[int], sizes: Sequence[float], count: int, most: int) -> Groups:
    """Deal the units, largest first, each to the group that holds least."""
    groups: list[list[int]] = [[] for _ in range(count)]
    for unit in units:
        min((g for g in groups if len(g) < most), key=lambda g: sum(sizes[i] for i in g)).append(unit)
    return tuple(sorted(tuple(sorted(group)) for group in groups))
