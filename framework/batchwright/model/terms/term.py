"""A named cost or limit, as a plugin yields it."""

from __future__ import annotations

from typing import Any, TypeAlias

from attrs import field, frozen

from batchwright.model.terms.expressions import Expression, Inequality
from batchwright.model.terms.quantities import Place


def _place(where: Any) -> Place:
    place = where if isinstance(where, Place) else getattr(where, "place", None)
    if not isinstance(place, Place):
        raise TypeError(f"a term belongs to the model, or to one of its stages, products or uses: {where!r}")
    return place


def _name(name: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"a term begins with its name, not {name!r}")
    return name


def _expression(value: Expression | float) -> Expression:
    return Expression.of(value)


def _inequality(rule: Inequality) -> Inequality:
    if not isinstance(rule, Inequality):
        raise TypeError(f"a limit compares the model's quantities with <= or >=, and {rule!r} does not")
    return rule


@frozen(eq=False)
class Cost:
    """Money that adds to the objective. Costs of one `name` are shown together.

    `where` is the model, or one of its stages, products or uses. A cost at a stage counts only while the
    stage is built, and one at a use only while the product is made there.
    """

    name: str = field(converter=_name)
    where: Place = field(converter=_place)
    value: Expression = field(converter=_expression)


@frozen(eq=False)
class Limit:
    """An inequality that every design must keep. `name` and `where` are as for a `Cost`.

    `key` is the recipe key that sets it, for messages; limits of one key are eased together by `explain`.
    Write the key's value as a plain number on one side of the `rule`, and it is shown with its `unit`.
    """

    name: str = field(converter=_name)
    where: Place = field(converter=_place)
    rule: Inequality = field(converter=_inequality)
    key: str = field(default="", kw_only=True)
    unit: str = field(default="", kw_only=True)


Term: TypeAlias = Cost | Limit
