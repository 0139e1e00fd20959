"""Small plants with catalogues, pumps and repeated short campaigns, and their optima by enumeration."""

import itertools
import math
import operator
import random

from tests.search.enumeration import finish_in_rotation

MORE_BATCHES = 3
"""Beyond the fewest that fit. More only pay in a few plants, so the enumeration may be beaten."""


def short_campaigns(seed):
    """A mixer, a pump, vessels that take turns and a filler, in a horizon that middling equipment fills."""
    rng, often = random.Random(f"short {seed}"), [1, 4, 9, 20][seed % 4]

    def offer(sizes, price, **keys):
        return {"size": sizes, "cost": {"factor": price * rng.uniform(0.5, 2), "exponent": 0.6}} | keys

    stages = {
        "mixer": offer([1000, 1600], 100, parallel={"out_of_phase": 2}, turnaround=0.5),
        "pump": offer([600, 1000, 2000], 100, kind="semicontinuous"),
        "vessel": offer([1000, 1600], 100, parallel={"out_of_phase": 5}, min_fill=rng.choice([0, 0.6])),
        "filler": offer([400, 800], 200, kind="semicontinuous"),
    }
    stages["vessel"] |= {"turnaround": 1, "batch_cost": rng.choice([0, 300 / often])}
    names = ["A", "B", "C"][: rng.randint(2, 3)]
    products = {
        name: {
            "demand": often * rng.uniform(1200, 4500),
            "campaigns": often,
            "changeover": {"default": rng.uniform(0, 4), "after": {names[at - 1]: rng.uniform(0, 6)}},
            "route": [
                {"stage": "mixer", "size_factor": rng.uniform(0.8, 1.2), "time": rng.uniform(0.5, 4)},
                {"stage": "pump", "duty_factor": 1},
                {"stage": "vessel", "size_factor": rng.uniform(0.8, 1.2), "time": rng.uniform(3, 20)},
                {"stage": "filler", "duty_factor": rng.uniform(0.5, 1)},
            ],
        }
        for at, name in enumerate(names)
    }
    return {
        "horizon": often * len(names) * rng.uniform(15, 26) + 25,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "campaigns": {"whole_batches": True, "overlap": True, "order": "best" if seed % 5 == 0 else "listed"},
        "stages": stages,
        "products": products,
    }


def _campaigns(data, name, sizes):
    """The ways to run one: its batches, and when one takes and frees each stage."""
    product, (mixer, pump, vessel, filler) = data["products"][name], sizes
    mixing, _, reacting, filling = product["route"]
    amount, fill = product["demand"] / product["campaigns"], data["stages"]["vessel"]["min_fill"]
    least = fill * vessel / reacting["size_factor"]
    most = min(mixer / mixing["size_factor"], vessel / reacting["size_factor"])
    fewest = math.ceil(amount / most)
    for count in range(fewest, fewest + MORE_BATCHES + 1):
        batch = max(amount / count, least)
        mixed, pumped = mixing["time"], mixing["time"] + batch / pump
        done = pumped + reacting["time"]
        filled = done + batch * filling["duty_factor"] / filler
        if batch <= most and (count - 1) * batch < amount:
            yield name, count, [(0, pumped + 0.5), (mixed, pumped), (mixed, filled + 1), (done, filled)]


def best_of_short_campaigns(data, allows=lambda units: True):
    """Over all sizes, groups, orders and nearby counts of batches. Infinite if nothing fits.

    `allows` gets each stage's unit sizes.
    """
    stages, names = list(data["stages"].values()), list(data["products"])
    often, designs = data["products"]["A"]["campaigns"], []
    for sizes in itertools.product(*(stage["size"] for stage in stages)):
        prices = [stage["cost"]["factor"] * size**0.6 for stage, size in zip(stages, sizes, strict=True)]
        for wheel in itertools.product(*(list(_campaigns(data, name, sizes)) for name in names)):
            running = often * data["stages"]["vessel"]["batch_cost"] * sum(count for _, count, _ in wheel)
            for groups in itertools.product([1, 2], [1], range(1, 6), [1]):
                busy = sum(n * (at[2][1] - at[2][0]) for _, n, at in wheel) / groups[2]
                if often * busy <= data["horizon"]:
                    designs.append((running + sum(map(operator.mul, prices, groups)), groups, wheel, sizes))
    for cost, groups, wheel, sizes in sorted(designs):
        if not allows([[size] * count for size, count in zip(sizes, groups, strict=True)]):
            continue
        orders = itertools.permutations(wheel) if data["campaigns"]["order"] == "best" else [wheel]
        if any(finish_in_rotation(data, groups, order * often) <= data["horizon"] for order in orders):
            return cost
    return math.inf
