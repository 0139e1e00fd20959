"""Long solves that are set aside, as they are while the tree's gap is wide."""

import math
import random

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.tree import dives, relaxation, tree
from batchwright_plugins.exact.tree.node_model import FINE
from tests.benchmarks import scip_alone
from tests.plants import random_recipe
from tests.plugins.test_cuts import relaxations


@pytest.fixture(autouse=True)
def every_solve_is_long(monkeypatch):
    monkeypatch.setattr(relaxation, "_LONG_SOLVE", 2)


@pytest.mark.parametrize(("seed", "feature"), list(enumerate(["catalogue", "pumps", "shortfall", "modes"])))
def test_each_stop_is_a_lower_bound_and_the_solve_goes_on_to_the_same_value(seed, feature, monkeypatch):
    _, model, _ = relaxations(random_recipe(seed, 6, 6, ["tanks", feature], parallel=3), monkeypatch)
    allowed, rng, stops = model.everything, random.Random(seed), 0
    at_once, in_pieces = (own.relaxation(allowed) for own in (model, model.twin()))
    del in_pieces._separators[1:]  # Cuts that only tighten would make the value depend on the way there.
    whole = parent = at_once.solve(allowed.columns, math.inf, FINE, 100)
    while whole and (splits := model.brancher.splits(whole.point, allowed)):
        allowed = model.brancher.child(allowed, rng.choice(splits), rng.random() < 0.5)
        whole = at_once.solve(allowed.columns, math.inf, FINE, 100)
        optimum, reached = whole.value if whole else math.inf, parent
        while True:
            in_pieces.start_from(reached.basis)
            try:
                parent = in_pieces.solve(allowed.columns, math.inf, FINE, 100, enough=reached.value * 1.0001)
                break
            except relaxation.UnfinishedError as stop:
                assert reached.value < stop.value <= optimum * (1 + tree.GAP)
                reached, stops = stop, stops + 1
        assert (parent.value if parent else math.inf) == approx(optimum, rel=tree.GAP)
    assert stops


@pytest.mark.parametrize("features", [["tanks"], ["pumps", "shortfall"], ["tanks", "catalogue", "reuse"]])
def test_a_tree_that_sets_solves_aside_proves_the_same_optimum(features, monkeypatch):
    stops, stop = [], relaxation.UnfinishedError.__init__
    monkeypatch.setattr(relaxation.UnfinishedError, "__init__", lambda *own: stops.append(stop(*own)))
    for name in ("_SOON", "WIDE_GAP"):
        monkeypatch.setattr(tree, name, 0.0)
    monkeypatch.setattr(dives, "_AHEAD", 0.01)
    recipe = batchwright.load(random_recipe(3, 4, 5, features, parallel=3))
    result, scip = batchwright.design(recipe), scip_alone.solve(recipe)
    assert (result.status, result.objective) == ("optimal", approx(scip["objective"], rel=1e-4))
    assert result.lower_bound <= scip["objective"]
    assert stops
