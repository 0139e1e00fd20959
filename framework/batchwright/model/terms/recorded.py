"""An outside plugin's terms as plain data, so that a saved design opens without the plugin."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import asdict, evolve, frozen

from batchwright.model.terms.expressions import Part, Quantity, Sum, factors
from batchwright.model.terms.quantities import Place
from batchwright.model.terms.stated import Collected, Stated


@frozen
class RecordedTerms:
    """Stands in for the `model_terms` hook of a plugin that is not loaded."""

    costs: tuple[Stated, ...]
    limits: tuple[Stated, ...]

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> RecordedTerms:
        return cls(tuple(map(_stated, data["costs"])), tuple(map(_stated, data["limits"])))


def recorded(plugin: str, terms: Collected, rated: Iterable[tuple[Stated, float]]) -> dict[str, Any]:
    """A plain function cannot be saved: a cost with one is kept at its `rated` value, and a limit is left
    out."""
    own = [cost for cost in terms.costs if cost.plugin == plugin]
    frozen_names = {cost.name for cost in own if _has_call(cost.parts)}
    costs = [cost for cost in own if cost.name not in frozen_names]
    for cost, value in rated:
        if cost.plugin == plugin and cost.name in frozen_names:
            costs.append(evolve(cost, parts=(Part(value, ()),)))
    limits = [limit for limit in terms.limits if limit.plugin == plugin and not _has_call(limit.parts)]
    return {
        "costs": [asdict(cost, recurse=False) for cost in costs],
        "limits": [asdict(x, recurse=False) for x in limits],
    }


def _has_call(parts: Sequence[Part]) -> bool:
    return any(quantity.name == "call" for quantity, _ in factors(parts))


def _stated(data: Mapping[str, Any]) -> Stated:
    return Stated(**{**data, "where": Place(*data["where"]), "parts": _parts(data["parts"])})


def _parts(data: Iterable[Any]) -> tuple[Part, ...]:
    def quantity(fields: Sequence[Any]) -> Quantity:
        return Sum(_parts(fields[-1])) if len(fields) > len(Quantity._fields) else Quantity(*fields)

    return tuple(
        Part(float(c), tuple((quantity(q), float(e)) for q, e in powers), tuple(stages), tuple(products))
        for c, powers, stages, products in data
    )
