"""A sequence that repeats is rated once, and still ends when its simulation does."""

import random

import numpy as np
import pytest

import batchwright
from batchwright import Design, Evaluator, Plant, Sizing
from batchwright.model.repeats import runs
from batchwright.schedule.sequence import run_in_turn
from tests.realistic import realistic_recipe


def any_design(seed):
    """Short campaigns among many groups; some products regroup them, skip a stage or are not made."""
    rng, data = random.Random(seed), realistic_recipe(seed, products=2 + seed % 4)
    data["campaigns"]["overlap"], data["modes"] = seed % 8 > 0, "per_product"
    for product in data["products"].values():
        product |= {"campaigns": rng.choice([20, 40, 40, 40, 41]), "shortfall_cost": 1}
        if rng.random() < 0.2:
            vessels = [at for at, step in enumerate(product["route"]) if "time" in step]
            product["route"] = product["route"][vessels[1] :]
    plant, stages = Plant.from_recipe(batchwright.load(data)), []
    for stage in plant.built:
        stage = stage.with_counts(1, groups := rng.randint(1, stage.max_out_of_phase))
        users = [name for name in plant.users(stage.name) if rng.random() < 0.15]
        own = {name: stage.with_counts(1, rng.randint(1, groups)).groups for name in users}
        stages.append(stage.with_product_groups(own))
    evaluator = Evaluator(plant.replace(*stages))
    amounts = [product.demand * rng.choice([0, 0.05, 0.2, 0.2, 1]) for product in plant.products.values()]
    return Design.rated(evaluator, Sizing(evaluator.upper, amounts=amounts))


@pytest.mark.parametrize("seed", range(40))
def test_the_rated_finish_is_that_of_the_simulation(seed):
    design = any_design(seed)
    assert design.rating.hours.max() == pytest.approx(run_in_turn(design).finish)


def test_ten_times_the_campaigns_take_no_more_work():
    def work_for(campaigns):
        data = realistic_recipe(1)
        for product in data["products"].values():
            product |= {"campaigns": campaigns, "demand": 5000 * campaigns}
        evaluator = Evaluator(Plant.from_recipe(batchwright.load(data)))
        evaluator.rate(evaluator.upper)
        return evaluator.effort

    assert work_for(100) == work_for(10)


@pytest.mark.parametrize("seed", range(10))
def test_the_runs_of_a_sequence_spell_it(seed):
    rng = np.random.default_rng(seed)
    parts = [np.tile(rng.integers(3, size=rng.integers(1, 5)), rng.integers(1, 30)) for _ in range(3)]
    sequence = tuple(np.concatenate(parts).tolist())
    found = runs(sequence)
    assert sum((block * times for block, times in found), ()) == sequence
    assert sum(len(block) for block, _ in found) < len(sequence)
