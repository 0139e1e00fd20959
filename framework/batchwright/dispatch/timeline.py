"""What one group is booked for, where batches may be fitted in between others."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from operator import attrgetter

from attrs import define

from batchwright.dispatch.work import Changeover
from batchwright.plant.calendar import Calendar
from batchwright.plant.product import Product

_TAKEN = attrgetter("taken")


@define(eq=False)
class Visit:
    """A batch has the group from when it is `taken` until it is `free`. Its changeover `needs` resources."""

    product: Product
    taken: float
    free: float
    needs: Mapping[str, float]
    changeover: Changeover | None = None


def changeover_between(before: Visit | None, product: Product) -> float:
    if before and before.product is product:
        return 0.0
    return product.changeover_after(before.product.name if before else None)


class Timeline:
    """Its `visits` in order. The *gap* of some number lies before that visit, and the last has no end."""

    def __init__(self, stage: str, group: int, calendar: Calendar) -> None:
        self.stage, self.group, self._calendar = stage, group, calendar
        self.visits: list[Visit] = []

    def gap_at(self, time: float) -> int:
        return bisect_right(self.visits, time + self._calendar.instant, key=_TAKEN)

    def before(self, gap: int) -> Visit | None:
        return self.visits[gap - 1] if gap else None

    def opens(self, gap: int, product: Product) -> float:
        """When a batch could take the group there, after any changeover."""
        before = self.before(gap)
        return self._calendar.after(before.free if before else 0.0, changeover_between(before, product))

    def has_room(self, gap: int, product: Product, free: float) -> bool:
        """Whether a batch that frees the group then leaves time to change it over for the next."""
        if gap == len(self.visits):
            return True
        after = self.visits[gap]
        time = 0.0 if after.product is product else after.product.changeover_after(product.name)
        return self._calendar.after(free, time) <= after.taken + self._calendar.instant

    def earliest(self, product: Product, since: float, length: float) -> float:
        """When a batch could take it for at least so long, from some time on."""
        for gap in range(self.gap_at(since), len(self.visits) + 1):
            if self.has_room(gap, product, (start := max(self.opens(gap, product), since)) + length):
                return start
        return math.inf
