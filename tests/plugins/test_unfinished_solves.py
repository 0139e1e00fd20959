"""Long solves that are set aside, once they have raised their node's bound enough."""

import math
import random

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.tree import outer_approximation
from batchwright_plugins.exact.tree.incumbent import GAP
from batchwright_plugins.exact.tree.outer_approximation import UnfinishedError
from batchwright_plugins.exact.tree.relaxation import FINE
from tests.benchmarks import scip_alone
from tests.plants import random_recipe
from tests.plugins.test_cuts import relaxations


@pytest.fixture(autouse=True)
def every_solve_is_long(monkeypatch):
    monkeypatch.setattr(outer_approximation.OuterApproximation, "long_solve", 2)


@pytest.mark.parametrize(("seed", "feature"), list(enumerate(["catalogue", "pumps", "shortfall", "modes"])))
def test_each_stop_is_a_lower_bound_and_the_solve_goes_on_to_the_same_value(seed, feature, monkeypatch):
    recipe = random_recipe(seed, 6, 6, ["tanks", feature], parallel=3)
    # Cuts that only tighten would make the value depend on the way there.
    model, other = (relaxations(recipe, monkeypatch)[1] for _ in range(2))
    at_once, in_pieces = model.solver, other.solver
    region, rng, stops = model.brancher.everything, random.Random(seed), 0
    at_once.restrict(region.columns)
    whole = parent = at_once.solve(math.inf, FINE, 100)
    while whole and (splits := model.brancher.splits(whole.point, region)):
        region = model.brancher.child(region, rng.choice(splits), rng.random() < 0.5)
        at_once.restrict(region.columns)
        in_pieces.restrict(region.columns)
        whole = at_once.solve(math.inf, FINE, 100)
        optimum, reached = whole.value if whole else math.inf, parent
        while True:
            in_pieces.start_from(reached.basis)
            try:
                parent = in_pieces.solve(math.inf, FINE, 100, enough=reached.value * 1.0001)
                break
            except UnfinishedError as stop:
                assert reached.value < stop.value <= optimum * (1 + GAP)
                reached, stops = stop, stops + 1
        assert (parent.value if parent else math.inf) == approx(optimum, rel=GAP)
    assert stops


@pytest.mark.parametrize("features", [["tanks"], ["pumps", "shortfall"], ["tanks", "catalogue", "reuse"]])
def test_a_tree_that_sets_solves_aside_proves_the_same_optimum(features, monkeypatch):
    stops, stop = [], UnfinishedError.__init__
    monkeypatch.setattr(UnfinishedError, "__init__", lambda *own: stops.append(stop(*own)))
    recipe = batchwright.load(random_recipe(3, 4, 5, features, parallel=3))
    result, scip = batchwright.design(recipe), scip_alone.solve(recipe)
    assert (result.status, result.objective) == ("optimal", approx(scip["objective"], rel=1e-4))
    assert result.lower_bound <= scip["objective"]
    assert stops
