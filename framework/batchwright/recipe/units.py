"""Units of measure. Pint is loaded only when a number is not already in the unit wanted."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from functools import cache, lru_cache
from typing import Any

from batchwright.foundation.errors import did_you_mean
from batchwright.recipe.problems import UnreadableError, quoted

Powers = tuple[tuple[str, float], ...]
"""A unit as its words and their powers: L/kg is `(("liter", 1), ("kilogram", -1))`."""

# Pint's name, then the spellings met in recipes. These match in any case, where Pint would take H for henry.
_TIMES = {
    "second": "s sec secs seconds",
    "minute": "min mins minutes",
    "hour": "h hr hrs hours",
    "day": "d days",
    "week": "wk wks weeks",
    "month": "months",
    "year": "y yr yrs years",
}
_MASSES = {
    "milligram": "mg",
    "gram": "g grams",
    "kilogram": "kg kgs kilo kilos kilograms",
    "metric_ton": "t te tonne tonnes",
    "pound": "lb lbs pounds",
    "short_ton": "",
    "long_ton": "",
}
_VOLUMES = {
    "milliliter": "ml",
    "liter": "l lt ltr litre litres liters",
    "hectoliter": "hl",
    "kiloliter": "kl cbm",
    "gallon": "gal gals gallons usgal",
    "imperial_gallon": "impgal ukgal",
}
_LENGTHS = {"meter": "m metre metres meters", "decimeter": "dm", "centimeter": "cm", "foot": "ft feet"}
_MONEY = {"EUR": "€ euro euros", "USD": "$", "GBP": "£"}
_NAMES = {
    spelling.casefold(): name
    for name, spellings in (_TIMES | _MASSES | _VOLUMES | _LENGTHS | _MONEY).items()
    for spelling in [name, *spellings.split()]
}
_PHRASES = (
    (r"(?i)\bper\b", "/"),
    (r"(?i)\b(us|uk|imp)(?:erial)?\.? gal\w*", r"\1gal"),
    (r"(?i)\b(metric|short|long) ton\w*", r"\1_ton"),
    (r"(?i)\b(?:cubic|cu) ([a-z]+)", r"\g<1>3"),
    (r"(?i)\b(?:square|sq) ([a-z]+)", r"\g<1>2"),
    (r"(?i)\bgpm\b", "gal/min"),
    (r"(?i)\blpm\b", "L/min"),
    (r"/ *\(([^()]*)\)", lambda found: "/" + "/".join(re.split(r"[ *·]+", found[1].strip()))),
)
_TWO_MEANINGS = {
    **dict.fromkeys(("ton", "tons", "Ton", "Tons", "TON", "mt", "Mt", "MT"), "t, short_ton or long_ton"),
    **dict.fromkeys(("ML", "Ml"), "mL or m3"),
    **dict.fromkeys(("MG", "Mg"), "mg or t"),
    **dict.fromkeys(("bbl", "barrel", "barrels"), "oil_barrel, gal or L"),
}
_TERM = re.compile(r" *([/*·⋅.]?) *((?:[^\W\d]|[$€£¥])+)(?:(?:\^|\*\*)?(-?\d(?:\.\d+)?))?")


@lru_cache(maxsize=1024)
def powers_of(unit: str) -> Powers:
    """Take a unit apart. Text that is no formula, such as a currency's label, counts as one word."""
    text = unicodedata.normalize("NFKC", unit).replace("\u2212", "-")
    for pattern, replacement in _PHRASES:
        text = re.sub(pattern, replacement, text)
    text = text.strip().removesuffix(".")
    powers, at = [], 0
    while at < len(text):
        term = _TERM.match(text, at)
        if term is None:
            return ((unit, 1),)
        word = term[2] if term[2] in _TWO_MEANINGS else _NAMES.get(term[2].casefold(), term[2])
        powers.append((word, float(term[3] or 1) * (-1 if term[1] == "/" else 1)))
        at = term.end()
    return tuple(powers)


def per(above: Powers, below: Powers, power: float = 1) -> Powers:
    """One unit divided by a power of another."""
    return (*above, *((word, -own * power) for word, own in below))


def is_time(unit: str) -> bool:
    powers = powers_of(unit)
    return len(powers) == 1 and powers[0][0] in _TIMES and powers[0][1] == 1


def is_volume_or_mass(unit: str) -> bool:
    match powers_of(unit):
        case ((word, power),):
            return (word in _VOLUMES | _MASSES and power == 1) or (word in _LENGTHS and power == 3)
    return False


def time_divisor(unit: str) -> Powers:
    """The time in a rate, such as the minute of L/min. Empty if the unit is not a rate."""
    return tuple((word, 1) for word, power in powers_of(unit) if word in _TIMES and power == -1)


@lru_cache(maxsize=1024)
def factor(given: Powers, wanted: Powers) -> float | None:
    """What turns a number in one unit into the other, or None if they measure different things.

    >>> factor(powers_of("m³"), powers_of("m3"))
    1.0
    """
    left: dict[str, float] = {}
    for word, power in per(given, wanted):
        left[word] = left.get(word, 0) + power
    scale, dimensions = 1.0, Counter[str]()
    for word, power in left.items():
        if not power:
            continue
        known = _look_up(word)
        if known is None:
            if word in dict(given) and word not in _MONEY:
                near = did_you_mean(word, _NAMES)
                raise UnreadableError(f"no unit is called {quoted(word)}.{near}")
            return None
        try:
            scale *= known[0] ** power
        except OverflowError:
            return None
        dimensions.update({name: own * power for name, own in known[1].items()})
    return None if any(abs(power) > 1e-9 for power in dimensions.values()) else scale


def _look_up(word: str) -> tuple[float, dict[str, float]] | None:
    """A word's size in base units, and its dimensions. Pint gets single words, never a formula to run."""
    if word in _TWO_MEANINGS:
        raise UnreadableError(f"{quoted(word)} has more than one meaning. Write {_TWO_MEANINGS[word]}.")
    if not word.isidentifier():
        return None
    try:
        base = _registry().Quantity(1.0, word).to_root_units()
    except Exception:  # Pint has many ways to say that it does not know a word.
        return None
    return (float(base.magnitude), dict(base.dimensionality)) if base.dimensionality else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
