"""The answer fits a terminal of 80 by 24, and its tables say what they seem to."""

import re

import pytest
from pytest import approx

import batchwright
from batchwright.tables import headline, tables
from tests.published import RECIPES
from tests.small import recipe, task, vessel

WHOLE = {"whole_batches": True}


def table(result, title):
    (found,) = (own for own in tables(result) if own.title == title)
    return found


@pytest.mark.parametrize("path", sorted(RECIPES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_bundled_recipe_answers_on_the_first_screen_and_no_row_wraps(path, run, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(
        batchwright.Clock, "budget", batchwright.Budget(moves=2, least_tree=2, most_tree=2, steps=1)
    )
    saved = tmp_path / "design.json"
    screen = "\n".join(run("design", path, "--output", saved).stdout.splitlines()[:24])
    for answer in ("Cost ", "Optimal|Feasible", "The pace is set by", "(?m)^(Equipment|Purchases)$"):
        assert re.search(answer, screen)
    result, done = batchwright.load_design(saved), run("report", saved, "--details")
    assert set(result.stages) <= set(screen.split())
    assert max(map(len, done.output.splitlines())) <= 80
    lines = {" ".join(line.split()) for line in done.stdout.splitlines()}
    for own in tables(result):
        assert {" ".join(" ".join(row).split()) for row in own.rows} <= lines
        if own.title == "Moves that paid":
            assert all(row[2] for row in own.rows[1:])


def test_costs_and_times_wait_for_the_flag(run):
    brief, full = (run("design", RECIPES / "brewery.yaml", *flag).stdout for flag in ([], ["--details"]))
    for title in ("Costs", "Time", "Loads in a batch"):
        assert title in full.splitlines() and title not in brief.splitlines()
    assert "--details" in brief and "--details" not in full


@pytest.mark.parametrize(
    ("demand", "product", "cause"),
    [
        (1200, {}, "reactor"),  # Three batches of 400 kg, as two would need 1,200 L.
        (400, {}, "(the demand)"),
        (1200, {"batch_size": {"max": 250}}, "(max_batch)"),
    ],
)
def test_whole_batches_are_set_by_what_rules_out_one_fewer(demand, product, cause):
    stages = {"reactor": {"existing": [[1000]]}, "dryer": {"existing": [[1000]]}}
    route = [task("reactor", 2, 5), task("dryer", 1, 8)]
    result = batchwright.rate(recipe(stages, route, demand, product, campaigns=WHOLE))
    assert table(result, "Products").rows[0][3] == cause
    assert result.products["A"]["zones"][0]["size_limited_by"] == ["reactor"] * (cause == "reactor")
    assert "The pace is set by dryer." in headline(result)


@pytest.mark.parametrize(("overlap", "rest"), [(False, ["changeovers", "4"]), (True, ["less overlap", "-6"])])
def test_the_products_times_add_up_to_the_time_used(overlap, rest):
    """Each campaign of three batches lasts 34 h. With overlap, A starts 10 h early."""
    routes = {"B": (4, 10), "A": (10, 4)}
    products = {
        name: {"demand": 300, "changeover": 2, "route": [task("reactor", 1, first), task("dryer", 1, last)]}
        for name, (first, last) in routes.items()
    }
    stages = {name: {"existing": [[100]]} for name in ("reactor", "dryer")}
    shown = table(
        batchwright.rate(recipe(stages, products=products, campaigns=WHOLE | {"overlap": overlap})), "Time"
    )
    assert [row[::2] for row in shown.rows] == [["B", "34"], ["A", "34"], rest]
    assert sum(float(row[2]) for row in shown.rows) == approx(float(shown.footer[2]))


def test_a_size_at_the_top_of_its_offer_is_named():
    result = batchwright.design(recipe({"reactor": {"size": [400, 1000], "cost": vessel()["cost"]}}))
    assert "At the largest size on offer: reactor." in headline(result)
    assert not any("largest" in line for line in headline(batchwright.design(recipe())))
