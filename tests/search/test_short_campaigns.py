"""Repeated short campaigns that overlap: the proofs against enumeration, and against narrower offers."""

import math

import pytest
from pytest import approx

import batchwright
from tests.realistic import narrowed, realistic_recipe
from tests.recompute import assert_sound
from tests.search.short_campaigns import best_of_short_campaigns, short_campaigns


@pytest.mark.parametrize("seed", range(20))
def test_the_proved_optimum_is_that_of_enumeration(seed):
    data = short_campaigns(seed)
    result, best = batchwright.design(data), best_of_short_campaigns(data)
    assert result.status == ("optimal" if best < math.inf else "infeasible")
    if best < math.inf:
        assert result.objective == approx(best, rel=1e-4) and result.lower_bound <= best * (1 + 1e-9)
        assert_sound(result.recipe, result.to_dict())


@pytest.mark.parametrize("seed", range(6))
def test_no_narrower_offer_beats_the_whole_one(seed):
    data = realistic_recipe(seed, products=2 + seed % 2, vessels=2)
    whole = batchwright.design(data)
    assert whole.gap < 0.01
    assert_sound(whole.recipe, whole.to_dict())
    for narrowing in range(3):
        other = batchwright.design(narrowed(data, narrowing))
        assert other.status == "infeasible" or other.objective >= whole.objective * (1 - 1e-4)


def test_a_best_order_among_too_many_to_try_is_no_dearer_than_the_listed_one():
    data = realistic_recipe(81, products=5, vessels=2)
    listed, best = (
        batchwright.design(data | {"campaigns": {"whole_batches": True, "overlap": True, "order": order}})
        for order in ("listed", "best")
    )
    assert listed.status == "optimal" and best.lower_bound <= best.objective <= listed.objective * (1 + 1e-9)
