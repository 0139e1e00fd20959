"""Edits give new plants, in which exactly the stages needed are built."""

import pickle

import networkx as nx
import pytest
from attrs import evolve

from batchwright import Plant
from batchwright.testing import line_recipe, sample_recipes
from tests.published import case


def built(plant):
    return {stage.name for stage in plant.built}


def test_the_graph_holds_each_route_as_a_walk():
    plant = Plant.from_recipe(case("robinson_loonkar"))
    assert nx.is_frozen(plant.graph)
    assert {product for product, _ in plant.graph["R4"]["V5"]} == {"A", "C"}
    assert [step.stage for step in plant.route("B")] == ["R1", "V2", "R3", "R4", "R7", "V8"]


def test_a_tank_brings_its_own_pump_and_takes_it_away_again():
    plant = Plant.from_recipe(case("modi_karimi"))
    with_tank = plant.with_tanks(["tank"])
    assert built(with_tank) - built(plant) == {"tank", "R6"}
    assert with_tank.with_tanks([]) == plant
    assert hash(with_tank.with_tanks([])) == hash(plant)


def test_reuse_rewrites_routes_and_saves_the_dropped_stages():
    plant = Plant.from_recipe(case("penicillin"))
    reused = plant.with_reuse(["second_pass"])
    assert built(plant) - built(reused) == {"recrystalliser", "second_centrifuge"}
    assert [step.stage for step in reused.route("therapeutic")].count("crystalliser") == 2


def test_a_stage_goes_with_the_last_product_that_needs_it():
    plant = Plant.from_recipe(case("flatz_three_products", "products.C.shortfall_cost=1"))
    assert built(plant) - built(plant.with_dropped(["C"])) == {"acid_reactor"}
    assert built(plant.with_dropped(["A"])) == built(plant)


def test_plants_survive_pickling():
    plant = Plant.from_recipe(case("penicillin")).with_tanks(["cart"])
    assert pickle.loads(pickle.dumps(plant)) in {plant}


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        (lambda p: p.replace(p.stages["reactor"].with_counts(5, 1)), "5 units in phase are outside"),
        (lambda p: p.replace(p.stages["reactor"].without_units()), "needs reactor"),
        (lambda p: p.with_dropped(["B"]), "cannot be dropped"),
        (lambda p: p.with_reuse(["twice"]), "no reuse option"),
    ],
)
def test_invalid_plants_say_why(edit, problem):
    plant = Plant.from_recipe(case("flatz"))
    assert plant.problem() is None
    assert problem in edit(plant).problem()


def line():
    return Plant.from_recipe(line_recipe({"mixer": 2, "reactor": 16, "dryer": 8}))


def stages_of(plant, product="A"):
    return [step.stage for step in plant.route(product)]


def test_the_flowsheet_has_true_neighbours_and_its_nodes_hold_their_stages():
    plant = Plant.from_recipe(case("modi_karimi"))
    (before,), (after,) = plant.graph.predecessors("tank"), plant.graph.successors("R6")
    assert "tank" not in plant.flowsheet and plant.flowsheet.has_edge(before, after)
    assert plant.insert("tank").flowsheet.has_edge(before, "tank")
    assert plant.insert("tank").bypass("tank") == plant
    assert all(stage is plant.stages.get(name) for name, stage in plant.flowsheet.nodes(data="stage"))


def test_a_stage_is_inserted_between_neighbours_only():
    plant = line()
    cooler = evolve(plant.stages["dryer"], name="cooler")
    longer = plant.insert(cooler, ("reactor", "dryer"), plant.steps("A")[0])
    assert stages_of(longer) == ["mixer", "reactor", "cooler", "dryer"] and longer.problem() is None
    assert longer.bypass("cooler").built == plant.built
    with pytest.raises(ValueError, match="straight to"):
        plant.insert(cooler, ("mixer", "dryer"), plant.steps("A")[0])


def test_merging_takes_the_recipe_s_option_or_else_rewrites_the_routes():
    offered = Plant.from_recipe(sample_recipes()["reuse"])
    assert offered.merge("mixer", "reactor") == offered.with_reuse(["one_pot"])
    merged = line().merge("mixer", "reactor")
    assert stages_of(merged) == ["reactor", "reactor", "dryer"] and not merged.same_process(line())


def test_a_stage_is_replaced_by_others():
    plant = line()
    oven = evolve(plant.stages["dryer"], name="oven")
    changed = plant.substitute("dryer", lambda step: [evolve(step, stage="oven")], oven)
    assert stages_of(changed) == ["mixer", "reactor", "oven"] and built(changed) == {
        "mixer",
        "reactor",
        "oven",
    }


def test_a_stage_with_other_counts_is_the_same_by_whichever_way_it_is_reached():
    stage = Plant.from_recipe(line_recipe({"reactor": 16})).stages["reactor"]
    expected = evolve(stage, units=stage.units * 4, groups=((0, 1), (2, 3)))
    by_product = stage.with_counts(2, 2).with_product_groups({"A": ((0, 1, 2, 3),)})
    for start in (stage, by_product, stage.without_units(), pickle.loads(pickle.dumps(by_product))):
        assert start.with_counts(2, 2) == expected
        assert start.with_counts(2, 2).without_units() == evolve(stage, units=(), groups=())
    assert evolve(by_product, turnaround=3).with_counts(2, 2) == evolve(expected, turnaround=3)
