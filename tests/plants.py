"""Seeded random recipes, as plain data, in the ranges of the literature."""

import random

from tests.operation import add_campaigns, add_equipment

FEATURES = ("pumps", "tanks", "shortfall", "catalogue", "modes")
STANDARD_SIZES = [630, 1000, 1600, 2500, 4000, 6300]


def random_recipe(seed, products=3, vessels=3, features=(), parallel=4, tanks=None):
    """A recipe with any of `FEATURES`, "existing", "reuse", "extras", "equipment", "campaigns" and "money".

    "extras" adds the rarer keys: other tank rules, free balance, batch limits, changeovers, price tables,
    expansions and skipped stages. Demand is scaled to take a random share of the largest plant allowed.
    """
    rng = random.Random(seed)

    def draw(low, high):
        return round(rng.uniform(low, high), 2)

    def rarely(chance=0.3):
        return "extras" in features and rng.random() < chance

    gaps = range(1, vessels)
    count = tanks if tanks is not None else rng.randint(1, max(vessels - 1, 1))
    with_tank = set(rng.sample(gaps, min(count, len(gaps)))) if "tanks" in features else set()
    stages = {}
    for j in range(1, vessels + 1):
        if "pumps" in features:
            stages[f"pump{j}"] = _pump(draw)
        stages[f"vessel{j}"] = _vessel(rng, draw, rarely, features, parallel)
        if j in with_tank:
            if "pumps" in features:
                stages[f"fill{j}"] = {**_pump(draw), "only_with": f"tank{j}"}
            stages[f"tank{j}"] = _tank(rng, draw, rarely)
    if "pumps" in features:
        stages["pump_out"] = _pump(draw)

    grows = "pumps" in features or rarely()
    skippable = [] if with_tank or "reuse" in features else [f"vessel{j}" for j in range(2, vessels + 1)]
    made = {}
    for p in range(1, products + 1):
        skipped = rng.choice(skippable) if skippable and p > 1 and rarely() else None
        route = [_step(name, stage, draw, grows) for name, stage in stages.items() if name != skipped]
        made[f"P{p}"] = product = {"demand": draw(50_000, 300_000), "route": route}
        if "shortfall" in features and rng.random() < 0.7:
            product["shortfall_cost"] = round(draw(0.3, 2.0) * vessels / 4, 3)
        if rarely():
            product["changeover"] = draw(20, 150)
        if rarely(0.2):
            product["batch_size"] = {"min": draw(20, 120), "max": draw(600, 1500)}

    reach = rng.uniform(0.25, 0.8) * (parallel**2) ** rng.uniform(0.2, 0.8)
    scale = reach * 6000 / sum(p["demand"] * _pace(p["route"]) for p in made.values())
    for product in made.values():
        product["demand"] = round(product["demand"] * scale, -1)
    recipe = {
        "name": f"random {seed}",
        "horizon": 6000,
        "parallel": {"in_phase": parallel, "out_of_phase": parallel},
        "modes": "per_product" if "modes" in features else "shared",
        "stages": stages,
        "products": made,
    }
    if "reuse" in features and vessels > 1:
        first, second = sorted(rng.sample(range(1, vessels + 1), 2))
        recipe["reuse"] = {"again": {"merge": {f"vessel{second}": f"vessel{first}"}, "cleaning": draw(0, 3)}}
    for feature, add in (("equipment", add_equipment), ("campaigns", add_campaigns), ("money", _add_money)):
        if feature in features:
            add(recipe, random.Random(f"{feature} {seed}"))
    return recipe


def _add_money(recipe, rng):
    """Economics, and running costs of about the same weight. Its own stream leaves the plant as it was."""

    def draw(low, high):
        return round(rng.uniform(low, high), 3)

    def law():
        return {"fixed": draw(1, 25), "factor": rng.choice([0, draw(0.01, 0.2)]), "exponent": draw(0.4, 0.8)}

    recipe["economics"] = {
        "life": rng.choice([3, 5, 10, 15]),
        "interest": rng.choice([0, 0.05, 0.1, 0.15]),
        "installation": draw(1.5, 4),
        "maintenance": rng.choice([0, 0.03]),
        "hourly_cost": rng.choice([0, draw(2, 40)]),
    }
    for stage in recipe["stages"].values():
        if rng.random() < 0.5:
            stage["batch_cost"] = law()
        if rng.random() < 0.2:
            stage["installation"] = draw(1, 6)
    for product in recipe["products"].values():
        if rng.random() < 0.3:
            rng.choice(product["route"])["batch_cost"] = law()
        if rng.random() < 0.7:
            product["material_cost"] = draw(0.5, 3)
            product["price"] = round(
                product["material_cost"] + product.get("shortfall_cost", draw(0.3, 2)), 3
            )
            if "shortfall_cost" in product and rng.random() < 0.7:
                product["shortfall_cost"] = "margin"


def mixed_recipe(seed, most=8):
    """A plant of random size, with a random mix of `FEATURES`."""
    rng = random.Random(f"mix {seed}")
    features = [feature for feature in FEATURES if rng.random() < 0.35]
    return random_recipe(seed, rng.randint(2, most), rng.randint(2, most), features)


def _pump(draw):
    cost = {"factor": draw(200, 400), "exponent": draw(0.2, 0.7)}
    return {"kind": "semicontinuous", "cost": cost, "size": {"min": 300, "max": 10_000}}


def _vessel(rng, draw, rarely, features, parallel):
    cost = {"fixed": rng.choice([0, 0, 2000, 8000]), "factor": draw(250, 1200), "exponent": draw(0.4, 0.7)}
    stage = {"cost": cost, "size": {"min": 250, "max": rng.choice([2500, 4000, 6300])}}
    if "catalogue" in features and rng.random() < 0.8:
        stage["size"] = STANDARD_SIZES
        if rarely():
            table = {
                size: round(cost["factor"] * size ** cost["exponent"] * draw(0.9, 1.1))
                for size in STANDARD_SIZES
            }
            stage = {"cost": {"table": table}}
    if "existing" in features and rng.random() < 0.8:
        shape = rng.choice([[1], [1], [2], [1, 1]]) if parallel > 1 else [1]
        stage["existing"] = [[rng.choice([1500, 2000, 3000, 4000]) for _ in range(count)] for count in shape]
        if rarely():
            stage["expansion"] = {
                "size": {"min": 100, "max": 1500},
                "cost": {"fixed": 3000, "factor": draw(10, 30)},
            }
    return stage


def _tank(rng, draw, rarely):
    cost = {"factor": draw(100, 300), "exponent": 0.5}
    tank = {"kind": "storage", "optional": True, "cost": cost, "size": {"min": 100, "max": 30_000}}
    if rarely(0.6):
        tank["rule"] = rng.choice(["largest", "transfer_credit"])
    if rarely():
        tank["max_batch_ratio"] = rng.choice([2, 3])
    if rarely(0.25):
        tank["balance"] = "free"
    return tank


def _step(name, stage, draw, grows):
    kind = stage.get("kind", "batch")
    if kind == "semicontinuous":
        return {"stage": name, "duty_factor": draw(1, 4)}
    if kind == "storage":
        return {"stage": name, "size_factor": draw(1.5, 4)}
    time = round(2.718 ** draw(-0.2, 3.1), 2)
    growth = {"fixed": time, "factor": draw(0.02, 0.2), "exponent": 0.4}
    return {"stage": name, "size_factor": draw(0.7, 7), "time": growth if grows else time}


def _pace(route):
    """Roughly the hours for a kilogram with one large unit at each stage."""
    tasks = [step for step in route if "time" in step]
    batch = min(3000 / step["size_factor"] for step in tasks)
    return (max(s["time"]["fixed"] + 3 if isinstance(s["time"], dict) else s["time"] for s in tasks)) / batch
