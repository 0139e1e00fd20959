"""What the terminal, the explanation and the report say of a multipurpose plant."""

from pathlib import Path

import pytest

import batchwright
from batchwright import charts
from batchwright.presenting.routes import route_table
from tests.booked import check_schedule
from tests.multipurpose.test_optima import at, plant

POOL = Path(__file__).parents[2] / "recipes" / "api_pool.yaml"


@pytest.fixture(scope="module")
def pool():
    return batchwright.design(POOL)


def test_the_pool_is_two_glass_lined_reactors(pool):
    """The best of its 128 choices, each designed by itself."""
    assert (pool.status, pool.objective) == ("optimal", pytest.approx(1_783_746.8, abs=0.1))
    assert [unit["size"] for unit in pool.stages["glass"]["units"]] == [
        10_000
    ] * 2 and "steel" not in pool.stages
    check_schedule(pool)


def test_the_table_and_the_flowsheet_show_what_was_not_chosen(pool):
    assert ["a2", "glass → glass → filter", "steel (steps 1, 2)"] in route_table(pool).rows
    words = [text.get_text() for text in charts.flowsheet(pool).axes[0].texts]
    assert {"steel", "not chosen", "glass → glass → filter", "not steel (step 2)"} <= {*words}


def test_the_explanation_has_the_chain_and_each_runner_up():
    products = {
        "A": {"demand": 50_000, "route": [at("a")]},
        "B": {"demand": 20_000, "route": [at(["b", "a"])]},
        "C": {"demand": 100, "route": [at("c")]},
    }
    found = batchwright.explain(plant(products, side_by_side=True, whole_batches=True, order="listed"))
    assert [(link["product"], link["stage"]) for link in found.chain] == [("A", None), ("B", "a")]
    (choice,) = found.to_dict()["choices"]
    assert (choice["key"], choice["chosen"], choice["runner_up"]) == ("route[0]", "a", "b")
    apart = 100 * (500**0.6 + 200**0.6 + 10**0.6)
    assert found.result.objective + choice["extra_cost"] == pytest.approx(apart, rel=1e-4)
