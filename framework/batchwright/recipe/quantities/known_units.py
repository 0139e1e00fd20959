"""The usual units of a recipe in all their spellings, and the words that have more than one meaning.

Pint supplies their sizes, and any rarer unit. Left to itself it reads `gr` as grains, `kt` as knots and `H`
as henries.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple


class KnownUnit(NamedTuple):
    """A unit's usual symbol, what it measures, and its definition in Pint's words."""

    symbol: str
    dimension: str
    definition: str


# By dimension: Pint's definition, then the usual symbol and the other spellings. Plurals in "s" follow.
_SPELLINGS = {
    "time": {
        "second": "s sec second",
        "minute": "min minute",
        "hour": "h hr hour",
        "day": "d day",
        "week": "wk week",
        "fortnight": "fortnight",
        "month": "month mo mth",
        "year": "yr y a year annum julian_year",
        "common_year": "common_year",
    },
    "mass": {
        "microgram": "μg mcg",
        "milligram": "mg",
        "gram": "g gm gram gramme",
        "kilogram": "kg kilo",
        "metric_ton": "t te tonne metric_ton",
        "kilotonne": "kt kte ktonne kilotonne kilometric_ton",
        "megatonne": "megatonne megametric_ton",
        "ounce": "oz ounce avoirdupois_ounce",
        "troy_ounce": "ozt troy_ounce",
        "pound": "lb lbm pound avoirdupois_pound",
        "kilopound": "klb kpound kilopound",
        "megapound": "MMlb",
        "short_ton": "short_ton us_ton",
        "long_ton": "long_ton uk_ton imperial_ton",
    },
    "volume": {
        "milliliter": "mL",
        "centiliter": "cL",
        "deciliter": "dL",
        "liter": "L lt ltr liter litre",
        "hectoliter": "hL",
        "kiloliter": "kL cbm",
        "cubic_centimeter": "cc ccm",
        "fluid_ounce": "floz fluid_ounce us_fluid_ounce",
        "US_pint": "US_pint",
        "imperial_pint": "imperial_pint uk_pint",
        "quart": "qt quart us_liquid_quart",
        "imperial_quart": "imperial_quart uk_quart",
        "gallon": "gal gallon usgal usg us_liquid_gallon liquid_gallon",
        "kilogallon": "kgal kgallon kilogallon",
        "megagallon": "MMgal",
        "imperial_gallon": "impgal ukgal",
        "cubic_foot": "cuft",
        "oil_barrel": "oil_barrel oil_bbl",
        "beer_barrel": "beer_barrel beer_bbl",
        "imperial_barrel": "imperial_barrel imperial_bbl uk_bbl",
    },
    "length": {
        "centimeter": "cm",
        "decimeter": "dm",
        "meter": "m meter metre",
        "inch": "in inch inches",
        "foot": "ft foot feet",
        "yard": "yd yard",
    },
    "area": {"meter ** 2": "sqm", "square_foot": "sqft", "hectare": "ha hectare", "acre": "acre"},
    "substance": {
        "mole": "mol mole gmol gmole",
        "kilomole": "kmol kgmol kgmole",
        "pound * mole / gram": "lbmol lbmole",
    },
    "power": {
        "watt": "W watt",
        "horsepower": "hp horsepower",
        "electrical_horsepower": "electrical_horsepower",
        "metric_horsepower": "metric_horsepower",
        "boiler_horsepower": "boiler_horsepower",
        "refrigeration_ton": "refrigeration_ton ton_of_refrigeration",
        "volt_ampere": "VA volt_ampere",
    },
    "energy": {
        "joule": "J joule",
        "watt_hour": "Wh watt_hour watthour",
        "calorie": "cal calorie",
        "Btu": "Btu british_thermal_unit",
        "kiloBtu": "kBtu",
        "megaBtu": "MMBtu",
        "therm": "therm thm",
    },
    "current": {"ampere": "A amp ampere"},
    "charge": {"ampere_hour": "Ah ampere_hour"},
    "enzyme activity": {"enzyme_unit": "U enzyme_unit", "katal": "kat katal"},
    "radioactivity": {"becquerel": "Bq becquerel", "curie": "Ci curie"},
    "share": {"percent": "% percent"},
}

_PREFIXES = {
    "n": "nano",
    "μ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "da": "deca",
    "h": "hecto",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
}
# The prefixes that each symbol takes. Its names take the same ones, spelled out.
_PREFIXED = {
    "s": "m k M",
    "h": "k",
    "g": "n μ m c d da h k M G",
    "L": "n μ m c d da h k M",
    "m": "μ m c d k",
    "mol": "n μ m k M",
    "W": "m k M G",
    "VA": "k M",
    "J": "k M G",
    "Wh": "k M G",
    "cal": "k M G",
    "A": "m k",
    "Ah": "m k",
    "U": "m k M G",
    "kat": "n μ m",
    "Bq": "k M G",
    "Ci": "μ m k",
}
# In another case these are other units: a year and an ampere, a calorie and a kilocalorie.
_CASE_MATTERS = {"a", "A", "U", "cal", "gmol", "gmole", "μg"}

_TONS = "t, short_ton or long_ton"
_BARRELS = "oil_barrel, beer_barrel, gal or L"
_TWO_MEANINGS = {
    r"(?i:tons?)|mts?|M[tT]s?|mT": ("", _TONS),
    r"(?i:ktons?)": ("", "kt, or else short_ton or long_ton"),
    r"(?i:m?m?tp[ydh]|m?mtpa)": ("", "t or short_ton, as in t/yr or t/h"),
    r"(?i:grs?)": ("", "g for grams"),
    r"M[Gg][sS]?": ("", "mg or t"),
    r"M[Ll][sS]?": ("", "mL or m3"),
    r"(?i:(bbl|barrel)s?)": ("", _BARRELS),
    r"(?i:(kilo|m|mm|mega|g|giga)_?tons?)": ("a multiple of the short ton (907 kg)", _TONS),
    r"(?i:([km]+|kilo|mega)(bbl|barrel)s?)": ("a multiple of a barrel of 31.5 US gal", _BARRELS),
    r"M(?i:(lb|gal|btu)s?)": ("millions", "k for thousands or MM for millions, as in klb or MMlb"),
    r"m(?i:(lb|gal|btu)s?)": ("thousandths", "k for thousands or MM for millions, as in klb or MMlb"),
    r"Mm": ("megametres, even when cubed", "m or m3"),
    r"(?i:pts?|pints?)": ("the US pint (0.473 L)", "US_pint, imperial_pint or L"),
    r"(?i:(cup|gill|teaspoon|tablespoon|tsp|tbsp|hogshead)s?)": ("the US measure", "L or gal"),
    r"(?i:cwts?|hundredweights?|quintals?)": ("the US hundredweight (100 lb)", "kg or lb"),
    r"(?i:bags?)": ("a bag of cement (94 lb)", "kg or lb"),
    r"[hdy]s": ("seconds with a prefix (hs is 100 s)", "s, h, d or yr"),
}
"""By pattern: how the word is read, with a warning, unless it is refused; and what to write instead."""

USUAL = {
    "time": ("min", "h", "d"),
    "mass": ("g", "kg", "t", "lb"),
    "volume": ("L", "hL", "m3", "gal"),
    "length": ("m", "ft"),
    "area": ("m2", "ft2"),
    "substance": ("mol", "kmol"),
    "power": ("kW", "hp"),
    "energy": ("kJ", "kWh"),
}
"""What a message suggests, by dimension."""


def find_unit(word: str) -> KnownUnit | None:
    """The unit that one word names beyond doubt.

    >>> [unit and unit.symbol for unit in map(find_unit, ("Tonnes", "KG", "ul", "MW", "mw", "ton", "ML"))]
    ['t', 'kg', 'μL', 'MW', None, None, None]
    """
    if two_meanings(word):
        return None
    exact, any_case = _index()
    # Two letters are no plural: "hs" and "ts" are not to be guessed at.
    singular = word[:-1] if len(word) > 2 and word[-1] in "sS" else word
    found = (exact.get(form) or any_case.get(form.casefold()) for form in (word, singular))
    return next(filter(None, found), None)


def two_meanings(word: str) -> tuple[str, str] | None:
    """How a word with more than one meaning is read, if at all, and what to write instead."""
    return next((found for pattern, found in _TWO_MEANINGS.items() if re.fullmatch(pattern, word)), None)


def spellings_of(dimension: str) -> list[str]:
    """The common spellings of a dimension's units, to compare a misspelt word with."""
    words = [word for spellings in _SPELLINGS.get(dimension, {}).values() for word in spellings.split()]
    return words + [f"{word}s" for word in words if len(word) > 2 and find_unit(f"{word}s")]


@cache
def _index() -> tuple[dict[str, KnownUnit], dict[str, KnownUnit]]:
    """The spellings that must be exact, and those that may be in any case."""
    exact: dict[str, KnownUnit] = {}
    any_case: dict[str, KnownUnit] = {}
    by_definition: dict[str, KnownUnit] = {}
    for spelling, is_exact, unit in [*_plain_spellings(), *_prefixed_spellings()]:
        table, key = (exact, spelling) if is_exact else (any_case, spelling.casefold())
        table[key] = by_definition.setdefault(unit.definition, unit)
    return exact, any_case


def _units() -> Iterator[tuple[KnownUnit, list[str]]]:
    for dimension, units in _SPELLINGS.items():
        for definition, spellings in units.items():
            yield KnownUnit(spellings.split()[0], dimension, definition), spellings.split()


def _plain_spellings() -> Iterator[tuple[str, bool, KnownUnit]]:
    return ((word, word in _CASE_MATTERS, unit) for unit, words in _units() for word in words)


def _prefixed_spellings() -> Iterator[tuple[str, bool, KnownUnit]]:
    """Only "k" is safe in any case: "m" and "M" differ, and "NL" is a normal litre."""
    for base, words in _units():
        for prefix in _PREFIXED.get(base.symbol, "").split():
            symbol, definition = prefix + base.symbol, _PREFIXES[prefix] + base.definition
            unit = KnownUnit(definition if two_meanings(symbol) else symbol, base.dimension, definition)
            names = [word for word in words if len(word) > 3]
            for letter in (prefix, "u") if prefix == "μ" else (prefix,):
                for word in (base.symbol, *names, *["l"] * (base.symbol == "L")):
                    yield letter + word, prefix != "k", unit
            yield from ((_PREFIXES[prefix] + name, False, unit) for name in names)
