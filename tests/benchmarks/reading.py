"""How reading time grows with the size of a recipe: `python -m tests.benchmarks.reading`."""

import random
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

from batchwright.recipe.reader import load

STEPS = 40


def write_recipe(folder, products, as_table):
    """A seeded plant in which every product passes all the stages."""
    rng = random.Random(products)
    lines = ["horizon: 6000", *["routes: steps.csv"] * as_table, "stages:"]
    lines += [f"  S{s}: {{size: {{min: 250, max: 6300}}, cost: {{factor: 250}}}}" for s in range(STEPS)]
    lines.append("products:")
    rows = ["product,stage,size factor,time"]
    for p in range(products):
        lines += [f"  P{p}:", "    demand: 20000", *["    route:"] * (not as_table)]
        for s in range(STEPS):
            size, time = round(rng.uniform(1, 8), 2), round(rng.uniform(1, 20), 2)
            if as_table:
                rows.append(f"P{p},S{s},{size},{time}")
            else:
                lines.append(f"      - {{stage: S{s}, size_factor: {size}, time: {time}}}")
    (folder / "steps.csv").write_text("\n".join(rows))
    (folder / "plant.yaml").write_text("\n".join(lines))
    return folder / "plant.yaml"


def main():
    print(f"{'routes':<8}{'products':>10}{'steps':>8}{'ms':>8}{'µs a step':>12}")
    with tempfile.TemporaryDirectory() as folder:
        for as_table in (False, True):
            for products in (20, 100, 200):
                path = write_recipe(Path(folder), products, as_table)
                seconds = min(
                    timeit.repeat(partial(load, path), "gc.enable()", time.process_time, number=1, repeat=7)
                )
                steps = products * STEPS
                form = "CSV" if as_table else "YAML"
                print(f"{form:<8}{products:>10}{steps:>8}{seconds * 1e3:>8.0f}{seconds / steps * 1e6:>12.0f}")


if __name__ == "__main__":
    main()
