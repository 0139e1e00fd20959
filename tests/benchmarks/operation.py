"""Whole batches on seeded plants, against enumeration and the simulation.

python -m tests.benchmarks.operation [COUNT [FIRST SEED]]
"""

import math
import random
import sys

import batchwright
from tests.plants import random_recipe
from tests.search.enumeration import best_in_whole_batches, small_campaigns
from tests.search.test_operated_plants import assert_runs, inexact_campaigns, tank_campaigns


def designed(data):
    result = batchwright.design(data)
    if result.status != "infeasible":
        assert_runs(result)
    return result


def tally(results):
    statuses = [result.status for result in results]
    counts = ", ".join(
        f"{statuses.count(status)} {status}" for status in ("optimal", "feasible", "infeasible")
    )
    return f"{counts}; the slowest took {max(result.seconds for result in results):.1f} s"


def long_year(seed, products=20, vessels=12):
    """Overlapping campaigns in the best order, with a changeover for every pair of products."""
    rng, data = random.Random(seed), random_recipe(seed, products, vessels)
    for name, product in data["products"].items():
        after = {other: rng.uniform(5, 80) for other in data["products"] if other != name}
        product |= {"demand": 0.7 * product["demand"], "changeover": {"default": 20, "after": after}}
    return data | {"campaigns": {"whole_batches": True, "overlap": True, "order": "best"}}


def main(count=100, first=1000):
    seeds = range(first, first + count)
    results = [designed(small_campaigns(seed)) for seed in seeds]
    found = [math.inf if result.status == "infeasible" else result.objective for result in results]
    best = [best_in_whole_batches(small_campaigns(seed)) for seed in seeds]
    same = sum(math.isclose(*pair, rel_tol=1e-4) for pair in zip(found, best, strict=True))
    print(f"Vessels alone: {same} of {count} match enumeration; {tally(results)}", flush=True)
    results = [designed(inexact_campaigns(seed)) for seed in seeds]
    print(f"With tanks, reuse or installed units: every design runs; {tally(results)}", flush=True)
    results = [designed(tank_campaigns(seed)) for seed in seeds]
    worst = max(result.gap or 0.0 for result in results)
    print(f"New plants with tanks: {tally(results)}; the worst gap is {worst:.2%}", flush=True)
    for seed in seeds[:2]:
        result = designed(long_year(seed))
        print(
            f"20 × 12, overlap, best order: a gap of {result.gap:.2%} in {result.seconds:.0f} s", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
