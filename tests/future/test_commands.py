"""Designs for an uncertain future, at the command line."""

import json
from pathlib import Path
from statistics import NormalDist

import openpyxl
import pytest
from click.testing import CliRunner
from pytest import approx

from batchwright.cli import cli

# The vessel makes 100 kg for each litre.
PLANT = """\
horizon: 1000
stages:
  kettle:
    size: {min: 100, max: 1200}
    cost: {factor: 100, exponent: 0.6}
    parallel: {in_phase: 1, out_of_phase: 2}
products:
  A: {demand: 100000, route: [{stage: kettle, size_factor: 2, time: 5}]}
uncertainty:
  products.A.demand: {normal: [100000, 10000]}
scenarios:
  slump: {products.A.demand: 80000}
  boom: {products.A.demand: 115000}
  dearer: {stages.kettle.cost.factor: 200}
"""
SCENARIOS = ["--set", "design_for.scenarios={slump: 3, boom: 1}"]
CONFIDENCE = ["--confidence", "0.95"]
SIZES = {"scenarios": 1150, "confidence": NormalDist(1000, 100).inv_cdf(0.95)}
OPTIONS = {"scenarios": SCENARIOS, "confidence": CONFIDENCE}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    Path("plant.yaml").write_text(PLANT)

    def run(*words, code=0):
        result = CliRunner().invoke(cli, words, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.stdout if "--json" in words else " ".join(result.output.split())

    return run


@pytest.mark.parametrize(
    ("kind", "words"), [("scenarios", "One plant serves 2 scenarios"), ("confidence", "a chance of 95")]
)
def test_a_saved_design_is_explained_reported_and_rated(run, kind, words):
    objective = 100 * SIZES[kind] ** 0.6
    assert words in run("design", "plant.yaml", *OPTIONS[kind], "--output", "saved.json")
    assert json.loads(run("explain", "saved.json", "--json"))["objective"] == approx(objective, rel=1e-4)
    run("report", "saved.json", "--report", "page.html")
    assert words in Path("page.html").read_text(encoding="utf-8")
    risk = json.loads(run("risk", "plant.yaml", "--design", "saved.json", "--samples", "100000", "--json"))
    assert risk["probability"] == approx(NormalDist(1000, 100).cdf(SIZES[kind]), abs=0.005)


def test_the_workbook_has_each_scenario(run):
    run("design", "plant.yaml", *SCENARIOS, "--output", "saved.json")
    run("report", "saved.json", "--xlsx", "book.xlsx")
    names = {row[0] for row in openpyxl.load_workbook("book.xlsx")["Scenarios"].values}
    assert names >= {"slump", "boom"}


def test_rate_tells_the_chance_and_the_scenario_that_a_nominal_design_misses(run):
    run("design", "plant.yaml", "--output", "nominal.json")
    rate = ["rate", "plant.yaml", "--design", "nominal.json"]
    assert "but this plant has 50" in run(*rate, "--set", "design_for.confidence=0.95")
    assert '"boom"' in run(*rate, *SCENARIOS, code=3)


def test_a_sweep_of_the_confidence_marks_the_second_vessel(run):
    """One vessel reaches 97.7%."""
    vary = ["--vary", "design_for.confidence=0.9,0.97,0.99"]
    runs = json.loads(run("sweep", "plant.yaml", *vary, "--chart", "safety.png", "--json"))["runs"]
    sizes = [NormalDist(1000, 100).inv_cdf(chance) for chance in (0.9, 0.97, 0.99)]
    costs = [100 * sizes[0] ** 0.6, 100 * sizes[1] ** 0.6, 200 * (sizes[2] / 2) ** 0.6]
    assert [own["result"]["objective"] for own in runs] == approx(costs, rel=1e-4)
    assert [bool(own["changes"]) for own in runs] == [False, False, True]
    assert Path("safety.png").read_bytes().startswith(b"\x89PNG")


def test_a_confidence_out_of_reach_exits_3(run):
    told = run(
        "design",
        "plant.yaml",
        "--confidence",
        "0.99",
        "--set",
        "stages.kettle.parallel.out_of_phase=1",
        code=3,
    )
    assert "97.7" in told


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "design_for.scenarios={boom: 1, dearer: 1}"], "changes stages.kettle"),
        (["--set", "design_for.scenarios={bom: 1}"], 'Did you mean "boom"?'),
        (["--set", "design_for.scenarios={boom: 0}"], "more than 0"),
        (["--set", "design_for.scenarios={boom: -1}"], "design_for.scenarios.boom"),
        ([*CONFIDENCE, "--set", "uncertainty=null"], "nothing is uncertain"),
        ([*CONFIDENCE, *SCENARIOS], "either scenarios or a confidence"),
        (["--confidence", "1"], "99.9%"),
        (["--confidence", "95"], "95%"),
    ],
)
def test_contradictions_exit_2(run, options, words):
    assert words in run("design", "plant.yaml", *options, code=2)
