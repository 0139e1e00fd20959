"""The model's equations in logarithms, where a product of powers is a linear expression."""

from __future__ import annotations

import math
from collections.abc import Callable

from batchwright_plugins.exact.logmodel.programme import Affine


class Monomial:
    """A product of powers of a programme's figures, held as its logarithm."""

    def __init__(self, log: Affine) -> None:
        self.log = log

    def __mul__(self, other: Monomial | float) -> Monomial:
        return Monomial(self.log + _log(other))

    __rmul__ = __mul__

    def __truediv__(self, other: Monomial | float) -> Monomial:
        return Monomial(self.log - _log(other))

    def __rtruediv__(self, other: float) -> Monomial:
        return self**-1.0 * other

    def __pow__(self, exponent: float) -> Monomial:
        return Monomial(self.log * exponent)


def in_logs(equation: Callable[..., Monomial], *figures: Affine | float) -> Affine:
    """The logarithm of an equation's value. An `Affine` is a figure's logarithm, and a number the figure."""
    return equation(*[Monomial(x) if isinstance(x, Affine) else x for x in figures]).log


def _log(figure: Monomial | float) -> Affine | float:
    return figure.log if isinstance(figure, Monomial) else math.log(figure)
