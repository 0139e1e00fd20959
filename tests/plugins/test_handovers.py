"""The bound that holds for overlapping campaigns in any order, against trying every order."""

import itertools
import math

import pytest
from attrs import evolve
from pytest import approx

import batchwright
from batchwright import Plant
from batchwright.hooks.loading import load_plugins
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.budget_rows import Order
from batchwright_plugins.exact.logmodel.family import Family
from batchwright_plugins.exact.tree.branch_and_bound import BranchAndBound
from tests.search.short_campaigns import best_of_short_campaigns, short_campaigns
from tests.small import task, vessel

ANY_ORDER = {"whole_batches": True, "overlap": True, "order": "best"}


def line(times, campaigns):
    """Each product makes one batch of 1,000 kg in each campaign, in a reactor and then a dryer."""
    products = {
        f"P{at}": {
            "demand": 1000 * count,
            "campaigns": count,
            "route": [task("reactor", 1, first), task("dryer", 1, second)],
        }
        for at, ((first, second), count) in enumerate(zip(times, campaigns, strict=True))
    }
    stages = {name: vessel(low=1000, high=1000) for name in ("reactor", "dryer")}
    return {"horizon": 1000, "campaigns": ANY_ORDER, "stages": stages, "products": products}


def test_a_plant_is_proved_too_small_where_every_stage_has_time_but_no_order_does():
    times = [(2, 10), (3, 9), (2, 8), (14, 5), (13, 6)]
    shortest = min(
        order[0][0] + sum(max(a[1], b[0]) for a, b in itertools.pairwise(order)) + order[-1][1]
        for order in itertools.permutations(times)
    )
    assert max(map(sum, zip(*times, strict=True))) < shortest - 1
    for horizon, units in ((shortest + 0.01, 2), (shortest - 1, 3)):
        result = batchwright.design(line(times, [1] * 5) | {"horizon": horizon})
        assert (result.status, result.objective) == ("optimal", approx(units * 100 * 1000**0.6))


def test_only_the_product_with_most_campaigns_follows_itself():
    for counts in itertools.product([1, 2, 3, 7], repeat=3):
        sequence = Plant.from_recipe(batchwright.load(line([(1, 1)] * 3, counts))).sequence
        for name in (a for a, b in itertools.pairwise(sequence) if a == b):
            assert sequence.count(name) > sorted(counts)[-2]


@pytest.mark.parametrize("seed", range(20, 26))
def test_no_order_beats_the_bound(seed):
    # With no design to beat, a false bound cannot hide behind one.
    data, clock = short_campaigns(seed) | {"campaigns": ANY_ORDER}, batchwright.Clock()
    start, plugins = batchwright.design(data, moves=[], exact=False, time_limit=0).design, load_plugins()
    scope = batchwright.Scope(
        frozenset(plugins.implementing("propose_moves")), frozenset(), lambda plant: True
    )
    # So few products would each get a tree for every order.
    variant = evolve(Family(start, scope, clock).variants[0], order=Order(is_open=True))
    search = BranchAndBound([variant], start.objective, math.inf, scope, Effort(clock, 0.25))
    search.run()
    best = best_of_short_campaigns(data)
    assert best == math.inf or 0.8 * best < search.bound <= best * (1 + 1e-9)
