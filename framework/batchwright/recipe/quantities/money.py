"""Sums of money, such as `$1.2M` and `350 k€`. Thousands and millions are converted, and currencies never."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from batchwright.recipe.problems import UnreadableError, quoted
from batchwright.recipe.quantities.units import SIGNS, Powers, symbol_of, terms_of

# By code, the other ways to write it. A sign that several share means the recipe's, if that is among them.
_SPELLINGS = {
    "USD": "$ us$ dollar dollars",
    "CAD": "c$ ca$ can$ cdn$",
    "MXN": "mx$ mex$",
    "BRL": "r$",
    "EUR": "€ euro euros",
    "GBP": "£",
    "CHF": "fr sfr",
    "SEK": "kr",
    "NOK": "kr",
    "DKK": "kr",
    "PLN": "zł",
    "CZK": "kč",
    "HUF": "ft",
    "RUB": "₽",
    "UAH": "₴",
    "TRY": "₺ tl",
    "ILS": "₪",
    "JPY": "¥ yen 円",
    "CNY": "¥ cn¥ rmb yuan 元",
    "KRW": "₩",
    "HKD": "hk$",
    "TWD": "nt$",
    "INR": "₹ rs rupee rupees",
    "SGD": "s$ sg$",
    "THB": "฿",
    "MYR": "rm",
    "IDR": "rp",
    "PHP": "₱",
    "VND": "₫",
    "AUD": "a$ au$",
    "NZD": "nz$",
    "ZAR": "r",
    "NGN": "₦",
}
BEFORE_NUMBER = rf"[A-Za-z]{{0,3}}[{SIGNS}]|[kKMT]?[A-Z]{{3}}|(?:Rs|Rp|S?Fr|kr)\.?|RM?|zł|Kč"
"""A pattern for the currency in `$5`, `US$ 5` and `EUR 5`. Any other label stands after the number."""

_MULTIPLES = {
    **dict.fromkeys(("k", "t", "tsd", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("lakh", "lakhs", "lac", "lacs"), 1e5),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mio", "million", "millions"), 1e6),
    **dict.fromkeys(("cr", "crore", "crores"), 1e7),
    **dict.fromkeys(("b", "bn", "mrd", "billion", "billions"), 1e9),
}
# Beside a currency these are multiples. Alone they may as well be lengths.
_NEED_CURRENCY = ("m", "mm", "b", "B")
_MONTH = r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\.? "
_YEAR = re.compile(rf"(?i)(?:{_MONTH})?(?<!\d)(?:19|20)\d\d(?:/\d\d)?(?!\d)|(?<=[a-z]{{3}})['’_]?\d\d$")
_THOUSANDS = r"(?:[x×*] ?)?(?<!\d)(?:1[ ,.'’]?|['’])?000"
_TIDYING = (
    (_YEAR.pattern, " "),
    (rf"{_THOUSANDS}[ ,.'’]?000s?(?!\d)|(?:[x×*] ?)?10(?:\^6|⁶)", " M "),
    (rf"{_THOUSANDS}s?(?!\d)|(?:[x×*] ?)?10(?:\^3|³)", " k "),
    (r"[_,()\[\]-]|(?<![^\W_])(?:in|of|prices|real|constant|nominal)(?![^\W_])", " "),
)
"""From the ways in which accounts are headed, such as `EUR'000 (2020 prices)`, to plain words."""


class Currency(NamedTuple):
    """What a label says: `kEUR (2020)` is 1000 of the `words` EUR, at the prices of a `year`."""

    multiple: float
    words: Powers
    year: str

    @property
    def name(self) -> str:
        return " ".join(word for word, _ in self.words)

    @property
    def is_known(self) -> bool:
        return re.fullmatch("[A-Z]{3}", self.name) is not None or is_currency(self.name)


def is_currency(word: str) -> bool:
    return bool(_codes(word))


def read_currency(label: str, own: Powers = ()) -> Currency:
    """A recipe's or a price book's label of money. A shared sign such as kr may be the recipe's `own`.

    >>> [read_currency(label).multiple for label in ("TEUR", "MUSD_2021", "£'000", "MXN", "kAED")]
    [1000.0, 1000000.0, 1000.0, 1.0, 1000.0]
    """
    multiple, words = _split(label, own)
    year = "".join(_YEAR.findall(label))
    return Currency(multiple, words, year) if words else Currency(1.0, ((label or "money", 1.0),), "")


def currency_in(unit: str) -> str:
    """The known currency that a unit names, or else empty text."""
    return next((word for word, power in _split(unit, ())[1] if power > 0 and is_currency(word)), "")


def is_money(unit: str) -> bool:
    """Whether text of unknown purpose is a currency, a multiple, or both. A lone R or B is neither."""
    multiple, powers = _split(unit, ())
    words = [word for word, power in powers if power > 0]
    return (bool(words) or multiple > 1) and all(map(is_currency, words)) and unit not in tuple("rRbB")


@lru_cache(maxsize=1024)
def read_money(unit: str, currency: str) -> tuple[float, Powers]:
    """A unit that has money in it, as a multiple of the recipe's `currency` and the words that remain.

    >>> read_money("$ M", "USD"), read_money("€/t", "kEUR")
    ((1000000.0, (('USD', 1.0),)), (0.001, (('EUR', 1.0), ('t', -1.0))))
    """
    own_multiple, own, _ = read_currency(currency)
    multiple, given = _split(unit, own)
    named = [word for word, power in given if power > 0]
    if foreign := [word for word in named if is_currency(word) and word not in dict(own)]:
        whose = f"money here is in {currency}" if currency else "this recipe names no currency"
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


def _split(unit: str, own: Powers) -> tuple[float, Powers]:
    money, divisor = re.split(r"(?=/|\bper\b|$)", unit, maxsplit=1)
    for pattern, replacement in _TIDYING:
        money = re.sub(pattern, replacement, money)
    multiple, currencies, rest = 1.0, dict[str, float](), []
    for word, power in terms_of(f"{' '.join(money.split())} {divisor}".strip()):
        found = _sum(word, own) if power == 1 else None
        # A second multiple, as in "k€ M", is left over, and so refused.
        if found is None or 1 not in (multiple, found[0]):
            rest.append((symbol_of(word), power))
            continue
        multiple *= found[0]
        currencies |= {found[1]: 1.0} if found[1] else {}
    return multiple, (*currencies.items(), *rest)


def _sum(word: str, own: Powers) -> tuple[float, str] | None:
    """One word as a multiple, a currency, or both in either order.

    A T is thousands only before a currency, as in TEUR. Elsewhere it may be tonnes or trillions.
    """
    if name := _name(word, own):
        return 1.0, name
    for written, multiple in _MULTIPLES.items():
        rest = re.sub("(?i)^t" if written == "t" else f"(?i)^{written}|{written}$", "", word, count=1)
        if (name := _name(rest, own)) or not (rest or written == "t"):
            return multiple, name
    code = re.fullmatch("([kKTMm]?)([A-Z]{3})", word)  # Of a currency that is not listed.
    return code and (_MULTIPLES.get(code[1].lower(), 1.0), code[2])


def _name(word: str, own: Powers) -> str:
    """A currency in its one spelling, if the word is a known one or the recipe's own, as AR$ is for ARS."""
    codes, country = _codes(word), re.fullmatch(rf"[{SIGNS}]?([A-Z]{{2}})[A-Z]?[{SIGNS}]?", word)
    for label in (label for label, power in own if power > 0):
        is_sign = country and not word.isalpha() and label.startswith(country[1])
        if is_sign or label.casefold() == word.casefold() or {*codes} & {*_codes(label)}:
            return label
    return codes[0] if len(codes) == 1 else word if codes else ""


def _codes(word: str) -> list[str]:
    return [code for code, signs in _SPELLINGS.items() if word.casefold() in (code.lower(), *signs.split())]
