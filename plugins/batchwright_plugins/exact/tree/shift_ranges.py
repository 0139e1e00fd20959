"""Under a calendar, the schedule itself narrows a node's ranges of batches.

With fixed times and no resources, a group more or a batch fewer never ends later. So whatever is late with a
node's most groups and fewest batches is late everywhere in it.
"""

import math
from bisect import bisect_left

from batchwright import Floats
from batchwright.provisional import has_priorities, scheduled
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.batch_counts import whole
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.tree.branching import Brancher, Region, Split


def is_monotone(variant: Variant) -> bool:
    """Whether the finishing time depends on groups and batches alone, and so."""
    layout = variant.layout
    recipe, products = layout.plant.recipe, layout.products
    return (
        recipe.calendar is not None
        and not has_priorities(layout)
        and not (layout.times_vary or layout.crossings)
        and not (variant.pools or variant.order.is_open or variant.regrouped)
        and all(product.demand and not product.may_fall_short for product in products)
        and all(visit.step.loads.max == 1 for visit in layout.visits)
        # Another count may put a group after another product.
        and not (recipe.campaigns.overlap and any(product.changeovers for product in products))
    )


class ShiftRanges:
    def __init__(self, hull: Hull, brancher: Brancher, effort: Effort) -> None:
        self._hull, self._brancher, self._effort = hull, brancher, effort
        self._scheduled, self._counts = (
            scheduled(hull.model.variant.evaluator),
            list(hull.process.count.values()),
        )
        self._open = [self._counts.index(count) for count in brancher.counts]
        self._choices = {stage: own for (product, stage), own in hull.choice_of_groups.items() if not product}

    def narrowed(self, region: Region) -> Region | None:
        """With no more batches of any product than can be in time. None if even the fewest are late."""
        groups, within = self._most_groups(region), self._brancher.propagation.within(*region)
        fewest, ranges = [whole(within.least(count.log)) for count in self._counts], []
        if self._is_late(groups, fewest):
            return None
        for zone, (_, most) in zip(self._open, region.batches, strict=True):

            def is_late(count: int, zone: int = zone) -> bool:
                return self._is_late(groups, [*fewest[:zone], count, *fewest[zone + 1 :]])

            last = bisect_left(range(most), True, fewest[zone], key=is_late) - 1 if is_late(most) else most
            ranges.append((fewest[zone], last))
        return region._replace(batches=tuple(ranges))

    def splits(self, point: Floats, region: Region) -> list[Split]:
        """For a point that has made every choice but is late: more groups or not, and then half a range."""
        most, groups = self._most_groups(region), dict[str, int]()
        for stage, choice in self._choices.items():
            groups[stage] = int(choice.features["groups"][point[choice.columns].argmax()])
        counts = [round(math.exp(count.log.at(point.tolist()))) for count in self._counts]
        if not self._is_late(most | groups, counts):
            return []
        if more := [stage for stage in groups if groups[stage] < most[stage]]:
            return [Split(self._choices[s], "groups", groups[s], groups[s] + 1, (0.5, 0.5), 1) for s in more]
        middles = (
            (at, (low + counts[self._open[at]] - 1) // 2, low, high)
            for at, (low, high) in enumerate(region.batches)
        )
        widest = sorted((high / low, at, middle) for at, middle, low, high in middles if middle >= low)
        return [Split(at, "batches", middle, middle + 1, (0.5, 0.5), 1) for _, at, middle in widest[-1:]]

    def _most_groups(self, region: Region) -> dict[str, int]:
        groups = {name: max(n for _, n in own) for name, own in self._hull.model.variant.counts.items()}
        for stage, choice in self._choices.items():
            groups[stage] = int(choice.features["groups"][region.columns[choice.columns]].max(initial=1))
        return groups

    def _is_late(self, groups: dict[str, int], counts: list[int]) -> bool:
        before = self._scheduled.effort
        is_late = self._scheduled.is_late(groups, counts)
        self._effort.spent += self._scheduled.effort - before
        return is_late
