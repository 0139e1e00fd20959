"""Pint's quantities and units, given in Python, as the text that a recipe would have for them."""

from __future__ import annotations

import math
import sys
from collections import Counter
from typing import Any

from batchwright.recipe.problems import UnreadableError, quoted
from batchwright.recipe.quantities.known_units import find_unit, in_root_units, two_meanings
from batchwright.recipe.quantities.money import is_currency
from batchwright.recipe.quantities.units import NO_DIMENSION


def is_from_pint(value: object) -> bool:
    """Whether this is a quantity or a unit of any registry. If so, the caller has loaded Pint already."""
    plain = sys.modules.get("pint.facets.plain")
    return plain is not None and isinstance(value, plain.PlainQuantity | plain.PlainUnit)


def as_text(value: Any) -> Any:
    """Text for a quantity or a unit, and lists of text for an array."""
    if not hasattr(value, "magnitude"):
        scale, unit = _in_known_units(1 * value)
        if scale != 1:
            raise UnreadableError(f"{quoted(value)} is not a unit that recipes use. Give a label as text.")
        return unit
    scale, unit = _in_known_units(value)
    magnitude = value.magnitude
    return _written(magnitude.tolist() if hasattr(magnitude, "tolist") else magnitude, scale, unit)


def _written(magnitude: Any, scale: float, unit: str) -> Any:
    if isinstance(magnitude, list):
        return [_written(element, scale, unit) for element in magnitude]
    try:
        number = float(magnitude) * scale
    except (TypeError, ValueError, OverflowError):
        raise UnreadableError(f"the magnitude {quoted(magnitude)} is not a plain number.") from None
    return f"{repr(number).removesuffix('.0')} {unit}" if math.isfinite(number) else number


def _in_known_units(quantity: Any) -> tuple[float, str]:
    """The quantity's unit as a scale and text.

    Its own registry says what each word means. A word is kept where it means the same in a recipe, so that
    t/yr stays a yearly amount. Any other, such as a `drum` that the user defined, is reduced to root units.
    """
    scale, powers = 1.0, Counter[str]()
    for name, power in quantity.unit_items():
        root = type(quantity)(1, name).to_root_units()
        size, known = float(root.magnitude), None if two_meanings(name) else find_unit(name)
        if is_currency(name):
            powers.update({name: power})
        elif known and _is_same(root, in_root_units(known)):
            powers.update({known.symbol: power})
        else:
            scale *= size ** float(power)
            kept = (item for item in root.unit_items() if type(quantity)(1, item[0]).dimensionality)
            powers.update({word: own * power for word, own in kept})
    above = "·".join(_term(word, power) for word, power in powers.items() if power > 0)
    below = "".join(f"/{_term(word, -power)}" for word, power in powers.items() if power < 0)
    return scale, above + below or NO_DIMENSION


def _is_same(one: Any, other: Any) -> bool:
    is_alike = dict(one.dimensionality) == dict(other.dimensionality)
    return is_alike and math.isclose(one.magnitude, other.magnitude, rel_tol=1e-12)


def _term(word: str, power: float) -> str:
    return word if power == 1 else word + repr(float(power)).removesuffix(".0")
