"""Sums of money, such as `$1.2M` and `350 k€`. Thousands and millions are converted, and currencies never."""

from __future__ import annotations

import re
from functools import lru_cache

from batchwright.recipe.problems import UnreadableError, quoted
from batchwright.recipe.quantities.units import Powers, symbol_of, terms_of

# These may stand before a number. Any other label works too, after the number, if it is the recipe's.
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SGD|HKD|KRW|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
BEFORE_NUMBER = rf"[A-Za-z]{{0,3}}[$€£¥₹]|[kKM]?(?:{_CODES})"
"""A pattern for the currency in `$5`, `US$ 5` and `EUR 5`."""

_NAMES = {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("$", "us$", "dollar", "dollars"), "USD"),
    "£": "GBP",
    "₹": "INR",
    "¥": "¥",
    **{code.casefold(): code for code in _CODES.split("|")},
}
_MULTIPLES = {
    **dict.fromkeys(("k", "thousand"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mio", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "billion", "billions"), 1e9),
}
# Beside a currency these are multiples. Alone they may as well be lengths.
_NEED_CURRENCY = ("m", "mm", "b", "B")


def is_currency(word: str) -> bool:
    return word.casefold() in _NAMES


@lru_cache(maxsize=64)
def currency_powers(currency: str) -> Powers:
    """The recipe's currency as a unit, without the thousands of a label such as k€."""
    return _own(currency)[1]


def currency_multiple(currency: str) -> float:
    """The thousands of such a label."""
    return _own(currency)[0]


@lru_cache(maxsize=1024)
def read_money(unit: str, currency: str) -> tuple[float, Powers]:
    """A unit that has money in it, as a multiple of the recipe's `currency` and the words that remain.

    >>> read_money("$ M", "USD"), read_money("€/t", "kEUR")
    ((1000000.0, (('USD', 1.0),)), (0.001, (('EUR', 1.0), ('t', -1.0))))
    """
    own_multiple, own = _own(currency)
    multiple, given = _split(unit, own)
    named = [word for word, power in given if power > 0]
    if foreign := [word for word in named if word in _NAMES.values() and word not in dict(own)]:
        whose = f"this recipe is in {currency}" if currency else "this recipe names no currency"
        raise UnreadableError(
            f"this is in {foreign[0]}, but {whose}. Currencies are not converted: "
            "give a plain number, or name this one in units.currency."
        )
    if named:
        return multiple / own_multiple, given
    if multiple != 1 and (own_multiple != 1 or any(word in _NEED_CURRENCY for word, _ in terms_of(unit)[:1])):
        raise UnreadableError(
            f"{quoted(unit)} is unclear without a currency. Write the number in full, or like $1.2M."
        )
    return multiple, (*own, *given)


def _own(currency: str) -> tuple[float, Powers]:
    multiple, powers = _split(currency, ())
    return (multiple, powers) if powers else (1.0, ((currency or "money", 1.0),))


def _split(unit: str, own: Powers) -> tuple[float, Powers]:
    names = _NAMES | {word.casefold(): word for word, power in own if power > 0}
    if "JPY" in dict(own) or "CNY" in dict(own):
        names["¥"] = own[0][0]
    multiple, currencies, rest = 1.0, dict[str, float](), []
    for word, power in terms_of(unit):
        found = _sum(word.casefold(), names) if power == 1 else None
        # A second multiple, as in "k€ M", is left over, and so refused.
        if found is None or 1 not in (multiple, found[0]):
            rest.append((symbol_of(word), power))
            continue
        multiple *= found[0]
        currencies |= {found[1]: 1.0} if found[1] else {}
    return multiple, (*currencies.items(), *rest)


def _sum(word: str, names: dict[str, str]) -> tuple[float, str] | None:
    """One word as a multiple, a currency, or both in either order."""
    if word in names:
        return 1.0, names[word]
    for written, multiple in _MULTIPLES.items():
        if written == word:
            return multiple, ""
        if (name := re.sub(f"^{written}|{written}$", "", word, count=1)) in names:
            return multiple, names[name]
    return None
