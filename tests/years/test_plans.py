"""Plans of purchases, against an enumeration and a recomputation of each year."""

from pathlib import Path

import pytest
from pytest import approx

import batchwright
from batchwright import InputError
from tests.plants import random_recipe
from tests.years.growing import assert_plan_is_sound, best_plan, growing_recipe, small_catalogues

RAMP = Path(__file__).parents[2] / "recipes" / "biologics_ramp.yaml"


def doubling(**economics):
    """One vessel of 1,000 L makes 100,000 kg a year. Half of the life needs one, and the other half two."""
    return {
        "horizon": 1000,
        "economics": {"life": 10, "interest": 0} | economics,
        "parallel": {"in_phase": 1, "out_of_phase": 3},
        "stages": {"reactor": {"size": [1000], "cost": 50_000}},
        "products": {
            "A": {
                "demand": {2030: 100_000, 2035: 200_000},
                "route": [{"stage": "reactor", "size_factor": 2, "time": 5}],
            }
        },
    }


def years_bought(result, stage="reactor"):
    return [unit.get("bought") for unit in result.stages[stage]["units"]]


@pytest.mark.parametrize(
    ("economics", "objective", "bought"),
    [
        ({}, 5000 + 5000 / 2, [2030, 2035]),
        ({"later_premium": 0.2}, 5000 + 6000 / 2, [2030, 2035]),
        ({"later_premium": 1.5}, 10_000, [2030, 2030]),
        ({"phased": False}, 10_000, [2030, 2030]),
    ],
)
def test_a_unit_waits_unless_the_premium_is_more_than_that_saves(economics, objective, bought):
    result = batchwright.design(doubling(**economics))
    assert (result.status, result.objective, years_bought(result)) == ("optimal", approx(objective), bought)


@pytest.mark.parametrize(
    ("overrides", "objective"), [({}, 33_013_763), ({"economics.phased": False}, 36_353_554)]
)
def test_the_biologics_ramp_costs_what_an_enumeration_found(overrides, objective):
    result = batchwright.design(batchwright.load(RAMP, overrides))
    assert (result.status, result.objective) == ("optimal", approx(objective, rel=1e-4))


@pytest.mark.parametrize("seed", range(8))
def test_small_plans_agree_with_an_enumeration(seed):
    data = small_catalogues(seed)
    best, result = best_plan(data), batchwright.design(data)
    if best == float("inf"):
        assert result.status == "infeasible"
        return
    assert result.objective == approx(best, rel=1e-4) and result.lower_bound <= best * (1 + 1e-9)
    assert_plan_is_sound(data, result.to_dict())


def test_the_moves_alone_buy_in_phases():
    data = small_catalogues(1)
    assert batchwright.design(data, exact=False).objective == approx(best_plan(data), rel=5e-3)


@pytest.mark.parametrize("feature", ["tanks", "shortfall", "retrofit"])
def test_a_plan_with_another_feature_is_sound_and_reopens(feature, tmp_path):
    data = growing_recipe(2, 2, 2, [feature], years=2, parallel=2)
    result = batchwright.design(data)
    assert_plan_is_sound(data, result.to_dict())
    assert 0 < result.lower_bound <= result.objective
    batchwright.save_design(result, tmp_path / "plan.json")
    again = batchwright.load_design(tmp_path / "plan.json")
    assert (again.objective, again.stages) == (approx(result.objective), result.stages)
    assert batchwright.rate(data, again).objective == approx(result.objective, rel=1e-4)


def test_steady_demand_gives_the_plain_design():
    data = random_recipe(3, 3, 3) | {"economics": {"life": 10, "interest": 0.1}}
    plain = batchwright.design(data)
    by_year = {
        f"products.{name}.demand": {2030: own["demand"], 2034: own["demand"]}
        for name, own in data["products"].items()
    }
    assert batchwright.design(batchwright.load(data, by_year)).objective == approx(plain.objective, rel=1e-4)


def test_one_plan_serves_every_scenario():
    data = doubling() | {
        "scenarios": {"plan": {}, "boom": {"products.A.demand.2035": 300_000}},
        "design_for": {"scenarios": ["plan", "boom"]},
    }
    result = batchwright.design(data)
    assert (result.objective, years_bought(result)) == (approx(5000 + 10_000 / 2), [2030, 2035, 2035])
    made = {name: own["products"]["A"]["produced"] for name, own in result.years["2035"]["scenarios"].items()}
    assert made == approx({"plan": 200_000, "boom": 300_000})


def test_a_year_that_no_plant_serves_is_named():
    result = batchwright.design(batchwright.load(doubling(), {"products.A.demand.2037": 400_000}))
    assert result.status == "infeasible" and result.years["2037"]["spare_time"] == approx(-1000 / 3)


@pytest.mark.parametrize("study", [batchwright.suggest, batchwright.list_moves])
def test_a_study_of_one_year_refuses_several(study):
    with pytest.raises(InputError, match="one year"):
        study(doubling())
