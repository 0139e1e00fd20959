"""Production by season, against a closed form, an enumeration and a recomputation."""

import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import InputError
from tests.plugins.test_cuts import relaxations
from tests.seasons import plain_scip
from tests.seasons.seasonal import assert_seasons_are_sound, best_cost, seasonal_recipe, small_catalogues
from tests.years.growing import growing

AGROCHEMICALS = Path(__file__).parents[2] / "recipes" / "agrochemicals.yaml"


def peaked(*overrides, **product):
    """The second half's 150,000 kg need 3,000 L; or else 2,000 L, and 50,000 kg of stock."""
    own = {"demand": 200_000, "seasonal": [1, 3], "holding_cost": 0.2} | product
    data = {
        "horizon": 1000,
        "seasons": 2,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "stages": {"reactor": {"size": {"min": 100, "max": 5000}, "cost": {"factor": 10, "exponent": 1}}},
        "products": {"A": own | {"route": [{"stage": "reactor", "size_factor": 2, "time": 5}]}},
    }
    return batchwright.load(data, overrides)


@pytest.mark.parametrize(
    ("product", "objective", "stock", "exact"),
    [
        ({}, 20_000 + 50_000 * 0.2 / 2, 50_000, True),
        ({}, 25_000, 50_000, False),
        ({"holding_cost": 0.5}, 30_000, 0, True),
        ({"holding_cost": "10%", "material_cost": 2}, 25_000, 50_000, True),
        ({"shelf_life": 4382}, 30_000, 0, True),
        ({"shelf_life": "6 months"}, 25_000, 50_000, True),
    ],
)
def test_stock_is_built_where_it_keeps_and_is_cheaper_than_a_larger_vessel(product, objective, stock, exact):
    result = batchwright.design(peaked(**product), exact=exact)
    assert result.objective == approx(objective, rel=1e-4 if exact else 5e-3)
    assert [own["stock"]["A"] for own in result.seasons.values()] == approx(
        [stock, 0], abs=5 if exact else 500
    )
    assert (result.status == "optimal") == exact


@pytest.mark.parametrize(("shelf_life", "objective"), [(None, 2_310_403.6), (0, 2_973_369.7)])
def test_agrochemicals_cost_what_scip_proved(shelf_life, objective):
    names = ("herbicide", "fungicide") if shelf_life == 0 else ()
    result = batchwright.design(
        batchwright.load(AGROCHEMICALS, [f"products.{x}.shelf_life=0" for x in names])
    )
    assert (result.status, result.objective) == ("optimal", approx(objective, rel=1e-4))


@pytest.mark.parametrize("seed", range(8))
def test_small_plants_agree_with_an_enumeration(seed):
    data = small_catalogues(seed)
    best, result = best_cost(data), batchwright.design(data)
    if best == math.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-4))
    assert result.lower_bound <= best * (1 + 1e-7)
    assert_seasons_are_sound(data, result.to_dict())


def test_whole_batches_run_within_each_season():
    data = small_catalogues(0) | {"campaigns": {"whole_batches": True}}
    best, result = best_cost(data), batchwright.design(data)
    assert result.lower_bound <= best * (1 + 1e-7) and result.objective == approx(best, rel=1e-3)
    assert_seasons_are_sound(data, result.to_dict())
    schedule, length = batchwright.simulate(result), data["horizon"] / data["seasons"]
    assert schedule.fits and not schedule.problems
    for at, season in enumerate(result.seasons.values()):
        slots = [own for own in schedule.sequence if at * length <= own.start < (at + 1) * length - 1e-6]
        assert {own.product: own.batches for own in slots} == {
            p: n for p, n in season["batches"].items() if n[0]
        }
        assert all(own.end <= (at + 1) * length + 1e-6 for own in slots)
    for name, product in result.products.items():
        assert {own.batch for own in schedule.bookings(name)} == set(range(product["zones"][0]["batches"]))


def test_scip_proves_the_same_plan():
    data = seasonal_recipe(1, 2, 2, parallel=2)
    by_scip = batchwright.design(data, prove=True, moves=None, without=["branch_and_bound", "trade_stock"])
    assert (by_scip.status, by_scip.objective) == (
        "optimal",
        approx(batchwright.design(data).objective, rel=1e-4),
    )


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_sizes_in_ranges_agree_with_a_plain_model(seed):
    data = seasonal_recipe(seed, 2, 2, seasons=3, parallel=2)
    (best, bound, _), result = plain_scip.solve(data), batchwright.design(data)
    assert (result.status, result.objective) == ("optimal", approx(bound, rel=2e-4))
    assert result.lower_bound <= best * (1 + 1e-5)


def test_unequal_paces_are_paid_for_at_the_root(monkeypatch):
    """All is due in one season of 500 h, and a share x is made in the one before, at a cost of 20,000 x.

    The best vessel has 2,000 L. At unequal paces, their geometric mean still needs 4,000 xˣ (1 − x)¹⁻ˣ L.
    """
    recipe = peaked("seasons=4", "horizon=2000", seasonal=[0, 1, 0, 0], shelf_life=2400, holding_cost=0.4)
    least = min(40_000 * x**x * (1 - x) ** (1 - x) + 20_000 * x for x in np.linspace(0, 0.5, 999))
    tight, plain = (
        own.solve(own.brancher.everything, math.inf).value / own.model.money
        for own in relaxations(recipe, monkeypatch)[:2]
    )
    assert plain < 0.99 * least < tight <= 30_000


def test_one_season_is_the_plain_year():
    assert batchwright.design(peaked("seasons=1", seasonal=None)).objective == approx(20_000)


def test_each_year_has_its_own_seasons_and_reopens(tmp_path):
    data = growing(seasonal_recipe(2, 2, 2, parallel=2), 2, years=2)
    result = batchwright.design(data)
    assert result.status == "optimal"
    for year in result.years.values():
        assert_seasons_are_sound(data, year)
    batchwright.save_design(result, tmp_path / "plan.json")
    again = batchwright.load_design(tmp_path / "plan.json")
    assert (again.objective, again.seasons) == (approx(result.objective), result.seasons)


def test_each_scenario_has_its_own_plan():
    scenarios = "scenarios={plan: {}, flat: {products.A.seasonal: [1, 1]}}"
    result = batchwright.design(peaked(scenarios, "design_for.scenarios=[plan, flat]"))
    assert (result.status, result.objective) == ("optimal", approx(20_000 + 5000 / 2, rel=1e-4))


def test_an_installed_plant_builds_just_the_stock_that_it_needs():
    result = batchwright.rate(peaked("stages.reactor={existing: [[2400]]}"))
    assert result.seasons["1"]["stock"]["A"] == approx(30_000) and result.objective == approx(3000)
    late = batchwright.rate(peaked("stages.reactor={existing: [[1600]]}"))
    assert [own["spare_time"] for own in late.seasons.values()] == approx([-125, -125])


def test_a_plan_that_has_used_up_the_allowance_is_still_taken(monkeypatch):
    monkeypatch.setattr(batchwright.Clock, "budget", batchwright.Budget(moves=1e-9, steps=0.0))
    result = batchwright.rate(peaked("stages.reactor={existing: [[2400]]}"))
    assert result.status != "infeasible" and result.objective == approx(3000)


def test_a_retrofit_gets_the_bound_of_an_even_year():
    result = batchwright.design(peaked("stages.reactor.existing=[[1500]]", "parallel.in_phase=2"))
    assert (result.objective, result.lower_bound) == approx((5000 + 5000, 5000), rel=1e-3)


def test_explain_says_what_stock_saves_and_what_an_hour_is_worth():
    found = batchwright.explain(batchwright.design(peaked()))
    assert found.alternatives["for_peak"]["saving"] == approx(5000, rel=1e-3)
    assert found.hour_value == approx(20_000 / 1000, rel=1e-2)


def test_risk_lets_a_fixed_plant_build_more_stock():
    uncertain = "uncertainty={products.A.demand: {normal: [200000, 40000]}}"
    risk = batchwright.risk(peaked("stages.reactor={existing: [[2400]]}", uncertain), samples=20_000)
    assert risk.probability == approx(NormalDist().cdf(1), abs=0.015)


def test_the_reports_show_production_and_stock(tmp_path):
    result = batchwright.design(peaked())
    batchwright.write_report(result, tmp_path / "plan.html")
    assert all(
        words in (tmp_path / "plan.html").read_text("utf-8") for words in ("Production and stock", "50,000")
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("q3: 1650", "q3: 1600", r":7:.*add up to 7,750 h, but the horizon is 7,800 h"),
        ("q3: 10, q4: 10", "q3: 10, q5: 10", r':19:.*season is called "q5"'),
        ("{q1: 35, q2: 45, q3: 10, q4: 10}", "[35, 45, 20]", r":19:.*3 weights for 4 seasons"),
        ("{q1: 35, q2: 45, q3: 10, q4: 10}", "{q1: 0}", r":19:.*at least one weight"),
        ("seasons:", "x-seasons:", r':19:.*needs "seasons"'),
        ("holding_cost: 3", "holding_cost: 20%", r':20:.*"material_cost"'),
        ("holding_cost: 3", "shortfall_cost: 9", r':20:.*cannot go with "seasons"'),
        ("holding_cost: 3", "campaigns: 2", r':20:.*cannot go with "seasons"'),
        ("horizon: 7800", "campaigns: {cycles: 4}", r':3:.*cannot go with "seasons"'),
    ],
)
def test_a_mistake_is_told_with_its_line(old, new, message, tmp_path):
    (path := tmp_path / "plant.yaml").write_text(AGROCHEMICALS.read_text("utf-8").replace(old, new))
    with pytest.raises(InputError, match=message):
        batchwright.load(path)


def test_units_and_letter_case_are_free_and_the_seasons_give_the_horizon():
    written = {
        "horizon": None,
        "products.herbicide.seasonal": {"Q2": "45%", "Q1": "35%", "Q3": "10%", "Q4": "10%"},
        "products.herbicide.holding_cost": "250 EUR/t/month",
    }
    plain, recipe = batchwright.load(AGROCHEMICALS), batchwright.load(AGROCHEMICALS, written)
    assert (recipe.horizon, recipe.products["herbicide"].holding_cost) == approx((7800, 3))
    assert recipe.products["herbicide"].seasonal == approx(plain.products["herbicide"].seasonal)


def test_a_proved_plan_is_kept_where_most_sizes_are_at_their_largest():
    """The tree's point is late by a rounding error here, which only another plan can take up."""
    result = batchwright.design(seasonal_recipe(5, 6, 6, seasons=4, parallel=4))
    largest = result.design.evaluator.upper * (1 - 1e-6)
    assert result.status == "optimal" and (result.design.sizes >= largest).sum() >= 3


def test_a_perishable_product_that_is_launched_later_needs_no_plan_before():
    route = [{"stage": "reactor", "size_factor": 2, "time": 5}]
    late = {"demand": {2033: 50_000}, "seasonal": [0, 1, 0, 4], "shelf_life": 2200, "route": route}
    years = {"economics": {"life": 6}, "seasons": 4, "products.B": late}
    data = batchwright.load(peaked(seasonal=None), years | {"products.A.demand": {2030: 100_000}})
    by_moves = batchwright.design(data, exact=False)
    assert by_moves.objective == approx(batchwright.design(data).objective, rel=5e-3)
    assert not any(own["made"]["B"] for own in by_moves.years["2030"]["seasons"].values())
