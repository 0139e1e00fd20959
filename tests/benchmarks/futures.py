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

PLANTS, SAMPLES, HALVINGS = 20, 100_000, 11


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


def least_oversizing(recipe, habit, wanted):
    """The cost of a habit, with the least factor up to 2 that has the chance wanted."""
    nominal, best, low, high = bw.design(recipe), math.inf, 1.0, 2.0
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
    savings, misses, times = {larger_sizes: [], larger_demands: []}, [], []
    for seed in range(PLANTS):
        rng = random.Random(seed)
        confidence, features = rng.choice([0.8, 0.9, 0.95]), ["pumps"] * (rng.random() < 0.3)
        plant = random_recipe(seed, rng.randint(2, 3), rng.randint(2, 4), features)
        data = with_uncertainty(plant, seed, confidence)
        result, seconds = timed(data)
        plain = bw.load(data, {"design_for": None})
        confirmed = chance(plain, result)
        misses.append(abs(confirmed - confidence))
        times.append(seconds)
        for habit, own in savings.items():
            cost = least_oversizing(plain, habit, confirmed)
            own += [1 - result.objective / cost] * (cost < math.inf)
        print(f"plant {seed}: asked {confidence:.0%}, risk {confirmed:.2%}, {seconds:.1f} s", flush=True)
    print(f"risk is within {100 * max(misses):.2f} points; median {statistics.median(times):.1f} s")
    for habit, own in savings.items():
        spread = f"mean {statistics.mean(own):.2%}, from {min(own):.2%} to {max(own):.2%}"
        print(f"{habit.__name__} reach the chance on {len(own)} plants. The saving: {spread}")


def scenarios():
    for features in ([], ["shortfall"]):
        for count in (25, 50, 100):
            result, seconds = timed(with_scenarios(random_recipe(1, 10, 10, features), 1, count))
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print(
                f"10×10 {features} × {count}: {result.status}, {seconds:.1f} s, {megabytes} MB",
                flush=True,
            )


if __name__ == "__main__":
    scenarios()
    confidences()
