"""The second tree, which decides the tanks last and is tried while a gap is wide."""

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright_plugins.exact.tree import stretches, tree
from tests.benchmarks import scip_alone
from tests.plants import random_recipe
from tests.plugins.test_cuts import relaxations
from tests.recompute import assert_sound


def test_a_region_splits_its_tanks_before_its_counts_or_after_them(monkeypatch):
    model, _, _ = relaxations(random_recipe(1, 2, 2, ["tanks"], parallel=2), monkeypatch)

    def features(mixed, tanks_first):
        point = np.zeros(len(model.everything.columns))
        for choice in model.hull.choices:
            last = choice.columns.stop - 1 if choice.stage in mixed else choice.columns.start
            np.add.at(point, [choice.columns.start, last], 0.5)
        region = model.everything._replace(tanks_first=tanks_first)
        return {split.feature for split in model.brancher.splits(point, region)}

    assert features({"tank1", "vessel1"}, tanks_first=True) == {"off"}
    assert features({"tank1", "vessel1"}, tanks_first=False) == {"groups", "in_phase", "units"}
    assert features({"tank1"}, tanks_first=False) == {"off"}


@pytest.mark.parametrize("share", [0.0, 0.5, 1000.0], ids=["dropped at once", "compared", "runs to the end"])
def test_the_bound_never_falls_and_ends_at_the_optimum_whichever_tree_is_kept(share, monkeypatch):
    trials, start_again = [], tree.Tree._start_again
    monkeypatch.setattr(tree.Tree, "_start_again", lambda own: trials.append(start_again(own)))
    for name, value in {"_SOON": 0.0, "WIDE_GAP": 0.0, "_ALONE": 0.0, "_TRIAL_SHARE": share}.items():
        monkeypatch.setattr(tree, name, value)
    monkeypatch.setattr(stretches, "_LENGTH", 2)
    monkeypatch.setattr(stretches, "_STRIDE", 1)
    for seed, feature in enumerate(["catalogue", "reuse", "extras"]):
        recipe = batchwright.load(random_recipe(seed, 4, 5, ["tanks", feature], parallel=3, tanks=2))
        steps = []
        result, scip = batchwright.design(recipe, progress=steps.append), scip_alone.solve(recipe)
        assert (result.status, result.objective) == ("optimal", approx(scip["objective"], rel=1e-4))
        bounds = [step.lower_bound for step in steps if step.lower_bound]
        assert bounds == approx(np.maximum.accumulate(bounds), rel=1e-4)
        assert max(bounds) <= scip["objective"]
        assert_sound(recipe, result.to_dict())
    assert trials
