"""How studies scale: `python -m tests.benchmarks.studies [speed] [memory] [risk]`. Not for Windows."""

import json
import sys
import tempfile
import time
import timeit
from pathlib import Path

from tests.benchmarks.measuring import command
from tests.plants import random_recipe

RECIPES = Path(__file__).parents[2] / "recipes"


def measured(*words):
    with tempfile.TemporaryDirectory() as folder:
        return command(*words, folder=folder)


def flatz_sweep(points, *more):
    vary = f"products.A.shortfall_cost=40:140:{points}"
    return measured("sweep", RECIPES / "flatz.yaml", "--vary", vary, "--json", "--csv", "out.csv", *more)


def speed():
    print("A sweep of Flatz, 100 points, whole command")
    times = []
    for jobs in (1, 2):
        run = min((flatz_sweep(100, "--jobs", jobs) for _ in range(2)), key=lambda run: run.wall)
        print(f"  --jobs {jobs}: {run.wall:.1f} s by the clock, with {run.seconds / run.wall:.2f} cores busy")
        times.append(run.wall)
    print(f"  speed-up {times[0] / times[1]:.2f}")


def memory():
    print("A sweep of Flatz in one process, with JSON and CSV")
    for points in (100, 1000):
        run = flatz_sweep(points)
        print(f"  {points:>5,} points: peak {run.megabytes:.1f} MB, {run.seconds:.1f} s")


def uncertain_plant(steps, availability):
    """Ten products on ten installed stages, each of two groups of two units."""
    recipe = random_recipe(1, 10, 10)
    recipe["stages"] = {
        name: {"existing": [[3000, 3000], [3000, 3000]], "availability": availability}
        for name in recipe["stages"]
    }
    laws = recipe["uncertainty"] = {}
    for name, product in recipe["products"].items():
        laws[f"products.{name}.demand"] = {"normal": [product["demand"], product["demand"] / 10]}
        for at, step in enumerate(product["route"] if steps else []):
            for key in ("time", "size_factor"):
                laws[f"products.{name}.route[{at}].{key}"] = {"normal": [step[key], step[key] / 20]}
    return recipe


def risk():
    import batchwright

    print("Risk, 100,000 samples of a 10 × 10 plant, best of three (the call alone; the whole command)")
    cases = {
        "10 demands": (False, 1),
        "and 200 times and size factors": (True, 1),
        "10 demands, 40 units 95% available": (False, 0.95),
        "all of these": (True, 0.95),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.yaml"
        for name, case in cases.items():
            path.write_text(json.dumps(uncertain_plant(*case)))
            call = min(
                timeit.repeat(
                    lambda: batchwright.risk(path, samples=100_000),
                    timer=time.process_time,
                    number=1,
                    repeat=3,
                )
            )
            whole = min(measured("risk", path, "--samples", 100_000).seconds for _ in range(3))
            print(f"  {name:<38}{call:>6.2f} s{whole:>7.2f} s")


if __name__ == "__main__":
    parts = {"speed": speed, "memory": memory, "risk": risk}
    for part in sys.argv[1:] or parts:
        parts[part]()
