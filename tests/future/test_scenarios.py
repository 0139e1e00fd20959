"""One plant for weighted scenarios.

The base plant is one vessel that costs 100 × V^0.6 and makes 100 kg for each litre.
"""

import random

import pytest
from pytest import approx

import batchwright as bw
from tests.future.generated import with_scenarios
from tests.plants import random_recipe
from tests.recompute import assert_sound
from tests.small import recipe, task, vessel

DEMANDS = {"low": {"products.A.demand": 80_000}, "high": {"products.A.demand": 150_000}}
ALONE = {"in_phase": 1, "out_of_phase": 1}


def price(size):
    return 100 * size**0.6


def weighted(low=1, high=1, scenarios=DEMANDS, **more):
    return recipe(scenarios=scenarios, design_for={"scenarios": {"low": low, "high": high}}, **more)


def outlook(result):
    return result.to_dict()["design_for"]


def test_required_demand_is_made_in_every_scenario_however_unlikely():
    result = bw.design(weighted(99, 1))
    shown = outlook(result)
    assert (result.status, result.objective) == ("optimal", approx(price(1500), rel=1e-4))
    assert shown["sized_by"] == {"reactor": ["high"]}
    assert [own["weight"] for own in shown["scenarios"].values()] == approx([0.99, 0.01])
    assert [own["products"]["A"]["produced"] for own in shown["scenarios"].values()] == [80_000, 150_000]
    # The nominal 1,000 L would need 1,500 h.
    assert shown["nominal"]["hours_missing"] == {"high": approx(500, rel=1e-3)}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("high", "size"), [(0.1, 800), (0.5, 1500)])
def test_shortfall_is_weighted(high, size, exact):
    """The price is concave, so the best size serves one of the demands exactly."""

    def cost(size):
        return price(size) + high * 0.1 * max(150_000 - 100 * size, 0)

    result = bw.design(weighted(1 - high, high, product={"shortfall_cost": 0.1}), exact=exact)
    assert result.objective == approx(cost(size), rel=1e-4 if exact else 2e-3)
    assert result.status == ("optimal" if exact else "feasible")
    assert outlook(result)["nominal"]["loss"] == approx(cost(1000) - cost(size), abs=2e-3 * cost(size))


def test_running_costs_are_weighted():
    """With a mean demand of 97,500 kg the cost is 100 V^0.6 + 100 × 2 × 97,500 ÷ V."""
    stages = {"reactor": vessel(batch_cost=100)}
    size = (100 * 2 * 97_500 / 60) ** (1 / 1.6)
    result = bw.design(weighted(3, 1, stages=stages))
    assert result.status == "optimal"
    assert result.objective == approx(price(size) + 100 * 2 * 97_500 / size, rel=1e-4)


def test_different_scenarios_set_different_sizes():
    stages = {"reactor": vessel(parallel=ALONE), "dryer": vessel(parallel=ALONE)}
    scenarios = {
        "low": {"products.A.route.reactor.size_factor": 3},
        "high": {"products.A.route.dryer.size_factor": 4},
    }
    result = bw.design(
        weighted(1, 1, scenarios, stages=stages, route=[task("reactor", 2, 5), task("dryer", 2, 1)])
    )
    assert result.objective == approx(price(1500) + price(2000), rel=1e-4)
    assert outlook(result)["sized_by"] == {"reactor": ["low"], "dryer": ["high"]}


def test_scenarios_join_the_search_until_all_fit():
    """Each of five sets the size of one stage, and a search begins with two."""
    stages = {f"v{at}": vessel(parallel=ALONE) for at in range(5)}
    scenarios = {v: {f"products.A.route.{v}.size_factor": 3 + at} for at, v in enumerate(stages)}
    wanted = {"scenarios": dict.fromkeys(scenarios, 1)}
    route = [task(stage, 2, 5) for stage in stages]
    result = bw.design(recipe(stages, route, scenarios=scenarios, design_for=wanted))
    assert result.status == "optimal"
    assert result.objective == approx(sum(price(500 * (3 + at)) for at in range(5)), rel=1e-4)


def test_a_retrofit_in_whole_batches():
    """200 batches fit, so 150,000 kg needs 1,500 L: 500 L in phase with the installed 1,000 L."""
    stages = {"reactor": vessel(existing=[[1000]], parallel=ALONE | {"in_phase": 2})}
    result = bw.design(weighted(stages=stages, campaigns={"whole_batches": True}))
    assert (result.status, result.objective) == ("optimal", approx(price(500), rel=1e-4))
    assert all(own["finish"] <= 1000 * (1 + 1e-6) for own in outlook(result)["scenarios"].values())


def test_a_scenario_that_no_plant_serves_is_named():
    result = bw.design(weighted(stages={"reactor": vessel(high=1200, parallel=ALONE)}))
    assert result.status == "infeasible"
    assert outlook(result)["shown"] == "high"
    assert result.hours_missing == approx(250, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_one_scenario_gives_the_ordinary_design(seed):
    data = with_scenarios(random_recipe(seed, 2, 3, ["shortfall", "catalogue"][:seed]), seed, 1)
    plain = bw.design(bw.load(data | {"design_for": None}, scenario="s0"))
    result = bw.design(data)
    assert (result.status, result.objective) == (plain.status, approx(plain.objective, rel=1e-4))


@pytest.mark.parametrize("seed", range(6))
def test_no_scenarios_own_plant_beats_the_joint_one(seed, tmp_path):
    features = [random.Random(seed).choice(["pumps", "tanks", "catalogue", "money", "existing"])]
    data = with_scenarios(random_recipe(seed, 2, 2, features, parallel=2), seed, 3)
    result = bw.design(data)
    assert result.status == "optimal"
    for name, own in outlook(result)["scenarios"].items():
        alone = bw.load(data, scenario=name)
        rated = bw.rate(alone, result)
        assert_sound(alone, rated.to_dict())
        assert rated.objective == approx(own["objective"], rel=1e-4)
        rival = bw.rate(data, bw.design(alone))
        assert rival.status == "infeasible" or rival.objective >= result.lower_bound * (1 - 1e-9)
    bw.save_design(result, tmp_path / "design.json")
    assert outlook(bw.load_design(tmp_path / "design.json")) == outlook(result)


def test_many_scenarios_of_required_demand_are_proved():
    demands = [random.Random(n).uniform(50_000, 200_000) for n in range(60)]
    scenarios = {f"s{n}": {"products.A.demand": demand} for n, demand in enumerate(demands)}
    result = bw.design(recipe(scenarios=scenarios, design_for={"scenarios": dict.fromkeys(scenarios, 1)}))
    assert (result.status, result.objective) == ("optimal", approx(price(max(demands) / 100), rel=1e-4))


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("optional", [{}, {"shortfall_cost": 10}])
def test_every_scenario_pays_for_a_stage_that_only_one_needs(optional, exact, tmp_path):
    launched = {"demand": 0, "route": [task("still", 2, 5)], **optional}
    data = {
        "horizon": 1000,
        "stages": {"reactor": vessel(500, 500, parallel=ALONE), "still": vessel(parallel=ALONE)},
        "products": {"A": {"demand": 25_000, "route": [task("reactor", 2, 5)]}, "B": launched},
        "scenarios": {"flop": {}, "launch": {"products.B.demand": 40_000}},
        "design_for": {"scenarios": {"flop": 1, "launch": 1}},
    }
    cost = approx(price(500) + price(800), rel=2e-3)
    bw.save_design(bw.design(data, exact=exact), tmp_path / "design.json")
    saved = bw.load_design(tmp_path / "design.json")
    for result in (saved, bw.rate(data, saved)):
        assert [own["objective"] for own in outlook(result)["scenarios"].values()] == [cost, cost]
        assert result.objective == cost
