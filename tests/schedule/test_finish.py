"""Every design says when it really ends."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner
from pytest import approx

from batchwright import Clock, charts, design, fit_whole_batches, load, load_design, rate, simulate
from batchwright.cli import cli
from batchwright.tables import headline, schedule_summary
from tests.schedule.random_designs import random_design
from tests.schedule.test_simulation import RECIPES, installed, vessel
from tests.schedule.test_whole_batches import two_vessels


@pytest.fixture
def run(tmp_path, monkeypatch):
    """In the recipe N batches end at 10·N + 8 h, and the equations fill the horizon with them."""
    monkeypatch.chdir(tmp_path)
    Path("plant.yaml").write_text(json.dumps(two_vessels() | {"scenarios": {"long": {"horizon": 200}}}))
    return lambda *words: CliRunner(env={"COLUMNS": "100"}).invoke(cli, words, catch_exceptions=False)


def is_warned(result):
    return any("% late" in warning for warning in result.warnings)


def test_the_terminal_the_json_and_the_workbook_give_the_finish(run):
    shown = run("design", "plant.yaml", "--xlsx", "a.xlsx", "--output", "a.json")
    assert "ends at 108 h, 8 h past the horizon" in shown.stdout and "8.0% late" in shown.stderr
    assert dict(openpyxl.load_workbook("a.xlsx")["Summary"].values)["Finish in whole batches (h)"] == approx(
        108
    )
    for command in ("design", "rate", "report"):
        found = json.loads(run(command, "a.json", "--json").stdout)
        assert found["finish"] == approx(108)
        assert sum("8.0% late" in warning for warning in found["warnings"]) == 1


def test_studies_give_the_finish_of_each_case(run):
    shown = run("compare", "plant.yaml", "--csv", "cases.csv")
    assert "108" in shown.stdout and "208" in shown.stdout
    assert (
        "base: The schedule ends at 108 h" in shown.stderr
        and "long: The schedule ends at 208 h" in shown.stderr
    )
    (row,) = (row for row in csv.reader(Path("cases.csv").read_text().splitlines()) if row[0] == "finish, h")
    assert list(map(float, row[2:])) == approx([108, 208])
    swept = run("sweep", "plant.yaml", "--vary", "horizon=100,200,400", "--csv", "points.csv")
    assert swept.stderr.count("Warning") == 1 and "At horizon=100" in swept.stderr
    points = csv.DictReader(Path("points.csv").read_text().splitlines())
    assert [float(point["finish"]) for point in points] == approx([108, 208, 408])


@pytest.mark.parametrize(("horizon", "warned"), [(790, True), (810, False)])
def test_only_more_than_one_percent_late_is_warned_of(horizon, warned):
    result = design(two_vessels(horizon))
    assert (result.finish, is_warned(result)) == (approx(horizon + 8), warned)


def test_an_infeasible_design_has_no_finish_and_a_fitted_one_is_not_late():
    assert design(two_vessels(largest=50)).to_dict()["finish"] is None
    assert fit_whole_batches(design(two_vessels(largest=105))).finish is None
    fitted = fit_whole_batches(design(two_vessels()))
    assert fitted.finish == approx(98) and not fitted.warnings


def test_a_design_saved_without_its_finish_gets_one():
    result = load_design(Path(__file__).parents[1] / "promised" / "penicillin_format_1.json")
    assert result.finish == approx(simulate(result).finish) and is_warned(result)


def test_a_simulation_that_has_no_time_says_so_and_claims_nothing(monkeypatch):
    monkeypatch.setattr(Clock, "expired", True)
    result = design(two_vessels(), time_limit=0)
    assert result.status != "infeasible" and result.finish is None
    assert any("no time left to simulate" in warning for warning in result.warnings)
    assert "ends at" not in " ".join(headline(result))


@pytest.mark.parametrize("seed", range(30))
def test_the_finish_is_that_of_running_every_batch(seed):
    """Even zones are timed from their first batch alone, while the bookings pass each batch through."""
    schedule = simulate(random_design(seed))
    for name, run in schedule.products.items():
        assert max(booking.end for booking in schedule.bookings(name)) == approx(run["end"], rel=1e-6)


def test_batches_beyond_those_simulated_still_count_whole():
    """80,000 batches pass a tank one for one, at 0.1 h in each vessel."""
    stages = {
        "a": {"existing": [[1]]},
        "tank": {"kind": "storage", "existing": [[2]]},
        "b": {"existing": [[1]]},
    }
    route = [{"stage": name, "size_factor": 1} | ({} if name == "tank" else {"time": 0.1}) for name in stages]
    result = rate({"horizon": 8100, "stages": stages, "products": {"A": {"demand": 80_000, "route": route}}})
    assert simulate(result).finish == approx(80_001 * 0.1)


def test_a_free_tank_that_overflows_gives_its_level():
    """Upstream makes A twice as fast as it is drawn, so half of its 10,000 kg is waiting when it ends."""
    tank = {"kind": "storage", "balance": "free", "existing": [[200]]}
    products = {
        name: {
            "demand": 10_000,
            "route": [vessel("up", u), {"stage": "t", "size_factor": 1}, vessel("down", d)],
        }
        for name, (u, d) in {"A": (1, 2), "B": (2, 1)}.items()
    }
    stages = {"up": {"existing": [[100]]}, "t": tank, "down": {"existing": [[100]]}}
    (warning,) = (
        w for w in rate({"horizon": 300, "stages": stages, "products": products}).warnings if "level" in w
    )
    assert "reaches 5,000 L" in warning and "holds 200 L" in warning


def test_warnings_cut_long_lists_of_names():
    products = {f"P{at}": {"demand": 1, "route": [vessel("a", 1)]} for at in range(40)}
    result = rate({"horizon": 100, "stages": {"a": {"existing": [[100]]}}, "products": products})
    (warning,) = (line for line in result.warnings if "Less than one batch" in line)
    assert "P0, P1, P2, P3, P4, P5 and 34 more" in warning


def test_a_reused_units_working_time_is_shown_apart_from_its_reserved_time():
    """The pot works 2 + 3 h, waits 10 h for the dryer between, and is cleaned for 1 h after each task."""
    stages = {"pot": {"existing": [[100]], "cleaning": 1}, "dryer": {"existing": [[100]]}}
    result = installed(stages, [vessel("pot", 2), vessel("dryer", 10), vessel("pot", 3)], 1000)
    (table,) = (table for table in schedule_summary(simulate(result))[1] if "Reused" in table.title)
    assert table.rows == [["A", "pot", "5", "16", "16"]]
    grid = charts.to_svg(charts.fill_and_time_use(result))
    assert all(f">{text}<" in grid for text in ("pot, reserved", "pot, working", f"{100 * 5 / 16:.0f}"))
    assert "reserved, idle" in charts.to_svg(charts.occupancy(result))


@pytest.mark.parametrize("reason", ["off the catalogue", "late in whole batches"])
def test_steps_of_the_sizer_below_the_design_say_why(reason):
    recipe = load(two_vessels(), {"stages.a.size": [80, 160]} if "catalogue" in reason else {})
    result = design(recipe) if "catalogue" in reason else fit_whole_batches(design(recipe), exact=False)
    figure = charts.convergence(result)
    fitting = figure.axes[0].lines[1].get_ydata()
    assert all(cost >= result.objective * (1 - 1e-4) for cost in fitting)
    below = figure.axes[0].lines[2].get_ydata()
    assert len(below) and reason in charts.to_svg(figure)


def test_a_search_of_catalogues_alone_has_its_steps_too():
    result = design(load(two_vessels(), {f"stages.{name}.size": [40, 80, 160] for name in "ab"}))
    assert charts.convergence(result).axes[0].lines[0].get_ydata()[-1] == approx(result.objective)


def test_an_ordinary_convergence_chart_gives_no_such_reason():
    assert "catalogue" not in charts.to_svg(charts.convergence(design(RECIPES / "robinson_loonkar.yaml")))
