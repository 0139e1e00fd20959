"""Random plants with a per-product tank, and the same plants with each placement written into the routes."""

import copy
import itertools
import math
import random

import batchwright
from tests.plants import random_recipe

TANK, PUMP = "roamer", "roamer_pump"


def with_roaming_tank(seed, products=2, vessels=3, features=(), **keys):
    """A cheap tank that may stand before any vessel but the first. With "pumps" it brings its own."""
    data, rng = random_recipe(seed, products, vessels, features, parallel=2), random.Random(f"roam {seed}")
    stages = data["stages"]
    stages[TANK] = {
        "kind": "storage",
        "position": "per_product",
        "rule": rng.choice(["sum", "largest"]),
        "max_batch_ratio": rng.choice([None, 2, 3]),
        "size": {"min": 100, "max": 30_000},
        "cost": {"factor": rng.choice([10, 30, 100]), "exponent": 0.5},
        **keys,
    }
    if "pumps" in features:
        cost = {"factor": 30, "exponent": 0.4}
        stages[PUMP] = {**stages["pump1"], "only_with": TANK, "cost": cost}
    for product in data["products"].values():
        route = []
        for step in product["route"]:
            if step["stage"].startswith("vessel") and any(s["stage"].startswith("vessel") for s in route):
                route.append({"stage": TANK, "size_factor": round(rng.uniform(1.5, 4), 2)})
                route += [{"stage": PUMP, "duty_factor": 2}] * (PUMP in stages)
            route.append(step)
        product["route"] = route
    return data


def written_out(data):
    """Ordinary recipes, in which each route passes the tank at one of its places or at none."""
    routes = [product["route"] for product in data["products"].values()]
    options = ([None, *(at for at, step in enumerate(route) if step["stage"] == TANK)] for route in routes)
    for places in itertools.product(*options):
        plain = copy.deepcopy(data)
        del plain["stages"][TANK]["position"]
        plain["stages"].get(PUMP, {}).pop("only_with", None)
        for product, place in zip(plain["products"].values(), places, strict=True):
            product["route"] = [
                step
                for at, step in enumerate(product["route"])
                if step["stage"] not in (TANK, PUMP) or at - (step["stage"] == PUMP) == place
            ]
        yield plain


def best_of_every_placement(data):
    """Infinite if none is feasible. A reuse option that the tank would cut in two is left out."""
    best = math.inf
    for plain in written_out(data):
        for recipe in (plain, {**plain, "reuse": None}):
            try:
                result = batchwright.design(recipe)
            except batchwright.InputError:
                continue
            best = min(best, math.inf if result.status == "infeasible" else result.objective)
            break
    return best
