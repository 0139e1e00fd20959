"""Searching the best design one neighbourhood at a time, as the tree does while its gap is wide."""

import itertools
import math
import random

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.tree import branch_and_bound, neighbourhood_search
from batchwright_plugins.exact.tree.incumbent import GAP, Incumbent
from tests.benchmarks import scip_alone
from tests.plants import random_recipe
from tests.plugins.test_cuts import random_dive, relaxations
from tests.recompute import assert_sound


@pytest.fixture(autouse=True)
def small_neighbourhoods(monkeypatch):
    monkeypatch.setattr(neighbourhood_search, "_LENGTH", 2)
    monkeypatch.setattr(neighbourhood_search, "_STRIDE", 1)


def options(hull, point):
    return [{name: own[point[c.columns].argmax()] for name, own in c.features.items()} for c in hull.choices]


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_design_ends_where_no_one_stage_can_be_bought_better(seed, monkeypatch):
    monkeypatch.setattr(neighbourhood_search, "_MOST_NODES", math.inf)
    model, plain, _ = relaxations(random_recipe(seed, 4, 5, ["tanks"], parallel=2, tanks=2), monkeypatch)
    rng, scope = random.Random(seed), batchwright.Scope(frozenset(), frozenset(), lambda plant: True)
    dives = (random_dive(model, rng) for _ in range(200))  # In a tight plant most are dead ends.
    poor = max(itertools.islice(filter(None, dives), 10), key=lambda solution: solution.value)
    incumbent = Incumbent(math.inf, model.model.money, scope, Effort(batchwright.Clock()))
    incumbent.offer_solution(model, poor)
    search = neighbourhood_search.NeighbourhoodSearch(incumbent)
    while search.search_next():
        pass
    _, found = incumbent.source
    assert found.value < poor.value

    best, choices = options(model.hull, found.point), plain.hull.choices
    for at, changed in enumerate(choices):
        for values in set(zip(*changed.features.values(), strict=True)):
            columns = plain.brancher.everything.columns.copy()
            other = [*best[:at], dict(zip(changed.features, values, strict=True)), *best[at + 1 :]]
            for choice, option in zip(choices, other, strict=True):
                for name, value in option.items():
                    columns[choice.columns] &= choice.features[name] == value
            region = plain.brancher.everything._replace(columns=columns)
            solution, _ = plain.open_splits(region, math.inf, plain.solve(region, math.inf))
            assert solution is None or solution.value > found.value * (1 - 2 * GAP)


def test_a_tree_that_takes_its_gap_for_wide_still_proves_the_optimum(monkeypatch):
    turns, search_next = [], neighbourhood_search.NeighbourhoodSearch.search_next
    monkeypatch.setattr(
        neighbourhood_search.NeighbourhoodSearch,
        "search_next",
        lambda own: turns.append(search_next(own)) or turns[-1],
    )
    monkeypatch.setattr(branch_and_bound, "_SOON", 0.0)
    monkeypatch.setattr(branch_and_bound, "_WIDE_GAP", 0.0)
    for seed, feature in enumerate(["catalogue", "extras", "reuse", "money"]):
        recipe = batchwright.load(random_recipe(seed, 4, 5, ["tanks", feature], parallel=3, tanks=2))
        result, scip = batchwright.design(recipe), scip_alone.solve(recipe)
        assert (result.status, result.objective) == ("optimal", approx(scip["objective"], rel=1e-4))
        assert_sound(recipe, result.to_dict())
    assert any(turns)
