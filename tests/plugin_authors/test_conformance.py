"""`batchwright.testing`: every built-in move passes its check, and each kind of bad move fails it."""

import pytest

import batchwright
from batchwright import Move, PluginError, hookimpl
from batchwright.hooks.loading import load_plugins
from batchwright.testing import check_move, line_recipe, sample_recipes, sized
from tests.published import case

PLUGINS = load_plugins()
LINE = line_recipe({"reactor": 16, "dryer": 8})


@pytest.fixture(scope="module")
def samples():
    return [sized(recipe) for recipe in sample_recipes().values()]


STEP = "{stage: glass, size_factor: 14, time: 16}"
OPERATING = {
    "add_load": ["antibodies"],
    "remove_load": ["antibodies"],
    "reassign_step": ["api_pool"],
    "empty_stage": ["api_pool"],
    "replan_routes": ["api_pool", "campaigns=null"],
    "switch_branch": [
        "api_pool",
        f"products.c1.route.1={{one_of: {{slow: [{STEP}, {STEP}], fast: [{STEP}]}}}}",
    ],
    "anneal_units": ["dairy"],
    "resize_resource": ["one_cip_set", "resources.cip={size: [1, 2], cost: {factor: 5000}}"],
    "place_tank": ["modi_karimi", "stages.tank.position=per_product"],
    "plan_production": ["agrochemicals"],
    "trade_stock": ["agrochemicals", "parallel.out_of_phase=1"],
    "reorder_campaigns": ["antibodies"],
    "set_batch_ratio": ["modi_karimi", "stages.tank.optional=false", "stages.tank.whole_ratio=true"],
}
"""Moves that need keys which the samples do not have."""


@pytest.mark.parametrize("name", list(filter(PLUGINS.makes_choices, PLUGINS.implementing("propose_moves"))))
def test_every_built_in_move_conforms(name, samples):
    moves = [] if name == "anneal_units" else None  # It proposes only what is better.
    designs = (
        [batchwright.design(case(*OPERATING[name]), moves=moves).design] if name in OPERATING else samples
    )
    assert {move.name for move in check_move(name, *designs)} == {name}


BAD = {
    "changes the recipe": ("plant.recipe.plugins['seen'] = True; yield grown", "changed the recipe"),
    "changes the rating": (
        "design.rating.objective[0] += 1; yield grown",
        "changed the sizes or rating|read-only",
    ),
    "invalid": ("yield evolve(grown, plant=plant.replace(reactor.with_counts(9, 1)))", "invalid plant"),
    "random": ("import random; yield evolve(grown, detail=str(random.random()))", "is not repeatable"),
    "loops over a set": (
        "yield evolve(grown, detail=' '.join({f's{i}' for i in range(50)}))",
        "another order",
    ),
    "cannot be pickled": (
        "yield evolve(grown, sizes=type('Local', (dict,), {})(reactor=100))",
        "does not work in a worker process",
    ),
    "silent": ("return []", "proposed no move"),
}


@pytest.mark.parametrize(("line", "message"), BAD.values(), ids=BAD)
def test_a_bad_move_fails(write_plugin, line, message):
    path = write_plugin(f"""
        @hookimpl
        def propose_moves(design):
            plant, reactor = design.plant, design.plant.stages["reactor"]
            grown = Move("grow", "reactor", plant.replace(reactor.with_counts(1, 3)))
            {line}
        """)
    with pytest.raises(PluginError, match=message):
        check_move(path, line_recipe({"reactor": 16, "dryer": 8}))


def test_an_object_that_cannot_be_sent_fails():
    class Local:
        @hookimpl
        def propose_moves(self, design):
            yield Move("grow", None, design.plant.replace(design.plant.stages["dryer"].with_counts(2, 1)))

    with pytest.raises(PluginError, match='"Local" failed to travel to a worker process'):
        check_move(Local(), LINE)


def test_a_line_is_sized_as_by_hand():
    design = sized(LINE)
    assert design.unit_sizes("reactor") == pytest.approx([1600], rel=1e-4)
    assert design.objective == pytest.approx(2 * 1000 * 1600**0.6, rel=1e-4)


def test_a_plant_is_sized_as_it_stands():
    plant = batchwright.Plant.from_recipe(LINE)
    design = sized(plant.replace(plant.stages["reactor"].with_group()))
    assert design.unit_sizes("reactor") == pytest.approx([800, 800], rel=1e-4)


def test_overrides_reach_every_sample():
    assert {recipe.horizon for recipe in sample_recipes({"horizon": 123}).values()} == {123}
