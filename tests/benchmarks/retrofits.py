"""Seeded small retrofits against enumeration. Times are the processor seconds of the call.

python -m tests.benchmarks.retrofits [COUNT [FIRST SEED]]
"""

import math
import statistics
import sys
import time
from typing import NamedTuple

import batchwright
from tests.search.retrofits import best_retrofit, small_retrofit

CLOSE = 1e-4


class Outcome(NamedTuple):
    status: str
    seconds: float
    matches: bool
    bound_holds: bool
    regrouping_is_no_dearer: bool


def cost(result):
    return math.inf if result.status == "infeasible" else result.objective


def outcome(seed):
    data, started = small_retrofit(seed), time.process_time()
    result = batchwright.design(data)
    seconds = time.process_time() - started
    # The enumeration skips whatever is dearer than our design, and gives infinity if that is everything.
    best = best_retrofit(data, cost(result) * (1 + 10 * CLOSE) + 1)
    # It tries only a grid within a range of sizes, so there a design may be cheaper than its best.
    is_listed = isinstance(data["stages"]["v0"]["size"], list)
    matches = math.isclose(cost(result), best, rel_tol=CLOSE) or (not is_listed and cost(result) < best)
    other = "shared" if data["modes"] == "per_product" else "per_product"
    by_modes = {data["modes"]: cost(result), other: cost(batchwright.design(data | {"modes": other}))}
    return Outcome(
        result.status,
        seconds,
        matches,
        (result.lower_bound or 0) <= best * (1 + 1e-9),
        by_modes["per_product"] <= by_modes["shared"] * (1 + CLOSE),
    )


def main(count=200, first=5000):
    outcomes = {seed: outcome(seed) for seed in range(first, first + count)}
    claims = {
        "within 0.01% of enumeration, or better on ranges": lambda own: own.matches,
        "proved optimal or infeasible": lambda own: own.status != "feasible",
        "have no bound above the enumeration": lambda own: own.bound_holds,
        "are no dearer by product than shared": lambda own: own.regrouping_is_no_dearer,
    }
    for claim, holds in claims.items():
        failed = [seed for seed, own in outcomes.items() if not holds(own)]
        print(f"{count - len(failed)} of {count} {claim}" + f"; not {failed}" * bool(failed))
    print(f"{sum(own.status == 'infeasible' for own in outcomes.values())} are infeasible")
    seconds = [own.seconds for own in outcomes.values()]
    print(f"Median {statistics.median(seconds):.2f} s, slowest {max(seconds):.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
