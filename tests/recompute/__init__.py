"""A plain scalar recomputation of a result's JSON. It shares no code with the evaluator or the simulation."""

import pytest

from tests.recompute.campaigns import assert_hours
from tests.recompute.costs import assert_costs
from tests.recompute.equipment import SLACK
from tests.recompute.zones import run_route


def assert_sound(recipe, result, standing=None):
    """The result keeps every limit of the recipe, and its costs and hours add up."""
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
    assert_costs(recipe, result, routes, lost, standing)
    if recipe.rules.max_tanks is not None:
        assert (
            sum(stage["kind"] == "storage" for stage in result["stages"].values()) <= recipe.rules.max_tanks
        )
