"""Designs under a calendar and resources, against enumeration and closed forms."""

import math

import pytest
from pytest import approx

import batchwright
from batchwright import design, load
from tests.published import RECIPES
from tests.shifts import plants
from tests.shifts.kept import check_bookings

DAIRY, ONE_SET = RECIPES / "dairy.yaml", RECIPES / "one_cip_set.yaml"
ON_OFFER = "resources.cip={size: [1, 2], cost: {factor: 5000}}"


def two_vessels(batches):
    return 2000 * (600_000 / batches) ** 0.6


@pytest.mark.parametrize("seed", range(15))
def test_small_plants_agree_with_enumeration(seed):
    data = plants.small_catalogues(seed)
    best, result = plants.best_cost(data), design(data)
    if best == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", approx(best))
        check_bookings(data, result)


@pytest.mark.parametrize(
    ("change", "cost"),
    [([], 778_486.8), (["calendar.days=mon-sat"], 655_070.5), (["calendar.hours=null"], 436_713.6)],
)
def test_the_dairy_as_an_enumeration_has_it(change, cost):
    result = design(load(DAIRY, change))
    assert (result.status, result.objective) == ("optimal", approx(cost))


def test_the_moves_alone_find_the_dairy():
    assert design(DAIRY, exact=False).objective == approx(778_486.8)


@pytest.mark.parametrize("exact", [True, False])
def test_one_cleaning_set_allows_a_batch_every_six_hours_and_two_one_every_four(exact):
    assert design(ONE_SET, exact=exact).objective == approx(two_vessels(999))
    two = design(load(ONE_SET, [ON_OFFER]), exact=exact)
    assert (two.objective, two.equipment_cost) == approx((two_vessels(1499) + 10_000,) * 2)
    assert two.lower_bound is None or two.lower_bound <= two.objective


def test_the_bound_is_that_of_the_mean_use():
    assert two_vessels(1000) * (1 - 1e-4) <= design(ONE_SET).lower_bound <= two_vessels(999)


def test_a_second_set_that_is_too_dear_is_not_bought_and_the_choice_is_saved(tmp_path):
    recipe = load(
        ONE_SET, [ON_OFFER, "resources.cip.cost.factor=30000", "economics={life: 10, installation: 2}"]
    )
    result = design(recipe)
    assert result.economics["capital"] == approx(2 * (two_vessels(999) + 30_000))
    batchwright.save_design(result, tmp_path / "design.json")
    saved = batchwright.load_design(tmp_path / "design.json")
    for again in (saved, batchwright.rate(load(recipe, ["horizon=7000"]), saved)):
        assert (again.objective, again.resources["cip"]["limit"]) == approx((result.objective, 1))


def test_a_utility_in_a_range_is_bought_as_large_as_its_peak():
    steam = "resources.steam={size: {min: 1000 kg/h, max: 5000 kg/h}, cost: {factor: 1}}"
    result = design(load(ONE_SET, [steam, "stages.mixer.uses={steam: {fixed: 0.5 t/h, factor: 4}}"]))
    assert result.objective == approx(two_vessels(999) + 500 + 4 * 600_000 / 999)


def test_what_may_fall_short_fills_the_week():
    """Three batches a day on five days."""
    data = {
        "horizon": 168,
        "calendar": {"days": "mon-fri", "hours": "6-22"},
        "stages": {"v": {"existing": 1000}},
        "products": {
            "A": {
                "demand": 40_000,
                "shortfall_cost": 1,
                "route": [{"stage": "v", "size_factor": 1, "time": 5}],
            }
        },
    }
    assert batchwright.rate(data).products["A"]["produced"] == approx(15_000)


def test_one_plant_for_two_scenarios_is_that_for_the_harder():
    data = plants.small_catalogues(1)
    easy = {"products.P0.demand": 1000}
    both = design(
        data
        | {
            "scenarios": {"easy": easy, "plain": {"name": "x"}},
            "design_for": {"scenarios": ["easy", "plain"]},
        }
    )
    assert both.objective == approx(plants.best_cost(data))


def test_the_best_order_is_the_best_of_all_orders():
    data = next(own for own in map(plants.small_catalogues, range(3, 99)) if len(own["products"]) == 2)
    other = data | {"products": dict(reversed(data["products"].items()))}
    result = design(load(data, ["campaigns.order=best"]))
    assert (result.status, result.objective) == ("optimal", approx(min(map(plants.best_cost, (data, other)))))


def test_a_pump_that_is_too_slow_for_any_spell_is_named():
    pump = "stages.pump={kind: semicontinuous, size: 10, cost: 1}"
    step = "products.kefir.route.3={stage: pump, duty_factor: 1}"
    result = design(load(DAIRY, [pump, step, "products.kefir.batch_size.min=5000"]), moves=[])
    assert result.status == "infeasible"
    assert "the step at pump takes" in result.binding_limits[0]


def one_kettle(**changes):
    """A batch of 6 h fits each of 20 day shifts once."""
    kettle = {"size": list(range(100, 2100, 100)), "cost": {"factor": 1}}
    product = {"demand": 20_000, "route": [{"stage": "kettle", "size_factor": 1, "time": 6}]}
    data = {
        "horizon": 4 * 168,
        "calendar": {"days": "mon-fri", "hours": "8-16"},
        "stages": {"kettle": kettle},
    }
    return data | {"parallel": {"in_phase": 1, "out_of_phase": 1}, "products": {"A": product}} | changes


def test_without_any_time_few_sizes_are_scheduled_and_the_design_still_runs():
    hurried, usual = (batchwright.design(one_kettle(), time_limit=limit) for limit in (0, None))
    assert usual.objective == 1000 <= hurried.objective
    assert batchwright.simulate(hurried).fits


def test_a_chance_whose_samples_are_each_a_schedule_takes_fewer_of_them():
    """Every time fits the shift once, so the chance is that of the demand: 80% is 21,200 kg."""
    uncertainty = {
        "products.A.demand": {"uniform": [18_000, 22_000]},
        "products.A.route[0].time": {"uniform": [5, 7]},
    }
    result = batchwright.design(one_kettle(uncertainty=uncertainty, design_for={"confidence": 0.8}))
    assert result.objective == 1100 and result.design_for["chance"] == 1
    assert 500 <= result.design_for["samples"] < 25_000
