"""The search on one recipe, with the exact methods (`default`) or without them (`sizer`).

Prints one JSON object. Its `seconds` are processor time, without Python's start and the reading.
"""

import json
import sys
import time

import batchwright
from tests.plants import random_recipe


def solve(recipe, exact):
    """The objective (None if nothing is feasible), the lower bound, and the seconds taken."""
    batchwright.design(batchwright.load(random_recipe(0, 2, 2, [])), exact=exact)  # Imports the solvers.
    started = time.process_time()
    result = batchwright.design(recipe, exact=exact)
    return {
        "objective": result.objective if result.design.feasible else None,
        "lower_bound": result.lower_bound,
        "seconds": time.process_time() - started,
    }


if __name__ == "__main__":
    print(json.dumps(solve(batchwright.load(sys.argv[1]), sys.argv[2] == "default")))
