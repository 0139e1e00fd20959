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
from batchwright_plugins.exact.tree.tree import Tree
from tests.benchmarks import scip_alone
from tests.plants import random_recipe
from tests.plugins.test_cuts import random_dive, relaxations
from tests.recompute import assert_sound


def options(hull, point):
    return [{name: own[point[c.columns].argmax()] for name, own in c.features.items()} for c in hull.choices]


@pytest.mark.parametrize("seed", range(3))
def test_a_poor_design_ends_where_no_one_stage_can_be_bought_better(seed, monkeypatch):
    model, plain, _ = relaxations(random_recipe(seed, 4, 5, ["tanks"], parallel=2, tanks=2), monkeypatch)
    rng, scope = random.Random(seed), batchwright.Scope(frozenset(), frozenset(), lambda plant: True)
    dives = (random_dive(model, rng) for _ in range(200))  # In a tight plant most are dead ends.
    poor = max(itertools.islice(filter(None, dives), 10), key=lambda solution: solution.value)
    incumbent = Incumbent(math.inf, model.model.money, scope, Effort(batchwright.Clock()))
    incumbent.offer_solution(model, poor)
    search = neighbourhood_search.NeighbourhoodSearch(incumbent, length=2, most_nodes=math.inf)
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


def test_a_tree_that_takes_turns_with_neighbourhoods_still_proves_the_optimum(monkeypatch):
    turns, step = [], Tree.step

    def step_and_search(tree):
        step(tree)
        turns.append(searches[-1].search_next())

    searches, kind = [], neighbourhood_search.NeighbourhoodSearch
    monkeypatch.setattr(Tree, "step", step_and_search)
    monkeypatch.setattr(
        branch_and_bound, "NeighbourhoodSearch", lambda own: searches.append(kind(own, 2)) or searches[-1]
    )
    for seed, feature in enumerate(["catalogue", "extras", "reuse", "money"]):
        recipe = batchwright.load(random_recipe(seed, 4, 5, ["tanks", feature], parallel=3, tanks=2))
        result, scip = batchwright.design(recipe), scip_alone.solve(recipe)
        assert (result.status, result.objective) == ("optimal", approx(scip["objective"], rel=1e-4))
        assert_sound(recipe, result.to_dict())
    assert any(turns)
