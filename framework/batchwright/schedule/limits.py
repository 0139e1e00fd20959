"""The recipe's limits, checked on every batch that the simulation runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from batchwright.dispatch.stops import Use, max_hold
from batchwright.foundation.wording import number
from batchwright.plant.plant import Plant
from batchwright.plant.product import Product
from batchwright.schedule.campaign import CampaignRun, ZoneRun
from batchwright.schedule.route import NEAR
from batchwright.schedule.sequence import Production
from batchwright.schedule.tanks import free_hold

_INSTANT = 1e-8
"""A wait of less than this share of the horizon is rounding, even where none is allowed."""
_WORDS = {
    "max_hold": "{product} waits too long in {stage}: up to {worst} {time}, where max_hold is {limit} {time}",
    "max_time": "{product} takes {worst} {time} to pass {stage}, where max_time is {limit} {time}",
    "min_fill": "{product} has a load that fills {worst} of {stage}, where min_fill is {limit}",
    "min_batch": "{product} runs {worst} {amount} in {stage}, where batch_size.min is {limit} {amount}",
    "max_batch": "{product} runs {worst} {amount} in {stage}, where batch_size.max is {limit} {amount}",
    "max_batch_ratio": "{product} crosses {stage} in a ratio of {worst}, where max_batch_ratio is {limit}",
    "whole_ratio": "{product} crosses {stage} in a ratio of {worst}, where whole_ratio is set",
    "needs": "{product} runs out: {worst} {amount} of it are consumed, where {limit} {amount} are made",
}


class Check(NamedTuple):
    """The `worst` that any batch does against a limit, which has the `name` of its term."""

    name: str
    product: str
    position: int
    stage: str
    worst: float
    limit: float

    def in_words(self, plant: Plant) -> str:
        units, figures = plant.recipe.units, {"worst": number(self.worst), "limit": number(self.limit)}
        return _WORDS[self.name].format_map(
            self._asdict() | figures | {"time": units.time, "amount": units.amount}
        )


def broken_limits(plant: Plant, production: Production) -> list[Check]:
    """Vessels and tanks that overflow are found where their batches and levels are."""
    in_free_tank, instant = cache(lambda tank: free_hold(tank, production)), _INSTANT * plant.recipe.horizon

    def checks(run: CampaignRun) -> Iterator[Check]:
        for zone in run.zones:
            yield from _in_zone(plant, plant.products[run.product], zone)
        passages = [(p, p is line.supply) for line in run.lines for p in (line.supply, *line.passages) if p]
        for (passage, is_free), sides in zip(passages, pairwise(run.zones), strict=True):
            tank, where = plant.stages[passage.tank], (run.product, passage.task.position, passage.tank)
            small, large = sorted(zone.plan.mean_batch for zone in sides)
            if (most := max_hold(plant, passage.task.step)) is not None:
                hold = in_free_tank(passage.tank) if is_free else passage.longest_hold
                yield Check("max_hold", *where, hold, most)
            if tank.max_batch_ratio:
                yield Check("max_batch_ratio", *where, large / small, tank.max_batch_ratio)
            if tank.whole_ratio:
                yield Check("whole_ratio", *where, large / small, int(large / small * (1 + NEAR)))

    def is_broken(check: Check) -> bool:
        if check.name.startswith("min_"):
            return check.worst < check.limit * (1 - NEAR)
        return check.worst > check.limit * (1 + NEAR) + instant * (check.name == "max_hold")

    of_runs = (check for run in production.distinct_runs for check in checks(run))
    return list(filter(is_broken, [*of_runs, *_of_intermediates(plant, production)]))


def _of_intermediates(plant: Plant, production: Production) -> Iterator[Check]:
    """A campaign consumes as it starts, and what it makes is in stock once it has ended."""
    made, consumed = defaultdict[str, float](float), defaultdict[str, float](float)
    campaigns = production.sequence if plant.recipe._has_needs else []
    instant = _INSTANT * plant.recipe.horizon
    events = [(own.end - instant, False, own) for own in campaigns] + [
        (own.start, True, own) for own in campaigns
    ]
    for _, is_start, (run, *_) in sorted(events, key=lambda event: event[0]):
        made[run.product] += 0.0 if is_start else run.zones[-1].amount
        for needed, each in plant.products[run.product].needs if is_start else ():
            consumed[needed] += each * run.zones[-1].amount
            yield Check("needs", needed, -1, "", consumed[needed], made[needed])


def _in_zone(plant: Plant, product: Product, zone: ZoneRun) -> Iterator[Check]:
    def check(name: str, use: Use, worst: float, limit: float) -> Check:
        return Check(name, product.name, use.position, use.step.stage, float(worst), limit)

    # Every batch is one of the first rotation, or else the last.
    plan, last = zone.plan, zone.batches - 1
    turns = np.array([*range(min(last, len(plan.batches))), last % len(plan.batches)])
    planned = np.array(plan.batches)[turns]
    sizes = np.append(planned[:-1], max(zone.last_batch, 0.0))
    # Over unequal groups, the least batch is that of their mean.
    yield check("min_batch", plan.vessels[0], (sizes / planned).min() * plan.mean_batch, product.min_batch)
    yield check("max_batch", plan.vessels[0], sizes.max(), product.max_batch)
    for use in plan.vessels:
        if least := plant.stages[use.step.stage].min_fill if use.step.min_fill is None else use.step.min_fill:
            room = np.array(use.capacities)[turns % len(use.capacities)] * use.loads
            yield check("min_fill", use, (use.step.size_factor * sizes / room).min(), least)
    for stop, limit in plan.hold_limits:
        yield check("max_hold", stop.uses[-1], zone.paced.holds[stop.uses[-1].position], limit)
    for feed in (feed for stop in plan.stops for feed in stop.feeds):
        for pump in feed.pumps:
            if pump.step.max_time is not None:
                yield check("max_time", pump, sizes.max() * feed.pace, pump.step.max_time)
