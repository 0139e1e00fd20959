"""The structures that one stage can have, and the ways in which a product can group their units."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from attrs import evolve

from batchwright import Floats, Groups, Stage, Unit


def with_purchases(stage: Stage, purchases: int, groups: int | None) -> list[Stage]:
    """The different ways to add so many new units and expansions to what is installed.

    They make that many `groups`. Without a number, each product has its own, so only the units matter.
    """
    installed, found = stage.as_installed(), dict[str, Stage]()
    for expansions in range(min(purchases, len(installed.units) if stage.expansion else 0) + 1):
        new = purchases - expansions
        arranged = list(_with_new_units(installed, new, groups)) if stage.offer or not new else []
        for chosen in itertools.combinations(range(len(installed.units)), expansions):
            for option in arranged:
                for unit in chosen:
                    option = option.with_expansion(unit)
                kinds = [
                    sorted((option.units[i].installed or 0.0, option.units[i].expanded) for i in group)
                    for group in option.groups
                ]
                found.setdefault(str(sorted(kinds if groups else itertools.chain(*kinds))), option)
    return list(found.values())


def _with_new_units(installed: Stage, new: int, groups: int | None) -> Iterator[Stage]:
    counts = range(max(installed.out_of_phase, installed.min_out_of_phase), installed.max_out_of_phase + 1)
    ways = (added for count in ([groups] if groups else counts) for added in _spread(installed, new, count))
    for added in itertools.islice(ways, None if groups else 1):
        index = itertools.count(len(installed.units))
        grouped = itertools.zip_longest(installed.groups, added, fillvalue=())
        yield evolve(
            installed,
            units=installed.units + (Unit(),) * new,
            groups=tuple((*own, *itertools.islice(index, more or 0)) for own, more in grouped),
        )


def _spread(stage: Stage, new: int, groups: int, added: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """How many new units each group gets. New groups are alike, so the larger come first."""
    at = len(added)
    if at == groups:
        yield from [added] * (not new)
    elif new <= (groups - at) * stage.max_in_phase:
        has = len(stage.groups[at]) if at < stage.out_of_phase else 0
        most = min(stage.max_in_phase - has, new, added[-1] if at > stage.out_of_phase else new)
        for more in range(max(stage.min_in_phase - has, 0), most + 1):
            yield from _spread(stage, new - more, groups, (*added, more))


def own_groupings(stage: Stage, may_idle: bool) -> tuple[Groups, ...]:
    """Every grouping of a stage's units for one product. Without `may_idle`, all that fit are used."""
    count = len(stage.units)
    in_phase = range(max(stage.min_in_phase, 1), stage.max_in_phase + 1)
    groups = range(stage.min_out_of_phase, stage.max_out_of_phase + 1)
    if stage.existing:
        return _partitions(count, in_phase, groups, may_idle)
    return tuple(
        stage.with_counts(m, n).groups
        for m, n in itertools.product(in_phase, groups)
        if m * n <= count and (may_idle or m == in_phase[-1] or (m + 1) * n > count)
    )


@cache
def _partitions(count: int, in_phase: range, groups: range, may_idle: bool) -> tuple[Groups, ...]:
    partial: list[Groups] = [()]
    for unit in range(count):
        grown = list(partial)
        for own in partial:
            grown += [(*own, (unit,))] * (len(own) < groups[-1])
            grown += [
                (*own[:at], (*group, unit), *own[at + 1 :])
                for at, group in enumerate(own)
                if len(group) < in_phase[-1]
            ]
        partial = grown
    return tuple(
        own
        for own in partial
        if len(own) in groups
        and all(len(group) in in_phase for group in own)
        and (may_idle or sum(map(len, own)) == min(count, len(own) * in_phase[-1]))
    )


def membership(groupings: Sequence[Groups], units: int) -> Floats:
    """Groupings × groups × units: 1 where a unit is in a group."""
    table = np.zeros((len(groupings), max(map(len, groupings)), units))
    for at, groups in enumerate(groupings):
        for number, group in enumerate(groups):
            table[at, number, group] = 1.0
    return table
