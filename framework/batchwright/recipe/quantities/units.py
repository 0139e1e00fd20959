"""Units as formulas, and the factors between them."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import Any

from batchwright.recipe.problems import near_miss, quoted
from batchwright.recipe.quantities.known_units import (
    USUAL,
    find_unit,
    in_root_units,
    spellings_of,
    two_meanings,
)

Powers = tuple[tuple[str, float], ...]
"""A unit as its words and their powers: litres per kilo is `(("L", 1), ("kg", -1))`."""

NO_DIMENSION = "dimensionless"
"""The unit of a ratio whose units have cancelled, which is not the same as a number without a unit."""

SIGNS = "$¢-¥฿₠-₿"
"""The signs of currencies, for a class of characters in a pattern."""

_PHRASES = (
    (rf"^{NO_DIMENSION}$", ""),
    # Every amount is one of finished product, so saying so adds nothing. Any other basis is refused.
    (r"(?<=\w)(?<!per)[ _-](\()?(of )?(the )?(finished |final )?(product|prod)\b\.?(?(1)\))", ""),
    (r"\bper\b", "/"),
    (r"(?<= )p\.? ?a\.?$", "/yr"),
    (r"\bu\.([sk])\.?", r"u\1"),
    (r"\bgal(?:lon)?s? \(?(us|uk|imp)(?:erial)?\b\.?\)?", r"\1gal"),
    (r"\b(us|uk|imp)(?:erial)?\.?[ _]gal(?:lon)?s?\b", r"\1gal"),
    (r"\b(metric|short|long|us|uk|imperial)[ -]ton(?:ne)?s?\b", r"\1_ton"),
    (r"\b(oil|beer|troy|fluid|us|uk|imperial) (barrel|bbl|ounce|pint)", r"\1_\2"),
    (r"\bfl\.? oz\b", "floz"),
    (r"\b(lb|kg|g)-(?=mol)", r"\1"),
    (r"\b(?:cubic|cu)(?:\. ?|[ _])([a-z]+)", r"\g<1>3"),
    (r"\b(?:square|sq)(?:\. ?|[ _])([a-z]+)", r"\g<1>2"),
    (r"\b(k?t)pa\b", r"\1/yr"),
    (r"\b(gp|lp|cf)m\b", r"\1min"),
    (r"\bgp(min|h|d)\b", r"gal/\1"),
    (r"\blp(s|min|h|d)\b", r"L/\1"),
    (r"\bcf(s|min|h)\b", r"ft3/\1"),
    (r" ?(\^|\*\*) ?", "^"),
    (r"\.(?= */)", ""),
)
"""Patterns and what stands for them."""
_BRACKETED_DIVISOR = re.compile(r"/ *\(([^()]*)\)")
_TERM = re.compile(rf" *([/*·⋅.]?) *((?:[^\W\d]|[{SIGNS}%])+)(?:\^?(-?\d(?:\.\d+)?))?")


@lru_cache(maxsize=1024)
def terms_of(unit: str) -> Powers:
    """Take a unit apart into its words as written. Text that is no formula counts as one word."""
    text = unicodedata.normalize("NFKC", unit).replace("\u2212", "-")
    for pattern, replacement in _PHRASES:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    text = _BRACKETED_DIVISOR.sub(lambda found: "/" + re.sub(r"[ *·]+", "/", found[1].strip()), text)
    text = text.strip().removesuffix(".")
    terms, at = [], 0
    while at < len(text):
        term = _TERM.match(text, at)
        if term is None:
            return ((unit, 1),)
        terms.append((term[2], float(term[3] or 1) * (-1 if term[1] == "/" else 1)))
        at = term.end()
    return tuple(terms)


@lru_cache(maxsize=1024)
def powers_of(unit: str) -> Powers:
    """Take a unit apart, with each known word as its usual symbol. Any other word is a label.

    >>> powers_of("cubic metres per tonne of product"), powers_of("l/dose")
    ((('m', 3.0), ('t', -1.0)), (('L', 1.0), ('dose', -1.0)))
    """
    return tuple((symbol_of(word), power) for word, power in terms_of(unit))


def symbol_of(word: str) -> str:
    return known.symbol if (known := find_unit(word)) else word


def per(above: Powers, below: Powers, power: float = 1) -> Powers:
    """One unit divided by a power of another."""
    return (*above, *((word, -own * power) for word, own in below))


def dimension_of(powers: Powers) -> str:
    """What a unit of one word measures, such as "volume" for m3. Empty for any other unit."""
    known = find_unit(powers[0][0]) if len(powers) == 1 else None
    if known is None:
        return ""
    if known.dimension == "length":
        return {1.0: "length", 2.0: "area", 3.0: "volume"}.get(powers[0][1], "")
    return known.dimension if powers[0][1] == 1 else ""


def is_time(unit: str) -> bool:
    return dimension_of(powers_of(unit)) == "time"


def is_unit(text: str) -> bool:
    """Whether text of unknown purpose, such as a cell beside a title, is a unit."""
    words = [word for word, power in terms_of(text[:200]) if power > 0]
    return bool(words) and all(map(_is_likely_unit, words))


def _is_likely_unit(word: str) -> bool:
    """To Pint "unit" is a micronit, and "ca" a hundredth of a year. In a table they are not."""
    if (known := find_unit(word)) is None:
        return two_meanings(word) is not None
    return known.symbol in spellings_of("time") if known.dimension == "time" else bool(known.dimension)


@lru_cache(maxsize=1024)
def factor(given: Powers, wanted: Powers) -> float | None:
    """What turns a number in one unit into the other, or None if nothing does.

    >>> factor(powers_of("m³/dose"), powers_of("m3/doses"))
    1.0
    """
    terms = [(find_unit(word), power) for word, power in _uncancelled(given, wanted)]
    if not all(unit for unit, _ in terms):
        return None
    try:
        ratio: Any = math.prod(in_root_units(unit) ** power for unit, power in terms if unit)
    except OverflowError:
        return None
    return float(ratio) if not terms or ratio.dimensionless else None


def rounded(number: float) -> float:
    """A converted number without the noise of its factor, so that 2.5 m3 is 2500 L to the last digit."""
    return float(f"{number:.14g}")


def doubts(given: Powers, wanted: Powers) -> list[str]:
    """A sentence on each word of a conversion that could have been meant in another way."""
    found = ((word, two_meanings(word)) for word, _ in _uncancelled(given, wanted))
    return [f"{quoted(word)} is read as {how[0]}. To be sure, write {how[1]}." for word, how in found if how]


def unknown_word(given: Powers, wanted: Powers) -> str:
    """A sentence on the word that keeps one unit from being converted to the other, if a word does."""
    for word in (word for word, _ in _uncancelled(given, wanted) if not find_unit(word)):
        if meanings := two_meanings(word):
            whose = "" if word in dict(given) else "the recipe's unit "
            return f"{whose}{quoted(word)} has more than one meaning. Write {meanings[1]}."
        if word in dict(given):
            dimensions = (dimension_of(((own, abs(power)),)) for own, power in wanted)
            near = near_miss(word, (name for dimension in dimensions for name in spellings_of(dimension)))
            # A short word is near to many symbols, and a wrong guess would be believed.
            return f"no unit is called {quoted(word)}.{near * (len(word) > 3)}"
    return ""


def alternatives(unit: str) -> str:
    """A unit, and the usual ones of its dimension.

    >>> alternatives("L/kg"), alternatives("doses")
    ('L/kg, hL/kg, m3/kg or gal/kg', 'doses')
    """
    head = re.split("[/·]", unit)[0]
    others = (usual + unit[len(head) :] for usual in USUAL.get(dimension_of(powers_of(head)), ()))
    *first, last = dict.fromkeys([unit, *others])
    return f"{', '.join(first)} or {last}" if first else last


def _uncancelled(given: Powers, wanted: Powers) -> list[tuple[str, float]]:
    """The words of one unit over the other. A label cancels itself, in the singular too."""
    left: dict[str, float] = {}
    for word, power in per(given, wanted):
        same = next((other for other in left if _is_plural(other, word) or _is_plural(word, other)), word)
        left[same] = left.get(same, 0) + power
    return [(word, power) for word, power in left.items() if power]


def _is_plural(word: str, singular: str) -> bool:
    return len(singular) > 2 and word in (f"{singular}s", f"{singular}es")
