"""Numbers as people type them, with or without a unit."""

from __future__ import annotations

import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple

from batchwright.recipe.problems import Place, UnreadableError, quoted
from batchwright.recipe.quantities.money import BEFORE_NUMBER
from batchwright.recipe.quantities.units import SIGNS, factor, is_time, is_unit, powers_of, rounded, symbol_of

_UNIT = rf" *(?P<unit>(?:[^\W\d_]|[{SIGNS}%/]).*)?"
_WRITTEN = (
    rf"(?P<sign>[-+]?)(?P<money>{BEFORE_NUMBER})? ?"
    rf"(?P<digits>[.,]?\d(?:[\d.,_'’]| (?=\d))*)(?P<power>[eE][-+]?\d+)?{_UNIT}"
)
_FRACTION = rf"(?:(\d{{1,9}}) )?(\d{{1,9}}) ?[/⁄] ?([1-9]\d{{0,8}})(?![\d/]){_UNIT}"
_GROUPED = (
    r"([1-9]\d{0,2}([ ,.'’])\d{3}(?:\2\d{3})*"  # In threes,
    r"|[1-9]\d?([ ,])\d\d(?:\3\d\d)*\3\d{3}"  # in lakhs and crores,
    r"|[1-9]\d{0,3}(,)\d{4}(?:,\d{4})+)"  # or in myriads.
    r"(?:(?!\2|\3|\4)[.,](\d+))?"
)
# A footnote's mark: raised, a star or a dagger, or a number in square brackets.
_MARK = re.compile(r" ?(?:⁽?[¹²³⁰⁴-⁹ªºʰ-ʸᴬ-ᵡᶜ-ᶿⁱⁿ*†‡§]+[⁾,]?|\[\d{1,2}\]){1,9}$")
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


def read_quantity(text: str, decimal_comma: bool = False, is_ratio: bool = False) -> Quantity:
    """Read a number and the unit after it.

    `decimal_comma` says that its neighbours are written as `4,5`. A number that `is_ratio` may be any
    fraction. In another, `8/12` is more likely a choice of two.

    >>> [str(read_quantity(text)) for text in ("1 500 000", "4,5", "0250", "1h 30min", "1:30", "8¼")]
    ['1500000.0', '4.5', '250.0', '90.0 min', '1.5 h', '8.25']
    """
    text = re.sub("[¼-¾⅐-⅞]", lambda found: " " + unicodedata.normalize("NFKC", found[0]), text)
    text = " ".join(text.translate(_LOOKALIKES).split())
    if re.fullmatch(_NOT_FINITE, text):
        raise UnreadableError(f"{quoted(text)} is not a finite number: NaN and infinity are not allowed.")
    if clock := re.fullmatch(_CLOCK, text):
        hours = float(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        return Quantity(hours, "h", clock=clock[0][-1].isdigit() and not clock[3])
    if fraction := re.fullmatch(_FRACTION, text):
        whole, above, below = (int(part or 0) for part in fraction.groups()[:3])
        if not is_ratio and (above >= below or (below > 4 and not whole)):
            raise UnreadableError(f"{quoted(text)} may be a fraction, two numbers or a date. Write one.")
        return Quantity(whole + above / below, fraction["unit"] or "")
    written = re.fullmatch(_WRITTEN, text) if len(text) <= 200 else None
    if written is None:
        raise UnreadableError(f"{quoted(text)} is not a number. Write it like 1500, 0.25 or 1.5e5.")
    if _MARK.match(written["unit"] or ""):
        raise UnreadableError(f"{quoted(text)} has a raised power or mark. Write it like 1500 or 1.5e5.")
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
    thousands = r"\d+[., ](?=\d{3}[.,]\d\d?\b)"
    found = re.match(rf"[-+]?(?:{BEFORE_NUMBER})? ?((?:{thousands})?\d*([.,])\d+)(?![\d,.])", text)
    return found[2] if found and not re.fullmatch(_TWO_WAYS, found[1]) else ""


def unmarked(text: str) -> str:
    """Text without the mark of a footnote at its end. Raised digits after a unit, or after 10, are a power.

    >>> [unmarked(text) for text in ("30¹", "30 hᵃ", "Time (h)*", "2 m³", "10³")]
    ['30', '30 h', 'Time (h)', '2 m³', '10³']
    """
    found = _MARK.search(text, max(len(text) - 20, 1))
    if found is None:
        return text
    rest = text[: found.start()]
    base = re.split(r"[^\w⁻]|(?<=\d)(?=\D)", rest[-50:])[-1]
    is_base = base == "10" or base.endswith("⁻") or (is_unit(base) and found[0] != "¹")
    return text if is_base and found[0].isdigit() else rest


def thousands_doubt(text: str) -> str:
    """A warning for a large amount such as `200.000`, whose point was probably not meant for decimals."""
    found = re.fullmatch(rf"(?:{BEFORE_NUMBER})? ?([1-9]\d{{0,2}}\.\d\d0)(?![\d.,eE]).*", text)
    advice = "If the point marks thousands, drop it."
    return f"{quoted(text)} is read as {float(found[1]):g}. {advice}" if found else ""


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
    if re.fullmatch(_TWO_WAYS, digits) and ("." if decimal_comma else ",") in digits:
        if decimal_comma:
            cause = f"the point in {quoted(digits)} may mark thousands in a table with decimal commas."
            either = f"{digits.replace('.', '')} or {digits.replace('.', ',')}"
            raise UnreadableError(f"{cause} Write {either}, whichever is meant.")
        cause = f"the comma in {quoted(digits)} may mark thousands or decimals."
        raise UnreadableError(f"{cause} {comma_advice(digits)}")
    if re.fullmatch(r"\d+(_\d+)+(\.[\d_]*)?", digits):
        return digits.replace("_", "")
    if re.fullmatch(r"\d*[.,]?\d*", digits) and not digits.endswith(","):
        return digits.replace(",", ".")
    grouped = re.fullmatch(_GROUPED, digits)
    if grouped is None:
        raise UnreadableError(
            f"the digits of {quoted(digits)} are not grouped in threes. Write one number, like 1500.25; "
            "or several as a list, like [1500, 2000]."
        )
    return re.sub(r"\D", "", grouped[1]) + f".{grouped[5] or 0}"
