"""Of designs with one cost, the one with most time to spare."""

import pytest
from pytest import approx

import batchwright
from tests.small import recipe, task

SINGLE = {"parallel": {"in_phase": 1, "out_of_phase": 1}}
WHOLE = {"campaigns": {"whole_batches": True}}


def one_size(size, **more):
    return {"size": [size], "cost": 1000, **more}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("filter_size", [130, 210, 340])
def test_a_batch_takes_no_more_loads_than_it_needs(filter_size, exact):
    """Twenty batches of 1,000 kg are paid for, and each further load holds the still for another hour."""
    stages = {"still": one_size(1000, batch_cost=10), "filter": one_size(filter_size)}
    route = [task("still", 1, 20), task("filter", 1, 1) | {"loads": 12}]
    result = batchwright.design(recipe(stages, route, 20_000, **SINGLE, **WHOLE), exact=exact)
    loads = -(-1000 // filter_size)
    assert result.products["A"]["loads"] == {"filter": loads}
    assert result.spare_time == approx(1000 - 20 * (20 + loads - 1) - 1)


@pytest.mark.parametrize(
    "offer",
    [
        {"size": {"min": 100, "max": 4000}, "cost": 900},
        {"cost": {"table": {1000: 900, 4000: 900, 5000: 950}}},
    ],
)
def test_of_sizes_at_one_price_the_quickest_is_bought(offer):
    result = batchwright.design(recipe({"reactor": offer}, **SINGLE))
    assert (result.objective, result.spare_time) == (900, approx(1000 - 100_000 / 2000 * 5))
    assert result.status == "optimal"


def test_a_unit_that_costs_nothing_is_taken():
    stages = {"reactor": {"size": [2000], "cost": 0, "parallel": {"out_of_phase": 2}}}
    assert batchwright.design(recipe(stages, **SINGLE)).spare_time == approx(750)


def test_an_installed_plant_is_rated_in_its_quickest_order():
    products = {
        name: {"demand": 1000, "route": [task("reactor", 1, 5)], "changeover": {"default": 1, "after": after}}
        for name, after in {"A": {"B": 2}, "B": {"A": 90}}.items()
    }
    data = {"horizon": 1000, "stages": {"reactor": {"existing": [[1000]]}}, "products": products}
    result = batchwright.rate(data | {"campaigns": {"whole_batches": True, "order": "best"}})
    assert (result.campaign_order, result.spare_time) == (["B", "A"], approx(1000 - 13))
