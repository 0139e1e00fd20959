"""A structure's costs and limits, sorted by how a solver can take them."""

import math
from collections.abc import Iterator, Sequence

from attrs import frozen

from batchwright import BestCase, Evaluator, Offer, Part, Plant, Quantity
from batchwright.provisional import Sum, factors, is_scheduled, time_budgets

EQUIPMENT = frozenset({"count", "size", "price", "units", "groups", "unit_size", "capacity", "loads"})
_GIVEN = frozenset({"horizon", "demand", "shortfall_cost"})
_OWN = frozenset({"count", "size", "price"})
_OF_BATCHES = frozenset({"batch_size", "mean_batch", "next_batch", "batches", "cycle_time", "hold"})
_ONLY_RISING = frozenset({"cycle_time", "hours", "plant_hours", "transfer_pace", "price", "made", "hold"})
"""A programme bounds these from below only, which is exact just where a term grows with them."""


class NotCoveredError(Exception):
    """The plant has a feature that the models here cannot express."""

    def __str__(self) -> str:
        return f"the exact methods do not cover {self.args[0]}"


@frozen(eq=False)
class StageCost:
    """The costs that depend on one stage's units alone: (coefficient, powers of count, size and price)."""

    offer: Offer
    parts: tuple[tuple[float, float, float, float], ...]

    def __call__(self, units: int, size: float) -> float:
        price = self.offer.price(size)
        return sum(c * units**a * size**b * price**p for c, a, b, p in self.parts)

    @property
    def powers(self) -> list[tuple[float, float, float]]:
        """For sizes in a range, with the price written out: (coefficient, powers of count and size)."""
        law, found = self.offer.cost, []
        for c, a, b, p in self.parts:
            found += [(c * law.fixed, a, b), (c * law.factor, a, b + law.exponent)] if p else [(c, a, b)]
        return [power for power in found if power[0]]


class SortedTerms:
    """Raises `NotCoveredError` for terms that are not convex in logarithms.

    The objective is `constant`, plus each product's `margin` for every unit of demand not made, plus
    each future's `hourly` for each hour, plus `holding` for each unit of stock, plus each stage's `own`
    parts, plus the `running` costs. `minded` names the stages whose equipment enters a running cost, a
    limit or a time budget of its own, so that more than the pace counts there.
    """

    def __init__(self, evaluator: "Evaluator | BestCase") -> None:
        self._plant = plant = evaluator.plant
        if plant.recipe.seasons and plant.recipe.campaigns.whole_batches:
            raise NotCoveredError("whole batches in seasons")
        self.holding: dict[str, float] = {}
        self.constant, self.hourly = 0.0, dict[int, float]()
        self.margin = dict.fromkeys(plant.products, 0.0)
        self.own: dict[str, list[Part]] = {}
        self.running: list[list[Part]] = []
        for cost in evaluator.terms.costs:
            self._sort(list(self._checked(cost.name, cost.parts)), cost.name)
        self.limits = [list(self._checked(limit.name, limit.parts)) for limit in evaluator.terms.limits]
        parts = [part for parts in (*self.running, *self.limits) for part in parts]
        if any(quantity.name == "stock" for quantity, _ in factors(parts)):
            raise NotCoveredError("a term on stock other than a price for each amount")
        of_units = EQUIPMENT - {"loads"}
        self.minded = {q.stage for q, _ in factors(parts) if q.name in of_units}
        self.minded |= {
            budget.stage for own in time_budgets(evaluator.layout) for budget in own if budget.stage
        }
        self.minded.update(plant.stages if is_scheduled(plant.recipe) else ())
        # Then, for given equipment, the best amounts solve a linear programme over the horizon alone.
        is_whole = plant.recipe.campaigns.whole_batches
        self.amounts_are_linear = (
            not (is_whole or plant.recipe.campaigns.side_by_side)
            and not any(map(_amount_power, (p for own in self.limits for p in own)))
            and all(_amount_power(part) in ([], [1]) for part in parts)
        )

    def _checked(self, name: str, parts: Sequence[Part]) -> Iterator[Part]:
        """The parts, with the recipe's own figures in their coefficients."""
        for part in parts:
            coefficient, powers = part.coefficient, list[tuple[Quantity, float]]()
            for quantity, exponent in part.powers:
                if isinstance(quantity, Sum):
                    if exponent < 0:
                        raise NotCoveredError(f'"{name}", which falls as a sum grows')
                    powers.append((Sum(self._checked(name, quantity.parts)), exponent))
                    continue
                if quantity.name == "call":
                    raise NotCoveredError(f'"{name}", which is not a sum of products of powers')
                if exponent < 0 and quantity.name in _ONLY_RISING:
                    raise NotCoveredError(f'"{name}", which falls as {quantity.name} grows')
                if quantity.name in _GIVEN:
                    given = _given(self._plant, quantity.name, quantity.product)
                    coefficient *= given**exponent if given else 0.0
                else:
                    powers.append((quantity, exponent))
            if coefficient:
                yield Part(coefficient, tuple(powers), part.stages, part.products)

    def _sort(self, parts: Sequence[Part], name: str) -> None:
        running, fixed, earned = [], 0.0, 0.0
        for part in parts:
            exponents = {quantity.name: exponent for quantity, exponent in part.powers}
            if not part.powers and not part.stages:
                fixed += part.coefficient
            elif part.coefficient < 0:
                if len(part.powers) != 1 or exponents != {"amount": 1} or part.stages:
                    raise NotCoveredError(f'"{name}", which has a negative part')
                product = self._plant.products[part.powers[0][0].product]
                self.margin[product.name] -= part.coefficient
                earned -= part.coefficient * product.demand
            elif exponents == {"stock": 1} and len(part.powers) == 1 and not (part.stages or part.products):
                held = part.powers[0][0].product
                self.holding[held] = self.holding.get(held, 0.0) + part.coefficient
            elif exponents == {"plant_hours": 1} and not part.stages:
                future = max(part.powers[0][0].position, 0)
                self.hourly[future] = self.hourly.get(future, 0.0) + part.coefficient
            elif (
                len(part.stages) == 1
                and not part.products
                and exponents.keys() <= _OWN
                and exponents.get("price", 1) == 1
            ):
                self.own.setdefault(part.stages[0], []).append(part)
            else:
                running.append(part)
        self.running += [running] if running else []
        if not math.isclose(fixed, earned, rel_tol=1e-12):
            if fixed < earned:
                raise NotCoveredError(f'"{name}", which can be negative')
            self.constant += fixed - earned

    def of_stage(self, stage: str, offer: Offer) -> StageCost:
        parts = []
        for part in self.own.get(stage, ()):
            exponents = {quantity.name: exponent for quantity, exponent in part.powers}
            count, size, price = (exponents.get(name, 0.0) for name in ("count", "size", "price"))
            parts.append((part.coefficient, count, size, price))
        return StageCost(offer, tuple(parts))


def reads_batches(parts: Sequence[Part]) -> bool:
    return any(quantity.name in _OF_BATCHES for quantity, _ in factors(parts))


def _given(plant: Plant, name: str, product: str) -> float | None:
    figure: float | None = getattr(plant.recipe if name == "horizon" else plant.products[product], name)
    return figure


def _amount_power(part: Part) -> list[float]:
    """Not a number for an amount inside a sum, to which the part is in no proportion."""
    found = ((q, e) for q, e in factors([part]) if q.name in ("amount", "batches", "hours", "plant_hours"))
    return [e if (q, e) in part.powers else math.nan for q, e in found]
