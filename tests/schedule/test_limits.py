"""Every batch of a schedule keeps every limit, a campaign's last one too."""

import random
from collections import Counter

import pytest
from attrs import evolve
from pytest import approx

import batchwright
from batchwright import Sizing, simulate
from tests.small import rated, recipe, task

SINGLE = {"parallel": {"in_phase": 1, "out_of_phase": 1}}
TANK = {"kind": "storage", "size": {"max": 50_000}, "cost": {"factor": 10, "exponent": 0.6}}
THROUGH_A_TANK = [task("reactor", 1, 10), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 1)]


def amounts(result):
    """By product and zone, the batches of its first campaign."""
    found = {}
    for batch in simulate(result).batches():
        found.setdefault((batch.product, batch.zone), {}).setdefault(batch.campaign, []).append(batch.amount)
    return {key: next(iter(own.values())) for key, own in found.items()}


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("dryer", "count"), [(1000, 3), (100, 27)])
def test_a_least_fill_makes_more_than_the_demand_in_every_zone(whole, dryer, count):
    """2,020 kg take three reactor loads, and each must have 900."""
    stages = {
        "reactor": {"existing": [[1000]], "min_fill": 0.9},
        "dryer": {"existing": [[dryer]]},
        "tank": TANK,
    }
    route = [*THROUGH_A_TANK[:2], task("dryer", 1, dryer / 100)]
    design = rated(recipe(stages, route, 2020, campaigns={"whole_batches": whole}), tank=5000)
    run = amounts(design)
    assert run["A", 0] == approx([900] * 3)
    assert (sum(run["A", 1]), len(run["A", 1])) == (approx(2700), count)
    assert not whole or [zone.batches for zone in design.campaigns["A"].zones] == [3, count]


def test_in_fractions_the_last_batch_is_at_least_the_least_one():
    plant = recipe({"reactor": {"existing": [[2000]]}}, demand=2020, product={"batch_size": {"min": 400}})
    assert amounts(batchwright.rate(plant))["A", 0] == approx([1000, 1000, 400])


@pytest.mark.parametrize(
    ("reactor", "step", "product", "words"),
    [
        ({"min_fill": 0.6}, {}, {}, "A has a load that fills 0.5 of reactor, where min_fill is 0.6."),
        ({}, {}, {"min_batch": 600}, "A runs 500 kg in reactor, where batch_size.min is 600 kg."),
        ({}, {}, {"max_batch": 400}, "A runs 500 kg in reactor, where batch_size.max is 400 kg."),
        ({}, {"max_time": 2}, {}, "A takes 5 h to pass pump, where max_time is 2 h."),
    ],
)
def test_the_simulation_finds_a_limit_that_the_rating_has_not_seen(reactor, step, product, words):
    def plant(reactor, step):
        pump = {"kind": "semicontinuous", "existing": [[100]]}
        stages = {"reactor": {"existing": [[1000]], **reactor}, "pump": pump}
        return recipe(stages, [task("reactor", 1, 10), {"stage": "pump", "duty_factor": 1, **step}], 3000)

    design = batchwright.Design.rated(rated(plant({}, {})).evaluator, Sizing([], [500]))
    limited = plant(reactor, step)
    limited = evolve(limited, products={"A": evolve(limited.products["A"], **product)})
    design.evaluator.plant = batchwright.Plant.from_recipe(limited)
    assert simulate(design).problems == [words]


def test_a_batch_that_is_short_by_a_solvers_rounding_is_counted_once():
    stages = {"reactor": {"existing": [[1000]]}, "dryer": {"existing": [[100]]}, "tank": TANK}
    design = rated(recipe(stages, THROUGH_A_TANK, 9000, campaigns={"whole_batches": True}), tank=5000)
    for short in (4e-10, 5e-7):
        run = batchwright.Design.rated(design.evaluator, Sizing([5000], [1000, 100 * (1 - short)]))
        assert [zone.batches for zone in run.campaigns["A"].zones] == simulate(run).sequence[0].batches


def test_a_rotation_that_begins_below_its_mean_is_counted_as_it_runs():
    """Batches of 1,000, 100, 100, 100, 1,000 and 100 kg: the first four make 1,300, not 4 × 400."""
    stages = {"a": {"existing": [[1000], [100]]}, "b": {"existing": [[1000], [1000], [100]]}}
    plant = recipe(stages, [task("a", 1, 5), task("b", 1, 5)], 1500, campaigns={"whole_batches": True})
    design = rated(plant)
    assert design.campaigns["A"].zones[0].batches == len(amounts(design)["A", 0]) == 5


def tanked_recipe(seed):
    """Few batches and high fills beside one or two tanks, where a last batch is seldom full enough."""
    rng, stages, products = random.Random(seed), {}, {}
    names = ["v0", "t0", "v1", "t1", "v2"][: rng.choice([3, 3, 5])]
    for name in names:
        if name[0] == "t":
            stages[name] = TANK | rng.choice([{}, {}, {"whole_ratio": True}, {"max_batch_ratio": 4}])
        else:
            size = rng.choice([{"min": 100, "max": 5000}, [250, 400, 630, 1000, 1600, 2500, 4000]])
            cost = {"factor": rng.randint(100, 900), "exponent": 0.6}
            stages[name] = {"size": size, "cost": cost, "min_fill": rng.choice([0, 0.3, 0.5, 0.7])}
    for name in "AB"[: rng.randint(1, 2)]:
        route = [{"stage": stage, "size_factor": round(rng.uniform(1, 2), 2)} for stage in names]
        for step in route[::2]:
            step["time"] = round(rng.uniform(2, 20), 1)
        products[name] = {"demand": rng.randint(1000, 12_000), "route": route}
        products[name] |= rng.choice([{}, {}, {"batch_size": {"min": 300, "max": 2000}}])
    campaigns = {"whole_batches": rng.random() < 0.7}
    return {"horizon": 400, "campaigns": campaigns, "stages": stages, "products": products, **SINGLE}


@pytest.mark.parametrize("seed", [2, 3, 6, 11, 14, 24, 26, 40])
def test_every_batch_of_a_design_keeps_its_limits(seed):
    data = tanked_recipe(seed)
    result = batchwright.design(data)
    assert result.status != "infeasible"
    assert simulate(result).problems == []
    made = Counter()
    for (name, zone), batches in amounts(result).items():
        product = data["products"][name]
        step, allowed = product["route"][2 * zone], product.get("batch_size", {"min": 0, "max": 1e9})
        room = result.stages[step["stage"]]["units"][0]["size"] / step["size_factor"]
        least = max(data["stages"][step["stage"]]["min_fill"] * room, allowed["min"])
        assert least * (1 - 1e-4) <= min(batches) <= max(batches) <= min(room, allowed["max"]) * (1 + 1e-4)
        assert sum(batches) == approx(made.setdefault(name, sum(batches)))
        assert made[name] >= product["demand"] * (1 - 1e-6)
        if data["campaigns"]["whole_batches"]:
            assert result.products[name]["zones"][zone]["batches"] == len(batches)
            assert result.finish <= 400 * (1 + 1e-9)
