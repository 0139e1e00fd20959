"""The rows that are linear in a stage's columns, against closed forms and the programme without them."""

import math
import random

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.logmodel.hull import Choice
from batchwright_plugins.exact.tree import relaxation
from tests.plants import random_recipe
from tests.plugins.test_cuts import relaxations


@pytest.mark.parametrize("seed", range(20))
def test_no_size_between_two_corners_is_overstated_and_the_largest_is_exact(seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat([1, 2, 3], rng.integers(1, 6, 3))
    logs = np.concatenate([-np.sort(rng.uniform(-3, 3, (groups == n).sum())) for n in (1, 2, 3)])
    values = Choice("vessel", "", slice(0, len(groups)), {"groups": groups}).exponentials(logs)
    for at in np.flatnonzero(np.diff(groups) == 0):
        weights = np.linspace([1, 0], [0, 1], 50)
        assert (weights @ values[at : at + 2] <= np.exp(weights @ logs[at : at + 2]) + 1e-12).all()
    largest = np.append(np.diff(groups) > 0, True)
    assert values[largest] == approx(np.exp(logs[largest]))


@pytest.mark.parametrize("market", [{}, {"shortfall_cost": 100}])
def test_a_mix_of_one_unit_and_two_takes_the_mean_of_their_hours(market, monkeypatch):
    """One unit needs 8,000 h and two need 4,000 h, so 6,000 h take half of the second unit."""
    data = {
        "horizon": 6000,
        "parallel": {"in_phase": 1, "out_of_phase": 2},
        "stages": {"a": {"size": [1000], "cost": {"factor": 100, "exponent": 1}}},
        "products": {"A": {"demand": 1e6, "route": [{"stage": "a", "size_factor": 1, "time": 8}], **market}},
    }
    monkeypatch.setattr(
        "batchwright_plugins.exact.logmodel.columns.Columns._least_size", lambda *_: lambda m, n: 0.0
    )
    model, _, _ = relaxations(data, monkeypatch)
    bound = model.solve(model.brancher.everything, math.inf).value / model.model.money
    assert bound == approx(1.5 * 100_000, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_the_programme_without_the_rows(seed, monkeypatch):
    rng = random.Random(seed)
    features = [
        f for f in ("tanks", "pumps", "catalogue", "modes", "reuse", "equipment") if rng.random() < 0.4
    ]
    data = random_recipe(seed, 3, 3, features, parallel=3)
    tight = batchwright.design(data)
    monkeypatch.setattr(relaxation, "add_capacity_rows", lambda hull: None)
    plain = batchwright.design(data)
    assert tight.status == plain.status
    if plain.status != "infeasible":
        assert tight.objective == approx(plain.objective, rel=1e-4)
        assert tight.lower_bound <= plain.objective * (1 + 1e-6)
