"""A copy of a built-in plugin, loaded as a file in its place, does all that the original does."""

import shutil
from functools import cache

import pytest

import batchwright
from batchwright import PluginError
from batchwright.hooks.loading import load_plugins
from tests.plants import random_recipe
from tests.published import case
from tests.search.retrofits import small_retrofit

PLUGINS = load_plugins()
HOOKS = ["model_terms", "propose_moves", "veto_move", "rank_move", "estimate_plants", "size_plant"]
NAMES = [name for hook in (*HOOKS, "refine_design", "bound_designs") for name in PLUGINS.implementing(hook)]
RECIPES = {
    "new": lambda: (
        random_recipe(3, 2, 2, ["tanks", "shortfall", "reuse", "money"], parallel=2)
        | {"rules": {"max_new_units": 3, "max_tanks": 0}}
    ),
    "retrofit": lambda: small_retrofit(13) | {"modes": "per_product"},
    "operated": lambda: case("antibodies"),
}


def copied(name, folder, suffix=""):
    return shutil.copy(PLUGINS.plugin(name).__file__, folder / f"{name}{suffix}.py")


@cache
def original(kind, exact=True):
    return batchwright.design(RECIPES[kind](), exact=exact)


@pytest.mark.parametrize(("kind", "exact"), [*((kind, True) for kind in RECIPES), ("new", False)])
def test_copies_of_them_all_give_the_same_design_and_proof(kind, exact, tmp_path):
    copies = [copied(name, tmp_path) for name in NAMES]
    found = batchwright.design(RECIPES[kind](), exact=exact, plugins=copies, without=NAMES)
    expected = original(kind, exact)
    assert (found.objective, found.lower_bound) == (expected.objective, expected.lower_bound)
    assert (found.stages, found.status) == (expected.stages, "optimal" if exact else "feasible")
    assert exact or found.moves == expected.moves


@pytest.mark.parametrize("kind", RECIPES)
def test_so_do_copies_under_other_names(kind, tmp_path):
    copies = [copied(name, tmp_path, "_copy") for name in NAMES]
    recipe = batchwright.load(RECIPES[kind](), {"rules.rank": "cost_per_hour_copy"})
    found = batchwright.design(recipe, sizer="step_adaptive_copy", exact=True, plugins=copies, without=NAMES)
    assert (found.status, found.objective) == ("optimal", pytest.approx(original(kind).objective))
    assert found.lower_bound == pytest.approx(original(kind).lower_bound)
    batchwright.save_design(found, tmp_path / "design.json")
    assert batchwright.load_design(tmp_path / "design.json").costs == pytest.approx(found.costs)


def test_a_copy_that_is_the_only_move_keeps_the_proof(tmp_path):
    recipe = random_recipe(1, 2, 2) | {"parallel": {"in_phase": 1, "out_of_phase": 6}}
    copy = copied("add_out_of_phase_group", tmp_path, "_copy")
    found = batchwright.design(recipe, plugins=[copy], moves=[copy.stem])
    assert (found.status, found.objective) == ("optimal", batchwright.design(recipe).objective)


def test_a_cost_is_not_counted_twice(tmp_path):
    with pytest.raises(PluginError, match="both state the recipe's cost"):
        load_plugins([copied("equipment_terms", tmp_path, "_copy")])
