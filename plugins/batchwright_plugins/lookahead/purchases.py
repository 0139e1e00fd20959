"""What a retrofit would cost with other units bought, if each product then grouped them as suits it best.

A *purchase* has the sizes of the new units for each stage that has installed ones. Products do not affect
each other at fixed sizes, so one rating tries a grouping for all of them, and each keeps its fastest.
No structure is compiled.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from batchwright import BestCase, Design, Floats, GroupRanges, Groups, Plant, Stage
from batchwright.provisional import equations, work
from batchwright_plugins.moves.groupings import groupings

NewSizes = tuple[float, ...]
Purchase = tuple[NewSizes, ...]
_MOST_WAYS = 200
"""Groupings of the whole plant for one purchase. Beyond these, each stage offers only its most even ones."""


class Outcome(NamedTuple):
    """The hours that a purchase lacks, its estimated objective, and by product each stage's grouping."""

    missing: float
    objective: float
    purchase: Purchase
    ways: list[tuple[int, ...]]


class PurchaseRatings:
    """`stages` are those whose new units may change."""

    def __init__(self, design: Design, stages: Sequence[Stage]) -> None:
        self._design, self._best_case = design, BestCase(design.plant)
        plant, rating, names = design.plant, design.rating, self._best_case.stages
        self._place = {stage.name: at for at, stage in enumerate(stages)}
        self._products = self._best_case.layout.products
        self._demand = np.array([p.demand * (p.name in plant.wanted) for p in self._products])
        self._penalty = np.array([p.shortfall_cost if p.may_fall_short else np.inf for p in self._products])
        # What changeovers leave of the one time budget.
        self._time = float(rating.spare_time[0] + rating.pace[0, 0] @ rating.amounts[0])
        # Installation and interest make a price weigh more or less in the objective.
        pairs = zip(design.evaluator.terms.costs, rating.costs[0].tolist(), strict=True)
        capital = sum(value for cost, value in pairs if cost.where.stage and not cost.where.product)
        self._weight = capital / design.equipment_cost if capital and design.equipment_cost else 1.0
        self._group_counts = _group_counts(design, names)
        # For each stage, every grouping met so far, and the sizes of the units in its groups.
        self._known: dict[str, list[tuple[Groups, list[list[float]]]]] = {name: [] for name in names}
        self._options, self._rated = cache(self._listed), 0

    @property
    def effort(self) -> float:
        return self._best_case.effort + work(calls=self._rated)

    def __call__(self, purchases: Sequence[Purchase]) -> list[Outcome]:
        self._rated += len(purchases)
        each = [self._ways(purchase) for purchase in purchases]
        ways = np.array([way for own in each for way in own])
        ranges = {name: self._ranges(name, ways[:, at]) for at, name in enumerate(self._known)}
        found = self._best_case.rate(ranges)
        hours = equations.production_time(self._demand, np.minimum(found.pace, 1e30))
        outcomes, first = [], 0
        for purchase, own in zip(purchases, each, strict=True):
            best = hours[first : first + len(own)].argmin(axis=0)
            chosen = (first + best, np.arange(len(best)))
            missing, lost = self._shortfall(hours[chosen])
            running = float(found.cost[chosen] @ (self._demand > 0))
            objective = self._weight * self._price(purchase) + running + lost
            outcomes.append(Outcome(missing, objective, purchase, [own[at] for at in best]))
            first += len(own)
        return outcomes

    def plant(self, outcome: Outcome) -> tuple[Plant, dict[str, NewSizes]]:
        """Its structure, and the sizes bought at each stage whose new units may change."""
        plant, stages, sizes = self._design.plant, [], {}
        for at, (name, known) in enumerate(self._known.items()):
            new = self._new_sizes(outcome.purchase, name)
            stage = self._equipped(name, new)
            if name in self._place:
                sizes[name] = self._design.bought(name)[: len(stage.units) - len(new)] + new
            own = {
                product.name: known[way[at]][0]
                for product, way in zip(self._products, outcome.ways, strict=True)
                if product.name in plant.wanted and product.name in plant.users(name)
            }
            stages.append(stage.with_product_groups(own))
        return plant.replace(*stages), sizes

    def _new_sizes(self, purchase: Purchase, name: str) -> NewSizes:
        return purchase[self._place[name]] if name in self._place else ()

    def _price(self, purchase: Purchase) -> float:
        offers = (self._design.plant.stages[name].offer for name in self._place)
        return sum(
            offer.price(size) for offer, new in zip(offers, purchase, strict=True) if offer for size in new
        )

    def _shortfall(self, hours: Floats) -> tuple[float, float]:
        """The hours that the required products lack, and the cost of what does not fit of the others."""
        is_optional = np.isfinite(self._penalty)
        left = self._time - float(hours[~is_optional].sum())
        worth, hours = self._penalty[is_optional] * self._demand[is_optional], hours[is_optional] + 1e-200
        order = np.argsort(-worth / hours, kind="stable")
        made = (left - hours[order].cumsum() + hours[order]).clip(0, hours[order]) / hours[order]
        return max(-left - 1e-9 * abs(self._time), 0.0), float(worth[order] @ (1 - made))

    def _equipped(self, name: str, new: NewSizes) -> Stage:
        """Each new unit joins the smallest group with room. The products regroup them anyway."""
        stage = self._design.plant.stages[name]
        if name not in self._place:
            return stage
        stage = stage.without_new(at for at, unit in enumerate(stage.units) if unit.is_new)
        for _ in new:
            smallest = min(range(stage.out_of_phase), key=lambda group: len(stage.groups[group]))
            stage = stage.with_unit(smallest) if stage.can_add_unit(smallest) else stage.with_group()
        return stage

    def _listed(self, name: str, new: NewSizes) -> dict[int, list[int]]:
        """By number of groups, the places of a stage's groupings among those known, most even first."""
        stage, sizes = self._equipped(name, new), self._design.unit_sizes(name)
        if name in self._place:
            sizes = sizes[: len(stage.units) - len(new)] + new
        shared, *others = groupings(stage, sizes) if stage.kind == "batch" else [stage.groups]
        options: dict[int, list[int]] = {}
        members = {
            own: sorted(([sizes[i] for i in g] for g in own), key=sum)[::-1] for own in (shared, *others)
        }
        for groups in sorted(members, key=lambda own: [-sum(group) for group in members[own][::-1]]):
            options.setdefault(len(groups), []).append(len(self._known[name]))
            self._known[name].append((groups, members[groups]))
        return options

    def _ways(self, purchase: Purchase) -> list[tuple[int, ...]]:
        options = [self._options(name, self._new_sizes(purchase, name)) for name in self._known]
        nearest = {
            tuple(
                min(own, key=lambda n: (abs(n - count), -n))
                for own, count in zip(options, counts, strict=True)
            )
            for counts in self._group_counts
        }
        lists = [[own[n] for own, n in zip(options, counts, strict=True)] for counts in sorted(nearest)]
        fit = (
            k for k in (4, 3, 2) if sum(math.prod(len(own[:k]) for own in row) for row in lists) <= _MOST_WAYS
        )
        most = next(fit, 1)
        return [way for row in lists for way in itertools.product(*(own[:most] for own in row))]

    def _ranges(self, name: str, places: np.ndarray) -> GroupRanges:
        """Ranges that hold just these groupings."""
        used, rows = np.unique(places, return_inverse=True)
        members = [self._known[name][place][1] for place in used.tolist()]
        units = np.zeros((len(members), max(map(len, members)), max(len(g) for own in members for g in own)))
        for row, own in enumerate(members):
            for at, group in enumerate(own):
                units[row, at, : len(group)] = group
        rooms, turns = units.sum(axis=2), np.array([len(own) for own in members])
        shares = [[pick(max(g) / sum(g) for g in own) for pick in (max, min)] for own in members]
        mean = rooms.sum(axis=1) / turns
        return GroupRanges(rooms[rows], units[rows], turns[rows], mean[rows], np.array(shares)[rows])


def _group_counts(design: Design, names: Sequence[str]) -> set[tuple[int, ...]]:
    """For each cycle time that a product's zone could have, the fewest groups at each stage that reach it."""
    stages, found = design.plant.stages, set()
    for product in design.plant.wanted:
        today = {name: len(stages[name].groups_for(product)) for name in names}
        found.add(tuple(today.values()))
        for zone in design.campaigns[product].zones:
            held = {name: busy * today[name] for name, busy in zone.busy.items() if busy and name in today}
            for name, time in held.items():
                for groups in range(1, min(stages[name].max_out_of_phase, len(stages[name].units) + 2) + 1):
                    needed = {other: math.ceil(own / time * groups - 1e-9) for other, own in held.items()}
                    found.add(tuple({**today, **needed}.values()))
    return found
