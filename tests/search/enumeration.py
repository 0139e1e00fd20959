"""Optima of small plants by trying everything, in plain arithmetic that shares nothing with the product."""

import itertools
import math
import random

import numpy as np


def small_campaigns(seed):
    """Two or three products in vessels alone, with campaigns of one batch to a few dozen."""
    rng = random.Random(f"campaigns {seed}")
    names = [f"v{j}" for j in range(rng.randint(2, 3))]
    count = 3 if seed % 4 == 0 else 2
    stages = {
        name: {
            "size": {"min": 50, "max": 4000},
            "cost": {"fixed": rng.choice([0, 3000]), "factor": rng.uniform(200, 900), "exponent": 0.6},
            "turnaround": rng.choice([0, 0, 3]),
        }
        for name in names
    }
    products = {}
    for index in range(count):
        grows = rng.random() < 0.25
        route = [
            {
                "stage": name,
                "size_factor": rng.uniform(1, 4),
                "time": {"fixed": rng.uniform(8, 60), "factor": 0.3 * grows, "exponent": 0.5},
            }
            for name in names
        ]
        if rng.random() < 0.3:
            route[1]["loads"] = 2
        others = [f"P{other}" for other in range(count) if other != index]
        after = {rng.choice(others): rng.uniform(0, 60)} if rng.random() < 0.5 else None
        changeover = {"default": rng.uniform(0, 20), "after": after}
        products[f"P{index}"] = {
            "demand": rng.choice([200, 1000, 3000]),
            "route": route,
            "changeover": changeover,
        }
    return {
        "horizon": rng.uniform(200, 350) * count,
        "parallel": {"in_phase": 1, "out_of_phase": 3 if len(names) == 2 else 2},
        "campaigns": {
            "whole_batches": True,
            "overlap": rng.random() < 0.6,
            "order": rng.choice(["listed", "best"]),
        },
        "stages": stages,
        "products": products,
    }


def _passage(data, product, batch, loads):
    """When one batch takes and frees each vessel of its line."""
    rounds, times, clock = [], [], 0.0
    for step, k in zip(product["route"], loads, strict=True):
        law, wash = step["time"], data["stages"][step["stage"]].get("turnaround", 0)
        one = law["fixed"] + law["factor"] * (batch / k) ** law["exponent"]
        rounds.append(((k - 1) * (one + wash), one, wash))
    for at, (more, one, wash) in enumerate(rounds):
        take = clock - (rounds[at - 1][0] if at else 0)
        clock += more + one
        times.append((take, clock + wash + (rounds[at + 1][0] if at + 1 < len(rounds) else 0)))
    return times


def finish_in_rotation(data, groups, campaigns):
    """Each campaign is (name, batches, passage). Every batch is placed in its group, in strict rotation."""
    free = [[(0.0, None)] * count for count in groups]
    turn, end, before = [0] * len(groups), 0.0, None
    for name, count, passage in campaigns:
        changeover = data["products"][name]["changeover"]

        def into(other, changeover=changeover):
            return (changeover["after"] or {}).get(other, changeover["default"])

        cycle = max((left - taken) / n for (taken, left), n in zip(passage, groups, strict=True))
        start = 0.0 if data["campaigns"]["overlap"] else end + into(before)
        for j, (taken, _) in enumerate(passage if data["campaigns"]["overlap"] else ()):
            for batch in range(min(count, groups[j])):
                time, held = free[j][(turn[j] + batch) % groups[j]]
                start = max(start, time + into(held) - taken - batch * cycle)
        for j, (_, left) in enumerate(passage):
            for batch in range(max(count - groups[j], 0), count):
                free[j][(turn[j] + batch) % groups[j]] = (start + batch * cycle + left, name)
            turn[j] += count
            end = max(end, start + (count - 1) * cycle + left)
        before = name
    return end


def _price(stage, size):
    law = stage["cost"]
    return law["fixed"] + law["factor"] * np.maximum(size, stage["size"]["min"]) ** law["exponent"]


def _load_options(product):
    return list(itertools.product(*(range(1, step.get("loads", 1) + 1) for step in product["route"])))


def best_in_whole_batches(data):
    """Over all groups, loads, counts of batches and orders. Infinite if nothing fits."""
    stages, names, best = list(data["stages"].values()), list(data["products"]), math.inf
    orders = list(itertools.permutations(range(len(names)))) if data["campaigns"]["order"] == "best" else None
    for groups in itertools.product(range(1, data["parallel"]["out_of_phase"] + 1), repeat=len(stages)):
        options = [_campaigns(data, name, groups) for name in names]
        if not all(options):
            continue
        sizes, work = np.zeros((1, len(stages))), np.zeros((1, len(stages)))
        for own in options:
            sizes = np.maximum(sizes[:, None], [option[0] for option in own]).reshape(-1, len(stages))
            work = (work[:, None] + [option[1] for option in own]).reshape(-1, len(stages))
        costs = sum(
            n * _price(stage, sizes[:, j]) for j, (stage, n) in enumerate(zip(stages, groups, strict=True))
        )
        costs[(work > data["horizon"]).any(axis=1)] = np.inf
        for at in np.argsort(costs):
            if costs[at] >= best:
                break
            chosen = [
                own[i][2]
                for own, i in zip(options, np.unravel_index(at, list(map(len, options))), strict=True)
            ]
            sequences = ([chosen[i] for i in order] for order in orders) if orders else [chosen]
            if any(finish_in_rotation(data, groups, sequence) <= data["horizon"] for sequence in sequences):
                best = float(costs[at])
    return best


def _campaigns(data, name, groups):
    """Every way to run one product alone in time: the sizes it needs, each group's work, and the campaign."""
    product, found = data["products"][name], []
    for loads in _load_options(product):
        for count in itertools.count(1):
            batch = product["demand"] / count
            passage = _passage(data, product, batch, loads)
            work = [count * (left - taken) / n for (taken, left), n in zip(passage, groups, strict=True)]
            if max(work) > data["horizon"]:
                break
            sizes = [step["size_factor"] * batch / k for step, k in zip(product["route"], loads, strict=True)]
            if max(sizes) <= 4000:
                found.append((sizes, work, (name, count, passage)))
    return found


def small_equipment(seed):
    """Two products with least fills, turnarounds, loads and a side route, in fractions of a batch."""
    rng = random.Random(f"equipment {seed}")
    stages = {
        name: {
            "size": {"min": 50, "max": 8000},
            "cost": {
                "fixed": 2000,
                "factor": rng.uniform(200, 900) * (4 if name == "filter" else 1),
                "exponent": 0.6,
            },
            "turnaround": rng.choice([0, 0.5, 2]),
            "min_fill": rng.choice([0, 0.4, 0.7]),
        }
        for name in ("reactor", "filter", "dryer", "mixer")
    }

    def step(stage, low, high):
        return {"stage": stage, "size_factor": rng.uniform(1, 4), "time": rng.uniform(low, high)}

    products = {}
    for name in "AB":
        route = [step("reactor", 6, 20), {**step("filter", 1, 3), "loads": 3}, step("dryer", 6, 20)]
        route[rng.randrange(3)]["fed_by"] = {"side": [step("mixer", 2, 20)]}
        products[name] = {"demand": rng.uniform(50_000, 150_000), "route": route}
    return {
        "horizon": 6000,
        "parallel": {"in_phase": 1, "out_of_phase": 2},
        "stages": stages,
        "products": products,
    }


def best_with_equipment(data):
    """Over all groups and loads, and a grid of the two batches that is narrowed around its best point."""
    stages, products, best = data["stages"], list(data["products"].values()), math.inf
    for groups, loads in itertools.product(
        itertools.product([1, 2], repeat=4), itertools.product([1, 2, 3], repeat=2)
    ):
        factors, cycles = [], []
        for product, k in zip(products, loads, strict=True):
            first, middle, last = product["route"]
            (fed,) = (step for step in product["route"] if "fed_by" in step)
            steps = [first, middle, last, fed["fed_by"]["side"][0]]
            own = [step["time"] + stages[step["stage"]]["turnaround"] for step in steps]
            more = (k - 1) * own[1]
            busy = [own[0] + more, own[1] + more, own[2] + more, own[3] + more * (fed is middle)]
            cycles.append(max(time / n for time, n in zip(busy, groups, strict=True)))
            factors.append([step["size_factor"] / (k if step is middle else 1) for step in steps])
        low, high = 0.01, 100.0
        for _ in range(4):
            # For a given ratio of the batches, the least that fit the horizon and fill the least sizes are
            # best.
            ratio = np.geomspace(low, high, 401)
            shape = np.array([ratio, np.ones(401)])[:, None] * np.array(factors)[..., None]
            fill = np.array([stage["min_fill"] for stage in stages.values()])[:, None]
            hours = products[0]["demand"] * cycles[0] / ratio + products[1]["demand"] * cycles[1]
            scale = np.maximum(hours / data["horizon"], (50 * fill / shape.min(axis=0)).max(axis=0))
            sizes = shape.max(axis=0) * scale
            cost = sum(
                n * _price(stage, size) for stage, n, size in zip(stages.values(), groups, sizes, strict=True)
            )
            cost[((shape.min(axis=0) < fill * shape.max(axis=0)) | (sizes > 8000)).any(axis=0)] = np.inf
            at = int(cost.argmin())
            low, high, best = ratio[max(at - 1, 0)], ratio[min(at + 1, 400)], min(best, cost[at])
    return best
