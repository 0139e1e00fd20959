"""Expected values follow from the definitions: 1 lb = 0.45359237 kg and 1 US gal = 3.785411784 L."""

import subprocess
import sys

import pytest

import batchwright
from batchwright.recipe.reader import load

POUND, GALLON = 0.45359237, 3.785411784
VALUES = {
    "horizon": lambda recipe: recipe.horizon,
    "stages.mixer.size.max": lambda recipe: recipe.stages["mixer"].offer.max_size,
    "stages.pump.size.max": lambda recipe: recipe.stages["pump"].offer.max_size,
    "stages.pump.availability": lambda recipe: recipe.stages["pump"].availability,
    "stages.mixer.cost.fixed": lambda recipe: recipe.stages["mixer"].offer.cost.fixed,
    "products.A.demand": lambda recipe: recipe.products["A"].demand,
    "products.A.shortfall_cost": lambda recipe: recipe.products["A"].shortfall_cost,
    "products.A.route[0].size_factor": lambda recipe: recipe.products["A"].route[0].size_factor,
    "products.A.route[0].time.factor": lambda recipe: recipe.products["A"].route[0].time.factor,
    "products.A.route[1].duty_factor": lambda recipe: recipe.products["A"].route[1].duty_factor,
}


@pytest.mark.parametrize(
    ("key", "typed", "expected"),
    [
        ("horizon", "30 min", 0.5),
        ("horizon", "6 days", 144),
        ("horizon", "40 Weeks", 6720),
        ("horizon", "12 H", 12),
        ("stages.mixer.size.max", "2.5 m3", 2500),
        ("stages.mixer.size.max", "2,5 m³", 2500),
        ("stages.mixer.size.max", "2.5m^3", 2500),
        ("stages.mixer.size.max", "2 cubic metres", 2000),
        ("stages.mixer.size.max", "500 l", 500),
        ("stages.mixer.size.max", "1000 gal", 1000 * GALLON),
        ("stages.mixer.size.max", "1000 imp gal", 4546.09),
        ("stages.pump.size.max", "1200 L/h", 1200),
        ("stages.pump.size.max", "20 litres per minute", 1200),
        ("stages.pump.size.max", "1.2 m³ h⁻¹", 1200),
        ("stages.pump.size.max", "10 gpm", 600 * GALLON),
        ("stages.pump.availability", "95%", 0.95),
        ("stages.mixer.cost.fixed", "€ 12 000", 12000),
        ("products.A.demand", "40 t", 40000),
        ("products.A.demand", "25000 lb", 25000 * POUND),
        ("products.A.shortfall_cost", "900 EUR/t", 0.9),
        ("products.A.shortfall_cost", "900 per tonne", 0.9),
        ("products.A.route[0].size_factor", "0.13 m3/kg", 130),
        ("products.A.route[0].time.factor", "60 min/t", 0.001),
        ("products.A.route[1].duty_factor", "2 gal/lb", 2 * GALLON / POUND),
    ],
)
def test_quantities(read, key, typed, expected):
    recipe = read("units.currency=EUR", f"{key}={typed}")
    assert VALUES[key](recipe) == pytest.approx(expected, rel=1e-12)
    assert load(recipe) == recipe


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("horizon=30 kg", "wrong dimension"),
        ("horizon=30 m", "wrong dimension"),
        ("horizon=30 min 1 h", "larger unit first"),
        ("horizon=1 h 30 kg", "no unit"),
        ("horizon=6 dyas", 'Did you mean "days"'),
        ("horizon=5 pi h", "no unit"),
        ("horizon=1 h**9**9**9", "no unit"),
        ("stages.mixer.size.max=1200 L/h", "wrong dimension"),
        ("stages.pump.size.max=1200 L", "this is a rate"),
        ("stages.mixer.cost.exponent=0.6 h", "without a unit"),
        ("stages.mixer.cost.fixed=100 USD", "not converted"),
        ("products.A.demand=40 tons", "more than one meaning"),
        ("products.A.demand=400 t/d", "wrong dimension"),
        ("products.A.route[0].size_factor=2 L", "wrong dimension"),
        ("units.time=kg", "not a unit of time"),
    ],
)
def test_wrong_units(refuse, override, cause):
    assert cause in refuse(override)


def test_a_stage_with_its_own_unit(read):
    recipe = read(
        "stages.dryer={unit: m2, size: {min: 5000 cm2, max: 20}, cost: 1}",
        "products.A.route.dryer.size_factor=20 m²/t",
    )
    dryer = recipe.stages["dryer"]
    assert (dryer.size_unit, dryer.offer.min_size, dryer.offer.max_size) == ("m2", 0.5, 20)
    assert recipe.products["A"].route[4].size_factor == 0.02


@pytest.mark.parametrize(
    ("unit", "rate", "duty", "label"),
    [
        ("null", "1200", "2", "L/h"),
        ("L/min", "20", "2", "L/min"),
        ("L/min", "1.2 m3/h", "2 m3/t", "L/min"),
        ("m3", "1200 L/h", "2 L/kg", "m3/h"),
        ("m2", "6 m2", "0.6 m2 min/kg", "m2"),
    ],
)
def test_a_batch_of_600_kg_passes_in_one_hour_in_any_unit(read, unit, rate, duty, label):
    recipe = read(
        f"stages.pump.unit={unit}", f"stages.pump.size={rate}", f"products.A.route.pump.duty_factor={duty}"
    )
    pump = recipe.stages["pump"]
    assert 600 * recipe.products["A"].route[1].duty_factor / pump.offer.max_size == pytest.approx(1)
    assert pump.size_unit == label


def test_an_amount_that_is_only_a_label(read, refuse):
    assert read("units.amount=doses", "products.A.demand=5 doses").products["A"].demand == 5
    assert "this is an amount, in doses" in refuse("units.amount=doses", "products.A.demand=5 kg")


def test_a_quote_scales_by_its_exponent(read):
    offer = read("stages.mixer.cost={price: 90000, at: 2 m3, exponent: 0.6}").stages["mixer"].offer
    assert offer.price(2000) == pytest.approx(90000)
    assert offer.price(1000) == pytest.approx(90000 * 0.5**0.6)


def plant(units, hour, kilogram, litre):
    """One plant, given how many of the chosen units make an hour, a kilogram and a litre."""

    def stage(least, most, price, scale=litre, **more):
        cost = {"price": price, "at": 1000 * scale, "exponent": 0.6}
        return {"size": {"min": least * scale, "max": most * scale}, "cost": cost, **more}

    def product(demand, first, second):
        route = [
            {"stage": "reactor", "size_factor": first[0] * litre / kilogram, "time": first[1] * hour},
            {"stage": "pump", "duty_factor": first[0] * litre / kilogram},
            {"stage": "dryer", "size_factor": second[0] * litre / kilogram, "time": second[1] * hour},
        ]
        return {"demand": demand * kilogram, "route": route}

    stages = {"reactor": stage(250, 2500, 32000), "dryer": stage(250, 2500, 21000)}
    stages["pump"] = stage(300, 9000, 2000, litre / hour, kind="semicontinuous")
    products = {"A": product(200000, (3, 20), (4, 4)), "B": product(150000, (6, 12), (3, 3))}
    units = dict(zip(("time", "amount", "size"), units, strict=True))
    return {"units": units, "horizon": 6000 * hour, "stages": stages, "products": products}


def test_one_plant_in_three_unit_systems_gives_one_design():
    metric = batchwright.design(load(plant(("h", "kg", "L"), 1, 1, 1)))
    for other in (
        plant(("d", "t", "m3"), 1 / 24, 1e-3, 1e-3),
        plant(("min", "lb", "gal"), 60, 1 / POUND, 1 / GALLON),
    ):
        assert batchwright.design(load(other)).objective == pytest.approx(metric.objective, rel=1e-4)


def test_quantities_give_the_same_recipe_as_plain_numbers(read):
    edits = {
        "6000": "250 days",
        "max: 2500": "max: 2.5 m3",
        "max: 1800": "max: 30 L/min",
        "200000": "200 t",
        "time: 8": "time: 480 min",
        "size_factor: 4": "size_factor: 4 m3/t",
    }
    assert read(edits=edits) == read()


def test_a_plain_recipe_loads_nothing_heavy(bundled):
    script = (
        "import sys; from batchwright.recipe.reader import load; load(sys.argv[1], ['horizon=100 h']);"
        "print(*sorted({'numpy', 'networkx', 'pint', 'openpyxl'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, bundled / "flatz.yaml"], capture_output=True, check=True
    )
    assert run.stdout.split() == []
