"""Shifts and resources: small plants against enumeration, the bookings of varied ones, and long schedules.

python -m tests.benchmarks.shifts [--plants 50] [--varied 200] [--seed 1000]
"""

import argparse
import itertools
import resource
import time

import batchwright
from tests.benchmarks.planning import agrees
from tests.shifts import plants
from tests.shifts.kept import check_bookings


def long_year(batches):
    """Four products in five stages of four groups, with two resources, for a year of each 10,000 batches."""
    shared = {"existing": [[1000]] * 4, "turnaround": 0.1, "turnaround_uses": {"cip": 1}, "uses": {"crew": 1}}
    stages = {f"v{at}": shared | {"off_shift": ("never", "pauses", "runs")[at % 3]} for at in range(5)}

    def product(number):
        route = [
            {"stage": name, "size_factor": 1, "time": 0.5 + 0.13 * at + 0.07 * number}
            for at, name in enumerate(stages)
        ]
        return {"demand": 250 * batches, "changeover": 2, "route": [route[0] | {"max_hold": 1}, *route[1:]]}

    return {
        "horizon": 168 * 52 * batches / 10_000,
        "calendar": {"days": "mon-sat", "hours": "6-22"},
        "resources": {"cip": 3, "crew": 14},
        "stages": stages,
        "products": {f"P{number}": product(number) for number in range(4)},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("plants", 50), ("varied", 200), ("seed", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.plants)
    count = sum(agrees(plants.small_catalogues(seed), plants.best_cost) for seed in seeds)
    print(f"{count} of {options.plants} are proved, and agree with the enumeration", flush=True)
    varied = (plants.with_every_feature(seed, installed=True) for seed in itertools.count(options.seed))
    feasible = (
        (data, result) for data in varied if (result := batchwright.rate(data)).status != "infeasible"
    )
    for data, result in itertools.islice(feasible, options.varied):
        check_bookings(data, result)
    print(f"{options.varied} with every feature keep all limits", flush=True)
    for batches in (10_000, 100_000):
        plant = batchwright.Plant.from_recipe(batchwright.load(long_year(batches)))
        design = batchwright.Design.rated(batchwright.Evaluator(plant), batchwright.Sizing([]))
        started = time.process_time()
        batchwright.simulate(design)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{batches:,} batches: {time.process_time() - started:.1f} s, {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
