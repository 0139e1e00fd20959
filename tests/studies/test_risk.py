import itertools
import json
import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from attrs import evolve

from batchwright import Evaluator, Plant, design, load, risk, save_design
from batchwright.rating.outages import StandingPlant
from tests.plants import random_recipe

NORMAL = NormalDist()


def two_products(**changes):
    """A takes 8 h for 500 kg and B 6 h for 250 kg: 0.016 and 0.024 h a kilogram."""

    def route(*steps):
        return [
            {"stage": s, "size_factor": f, "time": t} for s, (f, t) in zip(("R", "D"), steps, strict=True)
        ]

    recipe = {
        "horizon": 3000,
        "stages": {"R": {"existing": [[1000]]}, "D": {"existing": [[1000]]}},
        "products": {
            "A": {"demand": 100_000, "route": route((2, 8), (1, 3))},
            "B": {"demand": 50_000, "route": route((1, 2), (4, 6))},
        },
    }
    return load(recipe, changes)


def assert_near(found, exact):
    """Within four standard errors, so that no seed is a lucky one."""
    assert abs(found.probability - exact) <= 4 * math.sqrt(exact * (1 - exact) / found.samples)


NORMAL_DEMANDS = {
    "products.A.demand": {"normal": [100_000, 15_000]},
    "products.B.demand": {"normal": [50_000, 5_000]},
}
SPREAD = math.hypot(15_000 * 0.016, 5_000 * 0.024)


def test_normal_demands_match_the_closed_form():
    found = risk(two_products(uncertainty=NORMAL_DEMANDS), samples=100_000)
    z = (3000 - 2800) / SPREAD
    assert found.plant == "installed"
    assert found.interval[0] <= NORMAL.cdf(z) <= found.interval[1]
    # The normal loss function, and each demand's share of the variance.
    assert found.expected_hours_missing == pytest.approx(
        SPREAD * (NORMAL.pdf(z) - z * NORMAL.cdf(-z)), rel=0.03
    )
    assert [(i.key, i.share) for i in found.inputs] == [
        ("products.A.demand", pytest.approx(0.8, abs=0.01)),
        ("products.B.demand", pytest.approx(0.2, abs=0.01)),
    ]
    assert found.inputs[0].probability_if_low > found.probability > found.inputs[0].probability_if_high


def test_the_interval_covers_the_closed_form_as_often_as_it_says():
    recipe, exact = two_products(uncertainty=NORMAL_DEMANDS), NORMAL.cdf(200 / SPREAD)
    plant = risk(recipe, samples=1).nominal
    intervals = [risk(recipe, plant, samples=1000, seed=seed).interval for seed in range(100)]
    assert 88 <= sum(low <= exact <= high for low, high in intervals) < 100


def test_products_that_may_fall_short_count_in_full_and_the_cheaper_hour_is_cut():
    prices = {"products.A.shortfall_cost": 1, "products.B.shortfall_cost": 3}
    found = risk(two_products(uncertainty=NORMAL_DEMANDS, **prices), samples=50_000)
    assert_near(found, NORMAL.cdf(200 / SPREAD))
    cut = found.expected_hours_missing / 0.016
    assert found.expected_shortfall_by_product == pytest.approx({"A": cut, "B": 0}, abs=1e-6)
    assert found.expected_shortfall_cost == pytest.approx(cut)


def test_required_products_are_cut_by_one_share():
    found = risk(two_products(horizon=2100), samples=10)
    assert (found.probability, found.interval) == (0, (0, 0))
    assert found.expected_shortfall_by_product == pytest.approx({"A": 25_000, "B": 12_500})
    assert any("Nothing is uncertain" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("key", "law", "exact"),
    [
        # 2,800 h are needed. A's reactor may take 9 h, or have a size factor of 2.25.
        ("horizon", {"uniform": [2700, 3100]}, 0.75),
        ("products.A.route.R.time", {"triangular": [6, 8, 10]}, 1 - 1 / 8),
        ("products.A.route.R.size_factor", {"normal": [2, 0.2]}, NORMAL.cdf(1.25)),
        ("products.B.changeover", {"uniform": [0, 500]}, 0.4),
    ],
)
def test_each_kind_of_input(key, law, exact):
    assert_near(risk(two_products(uncertainty={key: law}), samples=40_000), exact)


def test_a_sampled_time_decides_whether_a_batch_waits_for_cleaning():
    # R is held for 2 + max(3, D's time) + 2 + 3 h, and 11 h are allowed: D may take 4 h.
    steps = [{"stage": stage, "size_factor": 1, "time": 2} for stage in "RDR"]
    changes = {"products.B": None, "products.A.route": steps, "stages.R.cleaning": 3, "horizon": 1100}
    recipe = two_products(**changes, uncertainty={"products.A.route.D.time": {"uniform": [0, 5]}})
    assert_near(risk(recipe, samples=20_000), 0.8)


def test_failures_match_exact_enumeration():
    reactors, dryers = [[1000, 600], [1000]], [[1000], [1000], [700]]
    stages = {
        "R": {"existing": reactors, "availability": 0.8},
        "D": {"existing": dryers, "availability": 0.7},
    }
    chance = stopped = missing = 0.0
    for up in itertools.product([True, False], repeat=6):
        weight = math.prod(p if works else 1 - p for works, p in zip(up, [0.8] * 3 + [0.7] * 3, strict=True))
        works = iter(up)
        left = [[sum(size * next(works) for size in group) for group in s] for s in (reactors, dryers)]
        r, d = (sorted(filter(None, groups), reverse=True) for groups in left)
        if not r or not d:
            stopped += weight
            continue
        hours = 0.0
        for demand, (size_r, time_r), (size_d, time_d) in [
            (100_000, (2, 8), (1, 3)),
            (50_000, (1, 2), (4, 6)),
        ]:
            batch = sum(min(r[k % len(r)] / size_r, d[k % len(d)] / size_d) for k in range(6)) / 6
            hours += demand * max(time_r / len(r), time_d / len(d)) / batch
        chance += weight * (hours <= 1650)
        missing += weight * max(hours - 1650, 0)
    found = risk(two_products(stages=stages, horizon=1650), samples=100_000)
    assert 0.2 < chance < 0.8
    assert_near(found, chance)
    assert found.probability_stopped == pytest.approx(stopped, abs=0.003)
    assert found.expected_hours_missing == pytest.approx(missing, rel=0.03)
    assert all(i.probability_if_low < i.probability_if_high for i in found.inputs)


def standing_plant(seed):
    """A random plant with unequal units, every tank that it can have, and some products' own groupings."""
    rng = np.random.default_rng(seed)
    features = [f for f in ("pumps", "tanks", "reuse", "extras", "modes") if rng.random() < 0.55]
    plant = Plant.from_recipe(load(random_recipe(seed, 3, 3, features)))
    tanks = [stage.name for stage in plant.stages.values() if stage.optional]
    plant = plant.with_tanks(tanks) if tanks else plant.with_reuse(plant.recipe.reuse)
    stages = []
    for stage in plant.built:
        groups = rng.integers(1, 4) if stage.kind == "batch" else 1
        stage = stage.with_counts(1 if stage.kind == "storage" else rng.integers(1, 3), groups)
        stage = stage.fixed_at(rng.choice([1000.0, 1000.0, 1800.0], len(stage.units)).tolist())
        if "modes" in features and stage.kind == "batch" and len(stage.units) > 2:
            stage = stage.with_product_groups({"P1": ((0, 2),), "P2": ((1,), (0,), (2,))})
        stages.append(stage)
    return plant.replace(*stages)


@pytest.mark.parametrize("seed", range(25))
def test_many_patterns_at_once_rate_as_each_plant_built_without_its_failed_units(seed):
    plant, count = standing_plant(seed), 12
    rng = np.random.default_rng(seed)
    working = {s.name: rng.random((len(s.units), count)) < 0.6 for s in plant.built if len(s.units) > 1}
    for up in working.values():
        up[-1, ~up.any(axis=0)] = True
    at = next(at for at, step in plant.numbered_route("P1") if step.size_factor)
    path, factors = ("products", "P1", "route", at, "size_factor"), rng.uniform(1, 6, count)
    demand = np.array([[product.demand] * count for product in plant.products.values()])
    spare = StandingPlant(plant).outcome(demand, {path: factors}, working).spare

    for sample in range(count):
        stages = []
        for name, up in working.items():

            def left(groups, up=up[:, sample]):
                return tuple(filter(None, (tuple(unit for unit in group if up[unit]) for group in groups)))

            stage = plant.stages[name]
            own = tuple((product, left(groups)) for product, groups in stage.product_groups if left(groups))
            stages.append(evolve(stage, groups=left(stage.groups), product_groups=own))
        alone = Evaluator(plant.replace(*stages)).rate(
            [], amounts=demand[:, 0], vary={path: [factors[sample]]}
        )
        assert spare[sample] == pytest.approx(alone.spare_time[0], rel=1e-5, abs=0.05)


@pytest.mark.parametrize("scenario", ["no_tank", "free_balance"])
def test_a_design_meets_the_demand_it_was_made_for_and_no_more(scenario):
    recipe = load("penicillin.yaml", {"uncertainty": None}, scenario=scenario)
    plant = design(recipe)
    assert risk(recipe, plant, samples=10).probability == 1
    around = load(recipe, {"uncertainty": {"horizon": {"uniform": [2399, 2401]}}})
    assert_near(risk(around, plant, samples=2000), 0.5)


def test_the_command_studies_a_saved_design_or_else_the_nominal_one(run, ask, one_vessel, timeless):
    # A pot sized for 800 h is enough for 75,000 kg in 1,000 h.
    save_design(design(load(one_vessel, {"horizon": 800})), "large.json")
    words = ("risk", one_vessel, "--set", "uncertainty={products.P.demand: {normal: [60000, 15000]}}")
    given, nominal = ask(*words, "--design", "large.json"), ask(*words, "--chart", "out.svg")
    assert (given["plant"], given["probability"]) == ("given", pytest.approx(NORMAL.cdf(1), abs=0.015))
    assert (nominal["plant"], nominal["probability"]) == ("nominal", pytest.approx(0.5, abs=0.02))
    assert timeless(ask(*words)) == timeless(nominal)
    assert ask(*words, "--seed", 1)["expected_shortfall"] != nominal["expected_shortfall"]
    assert "<svg" in Path("out.svg").read_text()
    shown = run(*words).stdout
    assert f"{nominal['probability']:.1%}" in shown and max(map(len, shown.splitlines())) <= 80


def test_a_plant_that_never_runs_still_has_an_answer():
    found = risk(two_products(**{"stages.R.availability": 0, "name": "$^$"}), samples=100)
    assert (found.probability, found.probability_stopped, found.expected_shortfall) == (0, 1, 150_000)
    assert found.interval == (0, pytest.approx(3.8415 / 103.8415, rel=1e-4))  # z² ÷ (n + z²)
    json.dumps(found.to_dict(), allow_nan=False)
    found.chart().savefig("out.png")


def test_samples_below_zero_are_raised_with_a_warning():
    found = risk(two_products(uncertainty={"products.A.route.R.size_factor": {"normal": [2, 2]}}))
    assert_near(found, NORMAL.cdf(0.125))
    assert any("below zero" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--samples", "0"], 2, "--samples"),
        (["--seed", "-1"], 2, "--seed"),
        (["--design", "absent.json"], 2, "cannot read"),
        (["--chart", "absent/out.png"], 2, "does not exist"),
        (["--set", "horizon=10"], 3, "no feasible design"),
    ],
)
def test_refusals(run, one_vessel, words, code, message):
    assert message in run("risk", one_vessel, *words, code=code).stderr


def test_a_study_of_failures_too_large_for_one_piece_agrees_with_a_small_one():
    stages = {name: {"existing": [[1000], [1000]], "availability": 0.8} for name in "RD"}
    recipe = two_products(stages=stages, horizon=1650)
    small, large = (risk(recipe, samples=samples).probability for samples in (4000, 100_000))
    assert 0 < small < 1 and large == pytest.approx(small, abs=4 * (small * (1 - small) / 4000) ** 0.5)
