"""The two sizers, and the ranking of tanks, against published figures."""

import numpy as np
import pytest
from attrs import evolve
from pytest import approx

import batchwright
from batchwright import Clock, Design, Evaluator, Plant
from batchwright_plugins.moves import insert_tank
from batchwright_plugins.rules.cost_per_hour import rank_move
from batchwright_plugins.sizers import step_adaptive, zonewise
from tests.plants import random_recipe
from tests.published import case
from tests.recompute import assert_sound
from tests.small import rated


def test_four_very_different_starts_end_together():
    evaluator = Evaluator(Plant.from_recipe(case("robinson_loonkar")))
    odd = np.arange(len(evaluator.lower)) % 2 == 1
    low, high = evaluator.lower, evaluator.upper
    sizings = [
        step_adaptive.size_plant(evaluator, start, 1e-5, Clock())
        for start in (low, high, np.where(odd, low, high), np.where(odd, high, low))
    ]
    costs = [Design.rated(evaluator, sizing).objective for sizing in sizings]
    assert max(costs) / min(costs) < 1.0015
    assert min(costs) == approx(159_482.6, rel=5e-4)
    assert all(len(sizing.iterations) > 10 for sizing in sizings)


@pytest.mark.parametrize("seed", range(6))
def test_stages_that_limit_together_do_not_stall_the_sizer(seed):
    recipe = batchwright.load(random_recipe(seed, 5, 6, parallel=1), {"horizon": 20_000})
    exact, stepped = (batchwright.design(recipe, exact=flag) for flag in (True, False))
    assert exact.status == "optimal"
    assert stepped.objective == approx(exact.objective, rel=5e-4)


def test_zonewise_gives_the_published_modi_and_karimi_design():
    result = batchwright.design(case("modi_karimi", "stages.tank.optional=false"), sizer="zonewise")
    assert result.objective == approx(161_595, rel=2e-3)
    assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("seed", range(4))
def test_zonewise_is_feasible_and_no_better_than_the_optimum(seed):
    data = random_recipe(seed, 3, 3, ["tanks", *["pumps"] * (seed % 2)], parallel=1)
    forced = {f"stages.{name}.optional": False for name in data["stages"] if name.startswith("tank")}
    best = batchwright.design(batchwright.load(data, {**forced, "horizon": 12_000}))
    evaluator = best.design.evaluator
    design = Design.rated(evaluator, zonewise.size_plant(evaluator, evaluator.upper, 1e-4, Clock()))
    assert design.feasible
    assert best.lower_bound <= design.objective < best.objective * 1.05


def test_tank_positions_rank_as_published():
    recipe = case("modi_karimi")
    stages = dict(recipe.stages)
    stages["early"] = evolve(stages["tank"], name="early")
    stages["early_pump"] = evolve(stages["R3"], name="early_pump", only_with="early")
    products = {}
    for name, product in recipe.products.items():
        steps = {step.stage: step for step in product.route}
        inserted = (evolve(steps["tank"], stage="early"), evolve(steps["R3"], stage="early_pump"))
        products[name] = evolve(product, route=(*product.route[:3], *inserted, *product.route[3:]))
    sizes = {"R1": 1489.3, "V2": 1220.8, "R3": 300, "V4": 860.8, "R5": 300, "V7": 800, "R8": 1222.9}
    design = rated(evolve(recipe, stages=stages, products=products), **sizes)

    estimates = {move.stage: move.estimate for move in insert_tank.propose_moves(design)}
    assert [cost for cost, _ in estimates.values()] == approx([5965, 5965], abs=1)
    assert rank_move(*estimates["early"]) == approx(3.02, abs=0.01)
    assert rank_move(*estimates["tank"]) == approx(2.13, abs=0.01)
