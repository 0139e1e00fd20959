"""Refinement, branch and bound, and --prove."""

import importlib.util
import random

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.refinement import convex_refinement
from batchwright_plugins.exact.refinement.conic import SolverError
from batchwright_plugins.exact.tree import branch_and_bound, node_model, relaxation, tree
from tests.benchmarks import scip_alone
from tests.plants import FEATURES, random_recipe
from tests.published import case
from tests.recompute import assert_sound

CREDIT = ("modi_karimi", "stages.tank.optional=false", "stages.tank.rule=transfer_credit")


@pytest.mark.parametrize("seed", range(24))
def test_the_default_search_matches_scip_and_its_bound_holds(seed):
    rng = random.Random(seed)
    features = [feature for feature in (*FEATURES, "reuse") if rng.random() < 0.4]
    recipe = batchwright.load(random_recipe(seed, 3, 3, [*features, *["extras"] * (seed % 2)], parallel=2))
    result, scip = batchwright.design(recipe), scip_alone.solve(recipe)
    if scip["objective"] is None:
        assert result.status == "infeasible"
    else:
        assert result.objective == approx(scip["objective"], rel=1e-4)
        assert result.lower_bound <= scip["objective"]
        assert scip["lower_bound"] <= result.objective * (1 + 1e-6)


def test_a_transfer_credit_has_a_gap_until_scip_closes_it():
    default, proved = (batchwright.design(case(*CREDIT), prove=flag) for flag in (False, True))
    assert (default.status, proved.status) == ("feasible", "optimal")
    assert default.lower_bound < proved.lower_bound <= proved.objective == approx(160_744, abs=1)


def test_prove_without_scip_says_how_to_get_it(monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: (name != "pyscipopt" and find_spec(name)) or None
    )
    result = batchwright.design(case(*CREDIT), prove=True)
    assert result.status == "feasible"
    assert "pip install pyscipopt" in result.warnings[0]


def test_scip_finds_the_optimum_from_a_worse_design():
    off = ["branch_and_bound"]
    result = batchwright.design(case("penicillin", "reuse=null"), prove=True, without=off)
    assert (result.status, result.objective) == ("optimal", approx(2_483_733, abs=2))


def test_prove_names_what_it_cannot_cover_and_claims_nothing():
    result = batchwright.design(
        case("flatz", "stages.reactor.existing=2", "campaigns={whole_batches: true, overlap: true}"),
        prove=True,
    )
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert any("Nothing is proved" in text and "campaigns that overlap" in text for text in result.warnings)


def test_a_search_stopped_early_reports_a_valid_gap(monkeypatch):
    recipe = batchwright.load(random_recipe(5, 5, 6, ["tanks"], tanks=4))
    best = batchwright.design(recipe)
    monkeypatch.setattr(branch_and_bound, "_is_long", lambda tree, *_: tree.objective < float("inf"))
    monkeypatch.setattr(batchwright.Clock, "budget", batchwright.Budget(opening=0, stall=0.2))
    early = batchwright.design(recipe)
    assert (best.status, early.status) == ("optimal", "feasible")
    assert early.lower_bound < best.objective <= early.objective * (1 + 1e-4)
    assert early.gap == approx(1 - early.lower_bound / early.objective)


def test_holding_rows_back_changes_no_answer(monkeypatch):
    recipe = batchwright.load(random_recipe(2, 4, 4, ["tanks", "pumps"]))
    usual = batchwright.design(recipe)
    monkeypatch.setattr(relaxation, "_LARGE", 0)
    lean = batchwright.design(recipe)
    assert (lean.status, lean.objective) == ("optimal", approx(usual.objective, rel=1e-4))


def test_failing_solvers_leave_the_sizer_s_design_with_a_warning(monkeypatch):
    def fail(*_):
        raise SolverError("numerical trouble")

    monkeypatch.setattr(convex_refinement, "solve", fail)
    monkeypatch.setattr(relaxation.Relaxation, "_run", fail)
    result = batchwright.design(case("robinson_loonkar"))
    assert (result.status, result.objective) == ("feasible", approx(159_482.6, rel=2e-3))
    assert sum("numerical trouble" in warning for warning in result.warnings) == 2
    assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("features", [["tanks"], ["pumps", "catalogue", "shortfall"]])
def test_a_tree_that_pauses_for_the_moves_goes_on_to_the_same_proof(features, monkeypatch):
    recipe, resumed = batchwright.load(random_recipe(5, 5, 5, features, parallel=3)), []
    usual, beat = batchwright.design(recipe), tree.Tree.beat
    monkeypatch.setattr(branch_and_bound, "_PAUSE_AT", 0.0)
    monkeypatch.setattr(branch_and_bound, "_PAUSE_GAP", 0.0)
    monkeypatch.setattr(tree.Tree, "beat", lambda own, objective: resumed.append(beat(own, objective)))
    paused = batchwright.design(recipe)
    assert len(resumed) == 1
    assert (paused.status, paused.objective) == ("optimal", approx(usual.objective, rel=1e-4))
    assert paused.lower_bound <= usual.objective


@pytest.mark.parametrize("features", [["catalogue"], ["pumps", "shortfall"], ["tanks"]])
def test_groupings_left_to_the_products_give_sound_designs_and_the_same_optimum(features, monkeypatch):
    found, regrouped, checked = [], tree.regrouped, 0
    monkeypatch.setattr(node_model, "_MANY_GROUPINGS", 0)
    monkeypatch.setattr(tree, "_ROUNDING_SHARE", 1.0)
    monkeypatch.setattr(tree, "regrouped", lambda *own: found.append(regrouped(*own)) or found[-1])
    for seed in (2, 3, 4):
        recipe = batchwright.load(random_recipe(seed, 4, 4, ["modes", *features], parallel=3))
        result, usual = batchwright.design(recipe), scip_alone.solve(recipe)
        assert (result.status, result.objective) == ("optimal", approx(usual["objective"], rel=1e-4))
        for design in (design for design, _ in found if design):
            assert_sound(recipe, batchwright.Result(design, "feasible").to_dict())
            checked += 1
        found.clear()
    assert checked


def test_folding_the_groupings_changes_no_optimum(monkeypatch):
    others = [["catalogue"], ["shortfall"], ["equipment"]]
    plants = [random_recipe(seed, 3, 3, ["modes", "pumps", *others[seed % 3]], 3) for seed in range(3, 9)]
    usual, unfold, unfolded = list(map(batchwright.design, plants)), node_model.NodeModel.unfolded, []
    monkeypatch.setattr(node_model, "_MANY_GROUPINGS", 0)
    monkeypatch.setattr(node_model.NodeModel, "unfolded", lambda *given: unfolded.append(1) or unfold(*given))
    for known, folded in zip(usual, map(batchwright.design, plants), strict=True):
        assert (folded.status, folded.objective) == (known.status, pytest.approx(known.objective, rel=1e-4))
        assert folded.lower_bound <= known.objective * (1 + 1e-6)
    assert unfolded
