"""Each term of the objective."""

import pytest

from tests.recompute.equipment import stage_cost


def assert_costs(recipe, result, routes, lost, standing=None):
    """`routes` has the zones and tanks of each product that is made, and `lost` is the shortfall's cost.

    In one year of a plan, so much capital is `standing`.
    """
    prices = {name: stage_cost(recipe.stages[name], built) for name, built in result["stages"].items()}
    if standing is None:
        assert result["equipment_cost"] == pytest.approx(sum(prices.values()), rel=1e-9, abs=1e-9)
    running = sum(_batch_costs(recipe, result, name, *route) for name, route in routes.items())
    costs = {"shortfall": lost, "batch_cost": running}
    if economics := recipe.economics:
        capital = sum((recipe.stages[n].installation or economics.installation) * prices[n] for n in prices)
        if standing is None:
            assert result["economics"]["capital"] == pytest.approx(capital, rel=1e-9)
        capital = capital if standing is None else standing
        rate, life = economics.interest, economics.life
        costs["capital_recovery"] = capital * (rate / (1 - (1 + rate) ** -life) if rate else 1 / life)
        costs["maintenance"] = capital * economics.maintenance
        costs["hourly_cost"] = (recipe.horizon - result["spare_time"]) * economics.hourly_cost
    else:
        costs["equipment"] = sum(prices.values())
    for name, cost in costs.items():
        assert result["costs"].get(name, 0) == pytest.approx(cost, rel=1e-8, abs=1e-6), name
    assert result["objective"] == pytest.approx(sum(costs.values()), rel=1e-8, abs=1e-6)


def _batch_costs(recipe, result, name, zones, tanks):
    """Each unit of a group pays for each load, and the groups take the batches in turn."""
    total = 0.0
    for at, zone in enumerate(zones):
        batches = result["products"][name]["produced"] / zone.reported["batch_size"]
        if recipe.campaigns.whole_batches:
            batches = zone.reported["batches"] * recipe.products[name].campaigns
        stops = zone.end.upstream()
        pumps = [pump for task in stops for _, own in task.feeds for pump in own]
        for task in (*stops[:-1], *pumps, *tanks[at : at + 1]):
            if law := task.setting("batch_cost"):
                paid = sum(
                    law.fixed + law.factor * size**law.exponent for group in task.groups for size in group
                )
                total += batches * task.loads * paid / len(task.groups)
    return total
