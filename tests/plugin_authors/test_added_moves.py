"""A plugin that only adds moves never makes a design dearer."""

import random
from pathlib import Path
from types import SimpleNamespace

import pytest

import batchwright
from batchwright import Move, hookimpl
from batchwright.testing import line_recipe
from tests.plants import FEATURES, random_recipe
from tests.recompute import assert_sound

SPLIT_TASK = Path(__file__).parents[2] / "docs" / "examples" / "split_task" / "split_task.py"


def largest_counts(design):
    for stage in design.plant.built:
        if stage.kind == "batch":
            most = stage.with_counts(stage.max_in_phase, stage.max_out_of_phase)
            yield Move("largest", stage.name, design.plant.replace(most), estimate=(-1.0, 0.0))


def appending(design):
    return [*(yield), largest_counts(design)]


def added(kind, data, rng):
    """The plugin, and the recipe with its settings."""
    if kind == "split":
        settings = {"share": rng.uniform(0.2, 0.8), "price_ratio": rng.uniform(0.3, 1.5)}
        return SPLIT_TASK, data | {"plugins": {"split_task": {f"vessel{rng.randint(1, 2)}": settings}}}
    declared = {"keeps": {"KEEPS_PROCESS": True}, "chooses": {"OPENS_CHOICES": ("in_phase",)}}.get(kind, {})
    hook = hookimpl(wrapper=True)(appending) if kind == "wraps" else hookimpl(largest_counts)
    return SimpleNamespace(propose_moves=hook, __name__="largest", **declared), data


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["split"] * 4 + ["keeps", "chooses", "wraps"])))
def test_the_search_without_it_comes_first(seed, kind, exact):
    rng = random.Random(f"added {seed}")
    data = random_recipe(seed, 2, 2, [own for own in FEATURES if rng.random() < 0.25], parallel=3)
    plugin, configured = added(kind, data, rng)
    plain = batchwright.design(data, exact=exact)
    found = batchwright.design(configured, plugins=[plugin], exact=exact)
    assert found.objective <= plain.objective
    assert any(trial["move"] in ("largest", "split_task") for trial in found.moves)
    if kind != "split":
        assert found.status == plain.status
        assert_sound(found.recipe, found.to_dict())


SMALL_VESSELS = {
    "stages.reactor.size.max": 900,
    "stages.filter": {"size": {"min": 100, "max": 900}, "cost": {"factor": 800, "exponent": 0.6}},
    "stages.dryer": {"size": {"min": 100, "max": 900}, "cost": {"factor": 1500, "exponent": 0.6}},
    "plugins.split_task.reactor": {"share": 0.3, "price_ratio": 1.2},
}
TWO_MARKETS = {
    "scenarios.slump": {"products.A.demand": 300_000},
    "scenarios.boom": {"products.A.demand": 600_000},
    "design_for.scenarios": {"boom": 1, "slump": 1},
}


@pytest.mark.parametrize(("more", "exact"), [({}, True), ({}, False), (TWO_MARKETS, True)])
def test_a_split_that_pays_only_at_first_does_not_hide_the_optimum(more, exact):
    """900 L need a cycle of 9 h: four reactors, a filter and two dryers."""
    recipe = line_recipe({"reactor": 36, "filter": 8, "dryer": 16}, SMALL_VESSELS | more)
    found = batchwright.design(recipe, plugins=[SPLIT_TASK], exact=exact)
    assert found.objective == pytest.approx((4 * 1000 + 800 + 2 * 1500) * 900**0.6, rel=1e-4)
    assert (found.status, found.lower_bound) == ("feasible", None)
    assert any("the recipe's own stages and routes" in warning for warning in found.warnings) == exact
