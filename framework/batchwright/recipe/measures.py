"""The unit that each kind of number is kept in, and the conversion of checked values to it."""

from __future__ import annotations

import math

from attrs import frozen

from batchwright.recipe import limits
from batchwright.recipe.numerals import Quantity
from batchwright.recipe.problems import Problems, UnreadableError, quoted
from batchwright.recipe.tree import Node
from batchwright.recipe.units import Powers, factor, is_volume_or_mass, per, powers_of, time_divisor
from batchwright.recipe.values import Units


@frozen
class Measure:
    """What a number means. `scale` is applied last; `other` is a second unit that is as good."""

    what: str
    label: str
    powers: Powers
    advice: str = ""
    scale: float = 1.0
    other: Powers | None = None


@frozen
class StageMeasures:
    """The units of one stage's sizes, and of the factors of the steps that use it."""

    size: Measure
    factor: Measure


class Measures:
    """Converts numbers to the recipe's `units`. A number that cannot be read gives NaN, and a problem."""

    def __init__(self, units: Units, problems: Problems) -> None:
        self.units = units
        self.problems = problems
        self.time = Measure("a time", units.time, powers_of(units.time))
        self.amount = Measure("an amount", units.amount, powers_of(units.amount))
        advice = " Currencies are not converted: give a plain number, or name this one in units.currency."
        self.money = Measure("money", units.currency or "a plain number", powers_of(units.currency), advice)
        self.money_per_amount = Measure(
            "money per amount",
            f"{units.currency or 'money'}/{units.amount}",
            per(self.money.powers, self.amount.powers),
            advice,
            other=per((), self.amount.powers),
        )

    def time_factor(self, exponent: float) -> Measure:
        """For `factor` in `fixed + factor·batch^exponent`: both `2 min` and `2 min/kg` are understood."""
        other = per(self.time.powers, self.amount.powers, exponent)
        return Measure("a time", self.units.time, self.time.powers, other=other)

    def of_stage(self, kind: str, own_unit: str | None) -> StageMeasures:
        unit, amount, time = own_unit or self.units.size, self.units.amount, self.units.time
        powers = powers_of(unit)
        advice = ' If this stage is measured in something else, give it a "unit".'
        each = per(powers, self.amount.powers)
        if kind != "semicontinuous":
            size = Measure("a size", unit, powers, advice)
            return StageMeasures(size, Measure("a size per amount", f"{unit}/{amount}", each, advice))
        if divisor := time_divisor(unit):
            # A rate in L/min has its duty in L/kg, yet duty·batch/rate must come out in the recipe's time.
            size, label = Measure("a rate", unit, powers, advice), f"{unit.partition('/')[0]}/{amount}"
            scale = factor(divisor, self.time.powers) or 1.0
            return StageMeasures(size, Measure("a duty", label, (*each, *divisor), advice, scale))
        if own_unit is None or is_volume_or_mass(unit) or powers in (self.amount.powers, self._size_powers):
            size = Measure("a rate", f"{unit}/{time}", per(powers, self.time.powers), advice)
            return StageMeasures(size, Measure("a duty", f"{unit}/{amount}", each, advice))
        # An area or a power stands for the rate, so the duty carries the time.
        duty = Measure("a duty", f"{unit}·{time}/{amount}", (*each, *self.time.powers), advice)
        return StageMeasures(Measure("a size", unit, powers, advice), duty)

    @property
    def _size_powers(self) -> Powers:
        return powers_of(self.units.size)

    def read(self, node: Node, measure: Measure | None = None, default: float = math.nan) -> float:
        """A checked number in `measure`'s unit, or `default` where the recipe leaves it out."""
        value = node.value
        if node.bad or not node.is_single:
            return math.nan
        if value is None:
            return default
        if measure is None:
            return float(value)
        if not isinstance(value, Quantity):
            return float(value) * measure.scale
        try:
            return self._converted(value, measure) * measure.scale
        except UnreadableError as error:
            node.reject(self.problems, str(error))
            return math.nan

    def _converted(self, quantity: Quantity, measure: Measure) -> float:
        shown = quoted(f"{quantity.number:g} {quantity.unit}")
        if quantity.clock and measure.powers in (powers_of("min"), powers_of("s")):
            raise UnreadableError(
                "with a colon this may be hours and minutes, or minutes and seconds. "
                "Write it like 90 min, or as h:mm:ss."
            )
        given = powers_of(quantity.unit)
        try:
            scale = factor(given, measure.powers)
        except UnreadableError as error:
            raise UnreadableError(f"{error}{measure.advice if 'money' in measure.what else ''}") from None
        if scale is None and measure.other is not None:
            scale = factor(given, measure.other)
        if scale is None:
            raise UnreadableError(
                f"{shown} has the wrong dimension: this is {measure.what}, "
                f"and it does not convert to {measure.label}.{measure.advice}"
            )
        if scale == 1:
            return quantity.number
        number = float(f"{quantity.number * scale:.14g}")  # So that 2.5 m3 is 2500 L to the last digit.
        if quantity.number and not limits.SMALLEST <= number <= limits.LARGEST:
            raise UnreadableError(f"{shown} is {number:g} {measure.label}, which is beyond the limits.")
        return number
