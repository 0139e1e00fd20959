"""Years and seasons: small plants against enumeration, given ones against SCIP, and large ones.

python -m tests.benchmarks.planning [--plants 50] [--large 3] [--seed 1000] [RECIPE ...]
"""

import argparse
import json
import math
import tempfile
from pathlib import Path

import yaml

import batchwright
from tests.benchmarks.measuring import measured
from tests.seasons import plain_scip, seasonal
from tests.years import growing

SMALL = {
    "years": (growing.small_catalogues, growing.best_plan),
    "seasons": (seasonal.small_catalogues, seasonal.best_cost),
}
LARGE = {
    "10 years": lambda seed: growing.growing_recipe(seed, 10, 6, years=10),
    "12 seasons": lambda seed: seasonal.seasonal_recipe(seed, 10, 6, seasons=12, parallel=4),
}


def agrees(data, enumerated):
    best, result = enumerated(data), batchwright.design(data)
    if best == math.inf:
        return result.status == "infeasible"
    assert result.lower_bound <= best * (1 + 1e-7), "a bound is above the optimum"
    return result.status == "optimal" and math.isclose(result.objective, best, rel_tol=1e-4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="*", type=Path, help="with seasons, to be given to SCIP too")
    for name, default in (("plants", 50), ("large", 3), ("seed", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    for name, (generated, enumerated) in SMALL.items():
        count = sum(agrees(generated(options.seed + at), enumerated) for at in range(options.plants))
        print(f"{name}: {count} of {options.plants} are proved, and agree with the enumeration", flush=True)
    for path in options.recipes:
        result = batchwright.design(data := yaml.safe_load(path.read_text()))
        objective, bound, seconds = plain_scip.solve(data, time_limit=120)
        ours = f"{result.objective:,.0f}, {result.status}, {result.seconds:.1f} s"
        print(f"{path.stem}: {ours}; SCIP {objective:,.0f}, bound {bound:,.0f}, {seconds:.1f} s", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, generated in LARGE.items():
            for seed in range(options.seed, options.seed + options.large):
                (path := Path(folder, "plant.yaml")).write_text(
                    yaml.safe_dump(generated(seed), sort_keys=False)
                )
                process = measured("tests.benchmarks.search_alone", path, "default")
                found = json.loads(process.output)
                gap = 1 - found["lower_bound"] / found["objective"]
                used = f"{found['seconds']:.0f} s, {process.megabytes:.0f} MB"
                print(f"{name}, seed {seed}: gap {gap:.2%}, {used}", flush=True)


if __name__ == "__main__":
    main()
