"""A sketch of a multipurpose plant, which prices any routes, order and groups in a few steps on arrays.

It knows only vessels, their fixed times and their prices. Each product is given some hours, which set its
batch, and the batches set the sizes. The first axis of every array runs over candidates.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchwright import Design, Floats, RouteChoice, Stage
from batchwright.provisional import (
    Task,
    arising,
    choices_in,
    equations,
    every_way,
    least_changeover,
    tasks_along,
    turnaround_of,
)

_MOST_WAYS = 64
"""Of one product. With more, some of its choices are kept as they are."""
_GRID = 200
"""Points on which the price of each stage's capacity is tabulated."""
_TOO_LARGE = 4.0
"""Beyond what is on offer, the price rises by this power of the capacity, which leads back to what is."""


class Plans(NamedTuple):
    """By product, the number of its way and its hours; the products in order; and by stage, its groups."""

    ways: np.ndarray
    hours: Floats
    order: np.ndarray
    groups: np.ndarray


class Sketch:
    """`ways` has each product's options by way, of which the first is today's."""

    def __init__(self, design: Design, random: np.random.Generator) -> None:
        self._design, plant = design, design.plant
        self.products = list(dict.fromkeys(plant.sequence))
        self.stages = [stage for stage in plant.stages.values() if stage.kind == "batch" and stage.offer]
        own = [plant.products[name] for name in self.products]
        self._amounts = np.array([design.campaigns[p.name].produced or p.demand for p in own])
        self._changeovers = np.array([least_changeover(p) * p.campaigns for p in own])
        self.needs = np.array([[name in dict(p.needs) for p in own] for name in self.products])
        listed = [list(self._ways_of(name, random)) for name in self.products]
        self.ways = [[options for options, _ in ways] for ways in listed]
        # Products × ways × stages: the room for each amount of a batch, and the time for which it is held.
        self._room, self._held = np.zeros((2, len(own), max(map(len, listed)), len(self.stages)))
        for product, ways in enumerate(listed):
            for way, (_, tasks) in enumerate(ways):
                self._room[product, way], self._held[product, way] = self._use_of(
                    self.products[product], tasks
                )
        offers = [(stage.offer.max_size, stage.max_in_phase) for stage in self.stages if stage.offer]
        self._largest = np.array([size * most for size, most in offers])
        self._prices, self._in_phase = np.array(
            list(map(self._tabulated, self.stages, self._largest))
        ).swapaxes(0, 1)

    def _ways_of(
        self, product: str, random: np.random.Generator
    ) -> Iterator[tuple[Mapping[RouteChoice, str], Sequence[Task]]]:
        plant = self._design.plant
        choices = choices_in(product, plant.steps(product))
        today = {
            own.key: own.options.index(x) for own, x in plant.route_choices.items() if own.product == product
        }
        kept: dict[str, int] = {}
        for key in random.permutation(list(today)).tolist():
            if not any(itertools.islice(every_way(choices, kept), _MOST_WAYS, None)):
                break
            kept[key] = today[key]
        for way in sorted(itertools.islice(every_way(choices, kept), _MOST_WAYS), key=today.__ne__):
            options = {choice: choice.options[at] for choice, at in arising(choices, way).items()}
            yield options, tasks_along(plant.steps(product), way)

    def _use_of(self, product: str, tasks: Sequence[Task]) -> Floats:
        """A unit that a batch comes back to is held all the while."""
        plant, place = self._design.plant, {stage.name: at for at, stage in enumerate(self.stages)}
        batch = self._design.campaigns[product].zones[0].batch_size
        use, taken, clock = np.zeros((2, len(place))), dict[str, float](), 0.0
        for position, step, joins, _ in tasks:
            if step.stage in place and plant.is_open(step.stage):
                stage, loads = plant.stages[step.stage], plant.loads(product, position)
                turnaround = turnaround_of(step, stage)
                time = step.time(batch / loads) + equations.further_rounds(
                    loads, step.time.fixed + turnaround
                )
                held = clock + time + turnaround - taken.setdefault(step.stage, clock)
                use[:, place[step.stage]] = np.maximum(
                    use[:, place[step.stage]], (step.size_factor / loads, held)
                )
                clock += time * (joins is None)
        return use

    def _tabulated(self, stage: Stage, largest: float) -> tuple[Floats, Floats]:
        """By the capacity of one group, on a grid of its square root: the least cost, and its units."""
        offer, economics = stage.offer, self._design.plant.recipe.economics
        assert offer is not None
        units = np.arange(stage.min_in_phase, stage.max_in_phase + 1)[:, None]
        sizes = np.maximum(largest * np.linspace(0, 1, _GRID + 1) ** 2 / units, offer.least_size)
        listed = np.array(offer.catalogue)
        bought = listed[np.minimum(listed.searchsorted(sizes), len(listed) - 1)] if listed.size else sizes
        each = np.interp(bought, listed, offer.prices) if offer.prices else offer.cost(bought)
        prices = np.where(sizes <= offer.max_size * (1 + 1e-9), units * each, np.inf)
        installation = economics.installation_at(stage) if economics else 1.0
        return prices.min(axis=0) * installation, units[prices.argmin(axis=0), 0]

    @property
    def today(self) -> Plans:
        """As one candidate."""
        design, count = self._design, len(self.products)
        hours = [
            design.campaigns[name].hours or design.plant.recipe.horizon / count for name in self.products
        ]
        groups = [max(stage.out_of_phase, stage.min_out_of_phase) for stage in self.stages]
        return Plans(
            np.zeros((1, count), np.intp), np.array([hours]), np.arange(count)[None], np.array([groups])
        )

    def priced(self, plans: Plans) -> tuple[Plans, Floats]:
        """The plans with their hours scaled to the horizon, and the price of each."""
        room, horizon = (
            self._room[np.arange(len(self.products)), plans.ways],
            self._design.plant.recipe.horizon,
        )
        plans = plans._replace(hours=plans.hours * horizon / self._finish(plans, room > 0)[:, None])
        share = self._capacities(plans, room) / self._largest
        at = np.sqrt(np.minimum(share, 1.0)) * _GRID
        below, stages = np.minimum(at.astype(np.intp), _GRID - 1), np.arange(len(self.stages))
        low, high = self._prices[stages, below], self._prices[stages, below + 1]
        prices = (low + (at - below) * (high - low)) * np.maximum(share, 1.0) ** _TOO_LARGE * (share > 0)
        return plans, (prices * plans.groups).sum(axis=1)

    def equipment(self, plans: Plans) -> tuple[np.ndarray, Floats]:
        """By stage, the units in phase and their size."""
        capacities = self._capacities(plans, self._room[np.arange(len(self.products)), plans.ways])
        at = (np.sqrt(np.minimum(capacities / self._largest, 1.0)) * _GRID).astype(np.intp)
        in_phase = self._in_phase[np.arange(len(self.stages)), at]
        return in_phase.astype(np.intp), capacities / in_phase

    def _capacities(self, plans: Plans, room: Floats) -> Floats:
        held = self._held[np.arange(len(self.products)), plans.ways]
        cycles = equations.cycle_time(held, plans.groups[:, None]).max(axis=2)
        capacities: Floats = (room * (self._amounts * cycles / plans.hours)[..., None]).max(axis=1)
        return capacities

    def _finish(self, plans: Plans, uses: np.ndarray) -> Floats:
        lengths: Floats = plans.hours + self._changeovers
        if not self._design.plant.recipe.campaigns.side_by_side:
            return np.array(lengths.sum(axis=1))
        rows, has_needs = np.arange(len(lengths)), self.needs.any()
        free, ends = np.zeros((len(rows), len(self.stages))), np.zeros(lengths.shape)
        for own in plans.order.T:
            taken = uses[rows, own]
            start = (free * taken).max(axis=1)
            start = np.maximum(start, (ends * self.needs.T[own]).max(axis=1)) if has_needs else start
            ends[rows, own] = end = start + lengths[rows, own]
            free = np.where(taken, end[:, None], free)
        return np.array(ends.max(axis=1))
