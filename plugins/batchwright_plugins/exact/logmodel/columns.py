"""The options of one stage that are worth a column of the hull."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import itemgetter

import numpy as np

from batchwright import Floats, Stage, Visit
from batchwright.provisional import batches_interleave, fixed_time, periods
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, StageCost

_COST_STEP = 0.25
"""Tangents to a cost law touch it at costs this far apart in logarithm, and lie at most 0.8% under it."""
_MOST_TANGENTS = 14
_MOST_COLUMNS = 120_000
"""Of all stages. Beyond it a single solve would take most of the tree's allowance."""
_FAR_ABOVE = 100.0

Option = tuple[int, int, float, float]
"""Units in phase, groups, the size of a unit, and the cost of them all."""
_COST = itemgetter(-1)
LeastSize = Callable[[int, int], float]


class Columns:
    def __init__(self, variant: Variant) -> None:
        self._variant, layout = variant, variant.layout
        self.left_out_dear, self._count = False, 0
        self._growing = {visit.step.stage for visit in layout.visits if visit.step.time.factor}
        for name, choice in variant.pools.choices.items() if variant.pools else ():
            self._growing.update(choice.options if name in self._growing else ())
        self._visits: dict[str, list[Visit]] = {}
        for visit in layout.visits:
            self._visits.setdefault(visit.step.stage, []).append(visit)
        most_groups = {stage: max(n for _, n in counts) for stage, counts in variant.counts.items()}
        self._held: dict[tuple[int, str], float] = {}
        # The occupancies that the equations give, rather than the recipe outright.
        self._in_loads = {(row.zone, row.stage) for row in layout.occupancies if row.span.repeats}
        self._least_cycle = [0.0] * len(layout.zones)
        for row in layout.occupancies:
            if row.stage in variant.counts and row.stage:
                held = max(self._held.get((row.zone, row.stage), 0.0), fixed_time(layout.visits, row.span))
                self._held[row.zone, row.stage] = held
                self._least_cycle[row.zone] = max(self._least_cycle[row.zone], held / most_groups[row.stage])

    def options(
        self, stage: Stage, cost: StageCost, counts: Sequence[tuple[int, int]], cutoff: float
    ) -> Floats:
        """A row for each option that costs up to `cutoff`: at least one, even if none meets the demand."""
        # Unless it shares a time that grows, a unit in phase only adds capacity, so dearer ways to it can go.
        plain = stage.name not in self._growing and stage.name not in self._variant.regrouped
        plain &= not self._variant.is_phased(stage.name)
        least_size, offer = self._least_size(stage), cost.offer
        if offer.catalogue:
            listed = _catalogue_options(
                cost, counts, plain and stage.name not in self._variant.terms.minded, least_size
            )
        else:
            plain &= self._variant.evaluator.terms.favours_few_units(stage.name)
            listed = _range_options(cost, counts, plain, least_size)
        options: list[Option] = []
        for polygon in listed:
            if min(map(_COST, polygon)) <= cutoff:
                options += polygon
            else:
                self.left_out_dear = True
            if self._count + len(options) > _MOST_COLUMNS:
                raise NotCoveredError("so many counts and sizes of units")
        self._count += len(options)
        m, n = max(counts, key=math.prod)
        table = np.array(options or [(m, n, offer.max_size, cost(m * n, offer.max_size))], dtype=float)
        # Corners beyond the cutoff stay, at no more than a cost that the solver can still handle.
        table[:, -1] = np.minimum(table[:, -1], _FAR_ABOVE * cutoff)
        return table

    def _least_size(self, stage: Stage) -> LeastSize:
        """By counts, the size below which the stage alone could not pass the required demand in time.

        The relaxation would otherwise mix in cheap options that no design can use, above all tiny tanks.
        """
        layout, cycles = self._variant.layout, self._least_cycle
        rows: dict[str, tuple[float, float, float]] = {}
        for visit in self._visits.get(stage.name, ()):
            product, step, zone = layout.plant.products[visit.product], visit.step, visit.zone
            if product.may_fall_short or self._variant.moves_about(stage):
                continue
            if stage.kind == "batch":
                # In k loads a unit holds k times as much, and is busy k times as long for its own task.
                most, held = step.loads.max, self._held.get((zone, stage.name), 0.0)
                own_task = (
                    (most - 1) * (step.time.fixed + visit.turnaround) * ((zone, stage.name) in self._in_loads)
                )
                row = (
                    step.size_factor / most,
                    held + own_task,
                    0.0 if batches_interleave(layout.plant.recipe) else cycles[zone],
                )
            elif stage.kind == "semicontinuous":
                row = (step.duty_factor, 1.0, 0.0)
            else:
                row = (step.size_factor, cycles[zone], cycles[zone + 1])
            rows[product.name] = (row[0] * product.demand * (1 - 1e-7), row[1], row[2])
        load, own, other = np.array(list(rows.values())).reshape(-1, 3).T
        # Periods × products: each has to pass its own.
        load = (
            np.array(
                [[(name in own.products) / own.time for name in rows] for own in periods(layout.plant.recipe)]
            )
            * load
        )

        @cache
        def together(groups: int) -> float:
            if stage.kind == "storage":
                sides = load @ np.array([own + other, own, other]).T
                return float({"sum": sides[:, 0], "largest": sides[:, 1:]}.get(stage.rule, 0 * sides).max())
            if stage.name in self._variant.regrouped:
                return float((load @ own).max())
            return float((load @ np.maximum(own / groups, other)).max())

        return lambda in_phase, groups: together(groups) / (1 if stage.kind == "storage" else in_phase)


def _range_options(
    cost: StageCost, counts: Sequence[tuple[int, int]], plain: bool, least_size: LeastSize
) -> Iterator[list[Option]]:
    """For each count, the corners of a polygon of tangents under its cost, as a curve in log size."""
    offer, powers, fewest = cost.offer, cost.powers, min(m for m, _ in counts)
    steepest = max((abs(b) for _, _, b in powers), default=0.0)
    for m, n in counts:
        low, high = max(offer.least_size, least_size(m, n)), offer.max_size
        if plain and m > fewest:
            low = max(low, high * (m - 1) / m)
        if low > high:
            continue
        width = math.log(high / low) * steepest
        steps = min(math.ceil(width / _COST_STEP), _MOST_TANGENTS) if width > 1e-6 else 0
        # Over a very wide range the tangents crowd at the top, since lower down the cost hardly matters.
        spaced = min(width, 2 * _COST_STEP * steps) / (steepest or 1)
        logs = [math.log(high) - spaced * (1 - at / steps) for at in range(1, steps)]
        touching = [math.log(low), *logs, math.log(high)] if steps else []
        own = [(c * (m * n) ** a, b) for c, a, b in powers]
        corners = [(m, n, math.exp(x), y) for x, y in _where_tangents_meet(own, touching)]
        first, last = [(m, n, size, sum([c * size**b for c, b in own])) for size in (low, high)]
        yield [first, *corners, last] if high > low else [first]


def _where_tangents_meet(
    powers: Sequence[tuple[float, float]], xs: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """For `Σ c·exp(b·x)`, the points at which the tangents at neighbouring `xs` cross."""
    constant, tangents = sum([c for c, b in powers if not b]), []
    for x in xs:
        y = slope = 0.0
        for c, b in powers:
            part = c * math.exp(b * x) if b else 0.0
            y, slope = y + part, slope + b * part
        tangents.append((x, y, slope))
    for (x0, y0, slope0), (x1, y1, slope1) in itertools.pairwise(tangents):
        run = (slope1 * (x1 - x0) - (y1 - y0)) / (slope1 - slope0)
        yield x0 + run, constant + y0 + slope0 * run


def _catalogue_options(
    cost: StageCost, counts: Sequence[tuple[int, int]], plain: bool, least_size: LeastSize
) -> Iterator[list[Option]]:
    sizes = np.array(cost.offer.catalogue)
    prices = (
        np.array(cost.offer.prices)
        if cost.offer.prices
        else np.array(list(map(cost.offer.cost, cost.offer.catalogue)))
    )
    # By groups: the capacities and costs of the options with fewer units in phase.
    rivals: dict[int, tuple[Floats, Floats]] = {}
    for m, n in sorted(counts):
        costs = sum((c * (m * n) ** a * sizes**b * prices**p for c, a, b, p in cost.parts), 0 * sizes)
        keep = sizes >= least_size(m, n)
        if plain:
            holds, paid = rivals.get(n, (sizes[:0], sizes[:0]))
            order = np.argsort(holds)
            cheapest_above = np.append(np.minimum.accumulate(paid[order][::-1])[::-1], np.inf)
            keep &= costs < cheapest_above[np.searchsorted(holds[order], m * sizes)]
            rivals[n] = (np.append(holds, m * sizes[keep]), np.append(paid, costs[keep]))
        yield from (
            [(m, n, size, each)]
            for size, each in zip(sizes[keep].tolist(), costs[keep].tolist(), strict=True)
        )
