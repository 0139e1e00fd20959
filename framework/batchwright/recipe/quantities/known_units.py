"""What each word of a unit means. Pint knows most, but not in every spelling, and not which are ambiguous.

Left to itself it reads `gr` as grains, `kt` as knots and `H` as henries.
"""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

# By dimension and Pint's definition: the usual symbol, then other spellings. Any case and a plural will do.
_SPELLINGS = {
    "time": {
        "second": "s sec second",
        "minute": "min minute",
        "hour": "h hr hour",
        "day": "d day",
        "week": "wk week",
        "month": "month mo mth",
        "year": "yr y year annum",
        "kilosecond": "ks",
        "kilohour": "kh",
    },
    "mass": {
        "milligram": "mg",
        "microgram": "mcg",
        "gram": "g gm gram",
        "kilogram": "kg kilo kilogram",
        "metric_ton": "t te tonne metric_ton",
        "kilotonne": "kt kte ktonne kilotonne",
        "ounce": "oz ounce",
        "pound": "lb lbm pound",
        "kilopound": "klb",
        "megapound": "MMlb",
        "short_ton": "short_ton us_ton",
        "long_ton": "long_ton uk_ton imperial_ton",
    },
    "volume": {
        "milliliter": "mL cc ccm",
        "centiliter": "cL",
        "deciliter": "dL",
        "liter": "L lt ltr liter litre",
        "hectoliter": "hL",
        "kiloliter": "kL cbm",
        "fluid_ounce": "floz us_fluid_ounce",
        "US_pint": "US_pint",
        "imperial_pint": "imperial_pint uk_pint",
        "quart": "qt us_liquid_quart",
        "imperial_quart": "uk_quart",
        "gallon": "gal gallon usgal usg us_liquid_gallon",
        "kilogallon": "kgal",
        "megagallon": "MMgal",
        "imperial_gallon": "impgal ukgal",
        "imperial_barrel": "imperial_barrel uk_bbl",
        "cubic_foot": "cuft",
    },
    "length": {"cm": "cm", "dm": "dm", "km": "km", "m": "m meter metre", "in": "in", "ft": "ft", "yd": "yd"},
    "area": {"meter ** 2": "sqm", "square_foot": "sqft", "hectare": "ha"},
    "substance": {"mole": "mol mole", "kilomole": "kmol kgmol kgmole", "pound * mole / gram": "lbmol lbmole"},
    "power": {"watt": "W", "kilowatt": "kW", "VA": "VA", "kVA": "kVA", "horsepower": "hp"},
    "energy": {"megaBtu": "MMBtu", **{word: word for word in ("J", "kJ", "Wh", "kWh", "Btu", "kBtu")}},
    "other": {word: word for word in ("amp", "kA", "Ah", "mAh", "kAh", "kU", "Bq", "kBq", "Ci", "kCi")},
    "share": {"percent": "% percent"},
}
_DIMENSIONS = {"s": "time", "kg": "mass", "L": "volume", "m": "length", "ha": "area", "mol": "substance"}
_DIMENSIONS |= {"W": "power", "J": "energy", "A": "other", "kat": "other", "Bq": "other"}
"""By one of its units, each dimension in which equipment or products are usually measured."""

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
    r"[hdy]s|[cdfmnp]a": ("seconds or years with a prefix (hs is 100 s)", "s, h, d or yr"),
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


class KnownUnit(NamedTuple):
    """A unit's one spelling, what it measures if that is usual, and its definition for Pint."""

    symbol: str
    dimension: str
    definition: str


_LISTED = {
    word.casefold(): KnownUnit(spellings.split()[0], dimension, definition)
    for dimension, units in _SPELLINGS.items()
    for definition, spellings in units.items()
    for word in spellings.split()
}


@lru_cache(maxsize=1024)
def find_unit(word: str) -> KnownUnit | None:
    """The unit that one word names. Pint gets single words, never a formula to run.

    >>> [unit and unit.symbol for unit in map(find_unit, ("Tonnes", "KG", "MW", "mw", "ton", "pint", "pi"))]
    ['t', 'kg', 'megawatt', None, None, 'pint', None]
    """
    meanings = two_meanings(word)
    # Two letters are no plural, and in another case they are another unit. So is MWATT.
    forms = [word, word[:-1]] if len(word) > 2 and word[-1] in "sS" else [word]
    if not meanings and (listed := [_LISTED[f.casefold()] for f in forms if f.casefold() in _LISTED]):
        return listed[0]
    if (meanings and not meanings[0]) or not word.isidentifier():
        return None
    if not re.match("M(?!(?i:ega|illi|icro|etric))", word):
        forms += [form.lower() for form in forms if len(form) > 2]
    for form in forms:
        try:
            # The product is refused for a unit with an offset, such as degC, which no factor converts.
            unit = (_registry().Quantity(1, form) * 1.0).units
        except Exception:  # Pint has many ways to say that it does not know a word.
            continue
        if not unit.dimensionless:
            dimension = next((own for like, own in _DIMENSIONS.items() if unit.is_compatible_with(like)), "")
            own = _LISTED.get(name := f"{unit:D}") or KnownUnit(name, dimension, name)
            return own._replace(symbol=word) if meanings else own
    return None


@lru_cache(maxsize=1024)
def size_of(unit: KnownUnit) -> tuple[float, dict[str, float]]:
    """A unit in Pint's root units, and its dimensions."""
    root = _registry().Quantity(unit.definition).to_root_units()
    return float(root.magnitude), dict(root.dimensionality)


def two_meanings(word: str) -> tuple[str, str] | None:
    """How a word with more than one meaning is read, if at all, and what to write instead."""
    return next((found for pattern, found in _TWO_MEANINGS.items() if re.fullmatch(pattern, word)), None)


def spellings_of(dimension: str) -> list[str]:
    """The common spellings of a dimension's units, to compare a misspelt word with."""
    words = [word for spellings in _SPELLINGS.get(dimension, {}).values() for word in spellings.split()]
    return words + [f"{word}s" for word in words if len(word) > 2]


@cache
def _registry() -> Any:
    import pint  # It takes half a second, and most recipes convert nothing.

    registry: Any = pint.UnitRegistry()
    registry.define("@alias gram = gramme")
    registry.define("@alias mole = gmol = gmole")
    return registry
