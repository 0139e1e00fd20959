"""Risk on a design fitted to whole batches, against closed forms and the simulation."""

import random

import pytest
from pytest import approx

from batchwright import Design, Evaluator, design, fit_whole_batches, load, risk, save_design, simulate
from batchwright.designing.operating import moved_to
from tests.plants import random_recipe
from tests.schedule.test_whole_batches import two_vessels
from tests.studies.test_risk import assert_near


@pytest.fixture(scope="module")
def fitted():
    """Nine batches of 111 kg, which end at 9·a + b hours, where a is 10 and b is 8. The horizon is 100 h."""
    return fit_whole_batches(design(two_vessels()))


@pytest.mark.parametrize(
    ("key", "ends", "exact"),
    [
        ("products.A.route.a.time", [10, 11], 2 / 9),
        ("products.A.route.b.time", [9, 10.5], 2 / 3),
        ("products.A.demand", [900, 1100], 1 / 2),
        ("horizon", [95, 105], 0.7),
    ],
)
def test_start_up_drain_and_whole_batches_are_no_margin(fitted, key, ends, exact):
    found = risk(load(fitted.recipe, {"uncertainty": {key: {"uniform": ends}}}), fitted, samples=40_000)
    assert found.whole_batches
    assert_near(found, exact)


def test_a_batch_that_does_not_fit_is_lost_whole(fitted):
    found = risk(load(fitted.recipe, {"horizon": 97}), fitted, samples=10)
    assert (found.probability, found.expected_hours_missing) == (0, approx(1))
    assert found.expected_shortfall == approx(1000 / 9, rel=1e-2)


def test_a_failed_unit_is_charged_in_whole_batches_too():
    """Two pots in turn make 10 batches by 55 h. One alone needs 100 h, of which 40 are missing."""
    route = [{"stage": "pot", "size_factor": 1, "time": 10}]
    recipe = {
        "horizon": 60,
        "stages": {"pot": {"existing": [[100], [100]], "availability": 0.9}},
        "products": {"A": {"demand": 950, "route": route}},
    }
    found = risk(recipe, fit_whole_batches(design(recipe)), samples=100_000)
    assert_near(found, 0.81)
    assert found.expected_hours_missing == approx(0.18 * 40, rel=0.03)


def test_the_command_takes_it_from_the_saved_design_on_any_workers(fitted, ask):
    save_design(fitted, "fitted.json")
    words = [
        "risk",
        "fitted.json",
        "--set",
        "uncertainty={horizon: {uniform: [95, 105]}}",
        "--samples",
        20_000,
    ]
    here, there = ask(*words), ask(*words, "--jobs", 2)
    assert here["probability"] == there["probability"] == approx(0.7, abs=0.02)


@pytest.mark.parametrize("features", [("pumps",), ("tanks",), ("tanks", "pumps"), ("reuse",)], ids=str)
def test_a_sample_ends_when_its_simulation_does(features):
    document, rng = random_recipe(2, 2, 3, features, parallel=2), random.Random(1)
    for stage in document["stages"].values():
        stage |= {"optional": False} if stage.get("kind") == "storage" else {}
    short = {
        f"products.{name}.demand": product["demand"] / 17 for name, product in document["products"].items()
    }
    recipe = load(document, short | {"horizon": 400})
    fitted = fit_whole_batches(design(recipe, moves=["add_in_phase_unit", "reuse_equipment"]), moves=[])
    for _ in range(4):
        values = {}
        for name, product in recipe.products.items():
            values[f"products.{name}.demand"] = product.demand * rng.uniform(1.1, 1.3)
            for at, step in enumerate(product.route):
                key = f"products.{name}.route[{at}].time" + ".fixed" * bool(step.time.factor)
                values |= {key: step.time.fixed * rng.uniform(0.9, 1.2)} if step.time.fixed else {}
        certain = {key: {"uniform": [value, value]} for key, value in values.items()}
        found = risk(load(recipe, {"uncertainty": certain}), fitted, samples=2)
        evaluator = Evaluator(moved_to(load(fitted.recipe, values), fitted.design))
        ways = (
            evaluator.rate(fitted.design.sizes, batches=b) for b in (None, fitted.design.rating.batch_size)
        )
        finish = min(simulate(Design(evaluator, fitted.design.sizes, rating)).finish for rating in ways)
        # Beside a tank the equations estimate the wait for the first draw.
        assert 400 - found.spare_times[0] == approx(finish, rel=5e-3 if "tanks" in features else 1e-6)
