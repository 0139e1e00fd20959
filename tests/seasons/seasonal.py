"""Seeded plants with seasons, their least cost by other methods, and a recomputation of a result."""

import itertools
import math
import random

import highspy
from pytest import approx

from tests.plants import random_recipe


def seasonal(data, seed, seasons=4):
    """Most products peak in the same part of the year, and about a third keep for only a season or two."""
    rng = random.Random(f"seasons {seed}")
    data["economics"] = {"life": 10, "interest": 0.1, "installation": 3, "maintenance": 0.03}
    data["seasons"], peak = seasons, rng.random()
    for product in data["products"].values():
        own, swing = peak + rng.gauss(0, 0.08), rng.uniform(0.3, 1.5)
        waves = (math.cos(2 * math.pi * (at / seasons - own)) for at in range(seasons))
        product["seasonal"] = [max(round(10 * math.exp(swing * wave)) - 4, 0) for wave in waves]
        product["holding_cost"] = round(rng.uniform(0.3, 2), 2)
        product["changeover"] = rng.choice([0, 12, 24, 72]) * 4 / max(seasons, 4)
        if rng.random() < 0.35:
            product["shelf_life"] = rng.choice([2400, 3000, 4500])
    return data


def seasonal_recipe(seed, products=3, vessels=3, features=(), seasons=4, parallel=3):
    return seasonal(random_recipe(seed, products, vessels, features, parallel), seed, seasons)


def small_catalogues(seed):
    """Two vessels with few sizes, and up to two units each way."""
    data = seasonal_recipe(seed, 2 + seed % 2, 2, seasons=3 + seed // 2 % 2, parallel=2)
    for stage in data["stages"].values():
        stage["size"] = [1000, 2500, 4000, 6300][seed % 2 :]
    return data


def kept_for(product, seasons):
    return int(min(seasons - 1, product.get("shelf_life", math.inf) * seasons / 8766))


def least_holding(data, batches, cycles):
    """The textbook model of lot sizing, with a balance of stock. Infinite if the demand does not fit."""
    count, solver, is_whole = data["seasons"], highspy.Highs(), "campaigns" in data
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 1e-7)
    hours = [0] * count
    for product, batch, cycle in zip(data["products"].values(), batches, cycles, strict=True):
        due = [product["demand"] / batch * own / sum(product["seasonal"]) for own in product["seasonal"]]
        lost = product["changeover"] + is_whole * (sum(step["time"] for step in product["route"]) - cycle)
        most = [sum((due * 2)[at + 1 : at + 1 + kept_for(product, count)]) for at in range(count)]
        stock = [solver.addVariable(0, own, product["holding_cost"] * batch / count) for own in most]
        for at in range(count):
            run, is_made = solver.addIntegral() if is_whole else solver.addVariable(), solver.addBinary()
            solver.addConstr(stock[at] - stock[at - 1] + due[at] >= 0)
            solver.addConstr(stock[at] - stock[at - 1] + due[at] <= run)
            solver.addConstr(run <= (due[at] + most[at] + 1) * is_made)
            hours[at] += run * cycle + is_made * lost
    for own in hours:
        solver.addConstr(own <= data["horizon"] / count)
    solver.run()
    return solver.getObjectiveValue() if solver.getModelStatus().name == "kOptimal" else math.inf


def yearly_charge(data):
    economics = data["economics"]
    recovery = economics["interest"] / (1 - (1 + economics["interest"]) ** -economics["life"])
    return (recovery + economics["maintenance"]) * economics["installation"]


def best_cost(data):
    """Over every size and count, from the cheapest plant on, until the equipment alone is too dear."""
    yearly, plants = yearly_charge(data), []
    offers = [list(itertools.product(stage["size"], (1, 2), (1, 2))) for stage in data["stages"].values()]
    for way in itertools.product(*offers):
        laws = (stage["cost"] for stage in data["stages"].values())
        prices = (
            m * n * (c["fixed"] + c["factor"] * v ** c["exponent"])
            for c, (v, m, n) in zip(laws, way, strict=True)
        )
        plants.append((yearly * sum(prices), way))
    best = math.inf
    for cost, way in sorted(plants):
        if cost >= best:
            break
        routes = [list(zip(own["route"], way, strict=True)) for own in data["products"].values()]
        batches = [min(v * m / step["size_factor"] for step, (v, m, _) in route) for route in routes]
        cycles = [max(step["time"] / n for step, (_, _, n) in route) for route in routes]
        demands = (own["demand"] for own in data["products"].values())
        if sum(q * t / b for q, t, b in zip(demands, cycles, batches, strict=True)) <= data["horizon"]:
            best = min(best, cost + least_holding(data, batches, cycles))
    return best


def assert_seasons_are_sound(data, result):
    """The stocks balance, keep and are paid for, and each season's campaigns take the time reported."""
    seasons, count, holding = list(result["seasons"].values()), data["seasons"], 0.0
    hours = [0.0] * count
    for name, product in data["products"].items():
        reported = result["products"][name]
        due = [reported["produced"] * own / sum(product["seasonal"]) for own in product["seasonal"]]
        pace, slack = max(z["cycle_time"] / z["batch_size"] for z in reported["zones"]), 1e-6 * sum(due)
        for at, season in enumerate(seasons):
            made, stock = season["made"][name], season["stock"][name]
            assert seasons[at - 1]["stock"][name] + made - due[at] == approx(stock, abs=slack)
            assert 0 <= stock <= sum((due * 2)[at + 1 : at + 1 + kept_for(product, count)]) + slack
            holding += stock * product["holding_cost"] / count
            hours[at] += made and made * pace + product["changeover"]
    assert result["costs"]["holding"] == approx(holding, abs=1e-6 * result["objective"])
    for season, used in zip(seasons, hours, strict=True):
        left = data["horizon"] / count - used
        assert season["spare_time"] >= 0 and left > -1e-5
        assert "campaigns" in data or season["spare_time"] == approx(left, abs=1e-3)
