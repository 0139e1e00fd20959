"""Sums of products of powers of named quantities: the language in which costs and limits are written."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple, NoReturn, Self, TypeAlias

from attrs import frozen

_MOST_EXPANDED = 4
"""The highest power to which a sum is multiplied out. Beyond it the number of parts runs away."""
_NUMBER = (float, int, Real)
"""The first two are far quicker to test for."""
_USE_APPLY = "Write it with model.apply(function, ...), at the price of the proof."


class Quantity(NamedTuple):
    """A figure of a design: of the plant, a `stage`, a `product`, or the step at a `position` of its route.

    In the terms of one structure, a stage's `size` or `price` with a `position` is that of one unit.
    """

    name: str
    stage: str = ""
    product: str = ""
    position: int = -1


Powers: TypeAlias = tuple[tuple[Quantity, float], ...]
"""A product of quantities, each with its exponent, in sorted order."""


class Part(NamedTuple):
    """`coefficient · Π quantity^exponent`, or 0 unless the `stages` are built and the `products` made."""

    coefficient: float
    powers: Powers
    stages: tuple[str, ...] = ()
    products: tuple[str, ...] = ()


class Sum(Quantity):
    """A posynomial as one quantity, so that it can be raised to any power.

    It bears the name of a plain function, so code that does not look at its `parts` assumes nothing of it.
    """

    def __new__(cls, parts: Iterable[Part]) -> Self:
        return tuple.__new__(cls, (*Quantity("call"), tuple(parts)))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.parts,)

    def __repr__(self) -> str:
        return f"({summed((part.powers, part.coefficient) for part in self.parts)})"

    @property
    def parts(self) -> tuple[Part, ...]:
        *_, parts = self
        return parts  # type: ignore[return-value]


def factors(parts: Iterable[Part]) -> Iterator[tuple[Quantity, float]]:
    """The parts' quantities, those inside sums too. Each exponent's sign says how its part moves with it."""
    for quantity, exponent in (pair for part in parts for pair in part.powers):
        if isinstance(quantity, Sum):
            yield from ((inner, own * exponent) for inner, own in factors(quantity.parts))
        else:
            yield quantity, exponent


def with_sums(part: Part, change: Callable[[tuple[Part, ...]], Iterable[Part]]) -> Part:
    """The part, with a `change` made to the parts of each of its sums."""
    if not any(isinstance(quantity, Sum) for quantity, _ in part.powers):
        return part
    powers = [(Sum(change(q.parts)) if isinstance(q, Sum) else q, e) for q, e in part.powers]
    return part._replace(powers=tuple(powers))


def parts_of(value: Expression, stage: str = "", product: str = "") -> tuple[Part, ...]:
    """A part needs the stages that it names, and the products whose steps it names; and those given."""
    parts = []
    for powers, coefficient in value.parts.items():
        places = [(stage, product), *[(quantity.stage, quantity.product) for quantity, _ in powers]]
        stages = {own: None for own, _ in places if own}
        products = {name: None for own, name in places if own and name}
        parts.append(Part(coefficient, powers, tuple(stages), tuple(products)))
    return tuple(parts)


class Expression:
    """A sum of `parts`, each a coefficient times a product of powers. Build it with + − * / and **.

    >>> size = Expression.of(Quantity("size", "reactor"))
    >>> 3 * size**0.5 * (size + 2)
    3·size[reactor]^1.5 + 6·size[reactor]^0.5
    """

    __slots__ = ("parts",)
    __array_ufunc__ = None  # So that a numpy number on the left leaves the arithmetic to this class.

    def __init__(self, parts: Mapping[Powers, float]) -> None:
        self.parts = parts

    @classmethod
    def of(cls, value: Expression | Quantity | float) -> Expression:
        """A quantity or a number as an expression."""
        if isinstance(value, Expression):
            return value
        if isinstance(value, Quantity):
            return cls({((value, 1.0),): 1.0})
        if not isinstance(value, _NUMBER) or not math.isfinite(value):
            raise TypeError(f"a term is made of the model's quantities and finite numbers, not {value!r}")
        return cls({(): float(value)} if value else {})

    def __add__(self, other: Expression | float) -> Expression:
        return summed(Expression.of(other).parts.items(), dict(self.parts))

    def __mul__(self, other: Expression | float) -> Expression:
        right = Expression.of(other).parts.items()
        return summed([(merged(p, q), a * b) for p, a in self.parts.items() for q, b in right])

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return Expression({powers: -coefficient for powers, coefficient in self.parts.items()})

    def __sub__(self, other: Expression | float) -> Expression:
        return self + -Expression.of(other)

    def __rsub__(self, other: float) -> Expression:
        return -self + other

    def __truediv__(self, other: Expression | float) -> Expression:
        return self * Expression.of(other) ** -1

    def __rtruediv__(self, other: float) -> Expression:
        return self**-1 * other

    def __pow__(self, exponent: float) -> Expression:
        if not isinstance(exponent, _NUMBER) or not math.isfinite(exponent):
            raise TypeError(f"an exponent must be a plain number. {_USE_APPLY}")
        if exponent == 0:
            return Expression.of(1.0)
        if not self.parts:
            return Expression.of(0.0**exponent)
        if len(self.parts) == 1 and (coefficient := next(iter(self.parts.values()))) > 0:
            powers = tuple([(quantity, own * exponent) for quantity, own in next(iter(self.parts))])
            return Expression({powers: coefficient**exponent})
        if exponent in range(1, _MOST_EXPANDED + 1):
            return self * self ** (exponent - 1)
        if exponent < 0 or min(self.parts.values()) < 0:
            raise TypeError(f"({self})^{exponent:g} is not a positive power of a positive sum. {_USE_APPLY}")
        return Expression({((Sum(sorted(parts_of(self))), float(exponent)),): 1.0})

    def __le__(self, other: Expression | float) -> Inequality:
        return Inequality(self, Expression.of(other))

    def __ge__(self, other: Expression | float) -> Inequality:
        return Inequality(Expression.of(other), self)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(f"a limit is written with <= or >=. For max() or min(): {_USE_APPLY}")

    __gt__ = __lt__

    def __bool__(self) -> NoReturn:
        raise TypeError(f"a quantity has no value yet, so `if` cannot test it. {_USE_APPLY}")

    def __float__(self) -> NoReturn:
        raise TypeError(f"a quantity has no value yet, so it is not a plain number. {_USE_APPLY}")

    def __repr__(self) -> str:
        def factor(quantity: Quantity, exponent: float) -> str:
            owner = ", ".join(filter(None, [quantity.product, quantity.stage]))
            name = repr(quantity) if isinstance(quantity, Sum) else quantity.name
            return name + f"[{owner}]" * bool(owner) + f"^{exponent:g}" * (exponent != 1)

        parts = ("·".join([f"{c:g}", *(factor(*pair) for pair in p)]) for p, c in self.parts.items())
        return " + ".join(parts) or "0"


@frozen(eq=False)
class Inequality:
    """`smaller <= larger`."""

    smaller: Expression
    larger: Expression

    def __bool__(self) -> NoReturn:
        raise TypeError(f"a comparison of quantities belongs in a Limit, one for each sign. {_USE_APPLY}")


def summed(parts: Iterable[tuple[Powers, float]], start: dict[Powers, float] | None = None) -> Expression:
    total = {} if start is None else start
    for powers, coefficient in parts:
        if coefficient := coefficient + total.get(powers, 0.0):
            total[powers] = coefficient
        else:
            total.pop(powers, None)
    return Expression(total)


def merged(one: Powers, other: Powers) -> Powers:
    """The product of two products of powers."""
    if not one or not other:
        return one or other
    exponents = dict(one)
    for quantity, exponent in other:
        exponents[quantity] = exponents.get(quantity, 0.0) + exponent
    return tuple(sorted([pair for pair in exponents.items() if abs(pair[1]) > 1e-12]))


def constant_of(expression: Expression) -> float | None:
    """The number that an expression is, if it holds no quantity."""
    return None if expression.parts.keys() - {()} else expression.parts.get((), 0.0)
