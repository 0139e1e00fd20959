"""Random structures at random sizes, so that no optimum hides a disagreement."""

import random

import numpy as np
from attrs import evolve

from batchwright import Design, Evaluator, Plant, Sizing, load
from tests.plants import FEATURES, random_recipe

ROOMY_HORIZON = 1e7


def random_design(seed, always=(), never=()):
    """Each feature of `random_recipe` is as likely as not, but for those that it `always` or `never` has."""
    rng = random.Random(seed)
    features = [f for f in (*FEATURES, "existing", "reuse", "extras") if rng.random() < 0.5]
    features = [f for f in (*features, *always) if f not in never]
    products = rng.randint(1, 3) + ("campaigns" in always)
    recipe = load(random_recipe(seed, products, rng.randint(2, 5), features))
    tanks = [name for name, stage in recipe.stages.items() if stage.optional and rng.random() < 0.7]
    plant = Plant.from_recipe(recipe).with_choices(tanks=tanks, reused=recipe.reuse)
    plant = plant.with_tanks([]) if plant.problem() else plant
    plant = plant.with_reuse([]) if plant.problem() else plant
    for stage in plant.built:
        for _ in range(3):
            stage = stage.with_group() if stage.can_add_group and rng.random() < 0.4 else stage
            stage = stage.with_unit() if stage.can_add_unit() and rng.random() < 0.3 else stage
        plant = plant.replace(stage)
    if always:
        plant = _run_at_random(plant, rng)
    evaluator = Evaluator(evolve(plant, recipe=evolve(recipe, horizon=ROOMY_HORIZON)))
    shares = np.array([rng.uniform(0.4, 1) for _ in evaluator.variables])
    return Design.rated(evaluator, Sizing(evaluator.lower * (evaluator.upper / evaluator.lower) ** shares))


def _run_at_random(plant, rng):
    """With any loads, batch ratios, order and groupings that the recipe allows."""
    tasks = {(name, task.position): task.step for name in plant.products for task in plant.tasks(name)}
    plant = plant.with_loads({at: rng.randint(step.loads.min, step.loads.max) for at, step in tasks.items()})
    tanks = {at: plant.stages[step.stage] for at, step in tasks.items()}
    in_step = [at for at, tank in tanks.items() if tank.whole_ratio or tank.max_hold is not None]
    plant = plant.with_batch_ratios({at: rng.choice([1, 2, 3, 1 / 2, 1 / 3]) for at in in_step})
    if plant.recipe.campaigns.order == "best":
        plant = plant.with_order(rng.sample(list(plant.products), len(plant.products)))
    for stage in plant.built if plant.recipe.modes == "per_product" else ():
        if stage.kind == "batch":
            alone = tuple((unit,) for unit in range(min(len(stage.units), stage.max_out_of_phase)))
            options = [stage.groups, stage.groups[:1], alone]
            groupings = {name: rng.choice(options) for name in plant.users(stage.name)}
            plant = plant.replace(stage.with_product_groups(groupings))
    return plant
