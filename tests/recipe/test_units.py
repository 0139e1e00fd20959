"""The list of units, yearly amounts, money and Pint's quantities. Sizes are from each unit's definition."""

import datetime
import json
from decimal import Decimal

import numpy as np
import pint
import pytest

from batchwright import InputError, load

POUND, GALLON, FOOT = 0.45359237, 3.785411784, 0.3048
SIZES = {
    "kg": {
        "kt|Kt|ktonnes|kilotonnes|Gg": 1e6,
        "t|T|te|Tonnes|metric tons|metric_ton|megagram": 1000,
        "kg|KG|Kgs|kilos|kilogrammes|kg of product": 1,
        "g|gm|grams": 1e-3,
        "mg|milligrams": 1e-6,
        "µg|ug|mcg": 1e-9,
        "lb|LBS|pounds|lbm": POUND,
        "klb": 1000 * POUND,
        "MMlb": 1e6 * POUND,
        "stone|stones": 14 * POUND,
        "grains": POUND / 7000,
        "carat": 2e-4,
        "oz|ounces": POUND / 16,
        "short tons|US_ton|US tons": 2000 * POUND,
        "long_ton|imperial tons": 2240 * POUND,
    },
    "L": {
        "megalitres": 1e6,
        "m3|M3|m³|cbm|cu m|cubic_meter|kL|kilolitres": 1000,
        "hL|HL|hl|hectoliters": 100,
        "l|ℓ|ltrs|dm3": 1,
        "dL": 0.1,
        "cl": 0.01,
        "mL|ml|cc|cm3|millilitres": 1e-3,
        "µL|ul": 1e-6,
        "gal|Gallons|US gal|U.S. gallons|gal (US)|US_liquid_gallon": GALLON,
        "kgal": 1000 * GALLON,
        "imp gal|UK_gallon|imperial gallons|gal (UK)": 4.54609,
        "ft3|ft^3|cu ft|cu. ft.|cuft|cubic feet|cubic_foot": 1000 * FOOT**3,
        "in3|cu_in": 1000 * (FOOT / 12) ** 3,
        "yd3": 27000 * FOOT**3,
        "fl oz": GALLON / 128,
        "bushel|bushels|bu": 2150.42 * 0.254**3,
        "GL": 1e9,
        "oil_barrel": 42 * GALLON,
        "beer barrels": 31 * GALLON,
    },
    "m2": {"sqm|square metres": 1, "cm2": 1e-4, "ft2|sq ft|sqft": FOOT**2},
    "mol": {"kmol|kmole|kg-mol|kilomoles": 1000, "mmol": 1e-3, "lbmol|lb-mol": 1000 * POUND},
    "kW": {"MW": 1000, "W|watts": 1e-3, "kJ/s|KW": 1, "kcal/h": 4.184 / 3600},
    "bar": {"kPa": 0.01, "atm": 1.01325, "MPa|N/mm2": 10, "psi": POUND * 9.80665 / 0.0254**2 / 1e5},
    "kN": {"N|newtons": 1e-3, "lbf": POUND * 9.80665e-3},
    "L/h": {"gpm|GPM|gal./min": 60 * GALLON, "gph": GALLON, "lpm": 60, "cfm": 60000 * FOOT**3},
    "h": {"s|secs": 1 / 3600, "ks": 1 / 3.6, "d|days": 24, "wk": 168, "months": 730.5, "a|yr|years": 8766},
}


@pytest.mark.parametrize(
    ("unit", "spelling", "size"),
    [
        (unit, s, size)
        for unit, sizes in SIZES.items()
        for names, size in sizes.items()
        for s in names.split("|")
    ],
)
def test_listed_units(read, unit, spelling, size):
    recipe = read(f"stages.dryer.unit={unit}", f"stages.dryer.size=3 {spelling}")
    assert recipe.stages["dryer"].offer.max_size == pytest.approx(3 * size, rel=1e-12)
    assert not any("is read as" in warning for warning in recipe.warnings)


@pytest.mark.parametrize(
    ("unit", "word", "size", "which"),
    [
        ("L", "pint", GALLON / 8, "the US pint"),
        ("L", "cups", GALLON / 16, "the US measure"),
        ("L", "Mgal", 1e6 * GALLON, "millions"),
        ("kg", "cwt", 100 * POUND, "100 lb"),
        ("kg", "Mlb", 1e6 * POUND, "millions"),
        ("kg", "Mton", 2e9 * POUND, "short ton"),
        ("pint", "gal", 8, "the US pint"),
    ],
)
def test_a_unit_with_two_meanings_says_which_is_taken(read, unit, word, size, which):
    recipe = read(f"stages.dryer.unit={unit}", f"stages.dryer.size=3 {word}")
    assert recipe.stages["dryer"].offer.max_size == pytest.approx(3 * size, rel=1e-12)
    assert any("stages.dryer.size" in warning and which in warning for warning in recipe.warnings)


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        ("2,00,000", 2e5),
        ("1,20,00,000.5 kg", 12000000.5),
        ("2 00 000", 2e5),
        ("1,0000,0000", 1e8),
        ("8 1/4", 8.25),
        ("8¼ t", 8250),
        ("½ t", 500),
        ("3/4", 0.75),
        ("2 5/16", 2.3125),
    ],
)
def test_groupings_and_fractions(read, typed, number):
    assert read(f"products.A.demand={typed}").products["A"].demand == number


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("8/12", "may be a fraction"),
        ("1/2/2024", "no unit"),
        ("30ᵃ", "raised"),
        ("10³", "raised"),
        ("2,0,000", "grouped"),
    ],
)
def test_what_only_looks_like_one_number(refuse, typed, cause):
    assert cause in refuse(f"horizon={typed}")


@pytest.mark.parametrize(
    ("key", "spellings", "hint"),
    [
        (
            "products.A.demand",
            "ton Tons kton ktons mt MT Mt gr Mg tpy mtpa M k",
            "an amount, in kg, g, t or lb",
        ),
        ("stages.mixer.size.max", "bbl barrels ML Ml Nm3 NL oz", "L, hL, m3 or gal"),
        ("horizon", "m M shifts mil kt A", "a time, in h, min or d"),
        ("products.A.route[0].size_factor", "gal/ton bbl/t L/gr %", "L/kg, hL/kg, m3/kg or gal/kg"),
    ],
)
def test_other_units_are_refused_with_the_right_ones(refuse, key, spellings, hint):
    for spelling in spellings.split():
        assert hint in refuse(f"{key}=2 {spelling}"), spelling


@pytest.mark.parametrize("label", ["ton", "gr", "drums", "bbl", "1000 doses"])
def test_any_label_is_a_unit_of_plain_numbers_but_converts_to_nothing(read, refuse, label):
    assert read(f"units.amount={label}").products["A"].demand == 200000
    assert label in refuse(f"units.amount={label}", "products.A.demand=5 kg")


def test_a_label_cancels_in_the_singular(read):
    recipe = read("units.amount=doses", "products.A.route[0].size_factor=5 mL/dose")
    assert recipe.products["A"].route[0].size_factor == 0.005


@pytest.mark.parametrize(
    ("typed", "hours"),
    [
        ("1h 30min", 1.5),
        ("1h30min", 1.5),
        ("1h30", 1.5),
        ("1h 30m", 1.5),
        ("1 hour and 30 minutes", 1.5),
        ("2 days, 4 hrs", 52),
        ("1 d 2 h 3 min 36 s", 26.06),
        ("90 min/batch", 1.5),
        ("2 h per cycle", 2),
    ],
)
def test_durations(read, typed, hours):
    recipe = read(f"products.A.route[0].time={typed}")
    assert recipe.products["A"].route[0].time.fixed == pytest.approx(hours)
    assert load(recipe) == recipe


@pytest.mark.parametrize(
    ("currency", "typed", "price"),
    [
        *(("USD", t, 1.2e6) for t in ("$1.2M", "$1.2 million", "1.2 M$", "USD 1.2M", "1.2 MUSD", "US$1.2MM")),
        *(("EUR", t, 350e3) for t in ("350 k€", "€350k", "350 kEUR", "350K", "0,35 Mio. €", "k€ 350")),
        ("£", "£1.2m", 1.2e6),
        ("CHF", "CHF 90'000", 90000),
        ("MXN", "2 MXN", 2),
        *(
            (c, f"{sign}100000", 1e5)
            for c, sign in [("CAD", "C$"), ("BRL", "R$"), ("AUD", "A$ "), ("KRW", "₩")]
        ),
        *((c, f"100000 {sign}", 1e5) for c, sign in [("SEK", "kr"), ("PLN", "zł"), ("C$", "CAD")]),
        *(("INR", t, 2e5) for t in ("Rs. 2,00,000", "₹2 lakh", "0.02 crore")),
        *(
            (c, "€350k", 350)
            for c in ("TEUR", "T€", "Tsd. EUR", "EUR'000", "€000s", "EUR (thousands)", "k_EUR")
        ),
        *((c, "$2M", 2) for c in ("MUSD_2021", "USD million (2020 prices)", "2019 M$", "USD x 1,000,000")),
        ("kAED", "AED 5000", 5),
        *((c, f"2 M{c}", 2e6) for c in ("NOK", "SEK", "MAD")),
        *(
            (c, f"{sign}5", 5)
            for c, sign in [("ARS", "AR$"), ("CAD", "CAD$"), ("JPY", "JP¥"), ("PLN", "zł ")]
        ),
        *((c, "$2M", 2) for c in ("MUSD21", "10^6 USD", "M$ (Jan 2010)")),
        ("Taler", "2 kTaler", 2000),
        ("k€", "€1.2M", 1200),
        ("k€", "350 k€", 350),
        ("USD (2024)", "5 USD (2024)", 5),
        ("null", "1.5bn", 1.5e9),
    ],
)
def test_money(read, currency, typed, price):
    recipe = read(f"units.currency={currency}", f"stages.mixer.cost={typed}")
    assert recipe.stages["mixer"].offer.cost.fixed == price
    assert load(recipe) == recipe


def test_money_for_each_amount(read):
    assert read("units.currency=k$", "products.A.shortfall_cost=$1.2M/t").products["A"].shortfall_cost == 1.2


@pytest.mark.parametrize(
    ("currency", "typed", "cause"),
    [
        ("EUR", "$1.2M", "not converted"),
        ("null", "$1.2M", "names no currency"),
        ("CAD", "$5", "not converted"),
        ("CAD", "A$5", "not converted"),
        ("USD", "$5T", "wrong dimension"),
        ("USD", "$1.2 mil", 'no unit is called "mil"'),
        ("USD", "1.2m", "unclear"),
        ("k€", "350k", "unclear"),
        ("USD", "$1k M", "wrong dimension"),
        ("null", "50 %", "wrong dimension"),
    ],
)
def test_doubtful_money(refuse, currency, typed, cause):
    assert cause in refuse(f"units.currency={currency}", f"stages.mixer.cost={typed}")


@pytest.mark.parametrize(
    "demand", ["200 t/yr", "200 t/a", "0.2 kt per year", "200 tpa", "200 t p.a.", "2e5 kg/y"]
)
@pytest.mark.parametrize("horizon", ["6000", "6000 h/yr", "250 d/a"])
def test_a_year_is_the_horizon(read, demand, horizon):
    recipe = read(f"products.A.demand={demand}", f"horizon={horizon}")
    assert (recipe, recipe.warnings) == (read(), ())


def test_what_a_year_cannot_be(read, refuse):
    assert read("products.A.demand=200 t/yr", "horizon=1 yr").products["A"].demand == 200000
    assert "more than a year" in refuse("products.A.demand=200 t/yr", "horizon=12000")
    assert "more than a year" in refuse("units.time=d", "products.A.demand=200 t/yr", "horizon=400")
    assert "more than a year" in refuse("horizon=9000 h/yr")
    for override in ("horizon=16 h/d", "horizon=80 %", "products.A.batch_size.max=2 t/yr"):
        assert "wrong dimension" in refuse(override)
    for horizon in ("4 weeks", "6 months"):
        assert "whole year's demand" in "".join(
            read("products.A.demand=2 t/a", f"horizon={horizon}").warnings
        )


def test_an_uncertain_demand_per_year(read):
    recipe = read("uncertainty.products.A.demand={normal: [200 t/yr, 10 t/yr]}")
    assert recipe.uncertainty[0].parameters == (200000, 10000)


@pytest.fixture(scope="module")
def units():
    registry = pint.UnitRegistry(on_redefinition="ignore")
    for definition in ("drum = 200 L", "EUR = [currency]", "dose = [dose]"):
        registry.define(definition)
    registry.formatter.default_format = ".1f~P"
    return registry


def test_pint_quantities_stand_wherever_numbers_do(read, units):
    quantity = units.Quantity
    given = {
        "units.currency": "EUR",
        "horizon": quantity(250, "day/year"),
        "products.A.demand": quantity(Decimal("0.2"), "kilotonne"),
        "products.A.shortfall_cost": quantity(2, "kEUR/t"),
        "products.A.changeover": datetime.timedelta(days=1),
        "products.A.route[0]": {
            "stage": "mixer",
            "size_factor": 2 * units.m**3 / units.t,
            "time": 480 * units.min,
        },
        "products.A.route[2].time": {"factor": quantity(30, "min/kg**0.5"), "exponent": quantity(0.5)},
        "stages.mixer.size": np.array([2, 5]) * units.drum,
        "stages.mixer.availability": quantity(95, "percent"),
        "stages.reactor.size": None,
        "stages.reactor.cost": {"table": {quantity(1.25, "m**3"): quantity(5, "kEUR")}},
        "stages.dryer.unit": units.m**2,
        "stages.pump.size.max": quantity(np.float32(30), "L/min"),
    }
    plain = [
        "units.currency=EUR",
        "products.A.shortfall_cost=2",
        "products.A.changeover=24",
        "products.A.route[2].time={factor: 0.5, exponent: 0.5}",
        "stages.mixer.size=[400, 1000]",
        "stages.mixer.availability=0.95",
        "stages.reactor={cost: {table: {1250: 5000}}}",
        "stages.dryer.unit=m2",
    ]
    recipe = load(read(), given)
    assert recipe == read(*plain) == load(json.loads(json.dumps(recipe.document)))
    assert load({**read().document, "horizon": 2 * units.week}).horizon == 336


def test_a_quantity_means_what_its_own_registry_says(read, units):
    british = pint.UnitRegistry(None)
    for definition in ("meter = [length]", "gallon = 0.00454609 * meter ** 3"):
        british.define(definition)
    recipe = load(read(), {"stages.mixer.size": 100 * british.gallon, "products.A.demand": 2 * units.ton})
    assert recipe.stages["mixer"].offer.max_size == pytest.approx(454.609)
    assert recipe.products["A"].demand == pytest.approx(4000 * POUND)


def test_a_ratio_whose_units_cancel_is_still_converted(read, units):
    ratio = {"products.A.route[0].size_factor": units.Quantity(1.2, "L/L")}
    assert load(read("units.amount=hL"), ratio).products["A"].route[0].size_factor == 120
    with pytest.raises(InputError, match="wrong dimension"):
        load(read(), ratio)


@pytest.mark.parametrize(
    ("magnitude", "unit", "cause"),
    [
        (5, "kg", "wrong dimension"),
        (5, "knot", "wrong dimension"),
        (np.nan, "h", "NaN"),
        (1j, "h", "plain number"),
    ],
)
def test_bad_quantities(read, units, magnitude, unit, cause):
    with pytest.raises(InputError, match=f"horizon: .*{cause}"):
        load(read(), {"horizon": units.Quantity(magnitude, unit)})
