"""Returns against buying nothing, by hand and by numpy-financial; and the cost of each amount."""

import numpy_financial
import pytest
from pytest import approx

import batchwright
from batchwright import Cost, hookimpl
from batchwright.tables import headline
from tests.small import recipe, task

KETTLE = {"size": 1000, "cost": 50_000, "batch_cost": 10}
ECONOMICS = {"life": 2, "interest": 0.1, "installation": 2, "maintenance": 0.05, "hourly_cost": 3}
SOLD = {"price": 2, "material_cost": 1.1}


def case(*arguments, **keys):
    return batchwright.design(recipe(*arguments, **{"economics": ECONOMICS, **keys})).economics


def test_a_new_plant_by_hand():
    # A margin of 90,000, less 5,000 for maintenance, 2,000 for 200 batches and 3,000 for 1,000 h.
    found = case({"reactor": KETTLE}, product=SOLD)
    assert [found[key] for key in ("capital", "revenue", "cash_flow")] == approx([100_000, 200_000, 80_000])
    assert found["npv"] == approx(-100_000 + 80_000 / 1.1 + 80_000 / 1.21)
    assert found["payback"] == approx(1.25)
    # 100·x² = 80·x + 80, for x = 1 + IRR.
    assert found["irr"] == approx((80 + (80**2 + 4 * 100 * 80) ** 0.5) / 200 - 1)


@pytest.mark.parametrize("price", [1.21, 1.3, 2, 40])
@pytest.mark.parametrize(("life", "interest"), [(1, 0.2), (5, 0), (10, 0.08), (40, 0.15)])
def test_returns_agree_with_numpy_financial(life, interest, price):
    economics = ECONOMICS | {"life": life, "interest": interest}
    found = case({"reactor": KETTLE}, product=SOLD | {"price": price}, economics=economics)
    yearly = 100_000 * (price - 1.1) - 10_000
    flows = [-100_000, *[yearly] * life]
    assert found["npv"] == approx(numpy_financial.npv(interest, flows))
    assert found["irr"] == approx(numpy_financial.irr(flows), abs=1e-8)
    assert found["payback"] == approx(100_000 / yearly)


def test_a_plant_that_loses_money_never_pays_back():
    result = batchwright.design(recipe({"reactor": KETTLE}, product=SOLD | {"price": 1}, economics=ECONOMICS))
    assert (result.economics["irr"], result.economics["payback"]) == (None, None)
    assert "never pays back" in " ".join(headline(result))


@pytest.mark.parametrize("market", [SOLD, SOLD | {"shortfall_cost": "margin"}, SOLD | {"shortfall_cost": 7}])
def test_a_retrofit_earns_only_what_the_installed_plant_cannot(market):
    # A second kettle doubles the output in the same 1,000 h, for 200 more batches and its maintenance.
    found = case({"reactor": KETTLE | {"existing": 1000}}, demand=200_000, product=market)
    assert found["buying_nothing"]["produced"] == approx({"A": 100_000})
    assert (found["revenue"], found["cash_flow"]) == approx((400_000, 90_000 - 2000 - 5000))
    lost = {None: None, "margin": 95_000, 7: 705_000}[market.get("shortfall_cost")]
    assert found["buying_nothing"]["objective"] == approx(lost)


def test_the_installed_plant_would_make_what_earns_most():
    def product(**market):
        return {"demand": 60_000, "route": [task("reactor", 2, 5)], **market}

    def made(**products):
        return case({"reactor": KETTLE | {"existing": 1000}}, products=products)["buying_nothing"]["produced"]

    assert made(A=product(price=1), B=product(price=5)) == approx({"A": 40_000, "B": 60_000})
    assert made(A=product(), B=product(price=5)) == approx({"A": 60_000, "B": 40_000})


def test_products_without_a_price():
    stages = {"reactor": {"existing": 1000}, "still": KETTLE}
    products = {
        "old": {"demand": 10_000, "route": [task("reactor", 2, 5)], **SOLD},
        "extra": {"demand": 20_000, "route": [task("still", 2, 5)], "shortfall_cost": 4, "material_cost": 9},
        "duty": {"demand": 10_000, "route": [task("still", 2, 5)]},
    }
    result = batchwright.design(recipe(stages, products=products, economics=ECONOMICS))
    assert result.economics["cash_flow"] == approx(80_000 - 5000 - 60 * 10 - 300 * 3)
    assert "That counts no income from duty, for want of a price." in headline(result)


def test_returns_need_prices_and_a_feasible_design():
    assert "economics" not in batchwright.design(recipe()).to_dict()
    assert not {"revenue", "npv", "irr", "payback"} & case({"reactor": KETTLE}).keys()
    assert "npv" not in case({"reactor": KETTLE}, demand=1e7, product=SOLD)


def test_buying_nothing_gains_nothing():
    found = case({"reactor": KETTLE | {"existing": 2000}}, product=SOLD)
    assert [found[key] for key in ("capital", "npv", "irr", "payback")] == [0, 0, None, None]


def test_shared_costs_are_divided_by_time():
    # A has the plant for 500 h. B has it for 200 h and a changeover of 100 h, and alone needs the still.
    products = {
        "A": {"demand": 50_000, "route": [task("reactor", 2, 5)], "material_cost": 1},
        "B": {"demand": 20_000, "route": [task("reactor", 2, 5), task("still", 2, 1)], "changeover": 100},
    }
    economics = {"life": 10, "hourly_cost": 3}
    costs = case({"reactor": KETTLE, "still": KETTLE}, products=products, economics=economics)[
        "product_costs"
    ]
    assert costs["A"] == approx({"capital": 0.0625, "running": 0.05, "materials": 1, "total": 1.1125})
    assert (costs["B"]["capital"], costs["B"]["running"]) == approx(((1875 + 5000) / 20_000, 1700 / 20_000))


def test_a_saved_design_has_the_same_case_without_its_plugin(tmp_path):
    class Waste:
        @hookimpl
        def model_terms(self, model):
            yield Cost("waste", model.products["A"], 0.1 * model.products["A"].amount)

    plant = recipe(
        {"reactor": KETTLE | {"existing": 1000}}, demand=200_000, product=SOLD, economics=ECONOMICS
    )
    result = batchwright.design(plant, plugins=[Waste()])
    batchwright.save_design(result, tmp_path / "design.json")
    for found in (result, batchwright.load_design(tmp_path / "design.json")):
        assert found.economics["cash_flow"] == approx(83_000 - 10_000)
