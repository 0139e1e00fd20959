"""Seeded plants with mixed batches, and checks of their bookings. Only the checks use the product."""

import itertools
from collections import defaultdict

import networkx as nx
import numpy as np

from tests.booked import HAIR, bookings_of, by_unit
from tests.shifts import plants
from tests.shifts.kept import check_bookings


def job_shop(seed, jobs, stages, installed=True):
    """Every product takes the stages in an order of its own. Half of the plants have no cleaning at all."""
    rng = np.random.default_rng(seed)
    cleans = int(rng.integers(2))

    def stage():
        offer = {
            "size": [500, 1000, 1600],
            "cost": {"fixed": 2000, "factor": int(rng.integers(200, 900)), "exponent": 0.6},
        }
        units = {"existing": [[1000]] * int(rng.choice([1, 1, 2]))}
        return (units if installed else offer) | {"turnaround": cleans * int(rng.integers(0, 3))}

    def product():
        order = rng.permutation(stages)[: rng.integers(2, stages + 1)]
        route = [{"stage": f"v{at}", "size_factor": 1, "time": int(rng.integers(1, 12))} for at in order]
        route[0] |= {"max_hold": 1} if rng.random() < 0.2 else {}
        return {
            "demand": 1000 * int(rng.integers(1, 4)),
            "changeover": cleans * int(rng.integers(0, 4)),
            "route": route,
        }

    return {
        "horizon": 5000 if installed else int(rng.integers(50, 140)),
        "parallel": {"in_phase": 1, "out_of_phase": 2},
        "campaigns": {"mixed": True, "whole_batches": True},
        "stages": {f"v{at}": stage() for at in range(stages)},
        "products": {f"P{at}": product() for at in range(jobs)},
    }


def with_every_feature(seed):
    """All those of a plant with shifts that can go with mixing."""
    data = plants.with_every_feature(seed, installed=True)
    del data["stages"]["tank"]
    for own in data["products"].values():
        own.pop("needs", None), own.pop("campaigns", None)
        own["route"] = [step for step in own["route"] if step["stage"] != "tank"]
    return data | {"campaigns": {"mixed": True, "cycles": data["campaigns"]["cycles"]}}


def check_mixed(data, result):
    """Beside other limits: each group is changed over before its first batch, and no vessels are traded."""
    check_bookings(data, result)
    units, moves = by_unit(result, bookings_of(result)[1]), defaultdict(nx.DiGraph)
    visits = defaultdict(list)
    for unit, spans in units.items():
        assert spans[0][0] >= data["products"][spans[0][2]].get("changeover", 0) - HAIR
        for start, end, *batch in spans:
            visits[tuple(batch)].append((start, end, unit))
    for own in visits.values():
        for (_, end, left), (start, _, entered) in itertools.permutations(own, 2):
            if abs(end - start) < HAIR:
                moves[round(end, 5)].add_edge(left, entered)
    assert all(map(nx.is_directed_acyclic_graph, moves.values()))
