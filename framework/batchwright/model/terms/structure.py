"""The terms of one structure, and what they imply for its batches and its units."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from attrs import evolve

from batchwright.foundation.errors import PluginError
from batchwright.model.layout import Layout
from batchwright.model.terms.expressions import Part, Quantity, Sum, factors, with_sums
from batchwright.model.terms.sources import collected
from batchwright.model.terms.stated import Stated
from batchwright.model.time_budgets import time_budgets

BY_AMOUNT = frozenset({"amount", "batches", "hours", "stock"})
"""The quantities in proportion to what is made of one product."""
AMOUNTS = BY_AMOUNT | {"made", "plant_hours", "call"}
"""The quantities that follow from what is made. A plain function may read any."""
BATCHES = frozenset({"batch_size", "mean_batch", "next_batch"})
_SIZES = frozenset({"size", "unit_size"})
_COUNTS = frozenset({"count", "units"})
_MOST_COPIES = 1000
"""A limit on single units of several stages is stated for each combination of them, up to this many."""


class Terms:
    """The `costs` and `limits` of a layout, each with its `parts`, for a solver to restate.

    Parts at stages that are not built, or steps that are not taken, are gone. Beside installed units, a
    stage's `count` is a number and its `size` and `price` are stated unit by unit. `min_batch` and
    `max_batch` have each zone's fixed floor and ceiling, and `max_ratio` each crossing's limits on
    (upstream ÷ downstream, downstream ÷ upstream). Those three repeat all `limits` but the `other_limits`.
    """

    def __init__(self, layout: Layout, as_written: bool = False) -> None:
        """`as_written` leaves the quantities of stages with installed units as those of any other."""
        self._layout, plant = layout, layout.plant
        self._built = {stage.name: stage for stage in plant.built}
        self._installed = {stage.name for stage in plant.built if stage.existing and not as_written}
        self._possible = {product.name for product in layout.products}
        stated = collected(plant)
        self.cost_names = tuple(dict.fromkeys(cost.name for cost in stated.costs))
        self.costs = [cost for cost in map(self._as_mean, stated.costs) if cost.parts]
        self.limits = [one for limit in stated.limits for one in self._for_each_unit(limit) if one.parts]
        self._calls = [evolve(c, arguments=tuple(map(self._as_mean, c.arguments))) for c in stated.calls]
        parts = (part for term in (*self.costs, *self.limits) for part in term.parts)
        self._has_calls = any(quantity.name == "call" for part in parts for quantity, _ in part.powers)
        self.min_batch, self.max_batch = [0.0] * len(layout.zones), [math.inf] * len(layout.zones)
        self.other_limits: list[Stated] = []
        self.max_ratio = [[math.inf, math.inf] for _ in layout.crossings]
        self._batch_bounds: list[tuple[Part, int, float]] = []
        # Larger batches are fewer, and so keep a stage busy for less time even where another sets the pace.
        self._favours_large = any(budget.stage for own in time_budgets(layout) for budget in own)
        self._favours_small = False
        self._sort_limits()
        for part in (part for cost in self.costs for part in cost.parts):
            self._note_preference(part)

    def _present(self, parts: Iterable[Part]) -> list[Part]:
        built, possible, layout = self._built, self._possible, self._layout
        may_skip = layout.plant._skipped or layout.plant._process.choices

        def is_taken(step: Quantity) -> bool:
            visit = layout.visit_at.get((step.product, step.position))
            return visit is not None and layout.visits[visit].step.stage == step.stage

        return [
            with_sums(part, self._present)
            for part in parts
            if all(map(built.__contains__, part.stages))
            and possible.issuperset(part.products)
            and not (may_skip and any(q.stage and q.product and not is_taken(q) for q, _ in part.powers))
        ]

    def _as_mean(self, term: Stated) -> Stated:
        parts = self._present(term.parts)
        if self._installed:
            parts = [one for part in parts for one in self._by_unit(part, {})]
        return term if tuple(parts) == term.parts else evolve(term, parts=tuple(parts))

    def _for_each_unit(self, limit: Stated) -> Iterator[Stated]:
        """A limit holds for each unit of a stage, unless a `count` beside its size makes that a sum."""
        if not self._installed:
            yield self._as_mean(limit)  # Its units are all alike.
            return
        parts = self._present(limit.parts)
        alone = {
            stage: range(len(self._built[stage].units))
            for part in parts
            for stage in self._single_units(part)
        }
        if math.prod(map(len, alone.values())) > _MOST_COPIES:
            raise PluginError(
                f'Plugin "{limit.plugin}": the limit {limit.name} compares single units of too many stages '
                "with installed units. Multiply each size by its stage's count, or write a limit for each."
            )
        for units in itertools.product(*alone.values()):
            chosen = dict(zip(alone, units, strict=True))
            own = tuple(one for part in parts for one in self._by_unit(part, chosen))
            yield limit if own == limit.parts else evolve(limit, parts=own)

    def _single_units(self, part: Part) -> Iterator[str]:
        """The stages with installed units whose size or price no `count` multiplies, in sums too."""
        inner = (own for quantity, _ in part.powers if isinstance(quantity, Sum) for own in quantity.parts)
        for stage in itertools.chain(_unequal(part.powers, self._installed), *map(self._single_units, inner)):
            if dict(part.powers).get(Quantity("count", stage), 0) <= 0:
                yield stage

    def _by_unit(self, part: Part, chosen: Mapping[str, int]) -> Iterator[Part]:
        """The part's mean over the units of stages with installed ones, or its value at `chosen` units."""
        exponents = dict(part.powers)
        ranges = {
            stage: [chosen[stage]]
            if stage in chosen and exponents.get(Quantity("count", stage), 0) <= 0
            else range(len(self._built[stage].units))
            for stage in _unequal(factors([part]), self._installed.intersection(part.stages))
        }
        for units in itertools.product(*ranges.values()):
            unit_at = dict(zip(ranges, units, strict=True))
            coefficient = part.coefficient / math.prod(map(len, ranges.values()))
            powers: list[tuple[Quantity, float]] = []
            for quantity, exponent in part.powers:
                if isinstance(quantity, Sum):
                    inner = (
                        one for own in quantity.parts for one in self._by_unit(own, {**chosen, **unit_at})
                    )
                    powers.append((Sum(inner), exponent))
                elif quantity.product or quantity.stage not in self._installed:
                    powers.append((quantity, exponent))
                elif quantity.name == "count":
                    coefficient *= len(self._built[quantity.stage].units) ** exponent
                else:
                    unit = unit_at[quantity.stage]
                    is_bought = self._layout.members[quantity.stage][unit][1] is not None
                    coefficient *= is_bought or quantity.name == "size"
                    powers.append((quantity._replace(position=unit), exponent))
            if coefficient:
                yield part._replace(coefficient=coefficient, powers=tuple(powers))

    def zone_of(self, quantity: Quantity) -> int:
        """The zone whose batch or cycle a step's quantity is."""
        visit = self._layout.visits[self._layout.visit_at[quantity.product, quantity.position]]
        return visit.zone + (quantity.name == "next_batch")

    def _batch_exponents(self, part: Part) -> dict[int, float]:
        """By zone, the power of its batch, at given amounts and paces."""
        exponents: dict[int, float] = {}
        for quantity, exponent in part.powers:
            is_wait = quantity.name == "hold" and self._built[quantity.stage].kind == "batch"
            if is_wait and not self._layout.times_vary:
                continue
            if quantity.name in BATCHES or quantity.name in ("batches", "cycle_time", "hold"):
                zone = self.zone_of(quantity)
                exponents[zone] = exponents.get(zone, 0.0) + exponent * (-1) ** (quantity.name == "batches")
        return {zone: exponent for zone, exponent in exponents.items() if exponent}

    def _sort_limits(self) -> None:
        """Pick out the floors, ceilings and ratios of batches, which rating keeps by itself."""
        crossing_after = {crossing.zone: at for at, crossing in enumerate(self._layout.crossings)}
        for limit in self.limits:
            part, zones = limit.parts[0], self._batch_exponents(limit.parts[0])
            names = {quantity.name for quantity, _ in part.powers}
            is_timed = names & (AMOUNTS | {"cycle_time", "hold"})
            is_plain = len(limit.parts) == len(part.products) == 1 and not is_timed
            first = min(zones, default=0)
            if is_plain and len(zones) == 1:
                is_fixed = len(part.stages) == 1 and self._built[part.stages[0]].kind == "batch"
                if is_fixed and names == {"batch_size"} and zones[first] > 0:
                    most = part.coefficient ** (-1 / zones[first])
                    self.max_batch[first] = min(self.max_batch[first], most)
                    continue
                self._batch_bounds.append((part, first, zones[first]))
                if is_fixed and names == {"mean_batch"} and zones[first] < 0:
                    least = part.coefficient ** (-1 / zones[first])
                    self.min_batch[first] = max(self.min_batch[first], least)
                else:
                    self.other_limits.append(limit)
            elif (
                is_plain
                and names == {"mean_batch", "next_batch"}
                and len(part.stages) == 1
                and zones == {first: zones.get(first), first + 1: -zones.get(first, 0)}
            ):
                ratios, side = self.max_ratio[crossing_after[first]], zones[first] < 0
                ratios[side] = min(ratios[side], part.coefficient ** (-1 / abs(zones[first])))
            else:
                self.other_limits.append(limit)
                for part in limit.parts:
                    self._note_preference(part)

    def _note_preference(self, part: Part) -> None:
        slopes = [exponent * part.coefficient for exponent in self._batch_exponents(part).values()]
        unknown = any(
            q.name == "call" or (q.name in ("hours", "plant_hours") and exponent * part.coefficient < 0)
            for q, exponent in part.powers
        )
        self._favours_large |= unknown or any(slope < 0 for slope in slopes)
        self._favours_small |= unknown or any(slope > 0 for slope in slopes)

    @cached_property
    def batches_matter(self) -> bool:
        """Whether batches other than those that rating chooses may be better, so a sizer should try them."""
        layout = self._layout
        compete = any(crossing.tank.rule != "largest" for crossing in layout.crossings)
        slow_when_large = any(v.step.time.factor and v.step.time.exponent > 1 for v in layout.visits)
        # In whole batches, smaller ones fill and drain the plant sooner wherever times grow with them.
        is_whole = layout.plant.recipe.campaigns.whole_batches and self._layout.times_vary
        return is_whole or self._favours_small or (self._favours_large and (compete or slow_when_large))

    def favours_few_units(self, stage: str) -> bool:
        """Whether, for a given capacity, no term gains by dividing it among more units in phase."""
        offer = self._built[stage].offer
        for part in self._parts_by_stage.get(stage, ()):
            own = [(q.name, exponent) for q, exponent in part.powers if q.stage == stage]
            count = sum(exponent for name, exponent in own if name in _COUNTS)
            size = sum(exponent for name, exponent in own if name in _SIZES)
            price = max(dict(own).get("price", 0.0), 0.0) * (offer.cost.exponent if offer else 0.0)
            if (count - size - price) * part.coefficient < 0:
                return False
        return not self._has_calls

    @cached_property
    def _parts_by_stage(self) -> Mapping[str, list[Part]]:
        found: dict[str, list[Part]] = {}
        for part in (part for term in (*self.costs, *self.limits) for part in term.parts):
            for stage in part.stages:
                found.setdefault(stage, []).append(part)
        return found


def _unequal(powers: Iterable[tuple[Quantity, float]], installed: set[str]) -> list[str]:
    """Those of the stages with `installed` units whose size or price is among the powers."""
    return list(
        dict.fromkeys(q.stage for q, _ in powers if q.stage in installed and q.name in ("size", "price"))
    )
