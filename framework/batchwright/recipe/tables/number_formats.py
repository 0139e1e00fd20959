"""What a workbook's number format makes of a number: `0" min"` gives it a unit, and `[h]:mm` a duration."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from batchwright.recipe.problems import quoted
from batchwright.recipe.quantities.numerals import unmarked
from batchwright.recipe.quantities.units import rounded
from batchwright.recipe.tables.cells import Cell
from batchwright.recipe.tables.titles import names_unit

IS_A_DATE = "this is a date, not a number. Format the cell as a number, and retype it."
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"?|\\(?P<escaped>.)|[_*].|\[(?P<bracket>[^\]]*)\]'
    r"|(?P<fraction>(?<=[?#0]) ?/ ?[?#\d]+)|(?P<code>general|am/pm|a/p|e[-+]|.)",
    re.IGNORECASE,
)
_NUMBER_CODES = ("0", "#", "?", "@", "%", "general", "e+", "e-")
_TIME_CODES = ("d", "h", "m", "s", "y", "am/pm")
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)")
# A workbook keeps a time in days. A clock starts again after this many, by the largest part that it shows.
_FULL_TURN = {"d": 32.0, "h": 1.0, "m": 1 / 24, "s": 1 / 1440}
# Marks for footnotes and rough figures, which are no part of a unit.
_DECORATION = " *†‡~≈()[]-–—+.,:"


class _Section(NamedTuple):
    """One part of a format between semicolons: its codes, and the text before and after the digits."""

    codes: str
    before: str
    after: str
    condition: tuple[str, float] | None


def formatted(number: float, code: str) -> Cell:
    """The cell of a number under a format.

    >>> [formatted(90, code)[:2] for code in ("0.00", '0" min"', "0%")], formatted(0.0625, "[m]")[:2]
    ([(90, ''), (90, 'min'), (9000.0, '%')], (1.5, 'h'))
    """
    codes, before, after, _ = _section_for(number, code)
    holds = f"this cell holds {number:g}"
    if not codes:
        return Cell(number, fault=f"{holds}, but its format does not show it. Change one." * bool(number))
    if codes.startswith((*_TIME_CODES, "[")):
        return _duration(number, codes)
    unit, unknown = _unit_in(f"{before.strip(_DECORATION)} {after.strip(_DECORATION)}".strip())
    doubt = f"{quoted(unknown)} in this cell's format is no unit, and is not read." * bool(unknown)
    # Each comma after the digits shows the number a thousand times smaller, as in 0.0," t".
    if thousands := len(re.findall(r",(?=,*(?![0#?,]))", codes)):
        if not unit:
            return Cell(number, fault=f"{holds}, but shows it in thousands. Change its format.")
        number = rounded(number / 1000**thousands)
    if "%" in codes:
        return Cell(rounded(number * 100), f"% {unit}".strip(), doubt=doubt)
    whole = f"{number:0{codes.count('0')}.0f}" if number == round(number) and "." not in codes else ""
    shown = f"{before}{whole}{after}".strip() if whole and (unit or unknown or codes.count("0") > 1) else ""
    return Cell(number, unit, shown, doubt=doubt)


def as_text(text: str, code: str) -> Cell:
    """The cell of a text. Digits kept as text do not show their format's unit, so it may not be meant."""
    if re.fullmatch(r"[\d.,]+", text) and (unit := formatted(1, code).unit):
        if "@" in _section_for(1, code).codes:
            return Cell(text, unit)
        cause = f"{quoted(text)} is stored as text, in a cell formatted for {quoted(unit)}."
        return Cell(text, fault=f"{cause} Type it again, or write its unit.")
    return Cell(text)


def _unit_in(text: str) -> tuple[str, str]:
    """The unit in a format's text, and the rest of it, as in "min approx". Among words, "in" is no inch."""
    if text == unmarked(f"0{text}")[1:] and names_unit(text):
        return text, ""
    words = [unmarked(f"0{word}")[1:].strip(_DECORATION) for word in text.split()]
    units = [word for word in words if word not in ("in", "a") and names_unit(word)]
    return " ".join(units), " ".join(word for word in text.split() if word not in units)


def _duration(days: float, codes: str) -> Cell:
    if "y" in codes or "mmm" in codes or ("m" in codes and not re.search(r"[hs\[]", codes)):
        return Cell(days, fault=IS_A_DATE)
    hours = rounded(round(days * 86400, 3) / 3600)  # To the millisecond, which is all that a workbook shows.
    turn = next(turn for part, turn in _FULL_TURN.items() if part in codes.replace("am/pm", "h"))
    if "[" not in codes and days >= turn:
        cause = f"this cell holds {hours:g} h, but its format shows only a part of that."
        return Cell(hours, fault=f"{cause} Format it as [h]:mm.")
    return Cell(hours, "h")


def _section_for(number: float, code: str) -> _Section:
    sections = _sections(code)
    if any(section.condition for section in sections):
        fitting = (own for own in sections if not own.condition or _holds(number, *own.condition))
        return next(fitting, _sections("General")[0])
    return sections[2] if number == 0 and len(sections) > 2 and "@" not in sections[2].codes else sections[0]


def _holds(number: float, comparison: str, bound: float) -> bool:
    return ("<" if number < bound else ">" if number > bound else "=") in comparison


@lru_cache(maxsize=256)
def _sections(code: str) -> list[_Section]:
    parts: list[list[re.Match[str]]] = [[]]
    for token in _TOKEN.finditer(code or "General"):
        if token["code"] == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return [_section(tokens) for tokens in parts]


def _section(tokens: list[re.Match[str]]) -> _Section:
    codes, before, after, condition = "", "", "", None
    for token in tokens:
        code, bracket = "#" if token["fraction"] else (token["code"] or "").lower(), token["bracket"] or ""
        text = token["quoted"] or token["escaped"] or ""
        is_mark = code in (".", ",") and not after
        # After digits these letters are text that lacks its quotes, as in "0 h".
        is_time = code in _TIME_CODES and not codes.startswith((*_NUMBER_CODES, "."))
        if found := _CONDITION.fullmatch(bracket):
            condition = found[1], float(found[2])
        elif re.fullmatch(r"(?i)h+|m+|s+", bracket):
            codes += f"[{bracket.lower()}]"
        elif bracket.startswith("$"):  # A currency and a locale, as in [$€-407].
            text = bracket[1:].partition("-")[0]
        elif code in _NUMBER_CODES or is_mark or is_time:
            codes += code
        else:
            text = text or token["code"] or ""
        before, after = (before, after + text) if codes else (before + text, after)
    return _Section(codes if codes.strip("?") else "", before, after, condition)
