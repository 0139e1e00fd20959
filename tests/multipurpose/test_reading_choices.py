"""Lists of stages, branches and needs in recipes and step tables."""

import jsonschema
import pytest
import yaml

import batchwright
from batchwright.recipe.definitions import json_schema

RECIPE = """\
horizon: 6000
stages:
  steel: {size: {max: 9000}, cost: {factor: 100, exponent: 0.6}}
  glass: {size: {max: 9000}, cost: {factor: 200, exponent: 0.6}}
  filter: {unit: m2, size: {max: 9}, cost: 900}
  dryer: {size: {max: 9000}, cost: 800}
  pump: {kind: semicontinuous, size: {max: 9000}, cost: 10}
products:
  api:
    demand: 100000
    needs: {crude: 1.25}
    route:
      - {stage: [steel, glass], size_factor: 4, time: 8}
      - one_of:
          together: [{stage: filter, size_factor: 0.005, time: 12}]
          apart:
            - {stage: pump, duty_factor: 1}
            - {stage: dryer, size_factor: 2, time: 6}
  crude:
    route: [{stage: glass, size_factor: 3, time: 5}]
"""


def load(tmp_path, old="", new="", *overrides):
    assert old in RECIPE
    (path := tmp_path / "plant.yaml").write_text(RECIPE.replace(old, new))
    return batchwright.load(path, overrides)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (
            "  crude:\n",
            "  crude:\n    needs: {api: 0.1}\n",
            "(11|20)",
            "circle: (api needs crude|crude needs api)",
        ),
        ("{crude: 1.25}", "{api: 1, crude: 1}", 11, "circle: api needs api"),
        ("{crude: 1.25}", "{crud: 1.25}", 11, 'no product is called "crud"'),
        ("{crude: 1.25}", "{crude: 2 h}", 11, "wrong dimension"),
        ("    needs: {crude: 1.25}\n", "", 18, '"demand" is missing'),
        ("[steel, glass]", "[steel, pump]", 13, "one kind"),
        ("[steel, glass]", "[steel, filter]", 13, "sized in L"),
        ("[steel, glass]", "[steel, steel]", 13, "listed twice"),
        ("[steel, glass]", "[steel, glas]", 13, 'no stage is called "glas"'),
        ("[steel, glass]", "[]", 13, "this is empty"),
        ("[{stage: filter, size_factor: 0.005, time: 12}]", "[]", 15, "this is empty"),
        ("[{stage: filter, size_factor: 0.005, time: 12}]", "", 15, "no value"),
        ("      - one_of:", "      - time: 3\n        one_of:", 14, 'does not go with "one_of"'),
        ("horizon: 6000", "horizon: 6000\nseasons: 4", 12, 'cannot go with "seasons"'),
    ],
)
def test_bad_input_is_told_once_with_its_line(tmp_path, old, new, line, cause):
    with pytest.raises(batchwright.InputError, match=rf"plant.yaml:{line}:.*{cause}") as caught:
        load(tmp_path, old, new)
    assert len(caught.value.problems) == 1


def test_a_branch_that_can_never_be_taken_is_refused(tmp_path):
    only_a_pump = (
        "{one_of: {vessel: [{stage: glass, size_factor: 3, time: 5}], pipe: [{stage: pump, duty_factor: 1}]}}"
    )
    with pytest.raises(batchwright.InputError, match="no batch stage"):
        load(tmp_path, "[{stage: glass, size_factor: 3, time: 5}]", only_a_pump)


def test_an_intermediate_is_made_for_what_needs_it(tmp_path):
    crude = load(tmp_path, "1.25}", "1250 g/kg}", "products.crude.demand=5 t").products["crude"]
    assert (crude.demand, crude.own_demand) == (130_000, 5000)


def test_the_graph_holds_all_the_ways_and_the_flowsheet_one(tmp_path):
    plant = batchwright.Plant.from_recipe(load(tmp_path))
    assert {*plant.graph.successors("steel")} == {"filter", "pump"}
    assert plant.graph[""]["steel"]["api", 0]["candidates"] == ("steel", "glass")
    stage, branch = plant.route_choices
    other = plant.with_route_choices({stage: "glass", branch: "apart"})
    assert [step.stage for step in other.route("api")] == ["glass", "pump", "dryer"]
    assert {*other.flowsheet} == {"", "glass", "pump", "dryer"} and other.same_process(plant)
    assert other.with_route_choices(plant.route_choices) == plant


def test_overrides_and_distributions_reach_into_choices(tmp_path):
    changes = ["products.api.route.glass.time=3", "products.api.route[1].one_of.apart.dryer.time=7"]
    spread = "uncertainty={products.api.route.one_of.apart.dryer.time: {uniform: [6, 8]}}"
    recipe = load(tmp_path, "", "", *changes, spread)
    assert [step.time.fixed for step in recipe.products["api"].route] == [3, 12, 0, 7]
    assert recipe.uncertainty[0].path == ("products", "api", "route", 3, "time")
    assert batchwright.load(recipe.document) == recipe


def test_the_schema_takes_the_keys():
    data = yaml.safe_load(RECIPE)
    data["products"]["crude"]["route"] = {"one_of": {"only": data["products"]["crude"]["route"]}}
    jsonschema.validate(data, json_schema())
    data["products"]["api"]["route"][1]["stage"] = "steel"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, json_schema())


@pytest.mark.parametrize(
    "cell", ['"steel, glass"', "Steel or Glass", "steel/glass", "steel; glass", '"[steel, glass]"']
)
def test_a_cell_of_a_step_table_lists_stages(tmp_path, cell):
    (tmp_path / "steps.csv").write_text(
        f"product,stage,size factor,time\ncrude,{cell},3,5\ncrude,dryer,1,2\n"
    )
    recipe = load(tmp_path, "    route: [{stage: glass, size_factor: 3, time: 5}]", "routes: steps.csv")
    assert [step.candidates for step in recipe.products["crude"].route] == [("steel", "glass"), ("dryer",)]


def test_a_misspelt_stage_in_a_cell_is_named(tmp_path):
    (tmp_path / "steps.csv").write_text("product,stage,size factor,time\ncrude,steel or glas,3,5\n")
    with pytest.raises(batchwright.InputError, match=r'steps.csv:2:.*no stage is called "glas"'):
        load(tmp_path, "    route: [{stage: glass, size_factor: 3, time: 5}]", "routes: steps.csv")


def test_suggestions_keep_to_the_stages_that_are_listed(tmp_path):
    found = batchwright.suggest(load(tmp_path), time_limit=20).to_dict()
    text = yaml.safe_dump(found)
    assert "takes a tenth less time" in " ".join(text.split())
    assert "glass_in_" not in text and "steel_in_" not in text and not found["warnings"][1:]
