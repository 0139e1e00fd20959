"""Multipurpose plants: small ones against enumeration, middling ones against SCIP, and a large one.

python -m tests.benchmarks.multipurpose [--plants 50] [--seed 1000] [RECIPE ...]
"""

import argparse
import json
import tempfile
from pathlib import Path

import yaml

from tests.benchmarks.measuring import measured
from tests.benchmarks.planning import agrees
from tests.multipurpose import plain_scip, plants


def searched(data):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plant.yaml")).write_text(yaml.safe_dump(data, sort_keys=False))
        process = measured("tests.benchmarks.search_alone", path, "default")
    found = json.loads(process.output)
    gap = 1 - (found["lower_bound"] or 0) / found["objective"]
    return f"{found['objective']:,.0f}, gap {gap:.2%}, {found['seconds']:.1f} s, {process.megabytes:.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="*", type=Path, help="for SCIP, in place of the generated ones")
    for name, default in (("plants", 50), ("seed", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.plants)
    count = sum(agrees(plants.small_catalogues(seed), plants.best_cost) for seed in seeds)
    print(f"{count} of {options.plants} are proved, and agree with the enumeration", flush=True)
    middling = {path.stem: yaml.safe_load(path.read_text()) for path in options.recipes} or {
        "8 products on 10 stages": plants.random_recipe(options.seed, 8, 10, listing=0),
        "5 on 7, with lists": plants.random_recipe(options.seed, 5, 7, listing=0.4),
    }
    for name, data in middling.items():
        objective, bound, seconds = plain_scip.solve(data)
        print(
            f"{name}: {searched(data)}; SCIP {objective:,.0f}, bound {bound:,.0f}, {seconds:.1f} s",
            flush=True,
        )
    large = plants.random_recipe(options.seed, 30, 20, listing=1)
    print(f"30 on 20, with two choices at each step: {searched(large)}", flush=True)
    print(f"With the first choices, one at a time: {searched(plants.with_first_choices(large))}")


if __name__ == "__main__":
    main()
