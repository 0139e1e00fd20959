"""The bundled projects, against optima that SCIP proved on a model written apart from this project."""

import pytest
from pytest import approx

import batchwright
from tests.published import PROJECTS, case
from tests.recompute import assert_sound


@pytest.mark.parametrize(("name", "overrides", "best"), PROJECTS, ids=str)
def test_the_optimum_is_found_and_proved(name, overrides, best):
    recipe = case(name, *overrides)
    result = batchwright.design(recipe)
    assert (result.status, result.objective) == ("optimal", approx(best, rel=1e-5))
    assert_sound(recipe, result.to_dict())
    if recipe.campaigns.whole_batches:
        assert result.finish == approx(recipe.horizon - result.spare_time, rel=1e-9)


def test_the_moves_alone_choose_loads():
    result = batchwright.design(case("brewery", "campaigns=null"), exact=False)
    assert result.objective == approx(271_580.1, rel=1e-2)
    assert result.status == "feasible"


def test_the_api_bay_runs_its_known_batches():
    products = batchwright.design(case("api_bay")).to_dict()["products"]
    assert [product["zones"][0]["batches"] for product in products.values()] == [77, 63, 10]


def test_the_antibody_that_is_hard_to_clean_out_comes_last():
    assert batchwright.design(case("antibodies")).to_dict()["campaign_order"][-1] == "mab_c"


def test_products_that_cannot_share_vessels_are_named():
    """Azole needs a crystalliser 6 times its reactor, and sartan 7/15: too far apart for the least fills."""
    recipe = case("api_bay", "campaigns=null", "products.azole.route.crystalliser.size_factor=24")
    result = batchwright.design(recipe)
    assert result.status == "infeasible"
    clash = next(text for text in result.binding_limits if "azole" in text and "sartan" in text)
    assert "reactor" in clash and "crystalliser" in clash and "min_fill" in clash


def test_overlap_makes_penicillin_cheaper_in_whole_batches(monkeypatch):
    brief = batchwright.Budget(stall=0.225, moves=3.75, steps=0.75, least_tree=1.5, most_tree=3)
    monkeypatch.setattr(batchwright.Clock, "budget", brief)
    apart, overlapping = (
        batchwright.design(case("penicillin", f"campaigns={{whole_batches: true, overlap: {flag}}}"))
        for flag in ("false", "true")
    )
    assert 2_407_508 < overlapping.lower_bound <= overlapping.objective < apart.objective
    for result in (apart, overlapping):
        assert batchwright.simulate(result).fits
        assert_sound(result.recipe, result.to_dict())
