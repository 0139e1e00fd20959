"""Seeded plants like those of food and paint, and narrower offers of them.

They have catalogues, pumps, loads, fills, holds, changeovers, overlap and repeated campaigns. Each is drawn
round a line of middling sizes that has time to spare, so nearly all are feasible.
"""

import copy
import random

HORIZON = 4000
SERIES = (1, 1.6, 2, 3, 4, 5, 6.3, 8, 10, 12.5, 16, 20, 25, 32, 40, 50, 63, 80, 100)


def realistic_recipe(seed, products=None, vessels=None):
    rng = random.Random(seed)
    products, vessels = products or rng.randint(2, 8), vessels or rng.randint(2, 4)
    batch, cycle, has_ranges = rng.choice([1000, 4000, 15000]), rng.uniform(2, 6), rng.random() < 0.25
    stages, line = {}, []
    for at in range(vessels):
        is_last, in_loads = at == vessels - 1, at % 2 == 0 and rng.random() < 0.35
        groups = 1 if in_loads else rng.choice([1, 2, 2, 3, 5])
        line.append(_vessel(rng, stages, f"vessel{at + 1}", batch, cycle * groups, in_loads))
        if rng.random() < (0.8 if is_last else 0.4):
            line.append(_pump(rng, stages, "filler" if is_last else f"pump{at + 1}", batch, cycle))
    for stage in stages.values():
        if has_ranges and rng.random() < 0.5:
            stage["size"] = {"min": stage["size"][0], "max": stage["size"][-1]}
    names, often = [f"P{at + 1}" for at in range(products)], rng.choice([1, 2, 4, 12, 25, 50, 100])
    shares = [rng.uniform(1, 6) for _ in names]
    batches = rng.uniform(0.3, 0.55) * HORIZON / cycle
    often = max(min(often, int(batches / products / 2.5)), 1)
    spare = 0.12 * HORIZON / often / products
    recipe = {
        "horizon": HORIZON,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "economics": {"life": rng.randint(8, 15), "interest": 0.08, "installation": 2.5, "maintenance": 0.03},
        "campaigns": {"whole_batches": True, "overlap": often > 12 or rng.random() < 0.75},
        "stages": stages,
        "products": {
            name: {
                "demand": round(batches * batch * share / sum(shares), -2),
                "campaigns": often * (2 if share > 4.5 and products > 3 else 1),
                "changeover": _changeover(rng, names, name, min(spare, 8)),
                "route": [step(rng.uniform(0.6, 1.7)) for step in line],
            }
            for name, share in zip(names, shares, strict=True)
        },
    }
    if rng.random() < 0.25:
        recipe["campaigns"]["order"] = "best"
    return recipe


def _vessel(rng, stages, name, batch, busy, in_loads):
    """Adds the stage, and gives a function from a product's slowness to its step there."""
    factor = rng.uniform(0.3, 0.6) if in_loads else rng.uniform(0.9, 1.2)
    stage = stages[name] = _offer(rng, batch * factor, 100_000, 0.4)
    stage |= {
        "turnaround": round(rng.uniform(0.2, 1), 2),
        "parallel": {"out_of_phase": rng.choice([6, 8, 12])},
    }
    if rng.random() < 0.5:
        stage["min_fill"] = rng.choice([0.2, 0.3, 0.4])
    if rng.random() < 0.75:
        stage["batch_cost"] = rng.randint(20, 150)
    keys = {"loads": rng.randint(2, 4)} if in_loads else {}
    if rng.random() < 0.35:
        keys["max_hold"] = rng.choice([0.5, 4, 24])

    def step(slowness):
        size_factor = round(factor * rng.uniform(0.8, 1.2), 2)
        return {"stage": name, "size_factor": size_factor, "time": round(0.7 * busy * slowness, 1)} | keys

    return step


def _pump(rng, stages, name, batch, cycle):
    is_filler = name == "filler"
    passing = cycle * (rng.uniform(0.5, 1.2) if is_filler else rng.uniform(0.15, 0.4))
    stages[name] = _offer(rng, batch / passing, 600_000 if is_filler else 100_000, 0.6, 3 if is_filler else 5)
    stages[name] |= {"kind": "semicontinuous", "parallel": {"in_phase": 4 if is_filler else 1}}
    keys = {"max_time": round(2 * passing, 1)} if not is_filler and rng.random() < 0.3 else {}
    return lambda _: {"stage": name, "duty_factor": round(rng.uniform(0.8, 1.3), 2)} | keys


def _offer(rng, size, price, spread, entries=6):
    """A catalogue that has about this size in its upper half."""
    series = [each * 10**power for power in (1, 3) for each in SERIES[:-1]]
    stride, nearest = rng.choice([1, 2, 2]), min(series, key=lambda each: abs(each - size))
    top = series.index(nearest) + stride * rng.randint(0, entries // 3)
    sizes = [round(each) for each in series[top::-stride][:entries][::-1]]
    cost = {"price": round(price * rng.lognormvariate(0, spread), -3), "at": nearest, "exponent": 0.6}
    return {"size": sizes, "cost": cost}


def _changeover(rng, names, name, most):
    default = round(rng.uniform(0.2, 1) * most, 1)
    after = {other: round(rng.uniform(0, 2) * most, 1) for other in names if rng.random() < 0.2}
    after.pop(name, None)
    return {"default": default, "after": after} if after else default


def narrowed(recipe, seed):
    """The recipe with fewer sizes or fewer units on offer at some stages. Its optimum can only be dearer."""
    rng, recipe = random.Random(seed), copy.deepcopy(recipe)
    for stage in recipe["stages"].values():
        size = stage["size"]
        if isinstance(size, list) and rng.random() < 0.5:
            first = rng.randrange(len(size))
            stage["size"] = size[first : rng.choice([len(size), rng.randint(first + 1, len(size))])]
        elif isinstance(size, dict) and rng.random() < 0.5:
            size["min"] = rng.uniform(size["min"], size["max"])
        for kind, most in stage["parallel"].items():
            if rng.random() < 0.3:
                stage["parallel"][kind] = rng.randint((most + 1) // 2, most)
    return recipe
