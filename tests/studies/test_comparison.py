import csv
from pathlib import Path

import pytest

from batchwright import compare, design, load, save_design


def test_penicillin_scenarios_reach_the_proved_optima():
    proved = {
        "two_tanks": 2_407_508,
        "free_balance": 2_324_548,
        "no_tank_no_reuse": 4_019_915,
        "one_tank_no_reuse": 2_614_830,
        "two_tanks_no_reuse": 2_483_733,
        "free_balance_no_reuse": 2_479_793,
    }
    found = compare("penicillin.yaml", scenarios=proved)
    assert {case.name: case.objective for case in found.cases} == pytest.approx(proved, rel=1e-4)
    assert set(load("penicillin.yaml").scenarios) == {*proved, "no_tank", "one_tank"}
    rows = {row.item: row for row in found.rows}
    assert rows["fermenter"].values[2] == "4 out of phase"
    assert rows["cart"].differs == [False, False, True, True, False, False]
    assert not any(rows["therapeutic made"].differs)


def test_a_recipe_alone_is_compared_with_all_its_scenarios(run, ask):
    found = ask("compare", "flatz.yaml")
    costs = {run["name"]: run["result"]["objective"] for run in found["runs"]}
    assert costs == pytest.approx(
        {"base": 5_665_102, "must_make": 5_665_102, "buy_at_60": 5_382_590}, rel=1e-4
    )
    items = [difference["item"] for difference in found["differences"]]
    assert "A made" in items and "B made" not in items
    shown = run("compare", "flatz.yaml", "buy_at_60").stdout
    assert [line.split()[2:] for line in shown.splitlines() if line.startswith("A made")] == [
        ["32,000", "0", "*"]
    ]
    assert max(map(len, shown.splitlines())) <= 80


def test_overrides_apply_after_every_scenario_and_an_infeasible_one_is_a_row(run, ask, one_vessel):
    scenarios = "scenarios={slow: {horizon: 2000}, '=rush$^$': {horizon: 10}}"
    words = ("compare", one_vessel, "--set", scenarios, "--set", "products.P.demand=30000")
    runs = ask(*words, "--csv", "out.csv", "--chart", "out.pdf")["runs"]
    assert [run["result"]["objective"] for run in runs[:2]] == pytest.approx([60_000, 30_000], rel=1e-4)
    heading, statuses, *_ = csv.reader(Path("out.csv").read_text().splitlines())
    assert (heading[2:], statuses[-1]) == (["base", "slow", "'=rush$^$"], "infeasible")
    assert Path("out.pdf").read_bytes().startswith(b"%PDF")
    assert "290 h short" in run(*words).stdout


def test_saved_designs_results_and_recipes_mix(ask, one_vessel):
    fast, slow = (design(load(one_vessel, {"horizon": horizon})) for horizon in (800, 1600))
    save_design(fast, "fast.json")
    save_design(slow, "slow.json")
    runs = ask("compare", "fast.json", one_vessel, "--design", "slow.json")["runs"]
    costs = {run["name"]: run["result"]["objective"] for run in runs}
    assert costs == pytest.approx({"fast": 150_000, "pot": 120_000, "slow": 75_000}, rel=1e-4)
    assert [case.name for case in compare([fast, slow]).cases] == ["pot", "pot (2)"]
    assert compare(fast, slow, names=["a", "b"]).to_dict()["differences"][0] == {
        "item": "cost",
        "values": {"a": fast.objective, "b": slow.objective},
    }


def test_a_case_that_fails_does_not_stop_the_rest(ask, one_vessel, saboteur):
    Path("raise-1000").touch()
    words = ("--set", "scenarios={slow: {horizon: 2000}}", "--plugin", saboteur)
    base, slow = ask("compare", one_vessel, *words, code=1)["runs"]
    assert "sabotage" in base["error"]
    assert slow["result"]["objective"] == pytest.approx(60_000, rel=1e-4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pot.yaml"], "nothing to compare"),
        (["flatz.yaml", "must_mak"], 'Did you mean "must_make"?'),
        (["flatz.yaml", "absent.json"], "no such file"),
        (["pot.yaml", "--set", "scenarios={days: {units.time: d}}"], "units.time"),
        ([], "Name a recipe"),
    ],
)
def test_refusals(run, one_vessel, words, message):
    assert message in run("compare", *words, code=2).stderr
