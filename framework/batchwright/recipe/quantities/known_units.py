"""What each word of a unit means. Pint knows most, but not in every spelling, and not which are ambiguous.

Left to itself it reads `gr` as grains, `kt` as knots and `H` as henries.
"""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

# By dimension, units between commas: the usual symbol, then other spellings. Any case and a plural will do.
_SPELLINGS = {
    "time": "s sec second, min minute, h hr hour, d day, wk week, month mo mth, yr y year annum, ks, kh",
    "mass": "mg, mcg, g gm gram, kg kilo kilogram, t te tonne metric_ton, kt kte ktonne kilotonne, "
    "oz ounce, lb lbm pound, klb, MMlb, short_ton us_ton, long_ton uk_ton imperial_ton",
    "volume": "mL cc ccm, cL, dL, L lt ltr liter litre, hL, kL cbm, floz us_fluid_ounce, US_pint, "
    "imperial_pint uk_pint, qt us_liquid_quart, uk_quart, gal gallon usgal usg us_liquid_gallon, kgal, "
    "MMgal, impgal ukgal, imperial_barrel uk_bbl, cuft",
    "length": "cm, dm, km, m meter metre, in, ft, yd",
    "area": "sqm, sqft, ha",
    "substance": "mol mole, kmol kgmol kgmole, lbmol lbmole",
    "power": "W, kW, VA, kVA, hp",
    "energy": "J, kJ, Wh, kWh, Btu, kBtu, MMBtu",
    "other": "amp, kA, Ah, mAh, kAh, kU, Bq, kBq, Ci, kCi",
    "share": "% percent",
}
_FOR_PINT = {
    "wk": "week",
    "kt": "kilotonne",
    "MMlb": "megapound",
    "uk_quart": "imperial_quart",
    "MMgal": "megagallon",
    "impgal": "imperial_gallon",
    "cuft": "cubic_foot",
    "sqm": "meter ** 2",
    "sqft": "square_foot",
    "lbmol": "pound * mole / gram",
    "MMBtu": "megaBtu",
    "%": "percent",
}
"""The symbols that Pint does not know, or knows as something else."""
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
    word.casefold(): KnownUnit(symbol, dimension, _FOR_PINT.get(symbol, symbol))
    for dimension, units in _SPELLINGS.items()
    for symbol, *others in map(str.split, units.split(","))
    for word in (symbol, *others)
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


def in_root_units(unit: KnownUnit) -> Any:
    """One of this unit, as a quantity of Pint's."""
    return _registry().Quantity(1.0, unit.definition).to_root_units()


def two_meanings(word: str) -> tuple[str, str] | None:
    """How a word with more than one meaning is read, if at all, and what to write instead."""
    return next((found for pattern, found in _TWO_MEANINGS.items() if re.fullmatch(pattern, word)), None)


def spellings_of(dimension: str) -> list[str]:
    """The common spellings of a dimension's units, to compare a misspelt word with."""
    words = _SPELLINGS.get(dimension, "").replace(",", "").split()
    return words + [f"{word}s" for word in words if len(word) > 2]


@cache
def _registry() -> Any:
    import pint  # It takes half a second, and most recipes convert nothing.

    registry: Any = pint.UnitRegistry()
    registry.define("@alias gram = gramme")
    registry.define("@alias mole = gmol = gmole")
    return registry
