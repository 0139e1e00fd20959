"""The terms of a joint recipe, from those of its futures."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import evolve

from batchwright.model.terms.expressions import Part, Quantity, Sum
from batchwright.model.terms.stated import Collected, Stated
from batchwright.recipe.values import Future


def weighted(by_future: Iterable[tuple[Future, Collected]]) -> Collected:
    """Each cost counts by its future's weight, and each limit holds in all. What they share is stated
    once."""
    joint, limits = Collected(), dict[object, Stated]()
    costs: dict[object, tuple[Stated, dict[Part, float]]] = {}
    for index, (future, terms) in enumerate(by_future):
        renamed = _Renaming(future, index, len(joint.calls))
        joint.calls.extend(
            evolve(call, arguments=tuple(map(renamed, call.arguments))) for call in terms.calls
        )
        for limit in map(renamed, terms.limits):
            limits.setdefault((limit.key, limit.where, limit.parts), limit)
        for cost in map(renamed, terms.costs if future.weight else ()):
            _, sums = costs.setdefault((cost.plugin, cost.name, cost.where), (cost, {}))
            for part in cost.parts:
                like = part._replace(coefficient=1.0)
                sums[like] = sums.get(like, 0.0) + future.weight * part.coefficient
    for cost, sums in costs.values():
        joint.costs.append(
            evolve(cost, parts=tuple(like._replace(coefficient=c) for like, c in sums.items()))
        )
    joint.limits.extend(limits.values())
    return joint


class _Renaming:
    """A future's term in the joint recipe's names. The plant's hours have that future's `index` as
    position."""

    def __init__(self, future: Future, index: int, calls_before: int) -> None:
        self._names, self._horizon = {"": "", **future.names}, future.recipe.horizon
        self._stage, self._index, self._calls_before = future.stage, index, calls_before

    def __call__(self, term: Stated) -> Stated:
        where = term.where._replace(
            stage=self._stage(term.where.stage), product=self._names[term.where.product]
        )
        return evolve(term, where=where, parts=tuple(map(self._part, term.parts)))

    def _part(self, part: Part) -> Part:
        factor = self._horizon ** dict(part.powers).get(Quantity("horizon"), 0.0)
        powers = tuple((self._quantity(q), exponent) for q, exponent in part.powers if q.name != "horizon")
        stages, products = map(self._stage, part.stages), (self._names[own] for own in part.products)
        return Part(part.coefficient * factor, powers, tuple(stages), tuple(products))

    def _quantity(self, quantity: Quantity) -> Quantity:
        if isinstance(quantity, Sum):
            return Sum(map(self._part, quantity.parts))
        if quantity.name == "plant_hours":
            return quantity._replace(position=self._index)
        if quantity.name == "call":
            return quantity._replace(position=quantity.position + self._calls_before)
        return quantity._replace(stage=self._stage(quantity.stage), product=self._names[quantity.product])
