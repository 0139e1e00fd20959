"""What is said of a plan: its business case, what phasing saves, and each year's chance."""

from statistics import NormalDist

import numpy_financial
from pytest import approx

import batchwright
from batchwright import charts
from tests.years.test_plans import doubling


def priced():
    data = doubling(interest=0.1, later_premium=0.2)
    data["products"]["A"]["price"] = 0.2
    return data


def test_the_business_case_spends_capital_in_its_year():
    flows = [-50_000, *[20_000] * 5, *[40_000] * 5]
    flows[5] -= 60_000
    # The second unit has five of its ten yearly charges left when the life ends.
    flows[10] += numpy_financial.pv(0.1, 5, numpy_financial.pmt(0.1, 10, 60_000))
    case = batchwright.design(priced()).economics
    assert case["capital"] == approx(110_000)
    assert (case["npv"], case["irr"]) == approx((numpy_financial.npv(0.1, flows), numpy_financial.irr(flows)))
    # The first unit is paid off in 2.5 years, but the second leaves 10,000 owing after five.
    assert case["payback"] == approx(5 + 10_000 / 40_000)


def test_the_npv_ranks_plans_as_the_objective_does():
    phased, at_once = (
        batchwright.design(batchwright.load(priced(), {"economics.phased": own})) for own in (True, False)
    )
    worth = numpy_financial.pv(0.1, 10, phased.objective - at_once.objective)
    assert phased.economics["npv"] - at_once.economics["npv"] == approx(worth)


def test_explain_says_what_phasing_saves():
    other = batchwright.explain(batchwright.design(doubling())).alternatives["at_once"]
    assert (other["objective"], other["saving"], other["capital"]) == approx((10_000, 2500, 100_000))


def test_risk_gives_each_year_the_units_that_stand_then():
    uncertainty = {
        "products.A.demand.2030": {"normal": [90_000, 10_000]},
        "products.A.demand.2035": {"normal": [200_000, 10_000]},
    }
    risk = batchwright.risk(doubling() | {"uncertainty": uncertainty}, samples=20_000)
    chances = {year: own.probability for year, own in risk.years.items()}
    assert chances == approx({2030: NormalDist().cdf(1), 2035: 0.5}, abs=0.015)
    assert risk.probability == chances[2035]


def test_the_report_has_the_plan_and_its_chart(tmp_path):
    result = batchwright.design(priced())
    batchwright.write_report(result, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Purchases", "Capacity and demand", "2035 to 2039", "60,000"))
    (axes,) = charts.capacity_and_demand(result).axes
    assert [list(own.get_data().values) for own in axes.patches] == [approx([100_000, 200_000])] * 2
