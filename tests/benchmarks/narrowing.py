"""Seeded plants like those of food and paint, each against narrower offers of its own equipment.

    python -m tests.benchmarks.narrowing [COUNT [FIRST SEED]]

A narrower offer can only cost more. So one that costs less shows by how much the search missed, and one that
costs less than the bound shows that the bound is false.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import yaml

from tests.benchmarks.measuring import measured
from tests.realistic import narrowed, realistic_recipe

NARROWINGS = 5


def alone(data, folder):
    path = Path(folder, "plant.yaml")
    path.write_text(yaml.safe_dump(data, sort_keys=False))
    process = measured("tests.benchmarks.search_alone", path, "default")
    return json.loads(process.output) | {"megabytes": process.megabytes}


def searched(seed, folder):
    data = realistic_recipe(seed)
    found, others = alone(data, folder), [alone(narrowed(data, at), folder) for at in range(NARROWINGS)]
    least = min(other["objective"] or float("inf") for other in others)
    if found["objective"] is None:
        assert least == float("inf"), f"seed {seed}: only a narrower offer has a design"
        return None
    assert found["lower_bound"] <= least * (1 + 1e-9), f"seed {seed}: a false bound"
    return {
        "gap": 1 - found["lower_bound"] / found["objective"],
        "beaten by": max(1 - least / found["objective"], 0.0),
        "seconds": found["seconds"],
        "megabytes": found["megabytes"],
    }


def main(count=60, first=5000):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            row = searched(seed, folder)
            words = "gap {gap:.2%}, beaten by {beaten by:.3%}, {seconds:.1f} s, {megabytes:.0f} MB"
            print(seed, words.format_map(row) if row else "infeasible", flush=True)
            rows += [row] if row else []
    print(f"\n{sum(row['gap'] <= 1e-4 for row in rows)} of {len(rows)} feasible plants are proved.")
    for measure in (statistics.median, max):
        print(measure.__name__, words.format_map({key: measure(row[key] for row in rows) for key in rows[0]}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
