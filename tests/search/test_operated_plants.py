"""Seeded plants with the keys of equipment and campaigns, against enumeration and the simulation.

`python -m tests.benchmarks.operation` puts the same checks to a hundred plants of each kind.
"""

import math
import random

import pytest
from pytest import approx

import batchwright
from tests.plants import random_recipe
from tests.published import case
from tests.recompute import assert_sound
from tests.search.enumeration import (
    best_in_whole_batches,
    best_with_equipment,
    small_campaigns,
    small_equipment,
)
from tests.small import task, vessel


def assert_runs(result):
    """It is sound, ends when it says and in time, and overflows no matched tank."""
    recipe, simulation = result.recipe, batchwright.simulate(result)
    assert_sound(recipe, result.to_dict())
    assert simulation.fits
    assert simulation.finish == approx(recipe.horizon - result.spare_time, rel=1e-6, abs=1e-9)
    for name, tank in simulation.tanks.items():
        assert not tank["overflows"] or recipe.stages[name].balance == "free"


def assert_matches(result, best):
    assert (math.inf if result.status == "infeasible" else result.objective) == approx(best, rel=1e-4)
    assert (result.lower_bound or 0) <= best * (1 + 1e-9)


def inexact_campaigns(seed):
    """Whole batches beside tanks, reuse or installed units, where the equations only estimate the time."""
    rng = random.Random(f"inexact {seed}")
    features = rng.sample(["tanks", "reuse", "existing"], rng.randint(1, 2))
    features += [feature for feature in ("pumps", "shortfall", "catalogue") if rng.random() < 0.3]
    return random_recipe(seed, rng.randint(1, 3), rng.randint(2, 3), [*features, "campaigns"], parallel=2)


def tank_campaigns(seed):
    """Whole batches beside tanks, optional or not. Campaigns have hundreds of batches, or tens, or a few."""
    rng = random.Random(f"tanks {seed}")
    features = [feature for feature in ("pumps", "catalogue") if rng.random() < 0.35]
    data = random_recipe(seed, rng.randint(1, 3), rng.randint(2, 3), [*features, "tanks", "campaigns"], 2)
    is_optional, share = rng.random() < 0.5, rng.choice([1, 1, 0.2, 0.05])
    for stage in data["stages"].values():
        if stage.get("kind") == "storage":
            stage["optional"] = is_optional
        if not is_optional:
            stage.pop("only_with", None)
    data["horizon"] = 5700 * share + 300
    for product in data["products"].values():
        product["demand"] *= share if product["demand"] > 1500 else 1
    return data


@pytest.mark.parametrize("seed", range(24))
def test_whole_batches_match_trying_every_count_and_order(seed):
    data = small_campaigns(seed)
    result = batchwright.design(data)
    assert_matches(result, best_in_whole_batches(data))
    if result.status != "infeasible":
        assert_runs(result)


@pytest.mark.parametrize("seed", range(8))
def test_fills_loads_and_side_routes_match_trying_every_structure(seed):
    data = small_equipment(seed)
    result = batchwright.design(data)
    assert_matches(result, best_with_equipment(data))
    if result.status != "infeasible":
        assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("seed", range(10))
def test_where_the_equations_are_inexact_the_design_still_runs(seed):
    result = batchwright.design(inexact_campaigns(seed))
    assert result.status != "infeasible"
    assert_runs(result)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_scip_agrees_on_whole_batches_and_loads(seed):
    pytest.importorskip("pyscipopt")
    for data, best in ((small_campaigns, best_in_whole_batches), (small_equipment, best_with_equipment)):
        result = batchwright.design(data(seed), prove=True, without=["branch_and_bound"])
        assert (result.lower_bound or 0) <= best(data(seed)) * (1 + 1e-6)
        assert not [warning for warning in result.warnings if "Plugin" in warning]


@pytest.mark.parametrize("seed", range(3))
def test_the_flag_gives_the_design_of_the_key(seed):
    data = random_recipe(seed, 2, 3, ["pumps"] * (seed % 2), parallel=2)
    by_key = batchwright.design(data | {"campaigns": {"whole_batches": True}})
    by_flag = batchwright.fit_whole_batches(batchwright.design(data))
    assert (by_flag.status, by_flag.objective) == (by_key.status, by_key.objective)
    assert by_flag.stages == by_key.stages


@pytest.mark.parametrize("name", ["api_bay", "antibodies"])
def test_a_saved_design_keeps_its_loads_batches_and_order(name, tmp_path):
    result = batchwright.design(case(name))
    batchwright.save_design(result, tmp_path / "design.json")
    reopened = batchwright.load_design(tmp_path / "design.json")
    rerated = batchwright.rate(result.recipe, reopened)
    for again in (reopened, rerated):
        assert (again.objective, again.finish) == approx((result.objective, result.finish))
        assert again.to_dict()["campaign_order"] == result.to_dict()["campaign_order"]
        for product, made in result.products.items():
            assert again.products[product]["loads"] == made["loads"]


def test_a_product_whose_side_route_was_not_built_cannot_be_made():
    made = {"demand": 1000, "route": [task("reactor", 2, 5)]}
    fed = task("reactor", 2, 5) | {"fed_by": {"feed": [task("mixer", 1, 1)]}}
    products = {"A": made, "B": {"demand": 1000, "route": [fed], "shortfall_cost": 0.01}}
    data = {"horizon": 1000, "stages": {"reactor": vessel(), "mixer": vessel()}, "products": products}
    without_b = batchwright.design(data)
    assert list(without_b.stages) == ["reactor"]
    assert batchwright.rate(data, without_b).products["B"]["produced"] == 0
