"""The evaluator against hand calculations and published ratings."""

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import Evaluator, Plant
from tests.plants import random_recipe
from tests.published import case
from tests.small import rated, recipe, task, vessel

PUMP = vessel(kind="semicontinuous")


def zones(design):
    return design.campaigns["A"].zones


def test_a_vessel_is_held_while_it_fills_works_and_empties():
    stages = {"feed": PUMP, "heater": PUMP, "reactor": vessel(), "drain": PUMP}
    route = [
        {"stage": "feed", "duty_factor": 2},
        {"stage": "heater", "duty_factor": 3},
        task("reactor", 2, {"fixed": 4, "factor": 0.1, "exponent": 0.5}),
        {"stage": "drain", "duty_factor": 1},
    ]
    (zone,) = zones(rated(recipe(stages, route), feed=400, heater=400, reactor=800, drain=800))
    assert zone.batch_size == 400
    assert zone.cycle_time == approx(400 * 3 / 400 + 4 + 0.1 * 20 + 400 / 800)
    assert (zone.size_limited_by, zone.time_limited_by) == (("reactor",), ("reactor",))


def test_groups_divide_the_cycle_and_units_in_phase_share_the_batch():
    plant = Plant.from_recipe(recipe(route=[task("reactor", 2, {"fixed": 4, "factor": 0.02})]))
    (zone,) = zones(rated(plant.replace(plant.stages["reactor"].with_counts(2, 3)), reactor=500))
    assert (zone.batch_size, zone.cycle_time) == approx((500, (4 + 0.02 * 250) / 3))


def test_a_time_that_grows_faster_than_the_batch_makes_a_smaller_batch_best():
    # (4 + 1e-4·B²)/B is least at B = √(4/1e-4).
    route = [task("reactor", 1, {"fixed": 4, "factor": 1e-4, "exponent": 2})]
    (zone,) = zones(rated(recipe(route=route), reactor=5000))
    assert zone.batch_size == approx(200, rel=1e-3)
    assert zone.cycle_time / zone.batch_size == approx(0.04, rel=1e-7)


def test_unequal_groups_take_batches_in_rotation():
    stages = {"a": {"existing": [[1000], [3000]]}, "b": {"existing": [[2500], [2000], [500]]}}
    (zone,) = zones(rated(recipe(stages, [task("a", 1, 6), task("b", 1, {"fixed": 0, "factor": 0.006})])))
    assert zone.batch_size == approx((2500 + 1000 + 500 + 1000 + 2000 + 500) / 6)
    assert zone.cycle_time == approx(0.006 * 2500 / 3)


def with_tank(**tank):
    stages = {"a": vessel(), "tank": vessel(kind="storage", **tank), "b": vessel()}
    return recipe(stages, [task("a", 1, 10), {"stage": "tank", "size_factor": 1}, task("b", 1, 2)])


@pytest.mark.parametrize(
    ("tank", "size", "batches"),
    [
        ({"rule": "sum"}, 5000, (1000, 200)),
        ({"rule": "sum"}, 600, (500, 100)),
        ({"rule": "largest"}, 600, (600, 120)),
        ({"rule": "sum", "max_batch_ratio": 2}, 600, (400, 200)),
    ],
)
def test_zones_run_the_least_batches_that_keep_the_best_rate(tank, size, batches):
    design = rated(with_tank(**tank), a=1000, tank=size, b=1000)
    assert [zone.batch_size for zone in zones(design)] == approx(batches)
    assert design.campaigns["A"].hours == approx(100_000 * 10 / batches[0])


def test_a_free_balance_gives_each_side_the_whole_horizon():
    def product(up, down):
        route = [task("a", 1, up), {"stage": "tank", "size_factor": 1}, task("b", 1, down)]
        return {"demand": 50_000, "route": route}

    def spare(balance):
        stages = {"a": vessel(), "tank": vessel(kind="storage", balance=balance), "b": vessel()}
        both = recipe(stages, products={"A": product(10, 2), "B": product(3, 9)})
        return rated(both, a=1000, tank=5000, b=1000).spare_time

    assert spare("matched") == approx(1000 - 50 * (10 + 9))
    assert spare("free") == approx(1000 - 50 * max(10 + 3, 2 + 9))


def test_two_neighbouring_tasks_in_one_unit_are_each_followed_by_cleaning():
    twice = recipe({"reactor": vessel(cleaning=1.5)}, [task("reactor", 2, 5), task("reactor", 4, 3)])
    (zone,) = zones(rated(twice, reactor=1000))
    assert (zone.batch_size, zone.cycle_time) == approx((250, 5 + 1.5 + 3 + 1.5))


@pytest.mark.parametrize(
    ("overrides", "held"), [([], (14, 12.75)), (["reuse.second_pass.occupancy=null"], (13, 11.75))]
)
def test_penicillin_occupancy_is_stated_or_computed(overrides, held):
    plant = Plant.from_recipe(case("penicillin", *overrides)).with_reuse(["second_pass"])
    design = rated(plant, fermenter=100, extractor=19, crystalliser=19, centrifuge=0.453, dryer=3)
    (twice,), (once,) = (campaign.zones for campaign in design.campaigns.values())
    assert [twice.busy[stage] * twice.cycle_time for stage in ("crystalliser", "centrifuge")] == approx(held)
    assert once.busy["crystalliser"] * once.cycle_time == approx(2)


def test_interleaved_reuse_counts_a_wait_caused_by_an_earlier_unit():
    # a 0-1, b 1-2, c 2-3; a is clean at 11 and works to 12; c is clean by then and works to 13.
    stages = {"a": vessel(cleaning=10), "b": vessel(), "c": vessel(cleaning=2)}
    (zone,) = zones(rated(recipe(stages, [task(name, 1, 1) for name in "abcac"]), a=100, b=100, c=100))
    assert [zone.busy[name] * zone.cycle_time for name in "ac"] == approx([22, 13 + 2 - 2])


def test_vaselenak_as_installed_rates_as_published():
    result = batchwright.rate(case("vaselenak"))
    found = [product["zones"][0] for product in result.products.values()]
    assert [zone["batch_size"] for zone in found] == approx([505.5, 883.6, 835.6, 856.0], abs=0.06)
    assert [zone["cycle_time"] for zone in found] == approx([6.3822, 6.7938, 11.9213, 3.3047])
    assert result.design.hours_for_demand == approx(7933, abs=0.5)
    assert result.products["C"]["produced"] == approx(54_191, abs=1)
    assert (result.equipment_cost, result.shortfall_cost) == approx((0, 104_884), abs=1)


def test_vaselenak_marginal_figures_are_as_published():
    base = batchwright.rate(case("vaselenak"))
    longer = batchwright.rate(case("vaselenak", "horizon=6001"))
    assert base.objective - longer.objective == approx(54.25, abs=0.01)
    larger = rated(case("vaselenak", "stages.V4.existing=[[3001]]"))
    paces = base.design.rating.pace[0, 0] - larger.rating.pace[0, 0]
    assert paces @ base.design.rating.amounts[0] == approx(0.657, abs=0.001)


@pytest.mark.parametrize("seed", range(12))
def test_many_candidates_rate_as_each_does_alone(seed):
    features = ["pumps", "tanks", "shortfall", "extras", *["existing"] * (seed % 2)]
    plant = Plant.from_recipe(batchwright.load(random_recipe(seed, 3, 3, features)))
    plant = plant.with_tanks(name for name, stage in plant.stages.items() if stage.optional)
    evaluator = Evaluator(plant.replace(plant.stages["vessel1"].with_group()))
    shares = np.random.default_rng(seed).uniform(size=(20, len(evaluator.lower)))
    sizes = evaluator.lower * (evaluator.upper / evaluator.lower) ** shares
    together = evaluator.rate(sizes)
    assert together.objective == approx([evaluator.rate(row).objective[0] for row in sizes], rel=1e-6)
    assert together.pace == approx(np.array([evaluator.rate(row).pace[0] for row in sizes]), rel=1e-6)


def test_varied_inputs_rate_as_recipes_with_those_inputs():
    stages = {"a": vessel(cleaning=3), "b": vessel()}
    times = [1.0, 2.0, 6.0]  # The batch waits for `a` only in the first two.

    def with_time(time):
        return recipe(stages, [task("a", 1, 2), task("b", 1, time), task("a", 1, 2)])

    varied = rated(with_time(1), a=900, b=900).evaluator.rate(
        [900, 900], vary={("products", "A", "route", 1, "time"): times}
    )
    assert varied.cycle_time[:, 0] == approx([10, 10, 13])
