"""The ways in which one product can group the units of a stage."""

from collections.abc import Iterator, Sequence

from batchwright import Groups, Stage

_MOST_TO_LIST = 5
_BEST_OF_EACH_COUNT = 4


def groupings(stage: Stage, sizes: Sequence[float]) -> list[Groups]:
    """For each number of groups, the groupings that hold the most and are the most even."""
    found = [stage.groups]
    for count in range(stage.min_out_of_phase, min(stage.max_out_of_phase, len(sizes)) + 1):
        if not stage.existing:
            in_phase = min(len(sizes) // count, stage.max_in_phase)
            options = [stage.with_counts(in_phase, count).groups]
        else:
            options = _unequal(stage, sizes, count)
        found += [groups for groups in options if min(map(len, groups)) >= stage.min_in_phase]
    return list(dict.fromkeys(found))


def _unequal(stage: Stage, sizes: Sequence[float], count: int) -> list[Groups]:
    # Only where there is no room for all units are the smallest left idle.
    units = sorted(range(len(sizes)), key=lambda i: -sizes[i])[: count * stage.max_in_phase]
    if len(units) > _MOST_TO_LIST:
        return [_dealt(units, sizes, count, stage.max_in_phase)]
    by_capacities: dict[tuple[float, ...], Groups] = {}
    for groups in _partitions(sorted(units), count):
        if max(map(len, groups)) <= stage.max_in_phase:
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
