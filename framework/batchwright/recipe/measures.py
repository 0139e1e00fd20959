"""The unit that each kind of number is kept in, and the conversion of checked values to it."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from attrs import evolve, frozen

from batchwright.recipe import limits
from batchwright.recipe.containers import Record
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.quantities.money import read_currency, read_money
from batchwright.recipe.quantities.numerals import Quantity
from batchwright.recipe.quantities.units import (
    Powers,
    alternatives,
    dimension_of,
    doubts,
    factor,
    is_time,
    per,
    powers_of,
    rounded,
    terms_of,
    unknown_word,
)
from batchwright.recipe.shapes import Flag, Number, Text, Word
from batchwright.recipe.tree import Item

_BASES = {"": (), "yr": ("yr",), "batch": ("batch", "cycle", "lot", "charge", "run", "load")}
_ADVICE = {
    ("time", "yr"): " It may also be given per year.",
    ("amount", "yr"): " Give all that is wanted within the horizon, or else per year.",
}
_MONEY_ADVICE = " Write it like 1200000, 1.2M or 350k. Currencies are not converted."
_HOURS_IN_SHORT_YEAR, HOURS_IN_YEAR, HOURS_IN_LEAP_YEAR = 365 * 24, 365.25 * 24, 366 * 24
# One shift on working days gives about 1,800 h. A horizon well below that is hardly a year's work.
_FEWEST_YEARLY_HOURS = 1500


@frozen
class Units:
    """What plain numbers mean, in the recipe and in results."""

    time: str = "h"
    amount: str = "kg"
    size: str = "L"
    currency: str = ""

    def in_hours(self, time: float) -> float:
        return rounded(time * (factor(powers_of(self.time), powers_of("h")) or 1.0))

    @property
    def week(self) -> float:
        return rounded(7 * 24 * (factor(powers_of("h"), powers_of(self.time)) or 1.0))


@frozen
class Measure:
    """What a number means. `scale` is applied last; `other` is a second unit that is as good.

    `basis` has the words that the unit may be divided by to no effect, as a task's time is one per batch.
    """

    what: str
    label: str
    powers: Powers
    advice: str = ""
    scale: float = 1.0
    other: Powers | None = None
    basis: tuple[str, ...] = ()
    is_money: bool = False


def size_in(unit: str) -> Measure:
    return Measure("a size", unit, powers_of(unit))


class Measures:
    """Converts numbers to the recipe's `units`. A number that cannot be read gives NaN, and a problem."""

    def __init__(self, units: Units, problems: Problems) -> None:
        self.units, self.problems = units, problems
        self.time = Measure("a time", units.time, powers_of(units.time))
        self.amount = Measure("an amount", units.amount, powers_of(units.amount))
        currency = read_currency(units.currency).words
        self.money = Measure("money", units.currency, currency, _MONEY_ADVICE, is_money=True)
        self.of = cache(self._of)
        self._horizon_length, self._horizon_unit = math.nan, ""

    def _of(self, kind: str, each: str = "", size: str = "") -> Measure:
        """A `kind` is a unit, in which "time", "amount", "size" and "money" may stand: "money/amount".

        It may be written for `each` "batch" or "yr". `size` is the unit of sizes, if not the recipe's.
        """
        named = {"time": self.time, "amount": self.amount, "money": self.money}
        named["size"] = size_in(size or self.units.size)
        if own := named.get(kind):
            return evolve(own, basis=_BASES[each], advice=_ADVICE.get((kind, each), own.advice))
        powers: Powers = ()
        label = kind
        for word, power in terms_of(kind):
            powers = per(powers, named[word].powers if word in named else powers_of(word), -power)
            label = label.replace(word, named[word].label or word) if word in named else label
        return Measure("a quantity", label, powers, is_money=("money", 1) in terms_of(kind))

    @property
    def holding(self) -> Measure:
        """Money for each amount and year: `3 EUR/kg` and `250 EUR/t/month` are both understood."""
        each = self.of("money/amount")
        return evolve(each, other=per(each.powers, powers_of("yr")))

    def time_factor(self, exponent: float) -> Measure:
        """For `factor` in `fixed + factor·batch^exponent`: both `2 min` and `2 min/kg` are understood."""
        return evolve(self.time, other=per(self.time.powers, self.amount.powers, exponent))

    def of_stage(self, kind: str, own_unit: str | None) -> tuple[Measure, Measure]:
        """The units of one stage's sizes, and of the factors of the steps that use it."""
        unit, amount, time = own_unit or self.units.size, self.units.amount, self.units.time
        powers = powers_of(unit)
        advice = ' If this stage is measured in something else, give it a "unit".'
        each = per(powers, self.amount.powers)
        if kind != "semicontinuous":
            size = Measure("a size", unit, powers, advice)
            return size, Measure("a size per amount", f"{unit}/{amount}", each, advice)
        if divisor := tuple((word, 1) for word, power in powers if power == -1 and is_time(word)):
            # A rate in L/min has its duty in L/kg, yet duty·batch/rate must come out in the recipe's time.
            size, label = Measure("a rate", unit, powers, advice), f"{unit.partition('/')[0]}/{amount}"
            scale = factor(divisor, self.time.powers) or 1.0
            return size, Measure("a duty", label, (*each, *divisor), advice, scale)
        is_own = powers in (self.amount.powers, powers_of(self.units.size))
        flows = is_own or dimension_of(powers) in ("volume", "mass")
        if own_unit is None or flows:
            size = Measure("a rate", f"{unit}/{time}", per(powers, self.time.powers), advice)
            return size, Measure("a duty", f"{unit}/{amount}", each, advice)
        # An area or a power stands for the rate, so the duty carries the time.
        duty = Measure("a duty", f"{unit}·{time}/{amount}", (*each, *self.time.powers), advice)
        return Measure("a size", unit, powers, advice), duty

    def read_horizon(self, item: Item) -> float:
        """Read the horizon. It comes first, because it says whether a demand may be given per year."""
        self._horizon_length = self.read(item, self.of("time", "yr"))
        self._horizon_unit = item.value.unit if isinstance(item.value, Quantity) else ""
        return self._horizon_length

    def read(self, item: Item, measure: Measure | None = None, default: float = math.nan) -> float:
        """A checked number in `measure`'s unit, or `default` where the recipe leaves it out."""
        value = item.value
        if item.bad or not item.is_single:
            return math.nan
        if value is None:
            return default
        if measure is None:
            return float(value)
        if not isinstance(value, Quantity):
            return float(value) * measure.scale
        try:
            return self._converted(item, measure) * measure.scale
        except UnreadableError as error:
            item.reject(self.problems, str(error))
            return math.nan

    def plain_entries(self, item: Item, record: Record, factors: Measure | None = None) -> dict[str, Any]:
        """Those of a checked record's entries that can only be a number, a word or a flag, by key.

        Each number is converted as its definition says. The `factors` of a step depend on its stage.
        """
        values: dict[str, Any] = {}
        for key, entry in item.entries.items():
            shape = record.keys[key].shape
            if isinstance(shape, Number) and not shape.whole:
                measure = factors if shape.unit == "size/amount" else self.of(shape.unit, shape.per)
                values[key] = self.read(entry, measure)
            elif isinstance(shape, Number | Word | Flag | Text) and not entry.bad:
                values[key] = entry.value
        return values

    def _converted(self, item: Item, measure: Measure) -> float:
        quantity: Quantity = item.value
        if quantity.clock and measure.powers in (powers_of("min"), powers_of("s")):
            raise UnreadableError(
                "with a colon this may be hours and minutes, or minutes and seconds. "
                "Write it like 90 min, or as h:mm:ss."
            )
        try:
            scale, is_yearly = self._scale(item, measure)
        except UnreadableError as error:
            if quantity.unit_place is None:
                raise
            # Told at the title, and so once for its whole column.
            self.problems.error(quantity.unit_place, item.path, str(error))
            item.bad = True
            return math.nan
        number = quantity.number if scale == 1 else rounded(quantity.number * scale)
        if quantity.number and not limits.SMALLEST <= number <= limits.LARGEST:
            shown = quoted(f"{quantity.number:g} {quantity.unit}")
            converted = f"{number:g} {measure.label}".strip()
            raise UnreadableError(f"{shown} is {converted}, which is beyond the limits.")
        is_horizon = is_yearly and measure.what == self.time.what
        if is_horizon and (hours := self.units.in_hours(number)) > HOURS_IN_LEAP_YEAR:
            raise UnreadableError(f"this is {hours:,.0f} h, which is more than a year has.")
        if is_yearly and measure.what == self.amount.what:
            self._check_yearly_demand(item)
        return number

    def _scale(self, item: Item, measure: Measure) -> tuple[float, bool]:
        """What converts from the item's unit, and whether that is one per year."""
        unit = item.value.unit
        multiple, given = read_money(unit, self.units.currency) if measure.is_money else (1, powers_of(unit))
        basis = [(word, power) for word, power in given if power == -1 and word.casefold() in measure.basis]
        bare = tuple(term for term in given if term not in basis) if len(basis) == 1 else given
        for written, wanted in ((given, measure.powers), (bare, measure.powers), (given, measure.other)):
            if wanted is not None and (scale := factor(written, wanted)) is not None:
                for doubt in doubts(written, wanted):
                    self.problems.warn(item.value.unit_place or item.place, item.path, doubt)
                return multiple * scale, written != given and "yr" in measure.basis
        wants = f"{measure.what}, in {alternatives(measure.label)}" if measure.label else measure.what
        if cause := unknown_word(bare, measure.powers):
            raise UnreadableError(f"{cause} This is {wants}.{measure.advice * measure.is_money}")
        raise UnreadableError(f"{quoted(unit)} has the wrong dimension: this is {wants}.{measure.advice}")

    def _check_yearly_demand(self, item: Item) -> None:
        """A year's demand is the horizon's only if the horizon is that year's production time."""
        hours, written = self.units.in_hours(self._horizon_length), dict(powers_of(self._horizon_unit))
        if hours > HOURS_IN_LEAP_YEAR:
            raise UnreadableError(
                f"this demand is per year, but the horizon of {hours:,.0f} h is more than a year, and "
                "does not say how many years' work it is. "
                "Give the whole amount wanted within it, or one year's production time as the horizon."
            )
        part_of_calendar = bool(written.keys() & {"month", "yr"}) and hours < _HOURS_IN_SHORT_YEAR
        if written.get("yr") != -1 and (hours < _FEWEST_YEARLY_HOURS or part_of_calendar):
            self.problems.warn(
                item.place,
                item.path,
                f"the whole year's demand is made within the horizon of {hours:,.0f} h. "
                "If that is only part of the year's work, give the amount wanted within it.",
            )
