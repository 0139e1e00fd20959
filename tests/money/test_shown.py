"""Yearly costs and the business case, wherever they are shown."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import batchwright
from batchwright import charts

# Capital 100,000 and a cash flow of 80,000 for two years at 10%: an NPV of 38,843.
PLANT = """\
horizon: 1000
units: {currency: EUR}
economics: {life: 2, interest: 10%, installation: 2, maintenance: 5%, hourly_cost: 3}
stages:
  kettle: {size: 1000, cost: 50000, batch_cost: 10}
products:
  A: {demand: 100000, price: 2, material_cost: 1.1, route: [{stage: kettle, size_factor: 2, time: 5}]}
scenarios:
  long: {economics.life: 10}
  plain: {economics: null}
"""
NPV = 80_000 / 1.1 + 80_000 / 1.21 - 100_000
UNLIKE = ["--set", "economics=null", "--set", "products.A.shortfall_cost=margin"]


@pytest.fixture
def run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    Path("plant.yaml").write_text(PLANT)

    return run


def test_the_terminal_the_workbook_and_the_report(run):
    text = run("design", "plant.yaml", "--details", "--xlsx", "plant.xlsx", "--report", "plant.html").stdout
    page = Path("plant.html").read_text()
    for words in (
        "Cost 67,619 EUR a year, for a capital of 100,000 EUR.",
        "NPV 38,843 EUR over 2 years at 10%, IRR 38.0%, payback in 1.25 years.",
        "Cost of each kg",
        "capital recovery",
    ):
        assert words in text and words in page
    assert all(f'<figure class="{kind}"' in page for kind in ("terms", "cash"))
    book = openpyxl.load_workbook("plant.xlsx")
    summary, product = dict(book["Summary"].values), dict(zip(*book["Products"].values, strict=True))
    assert (summary["NPV (EUR)"], summary["Cost term: batch_cost (EUR a year)"]) == approx((NPV, 2000))
    assert product["Total cost (EUR/kg)"] == approx(1.1 + 0.67619, 1e-5)


def test_the_charts_add_up(run):
    result = batchwright.design("plant.yaml")
    paid, discounted = charts.cash_flow(result).axes[0].lines[1:3]
    assert list(paid.get_ydata()) == approx([-100_000, -20_000, 60_000])
    assert discounted.get_ydata()[-1] == approx(NPV)
    texts = {text.get_text() for text in charts.cost_by_stage(result).axes[0].texts}
    assert texts == {"kettle", "64,619 (96%)", "hourly cost", "3,000 (4%)"}


@pytest.mark.parametrize(
    "override",
    ["economics=null", "economics.life=0.5", "economics.life=1e6", "products.A.price=null", "horizon=1"],
)
def test_a_report_is_written_in_every_case(run, override):
    run(
        "design",
        "plant.yaml",
        "--set",
        override,
        "--report",
        "plant.html",
        "--csv",
        "out",
        code=3 * ("hor" in override),
    )


def test_compare_keeps_yearly_costs_apart_from_others(run):
    text = run("compare", "plant.yaml", "--csv", "cases.csv", "--chart", "cases.svg").stdout
    assert "67,619 a year" in text and text.count("cheapest") == 3 and "cannot be compared" in text
    rows = {
        row[0]: row[2:] for row in csv.reader(Path("cases.csv").read_text(encoding="utf-8-sig").splitlines())
    }
    assert (float(rows["NPV"][0]), rows["NPV"][2], float(rows["capital"][1])) == (approx(NPV), "", 100_000)


def test_a_sweep_has_the_returns_of_each_point(run):
    text = run("sweep", "plant.yaml", "--vary", "products.A.price=1,2", "--csv", "points.csv").stdout
    assert "Yearly cost" in text and "38,843" in text
    losing, earning = csv.DictReader(Path("points.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (losing["payback"], float(earning["npv"]), float(earning["term hourly_cost"])) == (
        "",
        approx(NPV),
        3000,
    )


def test_explain_prices_demand_by_its_running_costs_and_offers_no_horizon_beyond_a_year(run):
    spare = batchwright.explain(batchwright.load("plant.yaml", ["horizon=2000"]))
    assert spare.product_costs["A"] == approx((10 + 5 * 3) / 500)
    for demand, is_offered in ((1e7, True), (2e7, False)):
        remedies = batchwright.explain(batchwright.load("plant.yaml", {"products.A.demand": demand})).remedies
        assert remedies and any(row["key"] == "horizon" for row in remedies) == is_offered


@pytest.mark.parametrize(
    "command", [["check"], ["design"], ["explain"], ["moves"], ["sweep", "--vary", "horizon=1000,1100"]]
)
def test_a_shortfall_without_economics_is_told_once_what_it_is_weighed_against(run, command):
    assert run(*command, "plant.yaml", *UNLIKE).stderr.count("is weighed against") == 1
    assert "is weighed against" not in run(*command, "plant.yaml", *UNLIKE[2:]).stderr


@pytest.mark.parametrize(("quoted", "is_warned"), [(99, True), (100, False), (10_000, False), (10_100, True)])
def test_a_quote_that_is_scaled_more_than_tenfold_is_warned_of(run, quoted, is_warned):
    cost = f"stages.kettle.cost={{price: 50000, at: {quoted}, exponent: 0.6}}"
    assert ("tenfold" in run("design", "plant.yaml", "--set", cost).stderr) == is_warned


def test_prices_lists_a_book_with_ranges_and_sources(run):
    text, book = run("prices").stdout, json.loads(run("prices", "--json").stdout)
    assert all(words in text for words in ("0.5 to 100 m3", "Towler and Sinnott", "532.9", "±30%"))
    assert len(book["types"]) == 9 and all(entry["source"] for entry in book["types"])
    Path("own.csv").write_text("type,unit,min,max,fixed,source\nvat,hL,5,80,9000,Our files\n")
    assert all(words in run("prices", "own.csv").stdout for words in ("5 to 80 hL", "9,000", "Our files"))
    assert "not a price book" in run("prices", "plant.yaml", code=2).stderr
