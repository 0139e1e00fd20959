"""Estimates of other unit counts, and the moves that search on estimates."""

import math

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import Bound, Budget, Clock, Evaluator, Plant, Refit, hookimpl
from batchwright_plugins.lookahead import recount_units
from tests.plants import random_recipe
from tests.recompute import assert_sound
from tests.search.retrofits import best_retrofit, small_retrofit
from tests.small import rated, recipe, task, vessel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_estimates_of_other_counts_follow_the_closed_form():
    """With m units in phase and n groups, each of the m × n units needs 1,000 L ÷ (m × n)."""
    design = rated(recipe(), reactor=3000)
    counts = [(1, 1), (2, 1), (1, 3), (2, 2)]
    plants = [design.plant.replace(design.plant.stages["reactor"].with_counts(*own)) for own in counts]
    refit = Refit(design)
    fits = refit(refit.counts(plants))
    assert fits.sizes[:, 0] == approx([1000 / (m * n) for m, n in counts], rel=1e-3)
    assert fits.objective == approx([m * n * 100 * (1000 / (m * n)) ** 0.6 for m, n in counts], rel=1e-3)


def test_an_estimate_gives_the_hours_that_the_largest_units_lack():
    refit = Refit(rated(recipe({"reactor": vessel(high=800)}), reactor=500))
    fit = refit(refit.today.counts)
    assert (fit.objective[0], fit.missing[0]) == (math.inf, approx(1000 * 1000 / 800 - 1000))


@pytest.mark.parametrize("feature", ["pumps", "tanks", "shortfall", "money", "modes"])
def test_other_counts_are_rated_as_their_own_evaluator_would(feature):
    plant = Plant.from_recipe(batchwright.load(random_recipe(2, 3, 3, [feature])))
    plant = plant.with_tanks(name for name, stage in plant.stages.items() if stage.optional)
    design = rated(plant, **{stage.name: stage.offer.max_size / 2 for stage in plant.built})
    plants = [plant.replace(s.with_counts(2, 3)) for s in plant.built if s.kind == "batch"]
    refit = Refit(design)
    together = refit.rate(refit.counts(plants), np.tile(design.sizes, (len(plants), 1)))
    alone = [Evaluator(own).rate(design.sizes) for own in plants]
    assert together.objective == approx([own.objective[0] for own in alone])
    assert together.spare_time == approx([own.spare_time[0] for own in alone])


@pytest.mark.parametrize("features", [[], ["pumps"], ["tanks"], ["shortfall"], ["catalogue"], ["modes"]])
def test_moves_alone_come_within_half_a_percent_of_a_proved_optimum(features):
    data = random_recipe(7, 4, 4, features)
    proved, by_moves = (batchwright.design(data, exact=exact) for exact in (True, False))
    assert proved.status == "optimal"
    assert by_moves.objective <= proved.objective * 1.005
    assert_sound(by_moves.recipe, by_moves.to_dict())
    assert any(move["outcome"] == "screened" for move in by_moves.moves)


def test_an_estimate_in_full_makes_what_does_not_pay():
    """All the demand needs 1,000 L, and 800 L lack 250 h for it."""
    fits = []
    for high in (3000, 800):
        data = recipe({"reactor": vessel(high=high)}, product={"shortfall_cost": 1e-6})
        refit = Refit(rated(data, reactor=100), in_full=True)
        fits.append(refit(refit.today.counts))
    assert fits[0].objective[0] == approx(100 * 1000**0.6, rel=1e-3)
    assert fits[1].missing[0] == approx(250)


def test_moves_alone_get_from_a_small_plant_that_falls_short_to_a_large_one_that_does_not():
    """The small one is a local optimum, 4% too dear."""
    data = random_recipe(1005, 4, 4, ["catalogue", "pumps", "shortfall"])
    proved, by_moves = (batchwright.design(data, exact=exact) for exact in (True, False))
    assert proved.status == "optimal"
    assert by_moves.objective <= proved.objective * 1.005


def test_a_recount_keeps_to_the_limit_on_new_units():
    limited = recipe({"reactor": vessel(high=400)}, rules={"max_new_units": 2})
    assert batchwright.design(limited, moves=["recount_units"], exact=False).status == "infeasible"


def test_a_bought_unit_is_resized_together_with_the_groupings():
    """The sizes that suit three groups at each stage are a local optimum, 15% too dear."""

    def stage(existing, fixed, factor, exponent):
        cost = {"fixed": fixed, "factor": factor, "exponent": exponent}
        return {"existing": existing, "size": [630, 1000, 1600], "cost": cost}

    data = {
        "horizon": 6000,
        "modes": "per_product",
        "parallel": {"in_phase": 3, "out_of_phase": 3},
        "stages": {
            "a": stage([[2000, 2500]], 5000, 884, 0.573),
            "b": stage([[2000], [2500]], 20_000, 461, 0.6),
        },
        "products": {"P": {"demand": 561_600, "route": [task("a", 4.63, 11.6), task("b", 3.73, 13.4)]}},
    }
    result = batchwright.design(data, exact=False)
    # All in phase, 6,100 L at a make batches of 1,317 kg, and 427 cycles of 13.4 h fit the horizon.
    assert result.objective == approx(5000 + 884 * 1600**0.573 + 20_000 + 461 * 630**0.6)
    assert_sound(result.recipe, result.to_dict())


def test_two_bought_units_are_exchanged_for_one():
    """1,000 L are needed and 400 L stand. One unit of 630 L costs less than two of 300 L."""
    data = recipe({"reactor": vessel(existing=[[400]], size=[300, 630])}, modes="per_product")
    plant = Plant.from_recipe(data)
    two = rated(plant.replace(plant.stages["reactor"].with_unit().with_unit()), reactor=300)
    first = batchwright.list_moves(data, two, moves=["exchange_units"], evaluate=True)
    (exchange,) = (move for move in first if move.detail == "630 in place of 300 + 300")
    assert exchange.objective == approx(100 * 630**0.6)


@pytest.mark.parametrize("seed", range(12, 18))
def test_moves_alone_match_the_enumeration_of_a_retrofit(seed):
    data = small_retrofit(seed) | {"modes": "per_product"}
    result = batchwright.design(data, exact=False)
    assert result.objective <= best_retrofit(data, result.objective * 1.001 + 1) * (1 + 1e-4)
    assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize(("share", "goes_on"), [(0.5, True), (0.9, False)])
def test_only_a_narrow_gap_cuts_the_moves_short(monkeypatch, share, goes_on):
    class Floor:
        @hookimpl
        def bound_designs(self, design):
            return Bound(design.objective * share, whole=True)

    monkeypatch.setattr(Clock, "budget", Budget(opening=0, stall=0, steps=0))
    stages = {"reactor": vessel(), "dryer": vessel()}
    data = recipe(stages, [task("reactor", 2, 16), task("dryer", 2, 8)])
    solvers = ["branch_and_bound", "box_bounds", "scip_proof"]
    result = batchwright.design(data, plugins=[Floor()], without=solvers)
    assert result.objective == approx(300 * 1600**0.6 if goes_on else 200 * 3200**0.6, rel=1e-4)


def test_each_choice_of_tanks_is_looked_ahead_from_once_before_it_is_sized():
    recipe, unsized = batchwright.load(random_recipe(11, 4, 4, ["tanks"], tanks=3)), []

    class Watched:
        """In place of the plugin, under its name."""

        __name__, OPENS_CHOICES, LOOKS_AHEAD = "recount_units", recount_units.OPENS_CHOICES, True

        @batchwright.hookimpl
        def propose_moves(self, design, clock):
            unsized.extend([design.plant.tanks] * (not design.iterations))
            return recount_units.propose_moves(design, clock)

    found = batchwright.design(recipe, exact=False, plugins=[Watched()], without=["recount_units"])
    assert found.objective == approx(batchwright.design(recipe).objective, rel=1e-3)
    assert len(unsized) == len(set(unsized)) > 2


@pytest.mark.parametrize(
    ("seed", "products", "features"),
    [(1011, 4, ["catalogue", "pumps"]), (1008, 5, [])],
)
def test_other_products_get_their_own_counts_before_they_are_judged(seed, products, features):
    """With today's units, the best choice of products here looks dearer than one 3% to 18% above it."""
    recipe = batchwright.load(random_recipe(seed, products, 4, ["shortfall", *features]))
    proved = batchwright.design(recipe)
    assert proved.status == "optimal"
    assert batchwright.design(recipe, exact=False).objective == approx(proved.objective, rel=5e-3)
