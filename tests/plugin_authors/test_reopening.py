"""A saved design without the plugins that made it, or with other settings for them."""

import json
from pathlib import Path

import pytest
from pytest import approx

import batchwright
from batchwright.testing import line_recipe

PLUGIN = Path(__file__).parents[2] / "docs/examples/split_task/split_task.py"
COMMANDS = [
    ["rate", "split.json"],
    ["risk", "split.json", "--samples", 10],
    ["report", "split.json"],
    ["explain", "split.json"],
    ["rate", "split.yaml", "--design", "split.json"],
    ["risk", "split.yaml", "--design", "split.json", "--samples", 10],
    ["moves", "split.yaml", "--design", "split.json", "--evaluate"],
]


class by_name:
    """An outside rank rule."""

    @batchwright.hookimpl
    def rank_move(self, move):
        return len(move.name)


@pytest.fixture(scope="module")
def split():
    """Halving the reactor's 16 h gives a cycle of 8 h, and three vessels of 800 L."""
    changes = {"parallel.out_of_phase": 1, "plugins.split_task": {"reactor": {"share": 0.5}}}
    recipe = line_recipe({"reactor": 16, "dryer": 8}, changes | {"rules.rank": "by_name"})
    return batchwright.design(recipe, plugins=[PLUGIN, by_name()])


@pytest.fixture
def saved(split, folder):
    batchwright.save_design(split, "split.json")
    Path("split.yaml").write_text(json.dumps(split.recipe.document))


@pytest.mark.parametrize("words", COMMANDS, ids=str)
@pytest.mark.parametrize("market", [[], ["--set", "horizon=6500"]], ids=str)
def test_every_command_opens_it_without_its_plugins(saved, run, words, market):
    found = json.loads(run(*words, *market, "--json").stdout)
    if words[0] != "moves" or not market:  # There the sizes are chosen anew.
        assert found.get("objective", found.get("equipment_cost")) == approx(3000 * 800**0.6, rel=1e-3)
    assert found.get("status", "feasible") == "feasible"


@pytest.mark.parametrize("words", COMMANDS, ids=str)
@pytest.mark.parametrize("loaded", [[], ["--plugin", PLUGIN]], ids=["without", "with"])
def test_a_route_written_under_other_settings_is_refused(saved, run, words, loaded):
    refused = run(*words, *loaded, "--set", "plugins.split_task.reactor.share=0.3", code=2).stderr
    assert "plugins.split_task" in refused and "the route of A" in refused and "Design again" in refused


def test_settings_may_change_where_no_move_wrote_a_route(split):
    plain = batchwright.design(split.recipe, plugins=[PLUGIN, by_name()], moves=[])
    changed = batchwright.load(split.recipe, ["plugins.split_task.reactor.share=0.3"])
    assert batchwright.rate(changed, plain).objective == approx(2000 * 1600**0.6, rel=1e-3)


def test_a_plugin_that_the_design_never_had_is_still_missed(saved, run):
    assert (
        'no plugin is called "splat"' in run("rate", "split.json", "--set", "plugins.splat={}", code=2).stderr
    )


def test_uncertainty_follows_a_step_that_moved_and_refuses_one_that_was_rewritten(split):
    def chance(stage):
        uncertain = {"uncertainty": {f"products.A.route.{stage}.time": {"uniform": [0, 32]}}}
        return batchwright.risk(batchwright.load(split.recipe, uncertain), split, samples=40_000)

    found = chance("dryer")
    assert found.probability == approx(8 / 32, abs=0.01)
    with pytest.raises(batchwright.InputError, match="a move rewrote this step"):
        chance("reactor")


def test_rate_uses_an_outside_move_only_if_it_buys_nothing(run, write_plugin):
    run("design", "plant.yaml", "--output", "d.json")
    source = "@hookimpl\ndef propose_moves():\n    raise ValueError('asked')\n"
    run("rate", "d.json", "--plugin", write_plugin(source))
    assert (
        "asked"
        in run("rate", "d.json", "--plugin", write_plugin(source + "BUYS_NOTHING = True"), code=1).stderr
    )


def test_a_fault_of_a_built_in_plugin_is_ours_to_mend(run, monkeypatch):
    monkeypatch.setattr("batchwright_plugins.reports.xlsx.sheets", lambda result: 1 / 0)
    failed = run("design", "plant.yaml", "--xlsx", "a.xlsx", code=1).stderr
    assert "a fault of Batchwright" in failed and "ZeroDivisionError" in failed and "Mend" not in failed
