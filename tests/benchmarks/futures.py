"""Designs for an uncertain future: `python -m tests.benchmarks.futures`. Times are CPU seconds."""

import math
import random
import resource
import statistics
import time

import numpy as np

import batchwright as bw
from tests.future.generated import with_scenarios, with_uncertainty
from tests.plants import random_recipe

PLANTS, SAMPLES, HALVINGS = 20, 100_000, 9


def timed(data):
    started = time.process_time()
    return bw.design(data), time.process_time() - started


def chance(recipe, result):
    return bw.risk(recipe, result, samples=SAMPLES, seed=7).probability


def larger_sizes(recipe, nominal, factor):
    """Every unit of the nominal design larger by one factor, as far as its offer goes."""
    evaluator = nominal.design.evaluator
    sizes = np.minimum(nominal.design.sizes * factor, evaluator.upper)
    return bw.Result(bw.Design.rated(evaluator, bw.Sizing(sizes)), "feasible")


def larger_demands(recipe, _, factor):
    """The best design for every demand larger by one factor."""
    demands = {f"products.{name}.demand": own.demand * factor for name, own in recipe.products.items()}
    return bw.design(bw.load(recipe, demands))


def least_oversizing(recipe, wanted):
    """The cost of the cheaper habit, with the least factor that has the chance wanted."""
    nominal, best = bw.design(recipe), math.inf
    for habit in (larger_sizes, larger_demands):
        low, high = 1.0, 2.0
        for _ in range(HALVINGS):
            result = habit(recipe, nominal, middle := math.sqrt(low * high))
            if result.status == "infeasible":
                high = middle
            elif chance(recipe, result) >= wanted:
                high, best = middle, min(best, result.objective)
            else:
                low = middle
    return best


def confidences():
    savings, misses = [], []
    for seed in range(PLANTS):
        rng = random.Random(seed)
        confidence, features = rng.choice([0.8, 0.9, 0.95]), ["pumps"] * (rng.random() < 0.3)
        data = with_uncertainty(
            random_recipe(seed, rng.randint(2, 3), rng.randint(2, 4), features), seed, confidence
        )
        result, seconds = timed(data)
        if result.status == "infeasible":
            print(f"plant {seed}: {result.binding_limits[0]}", flush=True)
            continue
        plain = bw.load(data, {"design_for": None})
        confirmed = chance(plain, result)
        saving = 1 - result.objective / least_oversizing(plain, confirmed)
        misses.append(abs(confirmed - result.to_dict()["design_for"]["chance"]))
        savings += [saving] * (saving < 1)
        print(
            f"plant {seed}: asked {confidence:.0%}, risk {confirmed:.2%}, saves {saving:.2%}, {seconds:.1f} s",
            flush=True,
        )
    print(f"risk differs by at most {100 * max(misses):.2f} points")
    print(f"saving: mean {statistics.mean(savings):.2%}, least {min(savings):.2%}, most {max(savings):.2%}")


def scenarios():
    for features in ([], ["shortfall"]):
        for count in (25, 50, 100):
            result, seconds = timed(with_scenarios(random_recipe(1, 10, 10, features), 1, count))
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print(
                f"10×10 {features}, {count} scenarios: {result.status}, {seconds:.1f} s, {megabytes} MB",
                flush=True,
            )


if __name__ == "__main__":
    scenarios()
    confidences()
