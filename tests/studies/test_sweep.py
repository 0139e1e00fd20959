import csv
import json
from pathlib import Path

import numpy as np
import pytest

from batchwright import InputError, load, sweep
from batchwright.studies.grid import Grid


def test_flatz_switches_from_buying_to_making_between_68_and_70(run, ask):
    words = ("sweep", "flatz.yaml", "--vary", "products.A.shortfall_cost=66:72:4")
    runs = ask(*words)["runs"]
    assert [r["set"] for r in runs] == [{"products.A.shortfall_cost": price} for price in (66, 68, 70, 72)]
    assert [r["result"]["products"]["A"]["produced"] for r in runs] == pytest.approx(
        [0, 0, 32_000, 32_000], abs=3
    )
    # Proved optima: 5,382,590 with all of A bought at 60, and 5,665,102 with all of it made.
    costs = [5_382_590 + 6 * 32_000, 5_382_590 + 8 * 32_000, 5_665_102, 5_665_102]
    assert [r["result"]["objective"] for r in runs] == pytest.approx(costs, rel=1e-4)
    assert [r["changes"] for r in runs] == [[], [], ["A: not made → made"], []]
    shown = run(*words, "--resume").stdout
    assert "Between 68 and 70: A: not made → made" in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_a_grid_runs_in_order_and_an_infeasible_point_is_a_row(ask, one_vessel):
    vary = ("--vary", "products.P.demand=30000,60000", "--vary", "horizon=500,1000")
    runs = ask("sweep", one_vessel, *vary, "--csv", "out.csv", "--chart", "out.png")["runs"]
    assert [list(r["set"].values()) for r in runs] == [[d, h] for d in (30_000, 60_000) for h in (500, 1000)]
    assert [r["result"]["status"] == "infeasible" for r in runs] == [False, False, True, False]
    assert [r["changes"] for r in runs] == [[], [], ["feasible → infeasible"], ["infeasible → feasible"]]
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [float(row["pot size"] or 0) for row in rows] == pytest.approx([1200, 600, 0, 1200], rel=1e-4)
    assert (rows[2]["objective"], float(rows[2]["hours_missing"])) == ("", pytest.approx(100))
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_the_python_api_takes_any_values(one_vessel):
    calls = []
    found = sweep(one_vessel, {"horizon": np.array([800, 1600])}, progress=lambda *call: calls.append(call))
    assert [run.objective for run in found.runs] == pytest.approx([150_000, 75_000], rel=1e-4)
    assert calls == [(1, 2), (2, 2)]
    assert json.loads("".join(found.json_lines())) == found.to_dict()
    assert found.runs[-1].set == {"horizon": 1600}
    assert sweep(one_vessel, "horizon=50 d,1200").runs[0].objective == pytest.approx(100_000, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2.5, 1e3", (1, 2.5, 1000.0)),
        ("0.1:0.5:5", (0.1, 0.2, 0.3, 0.4, 0.5)),
        ("3:1:3", (3, 2, 1)),
        ("10h:20h:2", ("10 h", "20 h")),
        ("null,true,free", (None, True, "free")),
        ("[1, 2],{min: 1, max: 2}", ([1, 2], {"min": 1, "max": 2})),
        ("'a,b',\"7\",it's", ("a,b", "7", "it's")),
        ("1:30,2:00", ("1:30", "2:00")),
    ],
)
def test_values_are_read(text, values):
    assert Grid.of(f"key={text}").axes == {"key": values}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "horizon"], "KEY=a,b,c"),
        (["--vary", "horizon="], "a value is missing"),
        (["--vary", "horizon=1:2"], "low:high:count"),
        (["--vary", "horizon=1:2:0.5"], "It is not a step"),
        (["--vary", "horizon=1:nan:3"], "not a finite number"),
        (["--vary", "horizon=1,000,2,000"], "not 1,000"),
        (["--vary", "horizon=[1"], "not valid YAML"),
        (["--vary", "horizn=900"], 'Did you mean "horizon"?'),
        (["--vary", "horizon=900,-1"], "(at horizon=-1)"),
        (["--vary", "horizon=1", "--vary", "horizon=2"], "given twice"),
        (["--vary", "horizon=1:2:1000", "--vary", "products.P.demand=1:2:1000"], "1,000,000 points"),
        (["--vary", "horizon=900", "--csv", "absent/out.csv"], "does not exist"),
        (["--vary", "horizon=900", "--csv", "pot.yaml"], "this command reads it"),
        (["--vary", "horizon=900", "--chart", "out.bmp"], ".png, .svg or .pdf"),
        (["--vary", "horizon=900", "--checkpoint", "flatz.yaml"], "not the checkpoint"),
        (["--vary", "horizon=900", "--sizer", "zonewize"], 'Did you mean "zonewise"?'),
        (["--vary", "horizon=900", "--jobs", "2", "--scheduler", "127.0.0.1:1"], "Choose one"),
    ],
)
def test_bad_input_is_refused_before_any_work(run, one_vessel, saboteur, words, message):
    assert message in run("sweep", one_vessel, "--plugin", saboteur, *words, code=2).stderr
    assert not Path("started").exists()


def test_a_point_that_raises_is_reported_and_tried_again_on_resume(run, ask, one_vessel, saboteur):
    words = ("sweep", one_vessel, "--vary", "horizon=800,900,1000", "--plugin", saboteur)
    Path("raise-900").touch()
    failed = run(*words, "--json", "--chart", "out.svg", code=1)
    runs = json.loads(failed.stdout)["runs"]
    assert [r["result"] is None for r in runs] == [False, True, False]
    assert "sabotage" in runs[1]["error"] and "Failed at horizon=900" in failed.stderr
    Path("raise-900").unlink()
    assert all(r["result"] for r in ask(*words, "--resume")["runs"])
    assert Path("started").read_text().split() == ["800", "900", "1000", "900"]


def test_resume_refuses_whatever_has_changed(run, one_vessel):
    words = ("sweep", one_vessel, "--vary", "horizon=800")
    run(*words)
    assert "search options" in run(*words, "--resume", "--no-exact", code=2).stderr
    assert "--set" in run(*words, "--resume", "--set", "products.P.demand=5", code=2).stderr
    run(*words, "--checkpoint", "own.jsonl")
    other = ("sweep", one_vessel, "--vary", "horizon=900", "--checkpoint", "own.jsonl", "--resume")
    assert "other keys or values" in run(*other, code=2).stderr
    recipe = Path(one_vessel)
    recipe.write_text("# A comment changes nothing.\n" + recipe.read_text())
    assert "Took 1 of 1" in run(*words, "--resume").stderr
    recipe.write_text(recipe.read_text().replace("60000", "60001"))
    assert "the recipe has changed" in run(*words, "--resume", code=2).stderr


def test_a_torn_line_is_designed_again_and_unfinished_work_is_never_overwritten(one_vessel, timeless):
    path, vary = Path("points.jsonl"), {"horizon": [800, 900, 1000]}
    whole = timeless(sweep(one_vessel, vary, checkpoint=path).to_dict())
    torn = path.read_bytes()[:-40]
    path.write_bytes(torn)
    resumed = sweep(one_vessel, vary, checkpoint=path, resume=True)
    assert (resumed.resumed, timeless(resumed.to_dict())) == (2, whole)
    assert sweep(one_vessel, vary, checkpoint=path, resume=True).resumed == 3
    path.write_bytes(torn)
    assert "2 of 3 points" in sweep(one_vessel, vary, checkpoint=path).warnings[0]
    assert Path("points.jsonl.previous").read_bytes() == torn
    with pytest.raises(InputError, match="needs the checkpoint"):
        sweep(one_vessel, vary, resume=True)


def test_names_stay_text(run, one_vessel):
    text = Path(one_vessel).read_text().replace('"pot"', '"=1+1"').replace('"P"', '"[b]$^$"')
    Path(one_vessel).write_text(text)
    recipe = load(one_vessel, {"name": "$x^$"})
    found = sweep(recipe, {'products["[b]$^$"].demand': [30_000, 60_000], "name": ["@a", "$b_$"]})
    cells = [cell for row in csv.reader(found.to_csv().splitlines()) for cell in row]
    assert "'=1+1 size" in cells and not any(cell.startswith(("=", "@")) for cell in cells)
    found.chart().savefig("out.png")  # Read as mathematics, these names would raise.
    assert "[b]$^$" in run("sweep", one_vessel, "--vary", 'products["[b]$^$"].demand=1000').stdout
