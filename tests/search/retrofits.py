"""Small retrofits, and their optima by trying everything in plain arithmetic that shares nothing with the
product."""

import itertools
import math
import random
from functools import cache

_GRID = 5
"""Sizes tried within a range. The enumeration is then only an upper bound."""


def small_retrofit(seed):
    """Two or three installed stages that fall short of the demand. Some have a pump, or a place for a
    tank."""
    rng = random.Random(f"retrofit {seed}")
    has_ranges, extra = rng.random() < 0.4, rng.choice(["", "", "", "pump", "tank"])

    def offer(sizes, low, high, exponent):
        cost = {
            "fixed": rng.choice([0, 5000, 20_000]),
            "factor": rng.uniform(low, high),
            "exponent": exponent,
        }
        listed = sorted(rng.sample(sizes, 3))
        return {"size": {"min": listed[0], "max": listed[-1]} if has_ranges else listed, "cost": cost}

    stages = {}
    for number in range(rng.randint(2, 3)):
        shape = rng.choice([[1], [1], [2], [1, 1]])
        existing = [[rng.choice([800, 1600, 2000, 2500, 3000]) for _ in range(count)] for count in shape]
        stages[f"v{number}"] = offer([630, 1000, 1600, 2500, 4000], 250, 900, rng.uniform(0.5, 0.7))
        stages[f"v{number}"]["existing"] = existing
        if number == 0 and extra == "pump":
            stages["pump"] = offer([500, 1000, 2000, 4000], 100, 300, 0.5) | {"kind": "semicontinuous"}
            stages["pump"] |= {"existing": [[rng.choice([500, 1000])]]} if rng.random() < 0.6 else {}
        if number == 0 and extra == "tank":
            stages["tank"] = offer([2500, 4000, 6300, 10_000], 50, 200, 0.5) | {
                "kind": "storage",
                "optional": True,
            }
            stages["tank"]["rule"] = rng.choice(["sum", "largest"])
    products, may_fall_short = {}, rng.random() < 0.5
    for number in range(rng.randint(1, 3)):
        route = [
            {"stage": name, "duty_factor": rng.uniform(1, 4)}
            if name == "pump"
            else {"stage": name, "size_factor": rng.uniform(1.5, 6)}
            | ({} if name == "tank" else {"time": rng.uniform(3, 16)})
            for name in stages
        ]
        products[f"P{number}"] = {
            "demand": rng.uniform(1, 3),
            "route": route,
            "changeover": rng.choice([0, 0, 100]),
        }
        if may_fall_short and rng.random() < 0.8:
            products[f"P{number}"]["shortfall_cost"] = rng.uniform(0.3, 2)
    data = {
        "horizon": 6000,
        "parallel": {"in_phase": 2, "out_of_phase": 2},
        "modes": rng.choice(["shared", "per_product"]),
        "stages": stages,
        "products": products,
    }
    today = {name: stage.get("existing", [[1000]]) for name, stage in stages.items() if name != "tank"}
    hours = sum(product["demand"] * _pace(data, product, today) for product in products.values())
    scale = rng.uniform(1.05, 1.8) * 6000 / hours
    for product in products.values():
        product["demand"] = round(product["demand"] * scale, -2)
    return data


def _pace(data, product, groups):
    """The hours for a kilogram, with these groups (lists of sizes) at each stage that is built."""
    steps = [step for step in product["route"] if step["stage"] in groups]
    names = [step["stage"] for step in steps]
    cut = names.index("tank") if "tank" in names else len(steps)
    room = groups["tank"][0][0] / steps[cut]["size_factor"] if "tank" in names else math.inf
    is_summed = "tank" in names and data["stages"]["tank"]["rule"] == "sum"
    paces, held = [], 0.0
    for zone in filter(None, (steps[:cut], steps[cut + 1 :])):
        vessels = [step for step in zone if "time" in step]
        fits = [
            sorted((sum(g) / step["size_factor"] for g in groups[step["stage"]]), reverse=True)
            for step in vessels
        ]
        turns = math.lcm(*map(len, fits))
        batches = [min(own[turn % len(own)] for own in fits) for turn in range(turns)]
        batches = batches if is_summed else [min(batch, room) for batch in batches]
        pumping = sum(
            batches[0] * s["duty_factor"] / sum(groups["pump"][0]) for s in zone if "duty_factor" in s
        )
        # The pump stands between the first two vessels.
        busy = [(s["time"] + pumping * (at < 2)) / len(groups[s["stage"]]) for at, s in enumerate(vessels)]
        paces.append(max(pumping, *busy) * turns / sum(batches))
        held += paces[-1] * batches[0]
    return max(*paces, held / room * is_summed)


def _price(stage, size):
    law = stage["cost"]
    return law["fixed"] + law["factor"] * size ** law["exponent"]


def _sizes(stage):
    size = stage["size"]
    if isinstance(size, list):
        return size
    return [size["min"] * (size["max"] / size["min"]) ** (at / (_GRID - 1)) for at in range(_GRID)]


def _groupings(units, most_groups, in_phase):
    """Every way to put some of the units into groups."""
    found = set()
    for places in itertools.product(range(most_groups + 1), repeat=len(units)):
        groups = [
            sorted(u for u, at in zip(units, places, strict=True) if at == g) for g in range(most_groups)
        ]
        if any(groups) and max(map(len, groups)) <= in_phase:
            found.add(tuple(sorted(tuple(group) for group in groups if group)))
    return tuple(found)


def _purchases(data, name):
    """Each (cost, the groupings that a product may choose from) at a stage."""
    stage, in_phase, most_groups = data["stages"][name], *data["parallel"].values()
    if name == "tank":
        return [(0.0, (None,)), *((_price(stage, size), (((size,),),)) for size in _sizes(stage))]
    if "existing" not in stage:
        every = itertools.product(range(1, in_phase + 1), _sizes(stage))
        return [(count * _price(stage, size), (((size,) * count,),)) for count, size in every]
    most_groups, found = 1 if name == "pump" else most_groups, {}
    installed = stage["existing"] + [[]] * (most_groups - len(stage["existing"]))
    additions = [
        [
            new
            for count in range(in_phase - len(own) + 1)
            for new in itertools.combinations_with_replacement(_sizes(stage), count)
        ]
        for own in installed
    ]
    for added in itertools.product(*additions):
        groups = tuple((*own, *new) for own, new in zip(installed, added, strict=True) if own or new)
        cost = sum(_price(stage, size) for new in added for size in new)
        units = tuple(sorted(itertools.chain(*groups)))
        if data["modes"] == "shared" or name == "pump":
            found[groups] = (cost, (groups,))
        else:
            found[units] = (cost, _groupings(units, most_groups, in_phase))
    return sorted(found.values())


def _least_loss(data, paces):
    """Over every choice of the products to make at all, each filling the time left by its worth for an
    hour."""
    products, best = list(data["products"].values()), math.inf
    for made in itertools.product(*([True, False] if "shortfall_cost" in p else [True] for p in products)):
        left = data["horizon"] - sum(p["changeover"] for p in itertools.compress(products, made))
        lost = sum(
            p["demand"] * p["shortfall_cost"] for p, own in zip(products, made, strict=True) if not own
        )
        running = itertools.compress(zip(products, paces, strict=True), made)
        for product, pace in sorted(
            running, key=lambda pair: -pair[0].get("shortfall_cost", math.inf) / pair[1]
        ):
            amount = min(product["demand"], max(left, 0) / pace)
            left -= amount * pace
            lost += (
                (product["demand"] - amount) * product.get("shortfall_cost", math.inf)
                if amount < product["demand"]
                else 0
            )
        best = min(best, lost)
    return best


def best_retrofit(data, ceiling=math.inf, allows=lambda units: True):
    """The least objective; or infinity, if it is above the ceiling. `allows` gets each stage's unit sizes."""
    names, best = list(data["stages"]), math.inf

    @cache
    def paces(groups):
        built = {name: own for name, own in zip(names, groups, strict=True) if own}
        return [_pace(data, product, built) for product in data["products"].values()]

    purchases = [_purchases(data, name) for name in names]

    def buy(cost, chosen):
        nonlocal best
        if len(chosen) == len(names):
            if allows([max((sum(way or (), ()) for way in ways), key=len) for ways in chosen]):
                fastest = [min(own) for own in zip(*map(paces, itertools.product(*chosen)), strict=True)]
                best = min(best, cost + _least_loss(data, fastest))
            return
        for price, groupings in purchases[len(chosen)]:
            if cost + price < min(best, ceiling):
                buy(cost + price, (*chosen, groupings))

    buy(0.0, ())
    return best if best <= ceiling else math.inf
