"""How studies scale: `python -m tests.benchmarks.studies [speed] [memory] [risk]`. Not for Windows."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.plants import random_recipe

RECIPES = Path(__file__).parents[2] / "recipes"


def measured(*words):
    """The wall time, the peak memory in MB and the processor time of one whole command."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [sys.executable, "-m", "batchwright", *map(str, words)]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"Exit code {process.returncode} from: {' '.join(command)}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return seconds, megabytes, usage.ru_utime + usage.ru_stime


def flatz_sweep(points, *more):
    vary = f"products.A.shortfall_cost=40:140:{points}"
    return measured("sweep", RECIPES / "flatz.yaml", "--vary", vary, "--json", "--csv", "out.csv", *more)


def speed():
    print("A sweep of Flatz, 100 points, whole command")
    times = []
    for jobs in (1, 2):
        seconds, _, busy = min(flatz_sweep(100, "--jobs", jobs) for _ in range(2))
        print(f"  --jobs {jobs}: {seconds:.1f} s, with {busy / seconds:.2f} cores busy")
        times.append(seconds)
    print(f"  speed-up {times[0] / times[1]:.2f}")


def memory():
    print("A sweep of Flatz in one process, with JSON and CSV")
    for points in (100, 1000):
        seconds, megabytes, _ = flatz_sweep(points)
        print(f"  {points:>5,} points: peak {megabytes:.1f} MB, {seconds:.1f} s")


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
            call = min(batchwright.risk(path, samples=100_000).seconds for _ in range(3))
            whole = min(measured("risk", path, "--samples", 100_000)[0] for _ in range(3))
            print(f"  {name:<38}{call:>6.2f} s{whole:>7.2f} s")


if __name__ == "__main__":
    parts = {"speed": speed, "memory": memory, "risk": risk}
    for part in sys.argv[1:] or parts:
        parts[part]()
