import json
import pickle

import numpy
import pytest
import yaml

from batchwright.plant.offer import PowerLaw
from batchwright.plant.stage import Limits
from batchwright.recipe.problems import RecipeError
from batchwright.recipe.reader import load
from batchwright.recipe.values import Uncertain

SCENARIOS = "scenarios:\n  short:\n    horizon: 4000\n    products.B: null\n    rules.max_tanks: 0\n"


@pytest.mark.parametrize(
    "step", ["route[2]", "route.2", "route.reactor", "route[reactor]", 'Route."reactor"']
)
def test_a_step_by_index_or_by_stage(read, step):
    assert read(f"products.A.{step}.time=7") == read(edits={"time: 20": "time: 7"})


def test_missing_sections_are_made_and_null_removes(read):
    recipe = read(
        "rules.max_tanks=1", "stages.mixer.parallel.in_phase.min=2", "products.B=null", "reuse=null"
    )
    assert recipe.rules.max_tanks == 1
    assert recipe.stages["mixer"].in_phase_limits == Limits(2, 4)
    assert list(recipe.products) == ["A"]
    assert read("rules.max_tanks=null", "products.A.shortfall_cost=null") == read()


def test_a_short_form_keeps_its_meaning_when_a_part_is_set(read):
    recipe = read("products.A.route[0].time.factor=0.5", "stages.mixer.size=900", "stages.mixer.size.min=100")
    assert recipe.products["A"].route[0].time == PowerLaw(8, 0.5, 1)
    assert (recipe.stages["mixer"].offer.min_size, recipe.stages["mixer"].offer.max_size) == (100, 900)


def test_stages_and_steps_can_be_added_and_removed(read):
    recipe = read(
        "stages.M-1.A={existing: 500}",
        "products.B.route[3]={stage: M-1.A, size_factor: 1, time: 1}",
        "products.B.route.mixer=null",
    )
    assert [step.stage for step in recipe.products["B"].route] == ["reactor", "dryer", "M-1.A"]


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("horizn=1", '--set: horizn: no key is called "horizn" here. Did you mean "horizon"?'),
        ("stages.reacter.size.max=1", 'no stage is called "reacter". Did you mean "reactor"?'),
        ("stages.reacter.size={max: 1}", 'no stage is called "reacter". Did you mean "reactor"?'),
        ("stages.reacter=null", 'Did you mean "reactor"?'),
        ("stages.reactor.siz=1", 'Did you mean "size"?'),
        ("products.a.demand=1", 'no product is called "a". Did you mean "A"?'),
        ("products.A.route.dyer.time=1", 'Did you mean "dryer"?'),
        ("products.A.route[5].time=1", "the list has 5, counted from 0"),
        ("horizon.hours=1", "nothing under it"),
        ("products..demand=1", "empty part"),
        ("horizon", "KEY=VALUE"),
        ("horizon=", "KEY=VALUE"),
        ("horizon=[1", "not valid YAML"),
        ("horizon=200,000", '--set: horizon: the comma in "200,000"'),
        ("horizon=null", '"horizon" is missing'),
    ],
)
def test_bad_overrides(refuse, override, cause):
    assert cause in refuse(override)


def test_a_stage_visited_twice_needs_an_index(refuse):
    assert "route[0] or route[2]" in refuse(
        "products.B.route[2].stage=mixer", "products.B.route.mixer.time=1"
    )


def test_the_scenario_applies_before_the_overrides(read, refuse):
    recipe = read("rules.max_tanks=1", more=SCENARIOS, scenario="short")
    assert (recipe.horizon, list(recipe.products), recipe.rules.max_tanks) == (4000, ["A"], 1)
    assert recipe.scenarios == {"short": {"horizon": 4000, "products.B": None, "rules.max_tanks": 0}}
    assert 'Did you mean "short"?' in refuse(more=SCENARIOS, scenario="shrt")
    assert refuse(more=SCENARIOS.replace("4000", "-1"), scenario="short").startswith(
        "plant.yaml:29:14: horizon:"
    )


def test_a_scenario_reads_the_same_from_the_document(read):
    more = (
        "scenarios:\n  odd: {name: 0250, horizon: 1:30, products.A.demand: 1e5, stages.tank.optional: no}\n"
    )
    recipe = load(read(more=more), scenario="odd")
    assert recipe == read(more=more, scenario="odd")
    assert (recipe.name, recipe.horizon, recipe.stages["tank"].optional) == ("0250", 1.5, False)


def test_python_data_is_copied_and_never_changed(text):
    data = yaml.safe_load(text)
    data["stages"]["dryer"] = data["stages"]["reactor"]
    before = json.dumps(data)
    recipe = load(data, {"stages.dryer.size.max": numpy.float64(900), "products.B": None, "horizon": "10 h"})
    assert [recipe.stages[name].offer.max_size for name in ("reactor", "dryer")] == [2500, 900]
    assert (recipe.horizon, list(recipe.products)) == (10, ["A"])
    assert json.dumps(data) == before


@pytest.mark.parametrize(
    ("value", "cause"),
    [(float("nan"), "NaN"), (10**400, "too large"), (True, "must be a number"), (object(), "plain data")],
)
def test_bad_python_values(read, value, cause):
    with pytest.raises(RecipeError, match=cause):
        load(read(), {"horizon": value})


def test_every_bundled_recipe_survives_json_and_pickle(bundled):
    paths = sorted(bundled.glob("*.yaml"))
    assert paths
    for recipe in map(load, paths):
        assert load(json.loads(json.dumps(recipe.document, allow_nan=False))) == recipe
        assert pickle.loads(pickle.dumps(recipe)) == recipe
        assert recipe.warnings == ()


def test_plugin_settings_keep_their_keys_and_their_place(read):
    more = "plugins:\n  split_task: {Max Parts: 2, share: 1e-1, stages: [NO, '101'], twice: true}\n"
    more += "rules: {rank: mine}\n"
    recipe = read("plugins.split_task.more.x=5", more=more)
    settings = {"Max Parts": 2, "share": 0.1, "stages": ["NO", "101"], "twice": True, "more": {"x": 5}}
    assert recipe.plugins == {"split_task": settings}
    assert load(recipe) == recipe
    assert recipe.places["plugins.split_task"] == "plant.yaml:28:3: plugins.split_task"
    assert recipe.places["rules.rank"] == "plant.yaml:29:15: rules.rank"


def test_uncertain_inputs_are_resolved_and_converted(read):
    more = "uncertainty:\n  products.A.route.reactor.time: {normal: [20, 30 min]}\n"
    recipe = read("uncertainty.products.B.demand={triangular: [100 t, 150 t, 160 t]}", more=more)
    assert recipe.uncertainty == (
        Uncertain(
            "products.A.route.reactor.time", ("products", "A", "route", 2, "time"), "normal", (20, 0.5)
        ),
        Uncertain("products.B.demand", ("products", "B", "demand"), "triangular", (1e5, 1.5e5, 1.6e5)),
    )
    assert load(recipe) == recipe


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ("stages.mixer.cost.factor: {normal: [1, 1]}", "cannot be uncertain"),
        ("products.A.route[0].time.exponent: {normal: [1, 1]}", "cannot be uncertain"),
        ("products.AA.demand: {normal: [1, 1]}", 'Did you mean "A"?'),
        ("products.A.route.pump.time: {normal: [1, 1]}", 'this step has no "time"'),
        ("products.A.shortfall_cost: {normal: [1, 1]}", "must be made in full"),
        ("horizon: {uniform: [2, 1]}", "[low, high]"),
        ("horizon: {uniform: [0, 1]}", "more than 0"),
        ("horizon: {triangular: [1, 2]}", "needs 3 numbers"),
        ("horizon: {normal: [1, -1]}", "negative"),
        ("horizon: {normal: [1, 1], uniform: [1, 2]}", "exactly one"),
        ("horizon: {normal: [1, 1]}\n  Horizon: {normal: [1, 1]}", "same input"),
    ],
)
def test_bad_uncertainty(refuse, entries, cause):
    assert cause in refuse(more=f"uncertainty:\n  {entries}\n")
