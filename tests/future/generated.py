"""Seeded scenarios and uncertainties, added to a recipe from `tests.plants`."""

import random


def with_scenarios(data, seed, count, only_demands=False):
    """Demands from 60% to 115% of the recipe's. Unless `only_demands`, some have other times or horizons."""
    rng, scenarios = random.Random(f"scenarios {seed}"), {}
    for number in range(count):
        changes = {
            f"products.{n}.demand": p["demand"] * rng.uniform(0.6, 1.15) for n, p in data["products"].items()
        }
        if not only_demands and rng.random() < 0.4:
            changes["horizon"] = data["horizon"] * rng.uniform(0.9, 1.1)
        if not only_demands and rng.random() < 0.4:
            key, value = rng.choice(_step_inputs(data))
            changes[key] = value * rng.uniform(0.8, 1.25)
        scenarios[f"s{number}"] = changes
    weights = {name: rng.uniform(0.2, 1) for name in scenarios}
    return data | {"scenarios": scenarios, "design_for": {"scenarios": weights}}


def with_uncertainty(data, seed, confidence, failures=False):
    """Every demand, and a third of the steps' inputs, each under one of the three distributions."""
    rng = random.Random(f"uncertainty {seed}")

    def around(value, spread):
        return rng.choice(
            [
                {"normal": [value, value * spread]},
                {"uniform": [value * (1 - 2 * spread), value * (1 + 2 * spread)]},
                {"triangular": [value * (1 - spread), value, value * (1 + 3 * spread)]},
            ]
        )

    products = data["products"].items()
    uncertainty = {f"products.{n}.demand": around(p["demand"], rng.uniform(0.03, 0.15)) for n, p in products}
    uncertainty |= {
        key: around(x, rng.uniform(0.02, 0.1)) for key, x in _step_inputs(data) if rng.random() < 1 / 3
    }
    stages = {
        name: stage | ({"availability": rng.choice([0.9, 0.99])} if failures and rng.random() < 0.5 else {})
        for name, stage in data["stages"].items()
    }
    return data | {"stages": stages, "uncertainty": uncertainty, "design_for": {"confidence": confidence}}


def _step_inputs(data):
    inputs = []
    for name, product in data["products"].items():
        for at, step in enumerate(product["route"]):
            values = {key: step.get(key) for key in ("size_factor", "duty_factor", "time")}
            values |= (
                {"time": None, "time.fixed": step["time"]["fixed"]}
                if isinstance(values["time"], dict)
                else {}
            )
            inputs += [
                (f"products.{name}.route[{at}].{key}", value) for key, value in values.items() if value
            ]
    return inputs
