"""A plain scalar recomputation of a result's JSON. It shares no code with the evaluator or the simulation."""

import pytest

from tests.recompute.campaigns import assert_hours
from tests.recompute.equipment import SLACK, stage_cost
from tests.recompute.zones import run_route


def assert_sound(recipe, result):
    """The result keeps every limit of the recipe, and its costs and hours add up."""
    cost = sum(stage_cost(recipe.stages[name], built) for name, built in result["stages"].items())
    assert result["equipment_cost"] == pytest.approx(cost, rel=1e-9, abs=1e-9)
    lost, routes = 0.0, {}
    for name, product in recipe.products.items():
        made = result["products"][name]["produced"]
        assert 0 <= made <= product.demand * SLACK
        if product.shortfall_cost is None:
            assert made == pytest.approx(product.demand)
        else:
            lost += product.shortfall_cost * (product.demand - made)
        if made:
            routes[name] = run_route(recipe, result, product)
    assert_hours(recipe, result, routes)
    assert result["objective"] == pytest.approx(cost + lost, rel=1e-9, abs=1e-6)
    if recipe.rules.max_tanks is not None:
        assert (
            sum(stage["kind"] == "storage" for stage in result["stages"].values()) <= recipe.rules.max_tanks
        )
