"""Figures and groupings as they stand in a sentence or a table."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence


def number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, and every whole one.

    >>> number(1181.43), number(0.453), number(2407508.2), number(6.0)
    ('1,181', '0.453', '2,407,508', '6')
    """
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def money(value: float) -> str:
    """A cost, with at least three significant digits."""
    return number(value, 3)


def outcome(objective: float | None, missing: float | None, time: str, otherwise: str = "infeasible") -> str:
    """A design's cost, or else the time that it lacks.

    >>> outcome(1250.0, 0, "h"), outcome(None, 31.5, "h"), outcome(None, 0, "h")
    ('1,250', '31.5 h short', 'infeasible')
    """
    if objective is not None:
        return money(objective)
    return f"{number(missing)} {time} short" if missing else otherwise


def spare_as_shown(spare: float, horizon: float) -> float:
    """Sizing comes to rest a hair inside the horizon, which is no time to spare."""
    return spare if abs(spare) > 1e-5 * horizon else 0.0


def percent(chance: float) -> str:
    """A chance that is not quite 0 or 1 is never rounded to it.

    >>> percent(0.5), percent(0.99996), percent(1.0)
    ('50.0%', '99.996%', '100%')
    """
    if chance in (0, 1):
        return f"{chance:.0%}"
    digits = next((d for d in range(1, 7) if 0 < round(100 * chance, d) < 100), 7)
    return f"{chance:.{digits}%}"


def arrangement(groups: Sequence[Sequence[int]]) -> str:
    """How units work together, in words."""
    counts = sorted(set(map(len, groups)))
    if len(groups) == 1:
        return "single" if counts == [1] else f"{counts[0]} in phase"
    if counts == [1]:
        return f"{len(groups)} out of phase"
    return f"{len(groups)} groups of {' and '.join(map(str, counts))}"


def load_words(loads: Collection[int]) -> str:
    """Those of several steps.

    >>> load_words([4, 7, 6]), load_words([1])
    ('4 to 7 loads', '1 load')
    """
    return " to ".join(map(str, sorted({min(loads), max(loads)}))) + " load" + "s" * (max(loads) > 1)
