"""Refinement, branch and bound, and --prove."""

import importlib.util
import random
from functools import partial

import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.refinement import convex_refinement
from batchwright_plugins.exact.refinement.conic import SolverError
from batchwright_plugins.exact.tree import branch_and_bound, incumbent, outer_approximation, rounding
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
    monkeypatch.setattr(Effort, "is_enough", lambda effort, *_: effort.at_best < float("inf"))
    monkeypatch.setattr(batchwright.Clock, "budget", batchwright.Budget(opening=0, stall=0.2))
    early = batchwright.design(recipe)
    assert (best.status, early.status) == ("optimal", "feasible")
    assert early.lower_bound < best.objective <= early.objective * (1 + 1e-4)
    assert early.gap == approx(1 - early.lower_bound / early.objective)


def test_failing_solvers_leave_the_sizer_s_design_with_a_warning(monkeypatch):
    def fail(*_):
        raise SolverError("numerical trouble")

    monkeypatch.setattr(convex_refinement, "solve", fail)
    monkeypatch.setattr(outer_approximation.OuterApproximation, "solve", fail)
    result = batchwright.design(case("robinson_loonkar"))
    assert (result.status, result.objective) == ("feasible", approx(159_482.6, rel=2e-3))
    assert sum("numerical trouble" in warning for warning in result.warnings) == 1
    assert_sound(result.recipe, result.to_dict())


def test_a_failed_refinement_that_changes_nothing_is_no_warning(monkeypatch):
    def fail(*_):
        raise SolverError("numerical trouble")

    monkeypatch.setattr(convex_refinement, "solve", fail)
    result = batchwright.design(case("robinson_loonkar"))
    assert (result.status, result.objective) == ("optimal", approx(159_482.6, rel=1e-4))
    assert not any("numerical trouble" in warning for warning in result.warnings)


@pytest.mark.parametrize("features", [["catalogue"], ["pumps", "shortfall"], ["tanks"]])
def test_groupings_left_to_the_products_give_sound_designs_and_the_same_optimum(features, monkeypatch):
    found, settled, checked = [], incumbent.settled, 0
    eager = partial(rounding.Rounding, share=1.0, many_groupings=0)
    monkeypatch.setattr(branch_and_bound, "Rounding", eager)
    offer = incumbent.Incumbent.offer_sizing

    def watched(*own):
        with pytest.MonkeyPatch.context() as inner:
            inner.setattr(incumbent, "settled", lambda *given: found.append(settled(*given)) or found[-1])
            return offer(*own)

    monkeypatch.setattr(incumbent.Incumbent, "offer_sizing", watched)
    for seed in (2, 3, 4):
        recipe = batchwright.load(random_recipe(seed, 4, 4, ["modes", *features], parallel=3))
        result, usual = batchwright.design(recipe), scip_alone.solve(recipe)
        assert (result.status, result.objective) == ("optimal", approx(usual["objective"], rel=1e-4))
        for design in filter(None, found):
            assert_sound(recipe, batchwright.Result(design, "feasible").to_dict())
            checked += 1
        found.clear()
    assert checked
