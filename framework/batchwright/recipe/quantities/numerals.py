"""Numbers as people type them, with or without a unit."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

from batchwright.recipe.problems import Place, UnreadableError, quoted
from batchwright.recipe.quantities.money import BEFORE_NUMBER
from batchwright.recipe.quantities.units import factor, is_time, powers_of, rounded, symbol_of

_ORDINARY = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Most recipes have only ordinary numbers, so the other patterns are compiled when first used.
_WRITTEN = (
    rf"(?P<sign>[-+]?)(?P<money>{BEFORE_NUMBER})? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,_'’]| (?=\d))*)(?P<power>[eE][-+]?\d+)?"
    r" *(?P<unit>(?:[^\W\d_]|[$€£¥₹%/]).*)?"
)
_CLOCK = r"(?i)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: *(?:h|hrs?|hours?))?"
_DURATION_PART = r"(\d+(?:\.\d+)?) ?([^\W\d_]+)\.?(?:,? and |, | )?"
_NOT_FINITE = r"(?i)[-+]?\.?(nan|inf|infinity|∞)"
# Typeset minus signs, and the full-width forms of East Asian keyboards.
_LOOKALIKES = {0x2212: "-", 0x2013: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_TWO_WAYS = r"[1-9]\d{0,2}[.,]\d{3}"


class Quantity(NamedTuple):
    """A number and its unit as written. `clock` marks `1:30`, which leaves its units unsaid.

    `unit_place` is where the unit stands if not beside the number, as in the title of a column.
    """

    number: float
    unit: str = ""
    clock: bool = False
    unit_place: Place | None = None

    def __str__(self) -> str:
        return f"{self.number!r} {self.unit}".strip()


def read_quantity(text: str, decimal_comma: bool = False) -> Quantity:
    """Read a number and the unit after it. `decimal_comma` says that its neighbours are written as `4,5`.

    >>> [str(read_quantity(text)) for text in ("1 500 000", "4,5", "0250", "1h 30min", "1:30")]
    ['1500000.0', '4.5', '250.0', '90.0 min', '1.5 h']
    """
    if not decimal_comma and _ORDINARY.fullmatch(text[:200]) and len(text) <= 200:
        return Quantity(float(text))
    text = " ".join(text.translate(_LOOKALIKES).split())
    if re.fullmatch(_NOT_FINITE, text):
        raise UnreadableError(f"{quoted(text)} is not a finite number: NaN and infinity are not allowed.")
    if clock := re.fullmatch(_CLOCK, text):
        hours = float(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        return Quantity(hours, "h", clock=clock[0][-1].isdigit() and not clock[3])
    written = re.fullmatch(_WRITTEN, text) if len(text) <= 200 else None
    if written is None:
        raise UnreadableError(f"{quoted(text)} is not a number. Write it like 1500, 0.25 or 1.5e5.")
    if written["unit"] and (duration := _duration(text)):
        return duration
    digits = _with_point(written["digits"], decimal_comma)
    number = float(written["sign"] + digits + (written["power"] or ""))
    return Quantity(number, " ".join(filter(None, (written["money"], written["unit"]))))


def decimal_mark(text: str) -> str:
    """The point or comma in a number, if it can only be a decimal one.

    >>> decimal_mark("4,5"), decimal_mark("0.125 h"), decimal_mark("1,500")
    (',', '.', '')
    """
    found = re.match(r"[-+]?(\d*([.,])\d+)(?![\d,.])", text)
    return found[2] if found and not re.fullmatch(_TWO_WAYS, found[1]) else ""


def comma_advice(number: str) -> str:
    """How to write a number without its comma."""
    whole, decimal = number.replace(",", ""), number.replace(",", ".")
    if re.fullmatch(_TWO_WAYS, number.lstrip("+-")):
        return f"Write {whole} or {decimal.rstrip('0').rstrip('.')}, whichever is meant."
    return f"Write {decimal if decimal.count('.') == 1 else whole}."


def _duration(text: str) -> Quantity | None:
    """A time in several parts, such as `2 d 4 h` or `1h30`, in the unit of the last."""
    text = re.sub(r"(?i)(\d ?h ?[0-5]\d)$", r"\1min", text)
    found = re.findall(_DURATION_PART, text)
    if len(found) < 2 or re.sub(_DURATION_PART, "", text):
        return None
    numbers, words = [float(number) for number, _ in found], [symbol_of(word) for _, word in found]
    # Next to hours or seconds, "m" can only be minutes.
    words = ["min" if word == "m" and {"h", "s"} & set(words) else word for word in words]
    if not all(map(is_time, words)):
        return None
    scales = [factor(powers_of(word), powers_of(words[-1])) or 0.0 for word in words]
    if any(larger <= smaller for larger, smaller in pairwise(scales)):
        raise UnreadableError(f"{quoted(text)} is not one time. Put the larger unit first, as in 1 h 30 min.")
    return Quantity(rounded(sum(n * scale for n, scale in zip(numbers, scales, strict=True))), words[-1])


def _with_point(digits: str, decimal_comma: bool) -> str:
    """The digits as Python reads them: no grouping, and a point for decimals."""
    if re.fullmatch(_TWO_WAYS, digits):
        if "," in digits and not decimal_comma:
            raise UnreadableError(
                f"the comma in {quoted(digits)} may mark thousands or decimals. {comma_advice(digits)}"
            )
        if "." in digits and decimal_comma:
            raise UnreadableError(
                f"the point in {quoted(digits)} may mark thousands in a table with decimal commas. "
                f"Write {digits.replace('.', '')} or {digits.replace('.', ',')}, whichever is meant."
            )
    if re.fullmatch(r"\d+(_\d+)+(\.[\d_]*)?", digits):
        return digits.replace("_", "")
    if re.fullmatch(r"\d*[.,]?\d*", digits) and not digits.endswith(","):
        return digits.replace(",", ".")
    grouped = re.fullmatch(r"([1-9]\d{0,2}([ ,.'’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits)
    if grouped is None:
        raise UnreadableError(
            f"the digits of {quoted(digits)} are not grouped in threes. Write one number, like 1500.25; "
            "or several as a list, like [1500, 2000]."
        )
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
