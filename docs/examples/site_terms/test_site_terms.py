from pathlib import Path

import pytest
import site_terms

import batchwright

RECIPE = Path(__file__).with_name("small_hall.yaml")


def test_washing_asks_for_larger_batches_than_the_floor_can_hold():
    # Two vessels of V litres take 10 + 0.01·V m2, so 30 m2 hold 2,000 L: 300 batches, and 600 washes.
    result = batchwright.design(RECIPE, plugins=[site_terms])
    assert result.status == "optimal"
    assert result.costs == pytest.approx({"equipment": 2000 * 2000**0.6, "washing": 120_000}, rel=1e-4)
