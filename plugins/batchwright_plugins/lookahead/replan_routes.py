"""Change many routes, the order and the groups at once, after annealing a sketch of the plant.

One step at another stage seldom pays until other steps, the order and the counts have followed it, and each
of those would have to be sized. So a population of plans is cooled on the sketch, and its best are offered.
"""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from batchwright import Clock, Design, Floats, Move, Refit, hookimpl
from batchwright.provisional import work
from batchwright_plugins.lookahead.annealing import annealed, random_for
from batchwright_plugins.lookahead.sketch import Plans, Sketch
from batchwright_plugins.moves.chain_orders import ChainOrders

OPENS_CHOICES = ("routes", "order", "in_phase", "out_of_phase")
LOOKS_AHEAD = True

_POPULATION = 96
_ROUNDS_A_CHOICE = 60
_HOT, _COLD = 1.0, 0.003
"""The share of one stage's price by which a plan may get dearer, in the first round and in the last."""
_STEP = 0.15
"""The typical share by which a product's hours are changed."""
_SHARE = 0.3
"""Of the work for all moves. A large plant gains more by one slow cooling than by several quick ones."""
_MOST_OFFERED = 4


@hookimpl
def propose_moves(design: Design, clock: Clock) -> Iterator[Move]:
    plant, campaigns = design.plant, design.plant.recipe.campaigns
    has_order = campaigns.side_by_side and campaigns.order == "best" and len(plant.wanted) > 2
    if not (plant.route_choices or has_order) or not Refit.covers(design) or plant.recipe.futures:
        return
    random = random_for(design)
    sketch = Sketch(design, random)
    plans = _Annealing(sketch, random, has_order).run(design, clock)
    offered = set[object]()
    for at, (in_phase, sizes) in enumerate(zip(*sketch.equipment(plans), strict=True)):
        if (
            len(offered) == _MOST_OFFERED
            or (key := plans.ways[at].tobytes() + plans.order[at].tobytes() * has_order) in offered
        ):
            continue
        other = plant.with_route_choices(
            {
                c: x
                for ways, way in zip(sketch.ways, plans.ways[at], strict=True)
                for c, x in ways[way].items()
            }
        )
        if has_order:
            other = other.with_order(ChainOrders(other, sketch.products).plainest(plans.order[at]))
        counts = zip(sketch.stages, in_phase.tolist(), plans.groups[at].tolist(), strict=True)
        other = other.replace(
            *(stage.with_counts(m, n) for stage, m, n in counts if other.stages[stage.name].units)
        )
        if other.problem() is None:
            offered.add(key)
            hints = {
                stage.name: size for stage, size in zip(sketch.stages, sizes.tolist(), strict=True) if size
            }
            yield Move(
                "replan_routes",
                None,
                other,
                plant.changes_to(other),
                sizes=hints,
                follow_up=("recount_units",),
            )


class _Annealing:
    def __init__(self, sketch: Sketch, random: np.random.Generator, has_order: bool) -> None:
        self._sketch, self._random, self._has_order = sketch, random, has_order
        self._ways = np.array(list(map(len, sketch.ways)))
        self._groups = np.array([(own.min_out_of_phase, own.max_out_of_phase) for own in sketch.stages]).T

    def run(self, design: Design, clock: Clock) -> Plans:
        """The last population, the cheapest first."""
        sketch, products, stages = self._sketch, len(self._ways), len(self._sketch.stages)
        plans, prices = sketch.priced(Plans(*(own.repeat(_POPULATION, axis=0) for own in sketch.today)))
        each = work(8 * _POPULATION * products * stages, steps=products * self._has_order, calls=1)
        choices = np.log2(self._ways).sum() + products * (1 + self._has_order) + stages
        rounds = int(min(_ROUNDS_A_CHOICE * choices, _SHARE * clock.budget.moves / each))
        design.evaluator.effort += rounds * each
        done = takewhile(lambda _: not clock.expired, np.linspace(0, 1, rounds, endpoint=False))
        return annealed(plans, prices, self._neighbours, done, (_HOT / stages, _COLD / stages), self._random)

    def _neighbours(self, plans: Plans, allowed: Floats) -> tuple[Plans, Floats]:
        others, prices = self._sketch.priced(self._changed(plans))
        return others, np.where(self._is_in_order(others), prices, np.inf)

    def _changed(self, plans: Plans) -> Plans:
        """One product of each gets other hours, and perhaps another way or place; one stage other groups."""
        random, (count, products) = self._random, plans.ways.shape
        rows, (ways, hours, order, groups) = np.arange(count), (own.copy() for own in plans)
        product, stage = random.integers([[products], [groups.shape[1]]], size=(2, count))
        reroutes, moves, recounts = random.random((3, count)) < 1 / 3
        hours[rows, product] *= np.exp(random.laplace(scale=_STEP, size=count) * random.random(count))
        ways[rows, product] = np.where(reroutes, random.integers(self._ways[product]), ways[rows, product])
        groups[rows, stage] += recounts * (2 * random.integers(2, size=count) - 1)
        if self._has_order:
            places = np.where(
                (order == product[:, None]) & moves[:, None],
                random.random((count, 1)) * (products + 1) - 1,
                range(products),
            )
            order = np.take_along_axis(order, places.argsort(axis=1), axis=1)
        return Plans(ways, hours, order, groups.clip(*self._groups))

    def _is_in_order(self, plans: Plans) -> np.ndarray:
        places, (needed, consumer) = plans.order.argsort(axis=1), self._sketch.needs.nonzero()
        is_in_order: np.ndarray = np.logical_and.reduce(places[:, needed] < places[:, consumer], axis=1)
        return is_in_order
