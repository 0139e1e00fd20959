"""A hull's batch steps as tables of steps along the route × routes, for rows that are found on demand."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from batchwright.provisional import fixed_time
from batchwright_plugins.exact.cuts.parts import Parts
from batchwright_plugins.exact.logmodel.equipment import Counts
from batchwright_plugins.exact.logmodel.hull import Choice, Hull
from batchwright_plugins.exact.logmodel.programme import Affine


class RouteStep(NamedTuple):
    """A vessel that a zone holds for a fixed `time` at least. `room` is the log of the batch that fits it.

    `choice` picks the `counts` that the product has there.
    """

    zone: int
    product: int
    time: float
    room: Affine
    choice: Choice
    counts: Counts


class Routes:
    """`places` has each zone's first step and its route, and `first_steps` the same as an index to tables.

    `tanks`, `pace` and `hours` are tables of parts: the tanks built on the way to a step, and its line's log
    pace and share of the horizon.
    """

    def __init__(self, hull: Hull) -> None:
        layout, self._hull, self.parts = hull.layout, hull, Parts()
        by_product: dict[int, list[RouteStep]] = {}
        for zone, rows in hull.process.rows.items():
            product, visits = layout.zones[zone].product, layout.visits
            name = layout.products[product].name
            # Of the tasks that share a vessel, the one that needs most room comes last, and stays.
            tasks = sorted(layout.zones[zone].tasks, key=lambda task: visits[task].step.size_factor)
            task_at = {visits[task].step.stage: task for task in tasks}
            for row in rows:
                if row.stage and row.stage in task_at and (time := fixed_time(layout.visits, row.span)) > 0:
                    choice = (
                        hull.choice_of_groups.get((name, row.stage)) or hull.choice_of_groups["", row.stage]
                    )
                    room, counts = (
                        hull.process.room(task_at[row.stage]),
                        hull.model.counts(name, row.stage),
                    )
                    by_product.setdefault(product, []).append(
                        RouteStep(zone, product, time, room, choice, counts)
                    )
        self.steps = list(by_product.values())
        self.shape = (max(map(len, self.steps), default=1), len(self.steps))
        self.places: dict[int, tuple[int, int]] = {}
        for r, route in enumerate(self.steps):
            for s, step in enumerate(route):
                self.places.setdefault(step.zone, (s, r))
        steps, routes = np.array(list(self.places.values()), dtype=np.intp).reshape(-1, 2).T
        self.first_steps = (steps, routes)
        self.tanks = self.by_zone(hull.tanks_before.__getitem__)
        self.pace = self.by_zone(lambda zone: hull.process.pace[layout.zones[zone].line])
        self.hours = self.by_zone(lambda zone: hull.process.hours[layout.zones[zone].line])
        self._at_most: dict[tuple[Choice, str], dict[int, int]] = {}

    def table(self, figure: Callable[[RouteStep], float], padding: float | None = None) -> np.ndarray:
        """A figure of every step. A short route ends in the `padding`, or else repeats its last."""
        routes = [list(map(figure, route)) for route in self.steps]
        full = [
            own + [own[-1] if padding is None else padding] * (self.shape[0] - len(own)) for own in routes
        ]
        return np.array(full).reshape(self.shape[::-1]).T.copy()

    def by_zone(self, expression: Callable[[int], Affine]) -> np.ndarray:
        """A table of the parts that stand for an expression of each step's zone."""
        numbers = {zone: self.parts.number(expression(zone)) for zone in self.places}
        return self.table(lambda step: numbers[step.zone]).astype(np.intp)

    def most_in_a_unit(self, step: RouteStep) -> float:
        """The batch that one unit of the largest size holds."""
        return math.exp(self._hull.programme.most(step.room - step.counts.in_phase))

    def rate(self, step: RouteStep) -> float:
        """The amount in each hour of the horizon that its product is sure to be made."""
        product = self._hull.layout.products[step.product]
        return 0.0 if product.may_fall_short else product.demand / self._hull.process.horizon

    def at_most(self, step: RouteStep, count: str) -> dict[int, int]:
        """By number of "groups", "in_phase" or "units", rising, the part that is 1 at no more than that."""
        if (step.choice, count) not in self._at_most:
            found = self._hull.at_most(step.choice, count)
            self._at_most[step.choice, count] = {n: self.parts.number(each) for n, each in found.items()}
        return self._at_most[step.choice, count]
