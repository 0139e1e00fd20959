"""Where a mix of counts is split, and how far it is taken to be from each half."""

from math import log2

import numpy as np
import pytest
from pytest import approx

from tests.plants import random_recipe
from tests.plugins.test_cuts import relaxations


@pytest.fixture
def splits_of(monkeypatch):
    """By feature, the splits of one stage's mix: weights by (groups, units in phase)."""
    model, _, _ = relaxations(random_recipe(1, 1, 2, parallel=10), monkeypatch)
    choice = model.hull.choices[0]
    options = list(zip(choice.features["groups"], choice.features["in_phase"], strict=True))

    def splits(mix):
        point = np.zeros(len(model.brancher.everything.columns))
        for option, weight in mix.items():
            point[choice.columns.start + options.index(option)] = weight
        return {split.feature: split for split in model.brancher.splits(point, model.brancher.everything)}

    return splits


def test_a_count_is_split_at_its_geometric_mean(splits_of):
    (split,) = splits_of({(3, 1): 0.5, (10, 1): 0.5}).values()
    assert (split.feature, split.last_below, split.first_above) == ("groups", 5, 6)
    assert split.distances == approx((log2(30**0.5 / 5), log2(6 / 30**0.5)))


def test_a_mix_whose_mean_is_whole_is_still_some_way_from_both_halves(splits_of):
    assert min(splits_of({(4, 1): 0.5, (9, 1): 0.5})["groups"].distances) > 0.05


def test_all_units_are_split_only_where_both_counts_and_their_product_are_mixed(splits_of):
    assert splits_of({(3, 2): 0.5, (6, 1): 0.5}).keys() == {"groups", "in_phase"}
    splits = splits_of({(3, 2): 0.5, (7, 1): 0.5})
    assert (splits.keys(), splits["units"].last_below) == ({"groups", "in_phase", "units"}, 6)
