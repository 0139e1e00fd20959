"""What is spent and earned through a plant's life, and the returns that follow. No tax is counted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from attrs import frozen

from batchwright.recipe.values import Economics

_LARGEST_EXPONENT = 600.0
"""e to this power, times any sum of money, is still a float."""
_HALVINGS = 200
"""Enough to narrow any bracket of rates to the last digit."""


class Phase(NamedTuple):
    """The `capital` is spent at its `start`, and the `cash_flow` comes at the end of each of its years."""

    start: float
    end: float
    capital: float
    cash_flow: float


@frozen
class CashFlows:
    economics: Economics
    phases: Sequence[Phase]

    @property
    def credit(self) -> float:
        """When the life ends, the worth of the capital charges that later units still have to run."""
        growth = math.log1p(self.economics.interest)
        return sum(own.capital * self.economics.recovery * _worth(growth, own.start) for own in self.phases)

    def sum_until(self, year: float, rate: float) -> float:
        """All that is spent and earned until then, discounted at this rate. At the end the credit counts."""
        return self._sum_until(year, math.log1p(rate))

    def _sum_until(self, year: float, growth: float) -> float:
        total = self.credit * math.exp(-growth * year) if year >= self.economics.life else 0.0
        for start, end, capital, cash_flow in (own for own in self.phases if own.start <= year):
            total += math.exp(-growth * start) * (
                cash_flow * _worth(growth, min(end, year) - start) - capital
            )
        return total

    @property
    def npv(self) -> float:
        return self.sum_until(self.economics.life, self.economics.interest)

    @property
    def payback(self) -> float | None:
        """The years from which all capital stays repaid, without interest. None if it never is.

        The last cash flow is taken to go on beyond the life.
        """
        balance, repaid = 0.0, None
        for start, end, capital, cash_flow in self.phases:
            balance -= capital
            if balance < 0:
                repaid = start - balance / cash_flow if cash_flow > 0 else None
            balance += cash_flow * (end - start)
            repaid = None if balance < 0 and cash_flow <= 0 else repaid
        return repaid

    @property
    def irr(self) -> float | None:
        """The rate at which the NPV is nothing. It is below 0 if the life is too short to pay back.

        >>> once = CashFlows(Economics(life=2), [Phase(0, 2, 1 / 1.1 + 1 / 1.21, 1)])
        >>> round(once.irr, 9), round(CashFlows(Economics(life=1), [Phase(0, 1, 2, 1)]).irr, 9)
        (0.1, -0.5)
        """
        first, life = next((own for own in self.phases if own.capital), None), self.economics.life
        if first is None or self.payback is None:
            return None
        # Before the first purchase, the plant is the one that it is set against.
        flows = CashFlows(self.economics, [own for own in self.phases if own.start >= first.start])
        # The rate is less than that of the best cash flow without end.
        most = max(own.cash_flow for own in self.phases) + self.credit
        low, high = -_LARGEST_EXPONENT / life, math.log1p(most / first.capital)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if flows._sum_until(life, middle) > 0 else (low, middle)
        return math.expm1(high)


def _worth(growth: float, years: float) -> float:
    """What 1 at the end of each of so many years is worth today.

    `growth` is log(1 + rate), which keeps rates near 0 and near −1 exact.

    >>> round(_worth(math.log(1.1), 2), 4), _worth(0, 2)
    (1.7355, 2)
    """
    return -math.expm1(-years * growth) / math.expm1(growth) if growth else years
