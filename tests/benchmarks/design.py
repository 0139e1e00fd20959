"""Cost, time and peak memory of the default search, the moves alone, and SCIP.

    python -m tests.benchmarks.design --plants 50     seeded random plants of up to 8 × 8
    python -m tests.benchmarks.design --large         a seeded large plant of each kind, or of those named
    python -m tests.benchmarks.design FOLDER          every recipe in a folder

Each run is a process of its own, one at a time. Times are processor seconds, without Python's start and the
reading. A machine's speed may drift all the same, so with `--repeat` the methods take turns until each has
had that long, and the median counts. Recipes that cannot be read are named and left out.
"""

import argparse
import json
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

import yaml

import batchwright
from tests.benchmarks.measuring import measured
from tests.plants import mixed_recipe, random_recipe

METHODS = ("default", "sizer", "scip")
LARGE = {
    "tanks": lambda seed: random_recipe(seed, 30, 15, ["tanks"], tanks=14),
    "market": lambda seed: random_recipe(seed, 20, 10, ["pumps", "shortfall", "catalogue", "modes"]),
    "site": lambda seed: random_recipe(seed, 100, 30, ["tanks"], tanks=10),
}


def run(method, recipe, limit):
    module, setting = ("scip_alone", limit) if method == "scip" else ("search_alone", method)
    process = measured(f"tests.benchmarks.{module}", recipe, setting)
    found = json.loads(process.output)
    return {**found, "bound": found["lower_bound"], "megabytes": process.megabytes}


def in_turns(methods, recipe, limit, seconds):
    """Each method's first run, with the median time of all. The one that has had least time runs next."""
    runs, spent = {method: [] for method in methods}, dict.fromkeys(methods, 0.0)
    while spent[method := min(spent, key=spent.get)] <= seconds:
        started = time.perf_counter()
        runs[method].append(found := run(method, recipe, limit))
        spent[method] += math.inf if found["seconds"] is None else time.perf_counter() - started
    return {
        method: {**own[0], "seconds": own[0]["seconds"] and statistics.median(one["seconds"] for one in own)}
        for method, own in runs.items()
    }


def is_proved(found):
    return bool(
        found and found["objective"] is not None and (found["bound"] or 0) >= found["objective"] * (1 - 1e-4)
    )


def excess(found, best):
    return math.inf if found["objective"] is None else found["objective"] / best - 1 if best else 0.0


def cell(found, best):
    if found["seconds"] is None:
        return "not covered"
    over = "no design" if found["objective"] is None else f"{excess(found, best):.3%}{'*' * is_proved(found)}"
    return f"{over}, {found['seconds']:.2f} s, {found['megabytes']:.0f} MB"


def summary(rows):
    proved = [row for row in rows if is_proved(row.get("scip"))]
    for method in METHODS[:2]:
        if times := [row[method]["seconds"] for row in rows if method in row]:
            yield f"{method}: median {statistics.median(times):.1f} s, slowest {max(times):.1f} s"
        if errors := [excess(row[method], row["scip"]["objective"]) for row in proved if method in row]:
            within = sum(error <= 1e-4 for error in errors)
            worst = f"the worst is {max(errors):.3%} over"
            yield f"{method}: {within} of {len(errors)} within 0.01% of SCIP's proved optimum; {worst}"
    rows = [row for row in rows if "default" in row]
    yield f"default: {sum(is_proved(row['default']) for row in rows)} of {len(rows)} proved by its own bound"
    false = [row for row in rows if (row["default"]["bound"] or 0) > (row["best"] or math.inf) * (1 + 1e-9)]
    yield f"default: {len(false)} bounds above the best design known"
    timed = [row for row in rows if row.get("scip", {}).get("seconds")]
    if ratios := [row["scip"]["seconds"] / row["default"]["seconds"] for row in timed]:
        speed = f"{statistics.geometric_mean(ratios):.1f} times as fast as SCIP"
        yield f"default: {speed} on {len(timed)}, from {min(ratios):.1f} to {max(ratios):.1f}"


def can_be_read(path):
    try:
        return bool(batchwright.load(path))
    except batchwright.InputError:
        print(f"{path.name} cannot be read.", file=sys.stderr)
        return False


def recipes(options, folder):
    if options.folder:
        return list(filter(can_be_read, sorted(options.folder.glob("*.yaml"))))
    if options.large is None:
        makers, count = {"plant": mixed_recipe}, options.plants or 10
    else:
        makers, count = {kind: LARGE[kind] for kind in options.large or LARGE}, options.plants or 1
    seeds = range(options.seed, options.seed + count)
    made = {f"{kind}_{seed}": make(seed) for kind, make in makers.items() for seed in seeds}
    for name, recipe in made.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False, default_flow_style=None))
    return [folder / f"{name}.yaml" for name in made]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--plants", type=int, help="how many seeds: 10, or 1 of each large kind")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--large", nargs="*", choices=LARGE)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--scip-limit", type=float, default=120, metavar="SECONDS", help="by the clock")
    parser.add_argument("--repeat", type=float, default=0, metavar="SECONDS", help="by the clock")
    options = parser.parse_args()
    print("Cost above the best found (* where proved), time, and peak memory.\n")
    print(f"| Recipe | Best | Gap of default | {' | '.join(options.methods)} |")
    print("|---" * (3 + len(options.methods)) + "|")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for recipe in recipes(options, Path(folder)):
            row = in_turns(options.methods, str(recipe), options.scip_limit, options.repeat)
            best = min(
                (found["objective"] for found in row.values() if found["objective"] is not None), default=None
            )
            own = row.get("default", {})
            gap = f"{1 - own['bound'] / own['objective']:.3%}" if own.get("bound") else "-"
            cells = " | ".join(cell(found, best) for found in row.values())
            print(
                f"| {recipe.stem} | {'-' if best is None else f'{best:,.1f}'} | {gap} | {cells} |", flush=True
            )
            rows.append({**row, "best": best})
    print("", *summary(rows), sep="\n")


if __name__ == "__main__":
    main()
