"""The yearly objective, against closed forms and the scalar recomputation."""

import math
import random

import pytest
from attrs import evolve
from pytest import approx

import batchwright
from tests.plants import random_recipe
from tests.published import RECIPES
from tests.recompute import assert_sound
from tests.small import rated, recipe, task, vessel

TEN_YEARS = 0.1 / (1 - 1.1**-10)
LINEAR = {"cost": {"factor": 10}}


def test_capital_is_recovered_and_maintained():
    economics = {"life": 10, "interest": 0.1, "installation": 3, "maintenance": 0.04}
    result, price = batchwright.design(recipe(economics=economics)), 100 * 1000**0.6
    assert result.costs == approx(
        {"capital_recovery": 3 * price * TEN_YEARS, "maintenance": 0.12 * price}, 1e-5
    )
    assert (result.equipment_cost, result.economics["capital"]) == approx((price, 3 * price), 1e-5)


def test_an_expansion_is_installed_at_the_stages_own_factor():
    stage = {"existing": 600, "expansion": {"size": {"max": 900}, **LINEAR}, "installation": 2}
    result = batchwright.design(recipe({"reactor": stage}, economics={"life": 4, "installation": 5}))
    assert result.objective == approx(2 * 10 * 400 / 4, 1e-4)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("batch_cost", "hourly_cost"), [(100, 0), (0, 20), (50, 10)])
def test_running_costs_buy_a_larger_vessel(batch_cost, hourly_cost, exact):
    # 200,000/V batches of 5 h cost 100 each, and V costs 2·V a year: the least is at V² = 10⁷.
    stages = {"reactor": vessel(batch_cost=batch_cost, **LINEAR)}
    economics = {"life": 5, "hourly_cost": hourly_cost}
    result = batchwright.design(recipe(stages, product={"changeover": 7}, economics=economics), exact=exact)
    assert result.objective == approx(4 * math.sqrt(1e7) + 7 * hourly_cost, 1e-5)
    assert result.design.sizes == approx([math.sqrt(1e7)], 1e-2)
    assert result.status == ("optimal" if exact else "feasible")


def test_every_unit_pays_for_every_load_by_its_own_size():
    stages = {
        "reactor": {"existing": [[400, 900]], "batch_cost": 1000},
        "dryer": {"existing": 700, "batch_cost": 3},
    }
    own = {"batch_cost": {"fixed": 5, "factor": 2, "exponent": 0.5}}
    route = [task("reactor", 2, 1) | own, task("dryer", 2, 1) | {"loads": {"min": 2, "max": 2}}]
    # Batches of 650 kg. The step's law replaces the stage's, and none of this needs economics.
    assert rated(recipe(stages, route, 65_000)).objective == approx(100 * (45 + 65 + 2 * 3))


@pytest.mark.parametrize("exact", [True, False])
def test_beside_a_tank_a_batch_cost_calls_for_a_larger_batch_than_keeps_up(exact):
    # The reactor makes 1,000 kg every 10 h, so the dryer keeps up with 100 kg. A kg more in its batch B costs
    # 1 a year in the dryer and 1 in the tank, and its batches cost 5·100,000/B: the least is at B = 500.
    stages = {
        "reactor": {"existing": 1000},
        "tank": vessel(kind="storage", **LINEAR),
        "dryer": vessel(10, **LINEAR),
    }
    route = [task("reactor", 1, 10), {"stage": "tank", "size_factor": 1}, task("dryer", 1, 1)]
    free = recipe(stages, route, economics={"life": 10}, parallel={"out_of_phase": 1})
    for plant, batch, cost in (
        (free, 100, 1200),
        (batchwright.load(free, "stages.dryer.batch_cost=5"), 500, 3000),
    ):
        result = batchwright.design(plant, exact=exact)
        assert result.products["A"]["zones"][1]["batch_size"] == approx(batch, 0.02 if exact else 0.25)
        assert result.objective == approx(cost, 2e-4 if exact else 0.015)


@pytest.mark.parametrize(("batch_cost", "made"), [(400, 100_000), (600, 0)])
def test_a_product_is_made_only_if_it_covers_its_running_costs(batch_cost, made):
    stages = {"reactor": {"existing": 1000, "batch_cost": batch_cost}}
    uncertainty = {"horizon": {"uniform": [1100, 1200]}}
    plant = recipe(stages, product={"shortfall_cost": 1}, uncertainty=uncertainty)
    assert batchwright.rate(plant).products["A"]["produced"] == approx(made)
    assert batchwright.risk(plant, samples=50).expected_shortfall == approx(100_000 - made)


def test_risk_gives_scarce_time_to_what_earns_most_after_running_costs():
    # An hour makes 100 kg of either. A saves 2 a kg but spends 1.5 on batches; B saves 1.
    products = {
        "A": {"demand": 60_000, "shortfall_cost": 2, "route": [task("reactor", 2, 5) | {"batch_cost": 750}]},
        "B": {"demand": 60_000, "shortfall_cost": 1, "route": [task("reactor", 2, 5)]},
    }
    found = batchwright.risk(recipe({"reactor": {"existing": 1000}}, products=products), samples=10)
    assert found.expected_shortfall_by_product == approx({"A": 20_000, "B": 0})


def test_a_life_reverses_the_decision_of_the_contract_bay():
    # A 630 L hydrogenator and a 2 m2 filter-dryer, against the margin of 9,000 kg at 80.
    moves = ["add_out_of_phase_group", "buy_nothing"]
    long, short = (batchwright.load(RECIPES / "contract_bay.yaml", {"economics.life": n}) for n in (10, 3))
    result = batchwright.design(long, moves=moves)
    assert result.objective == approx(2.5 * (420_000 + 650_000) * TEN_YEARS)
    assert result.economics["buying_nothing"]["objective"] == approx(720_000)
    assert batchwright.design(short, moves=moves).costs == approx(
        {"capital_recovery": 0, "shortfall": 720_000}
    )


def money_recipe(seed, features):
    rng = random.Random(f"features {seed}")
    chosen = [feature for feature in features if rng.random() < 0.4]
    return batchwright.load(random_recipe(seed, 2, 2, [*chosen, "money"], parallel=2))


@pytest.mark.parametrize("seed", range(10))
def test_random_plants_add_up_and_no_bound_is_above_a_design(seed):
    plant = money_recipe(seed, ("pumps", "tanks", "shortfall", "catalogue", "modes", "existing", "extras"))
    exact, plain = batchwright.design(plant), batchwright.design(plant, exact=False)
    for result in (found for found in (exact, plain) if found.status != "infeasible"):
        assert_sound(plant, result.to_dict())
        assert (exact.lower_bound or 0) <= result.objective * (1 + 1e-6)
        costs, made = result.economics["product_costs"], result.products
        borne = sum(
            (cost["capital"] + cost["running"]) * made[name]["produced"] for name, cost in costs.items()
        )
        assert borne + result.shortfall_cost == approx(result.objective)


@pytest.mark.parametrize("seed", range(8))
def test_a_higher_batch_cost_never_lowers_the_objective(seed):
    plant, objectives = money_recipe(seed, ("pumps", "tanks", "shortfall", "catalogue")), []
    for cost in (0, 5, 60):
        stage = evolve(plant.stages["vessel2"], batch_cost=batchwright.PowerLaw(cost))
        objectives.append(
            batchwright.design(evolve(plant, stages={**plant.stages, stage.name: stage})).objective
        )
    assert objectives[0] <= objectives[1] * (1 + 1e-4) and objectives[1] <= objectives[2] * (1 + 1e-4)
