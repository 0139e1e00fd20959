"""The order of campaigns, against trying every one and against a path planted in the changeovers."""

import itertools
import random

import pytest
from pytest import approx

import batchwright
from tests.small import task, vessel


def with_changeovers(table):
    """Each product runs 5 h batches of 1,000 kg in one vessel, whose size follows from the time left."""
    products = {
        name: {"demand": 1000, "route": [task("reactor", 1, 5)], "changeover": {"default": 1, "after": after}}
        for name, after in table.items()
    }
    stages, parallel = {"reactor": vessel(low=1)}, {"in_phase": 1, "out_of_phase": 1}
    campaigns = {"order": "best"}
    return {
        "horizon": 1000,
        "parallel": parallel,
        "campaigns": campaigns,
        "stages": stages,
        "products": products,
    }


def lost(table, order):
    return 1 + sum(table[second][first] for first, second in itertools.pairwise(order))


def random_table(count, rng):
    names = [f"P{number}" for number in range(count)]
    return {name: {other: rng.uniform(10, 60) for other in names if other != name} for name in names}


@pytest.mark.parametrize("count", [3, 5, 7])
def test_the_order_is_the_best_of_all(count):
    table = random_table(count, random.Random(count))
    least = min(lost(table, order) for order in itertools.permutations(table))
    result = batchwright.design(with_changeovers(table))
    assert lost(table, result.to_dict()["campaign_order"]) == approx(least)
    assert result.objective == approx(100 * (count * 5000 / (1000 - least)) ** 0.6, rel=1e-5)
    assert result.status == "optimal"


def test_a_solver_finds_and_proves_the_order_of_many_products():
    """Each link of one path takes 9 h, and all others longer but for a decoy of 8.5 h that leads back."""
    rng = random.Random(0)
    table = random_table(16, rng)
    path = rng.sample(list(table), 16)
    for first, second in itertools.pairwise(path):
        table[second][first] = 9
    table[path[3]][path[4]] = 8.5
    result = batchwright.design(with_changeovers(table))
    assert (result.status, result.to_dict()["campaign_order"]) == ("optimal", path)
