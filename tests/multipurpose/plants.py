"""Seeded multipurpose plants, and their best designs by trying everything. Nothing here uses the product."""

import itertools
import math

import numpy as np


def random_recipe(seed, products, stages, *, options=2, listing=0.6, side_by_side=True):
    """Sizes in ranges. Each step lists so many stages with the chance `listing`, and else one."""
    rng = np.random.default_rng(seed)

    def stage():
        law = {"fixed": int(rng.choice([0, 2000, 8000])), "factor": int(rng.integers(200, 1200))}
        size = {"min": 250, "max": int(rng.choice([2500, 4000, 6300]))}
        return {"size": size, "cost": law | {"exponent": round(rng.uniform(0.4, 0.7), 2)}}

    def product():
        steps = int(rng.integers(3, 4 + 2 * (stages >= 10 * options)))
        names = [f"v{at}" for at in rng.choice(stages, steps * options, replace=stages < steps * options)]
        lists = (list(dict.fromkeys(names[at::steps])) for at in range(steps))
        route = [
            {
                "stage": own if rng.random() < listing else own[0],
                "size_factor": round(rng.uniform(0.7, 7), 2),
                "time": round(rng.uniform(1, 10), 2),
            }
            for own in lists
        ]
        return {"demand": round(rng.uniform(4e5, 2e6) / products), "changeover": 24, "route": route}

    return {
        "horizon": 6000,
        "parallel": {"in_phase": 3, "out_of_phase": 3},
        "campaigns": {"side_by_side": side_by_side},
        "stages": {f"v{at}": stage() for at in range(stages)},
        "products": {f"P{at}": product() for at in range(products)},
    }


def with_first_choices(data):
    """And one product at a time."""

    def first(steps):
        for step in steps:
            if "one_of" in step:
                yield from first(next(iter(step["one_of"].values())))
            else:
                yield step | {"stage": np.ravel(step["stage"])[0].item()}

    products = {name: own | {"route": list(first(own["route"]))} for name, own in data["products"].items()}
    return data | {"products": products, "campaigns": data["campaigns"] | {"side_by_side": False}}


def small_catalogues(seed):
    """Few enough ways, orders and sizes to try them all."""
    rng = np.random.default_rng(seed)
    names = [f"v{at}" for at in range(5)]

    def step(may_list=False):
        stages = [str(name) for name in rng.choice(names, 2, replace=False)]
        figures = {"size_factor": round(rng.uniform(1, 5), 1), "time": int(rng.integers(2, 12))}
        return {"stage": stages if may_list else stages[0], **figures}

    def route():
        if rng.random() < 0.3:
            return [step(), {"one_of": {"short": [step() | {"yield": 0.8}], "long": [step(), step()]}}]
        return [step(rng.random() < 0.4) for _ in range(2)]

    products = {
        f"P{at}": {
            "demand": int(rng.integers(5, 25)) * 10_000,
            "changeover": int(rng.choice([0, 50, 200])),
            "route": route(),
        }
        for at in range(rng.integers(3, 5))
    }
    if rng.random() < 0.4:
        products["P0"]["needs"] = {"P2": round(rng.uniform(0.2, 1.2), 1)}
    stages = {
        name: {
            "size": [1000, 2500],
            "cost": {
                "fixed": int(rng.integers(0, 20_000)),
                "factor": int(rng.integers(200, 900)),
                "exponent": 0.6,
            },
            "turnaround": int(rng.integers(0, 2)),
        }
        for name in names
    }
    campaigns = {"side_by_side": bool(rng.random() < 0.8), "whole_batches": bool(rng.random() < 0.4)}
    parallel = {"in_phase": 1, "out_of_phase": 2}
    return {
        "horizon": 6000,
        "parallel": parallel,
        "campaigns": campaigns,
        "stages": stages,
        "products": products,
    }


def ways(steps):
    """Each plain route that a written one allows."""

    def options(step):
        if "one_of" in step:
            return [way for branch in step["one_of"].values() for way in ways(branch)]
        return [[step | {"stage": name}] for name in np.ravel(step["stage"]).tolist()]

    return [list(itertools.chain(*parts)) for parts in itertools.product(*map(options, steps))]


def amounts(products):
    def total(name):
        taken = (
            own["needs"][name] * total(other)
            for other, own in products.items()
            if name in own.get("needs", ())
        )
        return products[name].get("demand", 0) + sum(taken)

    return {name: total(name) for name in products}


def campaign_time(data, route, amount, size, groups):
    """`size` and `groups` have an array for each stage."""
    batch, taken, held, clock, left = np.inf, {}, {}, 0.0, 1.0
    for step in reversed(route):
        left *= step.get("yield", 1)
        batch = np.minimum(batch, size[step["stage"]] * left / step["size_factor"])
    for step in route:
        name = step["stage"]
        clock = max(clock, held.get(name, 0.0))  # A unit that is used again must first be clean.
        taken.setdefault(name, clock)
        clock += step["time"]
        held[name] = clock + data["stages"][name].get("turnaround", 0)
    cycle = np.max([(held[name] - taken[name]) / groups[name] for name in held], axis=0)
    if data["campaigns"].get("whole_batches"):
        return (np.ceil(amount / batch - 1e-9) - 1) * cycle + max(held.values())
    return amount / batch * cycle


def finish(data, routes, lengths, order):
    free, ends = {}, {}
    for name in order:
        product = data["products"][name]
        if not ends.keys() >= product.get("needs", {}).keys():
            return math.inf
        stages = {step["stage"] for step in routes[name]} if data["campaigns"]["side_by_side"] else {"all"}
        start = 0.0
        for ready in [
            *(free.get(own, 0.0) + product["changeover"] for own in stages),
            *map(ends.get, product.get("needs", ())),
        ]:
            start = np.maximum(start, ready)
        ends[name] = start + lengths[name]
        free |= dict.fromkeys(stages, ends[name])
    return np.max(list(ends.values()), axis=0)


def best_cost(data):
    """Of `small_catalogues`."""
    stages, products, made = data["stages"], data["products"], amounts(data["products"])
    options = [itertools.product(own["size"], (1, 2)) for own in stages.values()]
    table = np.array(list(itertools.product(*options)), dtype=float)
    size, groups = (dict(zip(stages, table[..., at].T, strict=True)) for at in (0, 1))
    laws = {name: own["cost"] for name, own in stages.items()}
    cost = {
        name: groups[name] * (law["fixed"] + law["factor"] * size[name] ** law["exponent"])
        for name, law in laws.items()
    }
    best = math.inf
    for chosen in itertools.product(*(ways(own["route"]) for own in products.values())):
        routes = dict(zip(products, chosen, strict=True))
        lengths = {name: campaign_time(data, routes[name], made[name], size, groups) for name in products}
        fits = np.zeros(len(table), dtype=bool)
        for order in itertools.permutations(products):
            fits |= finish(data, routes, lengths, order) <= data["horizon"] * (1 + 1e-9)
        total = sum(cost[name] for name in {step["stage"] for route in chosen for step in route})
        best = min(best, total[fits].min(initial=math.inf))
    return best
