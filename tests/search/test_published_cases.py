"""Every published case, designed with no hint about its structure."""

import pytest
from pytest import approx

import batchwright
from tests.published import CASES, case
from tests.recompute import assert_sound

IDS = [f"{name}-{index}" for index, (name, *_) in enumerate(CASES)]


@pytest.mark.parametrize(("name", "overrides", "best", "proved"), CASES, ids=IDS)
def test_the_default_search_reaches_the_best_value(name, overrides, best, proved):
    recipe = case(name, *overrides)
    result = batchwright.design(recipe)
    assert_sound(recipe, result.to_dict())
    assert result.objective == approx(best, rel=1e-5)
    assert (result.lower_bound or 0) <= best
    assert result.status == "optimal" or not proved


@pytest.mark.parametrize(
    ("name", "overrides", "best"),
    [row[:3] for row in CASES if not any("free" in text for text in row[1]) and row[0] != "vaselenak"],
)
def test_moves_and_the_sizer_alone_come_close_and_claim_nothing(name, overrides, best):
    recipe = case(name, *overrides)
    result = batchwright.design(recipe, exact=False)
    assert_sound(recipe, result.to_dict())
    assert result.objective == approx(best, rel=2e-3)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_penicillin_has_the_published_structure():
    result = batchwright.design(case("penicillin"))
    fermenters = result.stages["fermenter"]
    assert result.reuse == ["second_pass"]
    assert {"broth_tank", "cart"} <= result.stages.keys()
    assert fermenters["groups"]["veterinary"] == [[0], [1]]
    assert [unit["size"] for unit in fermenters["units"]] == approx([107.9, 107.9], abs=0.05)


def test_vaselenak_groups_its_new_unit_by_product():
    stage = batchwright.design(case("vaselenak")).stages["V4"]
    assert [(unit["existing"], round(unit["size"])) for unit in stage["units"]] == [
        (True, 3000),
        (False, 3090),
    ]
    assert [stage["groups"][product] for product in "BCD"] == [[[0, 1]], [[1], [0]], [[1], [0]]]


def test_modi_karimi_tries_its_tank_and_rejects_it():
    result = batchwright.design(case("modi_karimi"))
    assert "tank" not in result.stages
    assert [(move["move"], move["accepted"]) for move in result.moves] == [("insert_tank", False)]


def test_a_free_balance_carries_its_warning():
    result = batchwright.design(case("penicillin", "stages.broth_tank.balance=free"))
    assert any("broth_tank" in warning and "interleaved" in warning for warning in result.warnings)
