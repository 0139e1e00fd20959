"""Resizing until the schedule fits."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from batchwright import design, fit_whole_batches, load, load_design, save_design, simulate
from batchwright.cli import cli
from tests.plants import random_recipe
from tests.recompute import assert_sound

RECIPES = Path(__file__).parents[2] / "recipes"


def two_vessels(horizon=100, largest=1000, **product):
    stage = {"cost": {"factor": 10}, "size": {"min": 10, "max": largest}}
    route = [{"stage": "a", "size_factor": 1, "time": 10}, {"stage": "b", "size_factor": 1, "time": 8}]
    return {
        "horizon": horizon,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "stages": {"a": stage, "b": stage},
        "products": {"A": {"demand": 1000, "route": route, **product}},
    }


def test_the_fit_is_the_closed_form():
    """N batches end at 10·N + 8 h, so nine fit into 100 h, where the equations count ten."""
    fitted = fit_whole_batches(design(two_vessels()))
    assert fitted.objective == pytest.approx(20 * 1000 / 9, rel=5e-4)
    assert fitted.whole_batches == pytest.approx(
        {"finish": 98, "finish_before": 108, "objective_before": 2000, "added_cost": 2000 / 9}, rel=5e-3
    )
    assert fitted.status == "optimal"


def test_a_design_that_fits_already_is_kept():
    result = design(two_vessels(horizon=5000))
    fitted = fit_whole_batches(result)
    assert fitted.stages == result.stages
    assert (fitted.status, fitted.whole_batches["added_cost"]) == (result.status, 0)


def test_what_cannot_fit_falls_short_if_it_may():
    fitted = fit_whole_batches(design(two_vessels(largest=100, shortfall_cost=50)))
    assert fitted.products["A"]["produced"] == pytest.approx(900, rel=1e-3)
    assert simulate(fitted).fits


def test_a_saved_fit_keeps_its_amounts_and_its_record(tmp_path):
    fitted = fit_whole_batches(design(two_vessels(largest=100, shortfall_cost=50)))
    save_design(fitted, tmp_path / "design.json")
    loaded = load_design(tmp_path / "design.json")
    assert loaded.whole_batches == fitted.whole_batches
    assert loaded.objective == pytest.approx(fitted.objective)
    assert simulate(loaded).fits


def test_what_cannot_fit_and_must_be_made_is_infeasible():
    fitted = fit_whole_batches(design(two_vessels(largest=105)))
    assert fitted.status == "infeasible"
    assert fitted.hours_missing == pytest.approx(8)  # Ten batches of at most 105 kg end at 108 h.


def test_with_no_time_left_the_design_is_still_made_to_fit():
    fitted = fit_whole_batches(design(two_vessels()), time_limit=0)
    assert fitted.cut_short and simulate(fitted).fits


def test_the_structure_changes_where_sizes_cannot_grow():
    recipe = load(RECIPES / "penicillin.yaml")
    fitted = fit_whole_batches(design(recipe))
    assert simulate(fitted).fits
    assert len(fitted.stages["fermenter"]["units"]) > 2
    assert_sound(fitted.recipe, fitted.to_dict())


@pytest.mark.parametrize("features", [(), ("pumps",), ("tanks",), ("shortfall",), ("catalogue",)], ids=str)
def test_random_plants_are_made_to_fit(features):
    recipe = load(random_recipe(5, 2, 3, features, parallel=2))
    result = design(recipe)
    fitted = fit_whole_batches(result)
    assert simulate(fitted).finish <= recipe.horizon * (1 + 1e-9)
    assert result.objective * (1 - 1e-4) <= fitted.objective
    assert_sound(fitted.recipe, fitted.to_dict())


def test_the_command_reports_the_cost():
    arguments = ["design", str(RECIPES / "flatz.yaml"), "--whole-batches"]
    document = json.loads(CliRunner().invoke(cli, [*arguments, "--json"]).stdout)
    assert document["whole_batches"]["finish"] <= 4800 < document["whole_batches"]["finish_before"]
    assert (
        f"That adds {document['whole_batches']['added_cost']:,.0f}"
        in CliRunner().invoke(cli, arguments).stdout
    )
