"""A hull without variables for its batches must have the same optimum as one that states them all."""

import random

import pytest

import batchwright
from batchwright_plugins.exact.cuts import route_cuts
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.tree import relaxation
from tests.plants import random_recipe


def plant(seed):
    """Fixed times, with optional and required tanks, all the rules, ratios, and floors and ceilings."""
    rng = random.Random(seed)
    features = ["tanks", *(f for f in ("catalogue", "reuse") if rng.random() < 0.25)]
    data = random_recipe(seed, rng.randint(1, 5), rng.randint(2, 5), features, parallel=3)
    for tank in (stage for stage in data["stages"].values() if stage.get("kind") == "storage"):
        tank |= {"optional": rng.random() < 0.6, "rule": rng.choice(["sum", "largest", "transfer_credit"])}
        tank |= {"max_batch_ratio": rng.choice([1, 1.3, 2])} if rng.random() < 0.5 else {}
        tank["size"] = {"min": 100, "max": rng.choice([2500, 30_000])}
        tank["optional"] |= "reuse" in features
    for product in data["products"].values():
        if rng.random() < 0.5:
            product["batch_size"] = {"min": rng.choice([50, 400]), "max": rng.choice([500, 1500])}
    return data


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_the_programme_with_every_batch(seed, monkeypatch):
    made = []
    least_batches = route_cuts.LeastBatches
    monkeypatch.setattr(route_cuts, "LeastBatches", lambda *given: made.append(1) or least_batches(*given))
    implied = batchwright.design(plant(seed))
    assert made or "reuse" in plant(seed)
    monkeypatch.setattr(Variant, "implies_batches", False)
    monkeypatch.setattr(relaxation, "has_route_cuts", lambda _: False)
    stated = batchwright.design(plant(seed))
    assert implied.status == stated.status != "feasible"
    if stated.status == "optimal":
        assert implied.objective == pytest.approx(stated.objective, rel=1e-4)
        assert implied.lower_bound <= stated.objective * (1 + 1e-6)


@pytest.mark.parametrize("everywhere", [True, False])
def test_an_outside_floor_on_the_batch_is_kept_with_or_without_the_variables(everywhere, monkeypatch):
    """A floor at one vessel also lifts the batches beyond its tanks, so the variables must then stay."""

    class Floor:
        @batchwright.hookimpl
        def model_terms(self, model):
            for use in model.batch_uses():
                if everywhere or use.stage.name == last:
                    yield batchwright.Limit("floor", use, use.mean_batch >= 900)

    data = random_recipe(3, 3, 4, ["tanks"], parallel=3)
    last = [name for name, stage in data["stages"].items() if stage.get("kind", "batch") == "batch"][-1]
    for tank in (stage for stage in data["stages"].values() if stage.get("kind") == "storage"):
        tank |= {"optional": False, "max_batch_ratio": 1.3}
    made, least_batches = [], route_cuts.LeastBatches
    monkeypatch.setattr(route_cuts, "LeastBatches", lambda *given: made.append(1) or least_batches(*given))
    implied = batchwright.design(data, plugins=[Floor()])
    assert bool(made) == everywhere
    monkeypatch.setattr(Variant, "implies_batches", False)
    stated = batchwright.design(data, plugins=[Floor()])
    assert implied.status == stated.status == "optimal"
    assert implied.objective == pytest.approx(stated.objective, rel=1e-4)
    assert implied.objective > 1.001 * batchwright.design(data).objective
