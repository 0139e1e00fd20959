"""A sized and rated plant: what moves look at, and what reports show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from batchwright.plant.needs import sold_of
from batchwright.plant.plant import Plant
from batchwright.plant.stage import Groups, Stage
from batchwright.rating.evaluator import Evaluator, Rating
from batchwright.rating.guess import first_guess
from batchwright.rating.packing import Floats
from batchwright.rating.usage import Campaign, campaigns

SizeHints = Mapping[str, float | Sequence[float]]
_ROOMY = 10.0
"""A unit this many times its first guess holds nothing back, and is then trimmed to what is used of it."""


@frozen(eq=False)
class Sizing:
    """What a sizer returns: a size for each of the evaluator's variables.

    `batches` (by zone) and `amounts` (by product) are optional: without them the evaluator chooses.
    `iterations` holds (objective, spare time) for each step that the sizer took.
    """

    sizes: ArrayLike
    batches: ArrayLike | None = None
    amounts: ArrayLike | None = None
    iterations: tuple[tuple[float, float], ...] = ()


@frozen(eq=False, slots=False)
class Design:
    """A plant with its sizes, as rated by the evaluator."""

    evaluator: Evaluator = field(repr=False)
    sizes: Floats
    rating: Rating = field(repr=False)
    iterations: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    @classmethod
    def rated(cls, evaluator: Evaluator, sizing: Sizing) -> Design:
        """Rate a sizing. Its `amounts` stand only if they fit, and beat the evaluator's own."""
        sizes = np.array(sizing.sizes, dtype=float)
        sizes.flags.writeable = False
        rating = evaluator.rate(sizes, batches=sizing.batches)
        if sizing.amounts is not None:
            products = evaluator.plant.products.values()
            least = [0 if p.may_fall_short else p.demand for p in products]
            amounts = np.clip(np.asarray(sizing.amounts, dtype=float), least, [p.demand for p in products])
            stated = evaluator.rate(sizes, batches=sizing.batches, amounts=amounts)
            if stated.feasible[0] and (stated.objective[0] < rating.objective[0] or not rating.feasible[0]):
                rating = stated
        return cls(evaluator, sizes, rating, sizing.iterations)

    @classmethod
    def _as_run(
        cls,
        evaluator: Evaluator,
        sizes: ArrayLike,
        batches: ArrayLike,
        amounts: ArrayLike,
        iterations: tuple[tuple[float, float], ...] = (),
    ) -> Design:
        """With just these amounts, even if the equations would fit in more: the simulation may not."""
        rating = evaluator.rate(sizes, batches=batches, amounts=amounts)
        return cls(evaluator, np.array(sizes, dtype=float), rating, iterations)

    @property
    def sizing(self) -> Sizing:
        """Its sizes, with the batches and amounts that it runs."""
        return Sizing(self.sizes, self.rating.batch_size[0], self.rating.amounts[0])

    @property
    def plant(self) -> Plant:
        return self.evaluator.plant

    @property
    def objective(self) -> float:
        return float(self.rating.objective[0])

    @property
    def equipment_cost(self) -> float:
        return float(self.rating.equipment_cost[0])

    @property
    def shortfall_cost(self) -> float:
        return float(self.rating.shortfall_cost[0])

    @cached_property
    def costs(self) -> Mapping[str, float]:
        """Each cost by its name. Together they are the objective."""
        costs = dict.fromkeys(self.evaluator.terms.cost_names, 0.0)
        for cost, value in zip(self.evaluator.terms.costs, self.rating.costs[0].tolist(), strict=True):
            costs[cost.name] += value
        return costs

    @property
    def feasible(self) -> bool:
        return bool(self.rating.feasible[0])

    @property
    def spare_time(self) -> float:
        """What is left of the horizon; negative when required demand does not fit."""
        spare = float(self.rating.spare_time[0])
        return max(spare, 0.0) if self.feasible else spare

    @property
    def _unused_time(self) -> float:
        """In the whole year, where the spare time is that of the tightest season."""
        return float(self.rating.spare_by_budget[0].sum()) if self.plant.recipe.seasons else self.spare_time

    @cached_property
    def _for_demand(self) -> Rating:
        """The rating if all products not dropped were made in full, however long that took."""
        wanted = [p.demand * (name in self.plant.wanted) for name, p in self.plant.products.items()]
        if wanted == self.rating.amounts[0].tolist():
            return self.rating
        return self.evaluator.rate(self.sizes, batches=self.rating.batch_size, amounts=wanted)

    @property
    def hours_for_demand(self) -> float:
        """The time that the full demand of all products not dropped would take, in the tightest budget."""
        return float(self._for_demand.hours[0].max())

    @property
    def _makespan(self) -> float:
        """The most time that the campaigns of any period take from first to last, with its time off."""
        return float(self.rating.hours[0, self.evaluator._arrays.is_makespan[:, 0]].max())

    @property
    def _cause_of_no_schedule(self) -> str:
        """Why its batches can never be placed in the working week and the resources, if so."""
        return self.evaluator._never_fits(self.sizes, self.rating)

    @cached_property
    def campaigns(self) -> Mapping[str, Campaign]:
        """How each product is made."""
        return campaigns(self.evaluator, self.sizes, self.rating)

    @cached_property
    def _sold(self) -> Mapping[str, float]:
        """What is made of each product for its own demand."""
        made = dict(zip(self.plant.products, self.rating.amounts[0].tolist(), strict=True))
        return sold_of(self.plant.products, made) if self.plant.recipe._has_needs else made

    @cached_property
    def _bought(self) -> Mapping[tuple[str, int], float]:
        sizes, members = self.sizes.tolist(), self.evaluator.layout.members
        units = ((stage, at, own) for stage in members for at, (_, own) in enumerate(members[stage]))
        return {(stage, at): sizes[variable] for stage, at, variable in units if variable is not None}

    @cached_property
    def _bought_by_stage(self) -> Mapping[str, tuple[float, ...]]:
        counts = {name: len(stage.units) for name, stage in self.plant.stages.items()}
        return {name: tuple(self._bought.get((name, i), 0.0) for i in range(n)) for name, n in counts.items()}

    def bought(self, stage: str) -> tuple[float, ...]:
        """For each unit, the size bought: a new unit's own, what is added to an expanded one, or else 0."""
        return self._bought_by_stage[stage]

    def unit_sizes(self, stage: str) -> tuple[float, ...]:
        """The working size of each unit, expansion included."""
        pairs = zip(self.plant.stages[stage].units, self.bought(stage), strict=True)
        return tuple((unit.installed or 0.0) + bought for unit, bought in pairs)

    def unit_costs(self, stage: str) -> tuple[float, ...]:
        found = self.plant.stages[stage]
        offers = (found.offer if u.is_new else found.expansion if u.expanded else None for u in found.units)
        pairs = zip(offers, self.bought(stage), strict=True)
        return tuple(offer.price(size) if offer else 0.0 for offer, size in pairs)

    def groups(self, stage: str, product: str) -> Groups:
        """The product's out-of-phase groups in rotation order, largest first."""
        groups = self.plant.stages[stage].groups_for(product)
        if (
            key := (stage, product if self.plant.stages[stage].product_groups else "")
        ) not in self._in_rotation:
            sizes = self.unit_sizes(stage)
            self._in_rotation[key] = tuple(sorted(groups, key=lambda group: -sum(sizes[i] for i in group)))
        return self._in_rotation[key]

    @cached_property
    def _in_rotation(self) -> dict[tuple[str, str], Groups]:
        return {}

    def time_limiting_stages(self, within: float = 1e-3) -> list[Stage]:
        """The stages that set the cycle time of a wanted product, or come `within` this share of it."""
        return self._stages_where("busy", within)

    def size_limiting_stages(self, within: float = 1e-3) -> list[Stage]:
        """The vessels and tanks that a wanted product fills, or comes `within` this share of filling."""
        return self._stages_where("fill", within)

    def _stages_where(self, measure: str, within: float) -> list[Stage]:
        zones = (zone for product in self.plant.wanted for zone in self.campaigns[product].zones)
        names = {
            name for zone in zones for name, share in getattr(zone, measure).items() if share >= 1 - within
        }
        return [stage for stage in self.plant.built if stage.name in names]

    def sizes_for(self, evaluator: Evaluator, hints: SizeHints | None = None) -> Floats:
        """Today's sizes carried over to another structure, as a start for sizing it.

        `hints` gives, by stage, one size or one for each unit. A unit that has neither a hint nor a
        counterpart here is made as large as its neighbours in the stage, or as today's batches need.
        """
        start = np.array(list(self._carried(evaluator, hints or {})), dtype=float)
        if (unknown := np.isnan(start)).any():
            start[unknown] = np.minimum(evaluator.upper, _ROOMY * first_guess(evaluator))[unknown]
            start = start.clip(evaluator.lower, evaluator.upper)
            ties = evaluator.ties(start, evaluator.rate(start).batch_size[0])
            start[unknown] += (ties.used - ties.held).max(axis=0)[unknown]
        return start.clip(evaluator.lower, evaluator.upper)

    def _carried(self, evaluator: Evaluator, hints: SizeHints) -> Iterator[float]:
        for variable in evaluator.variables:
            name, unit = variable.stage, variable.units[0]
            hint = hints.get(name)
            before = self.plant.stages.get(name)
            if hint is not None:
                yield hint if isinstance(hint, int | float) else hint[unit]
            elif before is None or not before.units:
                yield np.nan
            elif (name, unit) in self._bought:
                yield self._bought[name, unit]
            else:
                is_new = evaluator.plant.stages[name].units[unit].is_new
                yield max(self.unit_sizes(name)) * (1.0 if is_new else 0.25)
