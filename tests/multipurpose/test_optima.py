"""Choices, intermediates and products side by side, against enumeration and closed forms."""

import math

import numpy as np
import pytest

import batchwright
from tests.booked import check_schedule
from tests.multipurpose import plain_scip
from tests.multipurpose.plants import best_cost, random_recipe, small_catalogues, with_first_choices

VESSEL = {"size": {"min": 10, "max": 50_000}, "cost": {"factor": 100, "exponent": 0.6}}


def plant(products, stages="abc", **campaigns):
    return {
        "horizon": 1000,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "campaigns": campaigns,
        "stages": dict.fromkeys(stages, VESSEL),
        "products": products,
    }


def at(stage, time=10, **more):
    return {"stage": stage, "size_factor": 1, "time": time, **more}


def price(*sizes):
    return pytest.approx(sum(100 * size**0.6 for size in sizes), rel=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_a_small_plant_agrees_with_trying_every_choice_and_order(seed):
    data = small_catalogues(seed)
    best, result = best_cost(data), batchwright.design(data)
    if best == math.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))
    assert result.lower_bound <= best * (1 + 1e-9)
    check_schedule(result)


@pytest.mark.parametrize("seed", range(3))
def test_the_moves_alone_come_close(seed):
    data = small_catalogues(seed)
    assert batchwright.design(data, exact=False).objective == pytest.approx(best_cost(data), rel=0.01)


def test_sizes_in_ranges_agree_with_a_plain_model():
    pytest.importorskip("pyscipopt")
    data = random_recipe(5, 3, 6, listing=0.3)
    objective, bound, _ = plain_scip.solve(data)
    result = batchwright.design(data)
    assert result.status == "optimal" and bound * (1 - 1e-5) <= result.objective <= objective * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_more_freedom_is_never_dearer(seed):
    data = random_recipe(seed, 4, 7, listing=0.4)
    first = with_first_choices(data)
    plain, apart, chosen, both = (
        batchwright.design(own | {"campaigns": {"side_by_side": side}}).objective
        for own in (first, data)
        for side in (False, True)
    )
    assert both <= min(apart, chosen) * (1 + 1e-4) and max(apart, chosen) <= plain * (1 + 1e-4)


def test_products_that_share_no_stage_each_have_the_whole_horizon():
    products = {"A": {"demand": 50_000, "route": [at("a")]}, "B": {"demand": 20_000, "route": [at("b")]}}
    assert batchwright.design(plant(products, "ab", side_by_side=True)).objective == price(500, 200)


def test_five_in_a_ring_of_conflicts_need_more_time_than_any_pair():
    """Some three in a row must run one after another, whatever the order."""
    stages = "abcde"
    products = {f"P{i}": {"demand": 30, "route": [at(stages[i]), at(stages[i - 1])]} for i in range(5)}
    data = plant(products, stages, side_by_side=True)
    data["stages"] = {name: {"existing": 1} for name in stages}
    assert batchwright.rate(data).spare_time == pytest.approx(1000 - 3 * 300)


def test_a_changeover_runs_while_an_intermediate_is_made():
    products = {
        "A": {"demand": 40_000, "needs": {"B": 1.5}, "changeover": 300, "route": [at("a")]},
        "B": {"route": [at("b")]},
    }
    data = plant(products, "ab", side_by_side=True) | {"stages": {name: {"existing": 1500} for name in "ab"}}
    result = batchwright.rate(data)
    assert result.campaign_order == ["B", "A"] and result.products["B"]["produced"] == 60_000
    assert result.spare_time == pytest.approx(1000 - 400 - 40_000 / 150)


def test_a_pool_is_one_unit_used_twice_where_that_is_cheaper():
    result = batchwright.design(
        plant({"A": {"demand": 50_000, "route": [at(["a", "b"]), at(["b", "a"])]}}, "ab")
    )
    assert len(result.stages) == 1 and result.objective == price(1000)
    assert result.products["A"]["route"] == [*result.stages] * 2


def test_like_stages_in_a_pool_do_not_multiply_the_tree():
    def trials(stages):
        products = {
            f"P{i}": {"demand": 9000 * i, "route": [at([*stages], 3 + i), at([*stages])]} for i in (1, 2, 3)
        }
        reports = []
        result = batchwright.design(plant(products, stages, side_by_side=True), progress=reports.append)
        assert result.status == "optimal"
        return len(reports)

    assert trials("abcdefghi") < 2 * trials("abcdef")


def test_what_a_branch_loses_enlarges_the_steps_before_it():
    branches = {"wet": [at("b", 1, **{"yield": 0.5})], "dry": [at("c", 1, size_factor=8)]}
    data = plant({"A": {"demand": 50_000, "route": [at("a"), {"one_of": branches}]}})
    result = batchwright.design(data)
    assert (result.products["A"]["route"], result.objective) == (["a", "b"], price(1000, 1000))
    dry = batchwright.design(batchwright.load(data, ["products.A.route.one_of.dry.c.size_factor=1"]))
    assert (dry.products["A"]["route"], dry.objective) == (["a", "c"], price(500, 500))


def test_an_installed_stage_is_chosen_before_any_is_bought():
    data = plant({"A": {"demand": 50_000, "route": [at(["a", "b", "c"])]}})
    data["stages"] |= {"b": {"existing": 300}, "c": {"existing": 600}}
    for result in (batchwright.design(data), batchwright.design(data, exact=False), batchwright.rate(data)):
        assert (result.objective, result.products["A"]["route"]) == (0, ["c"])


def test_options_that_do_not_go_together_are_passed_over():
    """The first choices would put the tank between two tasks of one unit."""
    data = plant(
        {
            "A": {
                "demand": 50_000,
                "route": [at(["a", "b"]), {"stage": "t", "size_factor": 1}, at(["a", "b"])],
            }
        },
        "ab",
    )
    data["stages"]["t"] = VESSEL | {"kind": "storage", "cost": 0}
    result = batchwright.design(data)
    assert (result.status, result.objective) == ("optimal", price(500, 500))


@pytest.mark.parametrize("side_by_side", [False, True])
def test_a_shortfall_saves_the_time_of_its_intermediate_too(side_by_side):
    products = {
        "A": {"demand": 100_000, "shortfall_cost": 3, "needs": {"B": 2}, "route": [at("a")]},
        "B": {"demand": 10_000, "route": [at("b")]},
    }
    data = plant(products, "ab", side_by_side=side_by_side) | {
        "stages": {name: {"existing": 1000} for name in "ab"}
    }
    result = batchwright.rate(data)  # B's own takes 100 h, and each 100 kg of A takes 3 h.
    assert [own["produced"] for own in result.products.values()] == pytest.approx([30_000, 70_000])
    assert result.products["B"]["sold"] == pytest.approx(10_000)
    assert result.objective == result.shortfall_cost == pytest.approx(3 * 70_000)
    check_schedule(result)


def test_an_intermediate_that_may_fall_short_gives_way_to_a_better_use():
    products = {
        "A": {"demand": 20_000, "shortfall_cost": 9, "needs": {"B": 2}, "route": [at("a")]},
        "B": {"demand": 100_000, "shortfall_cost": 1, "route": [at("a")]},
    }
    result = batchwright.rate(plant(products) | {"stages": {"a": {"existing": 1000}}})
    assert result.products["B"]["sold"] == pytest.approx(40_000) and result.objective == pytest.approx(60_000)


def test_a_design_with_open_amounts_of_intermediates_has_a_valid_bound():
    products = {
        "A": {"demand": 50_000, "shortfall_cost": 5, "needs": {"B": 1}, "route": [at("a")]},
        "B": {"demand": 10_000, "route": [at("a")]},
    }
    result = batchwright.design(plant(products, "a"))
    assert result.objective == price(1100) and 0 < result.lower_bound <= result.objective


def test_a_least_batch_that_makes_too_much_consumes_more():
    products = {
        "A": {"demand": 1100, "batch_size": {"min": 1000}, "needs": {"B": 1}, "route": [at("a")]},
        "B": {"route": [at("a")]},
    }
    result = batchwright.rate(plant(products, whole_batches=True) | {"stages": {"a": {"existing": 1000}}})
    assert result.products["B"]["produced"] == pytest.approx(2000)
    check_schedule(result)


def test_each_amount_bears_the_cost_of_its_intermediates():
    products = {
        "A": {"demand": 1000, "price": 50, "material_cost": 2, "needs": {"B": 3}, "route": [at("a")]},
        "B": {"material_cost": 4, "price": 99, "route": [at("b")]},
    }
    result = batchwright.design(plant(products, "ab") | {"economics": {"life": 10}})
    cost = result.economics["product_costs"]["A"]
    assert cost["materials"] == 14 and cost["capital"] == pytest.approx(result.objective / 1000)
    assert result.economics["revenue"] == 50_000


FEATURES = {
    "overlap": ["campaigns.whole_batches=true", "campaigns.overlap=true"],
    "overlap, one at a time": ["campaigns={whole_batches: true, overlap: true}"],
    "changeovers by predecessor": ["products.P1.changeover={default: 100, after: {P0: 400, P2: 10}}"],
    "repeats": ["products.P0.campaigns=3", "products.P1.campaigns=2", "campaigns.whole_batches=true"],
    "cycles": ["campaigns.cycles=4"],
    "listed": ["campaigns.order=listed"],
    "own groupings": ["modes=per_product"],
    "loads": ["products.P0.route[0].loads=3", "campaigns.whole_batches=true"],
    "a pump": [
        "stages.p={kind: semicontinuous, size: {max: 9000}, cost: {factor: 50, exponent: 0.5}}",
        "products.P2.route[3]={stage: p, duty_factor: 2}",
    ],
    "a tank": [
        "stages.t={kind: storage, optional: true, size: {max: 20000}, cost: {factor: 40, exponent: 0.5}}",
        "stages.last={size: {max: 4000}, cost: {factor: 600, exponent: 0.6}}",
        "products.P2.route[3]={stage: t, size_factor: 2}",
        "products.P2.route[4]={stage: last, size_factor: 6, time: 1}",
    ],
    "a retrofit": ["stages.v0.existing=[[1500]]", "stages.v0.parallel={in_phase: 1, out_of_phase: 2}"],
    "hourly costs": ["economics={life: 5, hourly_cost: 8}"],
    "years": ["economics={life: 10, interest: 0.1}", "products.P0.demand={2030: 100000, 2034: 400000}"],
    "scenarios": [
        "scenarios={low: {}, high: {products.P0.demand: 500000}}",
        "design_for.scenarios=[low, high]",
    ],
    "a chance": ["uncertainty={products.P0.demand: {normal: [200000, 20000]}}", "design_for.confidence=0.9"],
    "shortfall": ["products.P2.shortfall_cost=0.4"],
}


@pytest.mark.parametrize("feature", FEATURES)
def test_it_goes_with_the_other_keys(feature, tmp_path):
    data = random_recipe(2, 3, 7, listing=0.25) | {"parallel": {"in_phase": 2, "out_of_phase": 2}}
    for product in data["products"].values():
        product["demand"] //= 3
    data["products"]["P0"]["needs"] = {"P1": 0.5}
    recipe = batchwright.load(data, FEATURES[feature])
    result = batchwright.design(recipe, time_limit=8)
    assert result.status != "infeasible" and not any("bound" in warning for warning in result.warnings)
    assert feature == "a chance" or 0 < result.lower_bound <= result.objective
    check_schedule(result)
    batchwright.save_design(result, tmp_path / "design.json")
    again = batchwright.load_design(tmp_path / "design.json")
    assert again.objective == pytest.approx(result.objective)
    assert [own["route"] for own in again.products.values()] == [
        own["route"] for own in result.products.values()
    ]
    assert batchwright.rate(recipe, result).objective <= result.objective * (1 + 1e-6)


def test_a_product_keeps_one_route_for_the_whole_life():
    data = plant({"A": {"demand": {2030: 1000, 2031: 90_000}, "route": [at(["a", "b"])]}}, "ab")
    data["stages"]["a"] = {"size": {"max": 100}, "cost": 1}
    result = batchwright.design(data | {"economics": {"life": 2}})
    assert [own["products"]["A"]["route"] for own in result.years.values()] == [["b"], ["b"]]


def test_sampled_demands_reach_the_intermediates():
    products = {"A": {"demand": 30_000, "needs": {"B": 2}, "route": [at("a")]}, "B": {"route": [at("b")]}}
    data = plant(products, side_by_side=True) | {"stages": {name: {"existing": 1000} for name in "ab"}}
    data["uncertainty"] = {"products.A.demand": {"uniform": [20_000, 40_000]}}
    found = batchwright.risk(data, samples=20_000)  # Up to 33,333 fits.
    assert found.probability == pytest.approx(2 / 3, abs=4 * np.sqrt(2 / 9 / 20_000))
