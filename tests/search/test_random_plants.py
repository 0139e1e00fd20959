"""Seeded plants against methods that share nothing with the search."""

import itertools
import random

import numpy as np
import pytest
from pytest import approx

import batchwright
from batchwright import Plant
from batchwright.testing import sized
from tests.plants import FEATURES, random_recipe
from tests.recompute import assert_sound


def least_on_a_line(cost, low, high):
    """A grid search, narrowed four times around its best point."""
    for _ in range(4):
        points = np.geomspace(low, high, 81)
        values = [cost(float(point)) for point in points]
        at = int(np.argmin(values))
        low, high = points[max(at - 1, 0)], points[min(at + 1, 80)]
    return values[at]


def vessels_cost(recipe, counts, batches):
    total = 0.0
    for (name, stage), (in_phase, groups) in zip(recipe.stages.items(), counts, strict=True):
        steps = [next(s for s in product.route if s.stage == name) for product in recipe.products.values()]
        size = max(step.size_factor * batch for step, batch in zip(steps, batches, strict=True)) / in_phase
        if size > stage.offer.max_size:
            return np.inf
        law = stage.offer.cost
        total += (
            in_phase * groups * (law.fixed + law.factor * max(size, stage.offer.min_size) ** law.exponent)
        )
    return total


def best_of_two_products(recipe, counts):
    """The first product's share of the horizon fixes both batches."""
    products = recipe.products.values()
    cycles = [max(s.time.fixed / n for s, (_, n) in zip(p.route, counts, strict=True)) for p in products]

    def cost(odds):
        hours = recipe.horizon * np.array([odds, 1]) / (1 + odds)
        return vessels_cost(
            recipe, counts, [p.demand * t / h for p, t, h in zip(products, cycles, hours, strict=True)]
        )

    return least_on_a_line(cost, 1e-2, 1e2)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_small_plants_match_trying_every_unit_count(seed, exact):
    recipe = batchwright.load(random_recipe(seed, 2, 3, parallel=2))
    every = itertools.product(itertools.product([1, 2], repeat=2), repeat=3)
    best = min(best_of_two_products(recipe, counts) for counts in every)
    result = batchwright.design(recipe, exact=exact)
    assert result.objective == approx(best, rel=1e-4 if exact else 2e-3)
    assert (result.lower_bound or 0) <= best


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_one_product_matches_a_line_search_over_its_batch(seed, exact):
    data = random_recipe(seed, 1, 4, ["shortfall"] * (seed % 2), parallel=1)
    for step in data["products"]["P1"]["route"]:
        step["time"] = {"fixed": step["time"], "factor": 0.05, "exponent": 0.6}
    recipe = batchwright.load(data)
    product = recipe.products["P1"]

    def cost(batch):
        made = recipe.horizon * batch / max(step.time.fixed + 0.05 * batch**0.6 for step in product.route)
        lost = (product.demand - made) * (product.shortfall_cost or np.inf) if made < product.demand else 0
        return vessels_cost(recipe, [(1, 1)] * 4, [batch]) + lost

    best = min(least_on_a_line(cost, 10, 10_000), product.demand * (product.shortfall_cost or np.inf))
    result = batchwright.design(recipe, exact=exact)
    assert (np.inf if result.status == "infeasible" else result.objective) == approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", range(39))
def test_every_design_is_feasible_by_a_plain_recomputation(seed):
    rng = random.Random(seed)
    features = [feature for feature in (*FEATURES, "reuse", "existing") if rng.random() < 0.35]
    data = random_recipe(seed, rng.randint(1, 3), rng.randint(1, 3), [*features, "extras"], parallel=2)
    recipe = batchwright.load(data)
    result = batchwright.design(recipe)
    if result.status == "infeasible":
        assert result.hours_missing > 0 and result.binding_limits
    else:
        assert_sound(recipe, result.to_dict())
        assert not [warning for warning in result.warnings if "Plugin" in warning]


@pytest.mark.parametrize("existing", [False, True])
@pytest.mark.parametrize(
    ("feature", "without"),
    [("tanks", "rules.max_tanks=0"), ("reuse", "reuse=null"), ("modes", "modes=shared")],
)
@pytest.mark.parametrize("seed", range(3))
def test_allowing_more_never_gives_a_dearer_design(seed, feature, without, existing):
    data = random_recipe(seed, 2, 2, [feature, *["existing"] * existing], parallel=2)
    free, held = (batchwright.design(batchwright.load(data, overrides)) for overrides in ([], [without]))
    assert held.status != "infeasible"
    assert free.objective <= held.objective * (1 + 1e-4)
    assert_sound(free.recipe, free.to_dict())


def retrofits_of(stage):
    """Every way to add to a stage with one installed unit, within two groups of two."""
    for second_group, first_pair in itertools.product([0, 1, 2], [False, True]):
        option = stage.with_unit(0) if first_pair else stage
        option = option.with_group() if second_group else option
        yield option.with_unit(1) if second_group == 2 else option


@pytest.mark.parametrize("seed", range(4))
def test_retrofits_match_sizing_every_structure(seed):
    data = random_recipe(seed, 3, 2, parallel=2)
    for stage, size in zip(data["stages"].values(), (2000, 1500), strict=True):
        stage["existing"] = [[size]]
    recipe = batchwright.load(data)
    plant = Plant.from_recipe(recipe)
    every = (sized(plant.replace(*stages)) for stages in itertools.product(*map(retrofits_of, plant.built)))
    assert batchwright.design(recipe).objective <= min(d.objective for d in every if d.feasible) * (1 + 1e-4)
