"""Seeded plants whose demand changes by year, and their best plans by enumeration."""

import itertools
import math
import random
from collections import Counter

from pytest import approx

import batchwright
from tests.plants import random_recipe
from tests.recompute import assert_sound


def growing(data, seed, years=3):
    """A recipe with each demand as that of the last of so many named years. Most grow, and a few fall."""
    rng = random.Random(f"years {seed}")
    life = max(rng.choice([8, 10, 15]), years)
    named = [2030, *sorted(rng.sample(range(2031, 2030 + life), years - 1))]
    data["economics"] = {"interest": 0.1, "installation": 3, "maintenance": 0.03} | data.get("economics", {})
    data["economics"] |= {"life": life, "later_premium": rng.choice([0, 0.1, 0.3])}
    for at, product in enumerate(data["products"].values()):
        shares = sorted(rng.uniform(0.1, 1) for _ in named[1:])
        figures = [round(product["demand"] * share) for share in (*shares, 1)]
        figures = figures[::-1] if at and rng.random() < 0.15 else figures
        first = int(bool(at) and rng.random() < 0.3)
        product["demand"] = dict(zip(named[first:], figures[first:], strict=True))
    return data


def growing_recipe(seed, products=3, vessels=3, features=(), years=3, parallel=4):
    return growing(random_recipe(seed, products, vessels, features, parallel), seed, years)


def small_catalogues(seed):
    """Two or three vessels with few sizes, and up to two units each way."""
    data = growing_recipe(seed, 2, 2 + seed % 2, years=2 + seed % 3 % 2, parallel=2)
    for stage in data["stages"].values():
        stage["size"] = [1000, 2500, 4000, 6300][seed % 2 :]
    return data


def demand_in(product, year):
    figures = product["demand"]
    return figures[max(named)] if (named := [own for own in figures if own <= year]) else 0


def best_plan(data):
    """The least objective, year by year of the life, over every size and every way for the counts to rise."""
    economics, stages, products = data["economics"], data["stages"], data["products"].values()
    years = sorted({year for product in products for year in product["demand"]})
    rate, life, premium = economics["interest"], economics["life"], economics["later_premium"]
    discounts = [(1 + rate) ** -k for k in range(life)]
    yearly = (1 + rate) / sum(discounts) + economics["maintenance"]
    # What a unit of price adds to the objective, by the year in which it is bought.
    charges = [
        sum(discounts[year - years[0] :]) / sum(discounts) * (1 + premium * (year > years[0]))
        for year in years
    ]
    ways = list(itertools.product(itertools.product((1, 2), repeat=2), repeat=len(stages)))

    def fits(year, sizes, way):
        def pace(route):
            steps = list(zip(route, sizes, way, strict=True))
            cycle = max(step["time"] / groups for step, _, (_, groups) in steps)
            return cycle / min(size * units / step["size_factor"] for step, size, (units, _) in steps)

        return sum(demand_in(own, year) * pace(own["route"]) for own in products) <= data["horizon"]

    best = math.inf
    for sizes in itertools.product(*(stage["size"] for stage in stages.values())):
        laws = [stage["cost"] for stage in stages.values()]
        prices = [
            law["fixed"] + law["factor"] * size ** law["exponent"]
            for law, size in zip(laws, sizes, strict=True)
        ]
        price = {way: sum(each * m * n for each, (m, n) in zip(prices, way, strict=True)) for way in ways}
        least = {None: 0.0}
        for year, charge in zip(years, charges, strict=True):
            least = {
                way: min(
                    (
                        cost + charge * (price[way] - price.get(before, 0))
                        for before, cost in least.items()
                        if not before
                        or all(a <= b for a, b in zip(sum(before, ()), sum(way, ()), strict=True))
                    ),
                    default=math.inf,
                )
                for way in ways
                if fits(year, sizes, way)
            }
        best = min([best, *least.values()])
    return best * yearly * economics["installation"]


def assert_plan_is_sound(data, result):
    """Each year is a sound design for its own demands, in units that have been bought by then."""
    economics, years = data["economics"], list(map(int, result["years"]))
    discounts = [(1 + economics["interest"]) ** -k for k in range(economics["life"])]
    bought = [
        (name, unit)
        for name, stage in result["stages"].items()
        for unit in stage["units"]
        if "bought" in unit
    ]
    assert len(bought) == sum(
        "added" in unit or not unit["existing"]
        for stage in result["stages"].values()
        for unit in stage["units"]
    )
    total = 0.0
    for year, end in zip(years, [*years[1:], years[0] + economics["life"]], strict=True):
        demands = {f"products.{name}.demand": demand_in(own, year) for name, own in data["products"].items()}
        recipe, own = batchwright.load(data, demands), result["years"][str(year)]
        standing = sum(
            unit["cost"]
            * (recipe.stages[name].installation or economics["installation"])
            * (1 + economics["later_premium"] * (unit["bought"] > years[0]))
            for name, unit in bought
            if unit["bought"] <= year
        )
        for name, stage in own["stages"].items():
            final = result["stages"][name]["units"]
            there = Counter(unit["size"] for unit in final if unit["existing"] or unit["bought"] <= year)
            assert Counter(unit["size"] for unit in stage["units"]) <= there
        assert_sound(recipe, result | own, standing)
        assert own["weight"] == approx(sum(discounts[year - years[0] : end - years[0]]) / sum(discounts))
        total += own["weight"] * own["objective"]
    assert result["objective"] == approx(total) == sum(result["costs"].values())
