"""The cheapest plant with a given chance of making all demand.

The base plant is one vessel that costs 100 × V^0.6 and makes 100 kg for each litre.
"""

import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import batchwright as bw
from tests.future.generated import with_uncertainty
from tests.plants import random_recipe
from tests.recompute import assert_sound
from tests.small import recipe, task, vessel

NORMAL = {"products.A.demand": {"normal": [100_000, 10_000]}}
ALONE = {"in_phase": 1, "out_of_phase": 1}


def price(size):
    return 100 * size**0.6


def confident(confidence, uncertainty=NORMAL, **more):
    return recipe(uncertainty=uncertainty, design_for={"confidence": confidence}, **more)


def chance(result):
    return result.to_dict()["design_for"]


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.95, 0.999])
def test_a_normal_demand_is_met_at_its_quantile(confidence):
    result = bw.design(confident(confidence))
    assert result.status == "optimal"
    assert result.objective == approx(price(NormalDist(1000, 100).inv_cdf(confidence)), rel=1e-4)
    assert confidence <= chance(result)["chance"] + 1e-9 < confidence + 1e-3
    assert chance(result)["interval"] is None


@pytest.mark.parametrize(
    ("confidence", "demand", "is_told"),
    [
        (0.2, {"normal": [100_000, 10_000]}, True),
        (0.9, {"uniform": [50_000, 101_000]}, True),
        (0.2, {"uniform": [100_000, 150_000]}, False),
    ],
)
def test_a_confidence_that_asks_for_less_than_the_plain_demand_is_told(confidence, demand, is_told):
    result = bw.design(confident(confidence, {"products.A.demand": demand}))
    assert result.objective == approx(price(1000 if is_told else 1100), rel=2e-3)
    assert any("asks for less than the recipe's plain numbers" in line for line in result.warnings) == is_told


def test_two_normal_demands_agree_with_a_grid():
    stages = {"reactor": vessel(parallel=ALONE), "dryer": vessel(parallel=ALONE)}
    products = {
        "A": {"demand": 50_000, "route": [task("reactor", 2, 5), task("dryer", 1, 2)]},
        "B": {"demand": 40_000, "route": [task("reactor", 1, 3), task("dryer", 3, 6)]},
    }
    uncertainty = {
        "products.A.demand": {"normal": [50_000, 9000]},
        "products.B.demand": {"normal": [40_000, 3000]},
    }
    data = {"horizon": 1000, "stages": stages, "products": products, "uncertainty": uncertainty}
    result = bw.design(data | {"design_for": {"confidence": 0.9}})
    # The time falls in proportion to both sizes, so each ratio of dryer to reactor has one least reactor.
    ratio = np.geomspace(0.2, 5, 200_001)
    a, b = 5 * np.maximum(2, 1 / ratio), 6 * np.maximum(1, 3 / ratio)
    reactor = (50_000 * a + 40_000 * b + NormalDist().inv_cdf(0.9) * np.hypot(9000 * a, 3000 * b)) / 1000
    assert result.status == "optimal"
    assert result.objective == approx((price(reactor) + price(reactor * ratio)).min(), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_higher_confidence_is_never_cheaper(seed):
    data = random_recipe(seed, 2, 2, [["pumps"], ["catalogue"], ["tanks"]][seed])
    demands = {name: product["demand"] for name, product in data["products"].items()}
    data["uncertainty"] = {f"products.{name}.demand": {"normal": [d, d / 10]} for name, d in demands.items()}
    results = [bw.design(data | {"design_for": {"confidence": own}}) for own in (0.6, 0.95)]
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].lower_bound <= results[1].objective


@pytest.mark.parametrize(
    ("uncertainty", "size"),
    [
        ({"products.A.demand": {"uniform": [80_000, 120_000]}}, 1160),
        ({"products.A.route.reactor.time": {"triangular": [4, 5, 6]}}, 200 * (6 - math.sqrt(0.2))),
        ({"products.A.route.reactor.size_factor": {"uniform": [1, 3]}}, 1400),
        ({"horizon": {"uniform": [800, 1200]}}, 1000 * 1000 / 840),
    ],
)
def test_other_inputs_are_sampled_and_nothing_is_proved(uncertainty, size):
    result = bw.design(confident(0.9, uncertainty))
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert result.objective == approx(price(size), rel=3e-3)
    low, high = chance(result)["interval"]
    assert 0.89 < low < chance(result)["chance"] < high < 0.91


@pytest.mark.parametrize("exact", [True, False])
def test_a_spare_wins_where_units_fail(exact):
    """One vessel has 90%. Two have 99% if either can make all, but 81% if both are needed."""
    stages = {"reactor": vessel(availability=0.9, parallel=ALONE | {"out_of_phase": 2})}
    result = bw.design(confident(0.95, {}, stages=stages), exact=exact)
    assert result.objective == approx(2 * price(1000), rel=2e-3)
    assert chance(result)["chance"] == approx(0.99, abs=2e-3)


def test_a_tank_that_fails_too_often_is_left_out():
    """With the tank the dryer needs an eighth of the reactor's 800 L, but the chance stays at 80%."""
    tank = {"kind": "storage", "optional": True, "availability": 0.8, "size": {"max": 10_000}, "cost": 10}
    stages = {"reactor": vessel(parallel=ALONE), "tank": tank, "dryer": vessel(parallel=ALONE)}
    route = [task("reactor", 1, 8), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 1)]
    costs = [bw.design(confident(p, {}, stages=stages, route=route)).objective for p in (0.7, 0.9)]
    assert costs == approx([price(800) + price(100) + 10, 2 * price(800)], rel=2e-3)


def test_a_confidence_at_the_availability_buys_one_spare():
    """One vessel only nears 90%. With a spare, 81% have both and 18% one, which is enough half the time."""
    stages = {"reactor": vessel(availability=0.9, parallel={"in_phase": 1, "out_of_phase": 4})}
    result = bw.design(confident(0.9, stages=stages))
    assert result.objective <= 2 * price(1000) * 1.002 and chance(result)["interval"][1] >= 0.9


@pytest.mark.parametrize(
    ("more", "highest"),
    [
        ({"stages": {"reactor": vessel(high=1100, parallel=ALONE)}}, NormalDist().cdf(1)),
        (
            {
                "stages": {"reactor": vessel(availability=0.7, parallel=ALONE | {"out_of_phase": 2})},
                "uncertainty": {},
            },
            0.91,
        ),
    ],
)
def test_a_confidence_out_of_reach_gives_the_highest_chance(more, highest):
    result = bw.design(confident(0.95, **more))
    assert result.status == "infeasible"
    assert chance(result)["chance"] == approx(highest, abs=3e-3)
    assert "highest chance" in result.binding_limits[0]


def test_running_costs_are_those_of_the_plain_numbers():
    size = NormalDist(1000, 100).inv_cdf(0.95)
    result = bw.design(confident(0.95, stages={"reactor": vessel(batch_cost=1)}))
    assert (result.status, result.objective) == ("optimal", approx(price(size) + 200_000 / size, rel=1e-4))


def test_a_retrofit_in_whole_batches():
    """200 batches fit, so the 90% demand of 116,000 kg needs 160 L beside the installed 1,000 L."""
    stages = {"reactor": vessel(existing=[[1000]], parallel=ALONE | {"in_phase": 2})}
    demand = {"products.A.demand": {"uniform": [80_000, 120_000]}}
    result = bw.design(confident(0.9, demand, stages=stages, campaigns={"whole_batches": True}))
    assert result.objective == approx(price(160), rel=0.01)
    assert bw.simulate(result).fits


@pytest.mark.parametrize("seed", [2, 3])
def test_risk_confirms_the_chance_of_a_random_plant(seed, tmp_path):
    data = with_uncertainty(random_recipe(seed, 2, 2, parallel=2), seed, 0.9)
    result = bw.design(data)
    assert_sound(result.recipe, result.to_dict())
    assert bw.risk(data, result, samples=100_000, seed=5).probability == approx(0.9, abs=0.01)
    bw.save_design(result, tmp_path / "design.json")
    assert chance(bw.load_design(tmp_path / "design.json")) == chance(result)


def test_with_no_time_a_chance_is_still_confirmed_on_fewer_samples():
    uniform = {"products.A.demand": {"uniform": [80_000, 120_000]}}
    result = bw.design(confident(0.9, uniform), time_limit=0)
    (size,) = result.design.unit_sizes("reactor")
    assert (result.status, result.cut_short, chance(result)["samples"]) == ("feasible", True, 10_000)
    assert size >= 1150 and chance(result)["chance"] == approx(min((size - 800) / 400, 1), abs=0.012)


@pytest.mark.parametrize("batches", [3, 9])
def test_a_few_whole_batches_hold_the_quantile_and_no_more(batches):
    """The time needed jumps by a batch, so sizing for a critical case alone would swing about the chance."""
    horizon, campaigns = 5 * batches + 2, {"whole_batches": True}
    stages = {"reactor": vessel(high=100_000)}
    result = bw.design(confident(0.6, stages=stages, horizon=horizon, campaigns=campaigns, parallel=ALONE))
    quantile = NormalDist(100_000, 10_000).inv_cdf(0.6)
    assert result.objective == approx(price(2 * quantile / batches), rel=2e-3)
