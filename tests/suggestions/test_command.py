"""`batchwright suggest` as a user runs it. See `line.py` for the plant and its closed forms."""

import csv
import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from openpyxl import load_workbook
from pytest import approx

import batchwright
from batchwright import Change, hookimpl
from tests.suggestions.line import line, line_file, only, proposed, suggested

AWKWARD = """
horizon: 60 d
units: {size: L, currency: USD}
parallel: {in_phase: 1, out_of_phase: 1}
stages:
  R-1.a: {unit: m3, size: {min: 0.1, max: 20}, cost: {factor: 90000, exponent: 0.8}}
  "NO": {size: {min: 50, max: 9000}, cost: {factor: 300, exponent: 0.8}}
  pump: {kind: semicontinuous, unit: L/min, size: {min: 5, max: 200}, cost: {factor: 300, exponent: 0.5}}
  filter: {unit: m2, size: {min: 0.1, max: 20}, cost: {factor: 90000}}
products:
  'grade=1, 6" cake':
    demand: 100 t
    route:
      - stage: R-1.a
        size_factor: 2 L/kg
        time: {fixed: 480 min, factor: 0.001}
        fed_by: {wash.1: [{stage: "NO", size_factor: 1, time: "12:00"}]}
      - {stage: pump, duty_factor: 2 L/kg}
      - {stage: filter, size_factor: 0.002, time: 2}
"""
CHEAPER = """
from batchwright import Change, hookimpl


@hookimpl
def suggest_changes(design):
    yield Change("tender", "dryer", "Another maker sells it.", {"stages.dryer.cost.factor": 75})
    yield Change("tender", "dryer", "It is a slip.", ["stages.drier.cost.factor=75"])
"""


def as_options(overrides):
    return [word for override in overrides for word in ("--set", override)]


def assert_reproduced(ask, *recipe):
    found = ask("suggest", *recipe)
    base = ask("design", *recipe)["objective"]
    for row in found["suggestions"]:
        assert list(row) == ["kind", "stage", "saving", "assumes", "set"]
        assert base - ask("design", *recipe, *as_options(row["set"]))["objective"] == approx(row["saving"])
    figures = [row["saving"] for row in found["suggestions"]]
    assert figures == sorted(figures, reverse=True)
    assert [row for row in found["passed_over"] if row["outcome"] != "no_gain"] == []
    return {(row["kind"], row["stage"]) for row in found["suggestions"]}


def test_design_reproduces_each_saving_through_odd_names_units_and_a_side_route(ask):
    Path("awkward.yaml").write_text(AWKWARD)
    found = assert_reproduced(ask, "awkward.yaml")
    assert found >= {("tank", "R-1.a"), ("time", "NO"), ("split", "NO"), ("size_factor", "filter")}


def test_design_reproduces_them_for_a_step_table_under_the_user_s_own_overrides(ask):
    Path("steps.csv").write_text("product,stage,size factor,time (min)\nA,reactor,2,480\nA,dryer,2,120\n")
    data = json.loads(Path(line_file()).read_text())
    del data["products"]["A"]["route"]
    Path("table.yaml").write_text(json.dumps(data | {"routes": "steps.csv"}))
    found = assert_reproduced(ask, "table.yaml", "--set", "units.currency=USD")
    assert {kind for kind, _ in found} == {"tank", "merge", "split", "loads", "time", "size_factor"}


def test_an_uncertain_input_follows_its_step():
    recipe = line('uncertainty={"products.A.route[1].time": {uniform: [1, 3]}, horizon: {normal: [1000, 9]}}')
    (change,) = proposed(recipe, "tank")
    changed = batchwright.load(recipe, change.set)
    step, horizon = (uncertain.path for uncertain in changed.uncertainty)
    assert (changed.products["A"].route[step[3]].stage, horizon) == ("dryer", ("horizon",))


def test_the_terminal_s_options_can_be_pasted(run, ask):
    shown = run("suggest", line_file(), *only("split")).stdout
    assert "1. Split, reactor: saves 120,000 EUR (37.5%)" in shown
    assert "the last 3 h of A" in " ".join(shown.split())
    last = shown[shown.index("--set 'stages.reactor_2") :]
    assert ask("design", "line.yaml", *shlex.split(last.replace("\\\n", "")))["objective"] == approx(240_000)


def test_an_infeasible_recipe_is_told_what_makes_it_feasible(ask):
    # The dryer holds 700 kg, so only a cycle of 7 h or less will do.
    recipe = (line_file(), "--set", "stages.dryer.size.max=1400", *only("split", "tank", "chemistry"))
    found = ask("suggest", *recipe, code=3)
    assert (found["objective"], found["suggestions"]) == (None, [])
    assert [(row["kind"], row["objective"]) for row in found["remedies"]] == [
        ("split", approx(200_000)),
        ("split", approx(240_000)),
    ]
    assert [tank["worth"] for tank in found["unpriced_tanks"]] == [None]


def test_a_recipe_for_several_futures_is_taken_one_at_a_time(run, ask):
    futures = as_options(["scenarios={slow: {horizon: 2000}}", "design_for={scenarios: {slow: 1}}"])
    assert "--set design_for=null" in run("suggest", line_file(), *futures, code=2).stderr
    found = ask("suggest", "line.yaml", *futures, "--set", "design_for=null", *only("merge"))
    assert found["suggestions"][0]["saving"] == approx(120_000)


def test_a_plant_that_costs_nothing(run):
    installed = as_options(f"stages.{name}={{existing: [[2000]]}}" for name in ("reactor", "dryer"))
    assert "nothing to save" in run("suggest", line_file(), *installed).stdout


def test_a_plugin_adds_a_kind_on_any_executor(ask):
    Path("cheaper.py").write_text(CHEAPER)
    here, there = (
        ask("suggest", line_file(), "--plugin", "cheaper.py", *only(), "--jobs", jobs) for jobs in (1, 2)
    )
    assert here["suggestions"] == there["suggestions"]
    (row,), (slip,) = here["suggestions"], here["passed_over"]
    assert (row["kind"], row["saving"]) == ("tender", approx(1600 * 25))
    assert slip["outcome"] == "refused" and 'Did you mean "dryer"' in here["warnings"][-1]
    with ThreadPoolExecutor(2) as threads:
        found = suggested(line(), plugins=["cheaper.py"], executor=threads)
    assert found.to_dict()["suggestions"] == here["suggestions"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield 3", "must yield Change"),
        ("yield Change('k', 'kiln', 'So.', {'horizon': 5})", '"kiln", which is not a stage'),
        ("yield Change('k', None, '', {'horizon': 5})", "kind and assumes as text"),
        ("yield Change('k', None, 'So.', {})", "without any override"),
        ("yield Change('k', None, 'So.', {'horizon': object()})", "cannot be typed"),
        ("yield Change('k', None, 'So.', {'horizon': 2000}, unpriced_tank='dryer')", "adds no such tank"),
        ("yield 1 / 0", "failed in suggest_changes"),
    ],
)
def test_a_faulty_plugin_is_named(run, body, message):
    Path("faulty.py").write_text(CHEAPER.partition("    yield")[0] + f"    {body}\n")
    said = run("suggest", line_file(), "--plugin", "faulty.py", *only(), code=1).stderr
    assert 'Plugin "faulty"' in said and message in said


class Horizons:
    """Ever longer horizons, without end. One of H hours makes the plant cost 320,000 · 1000/H."""

    @hookimpl
    def suggest_changes(self):
        for hours in range(1100, 10**9, 100):
            yield Change("horizon", None, "There is more time.", {"horizon": hours})


def test_without_proofs_only_the_likeliest_are_redesigned():
    found = suggested(line(), plugins=[Horizons()], exact=False, redesigns=1)
    assert [(row.set, row.saving) for row in found.suggestions] == [
        (["horizon=1400"], approx(320_000 * (1 - 1000 / 1400), rel=1e-3))
    ]
    assert [row.outcome for row in found.passed_over] == ["unconfirmed"] * 3
    assert "Only the first 4 changes of Horizons" in found.warnings[-1]


def test_ctrl_c_keeps_what_is_confirmed():
    def press(done, total, what):
        if (done, what) == (1, "redesigns"):
            raise KeyboardInterrupt

    found = suggested(line(), "split", progress=press)
    assert found.cut_short and [row.saving for row in found.suggestions] == [approx(120_000)]
    assert [row.outcome for row in found.passed_over] == ["unconfirmed"]


def test_with_no_time_nothing_is_claimed(ask):
    found = ask("suggest", line_file(), "--time-limit", 0)
    assert found["cut_short"] and not found["suggestions"] and "time limit" in found["warnings"][-1]


def test_changes_are_proposed_from_the_recipe_s_own_routes():
    example = Path(__file__).parents[2] / "docs" / "examples" / "split_task" / "split_task.py"
    # The move makes it 4 h in each of two reactors, and so a tenth less time saves a tenth of 240,000.
    found = suggested(line("plugins.split_task={reactor: {}}"), "chemistry", plugins=[example], redesigns=3)
    assert (found.suggestions[0].kind, found.suggestions[0].saving) == ("time", approx(24_000, rel=1e-3))


def test_reports_include_them_and_so_do_those_of_the_saved_design(run):
    run("suggest", line_file(), *only("merge", "tank"), "--output", "line.json")
    run("report", "line.json", "--report", "line.html", "--xlsx", "line.xlsx", "--csv", "tables")
    page = Path("line.html").read_text(encoding="utf-8")
    assert "120,000 EUR (37.5%)" in page and "--set &#39;reuse.dryer_in_reactor=" in page
    merge, tank = csv.DictReader(Path("tables/suggestions.csv").read_text("utf-8-sig").splitlines(True))
    assert float(merge["Saving (EUR)"]) == approx(120_000)
    assert float(tank["Most worth paying (EUR)"]) == approx(120_000, rel=1e-3)
    assert load_workbook("line.xlsx")["Suggestions"]["A2"].value == "merge"


def test_an_output_may_not_replace_the_recipe(run):
    assert "line.yaml" in run("suggest", line_file(), "--output", "line.yaml", code=2).stderr
