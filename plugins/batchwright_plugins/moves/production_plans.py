"""What each season should make: lot sizing with setup times, as a mixed-integer programme for HiGHS.

Larger units make a product in fewer hours, and so with less stock. The programme can choose the sizes too,
within a trust region in which their cost, and what the hours do to the stock, are taken as straight lines.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from batchwright import Clock, Design, Floats, Plant, Product
from batchwright.provisional import Period, Supply, mean_stock, periods, supplies, work

_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
    "mip_rel_gap": 1e-4,
    "mip_abs_gap": 1e-10,
    "mip_max_nodes": 200,  # Not seconds, so that a plan does not depend on the machine's speed.
    # These take most of the time on so small a programme, and find no better plans.
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}
_MARGIN = 1e-9
"""The share of a season that is kept free, so that rounding cannot overrun it."""
_CRUMB = 1e-9
"""A smaller share of what is due is the solver's rounding."""
_FOR_SPARE_TIME, _FOR_LATENESS = 1e-5, 1e3
"""What a horizon of each counts for: enough to choose among equal plans, and more than all else."""
_LEAST_SECONDS = 0.5
"""Even after a time limit, since a design that a solver has found needs its plan."""
_NUDGE = 1e-3
_Row = dict[int, float]


class _Campaigns(NamedTuple):
    """A product's year takes `hours`, and each campaign has some time that is `lost` before and after.

    Where its batches are whole, it has so many `batches` of the largest that fits.
    """

    hours: float
    lost: float
    batches: float = 0.0


def shares_from(product: Product, flows: Mapping[Supply, float]) -> list[float]:
    """By season, the share made. The `flows` to each season are in proportion, but need not add up to 1."""
    made = [0.0] * len(product.seasonal)
    for _, own in itertools.groupby(flows, key=lambda supply: supply.due):
        ways = {supply: flows[supply] for supply in own}
        ways = {supply: flow for supply, flow in ways.items() if flow > _CRUMB * max(ways.values())}
        for supply, flow in ways.items():
            made[supply.made] += supply.share * flow / sum(ways.values())
    return made


def best_production(
    design: Design, clock: Clock, factor: float = 1.0, keep_seasons: bool = False
) -> tuple[Plant, Floats]:
    """The plan that costs least, or else is least late; and about the sizes for it.

    Other sizes may change each product's hours by up to the `factor`, either way. With `keep_seasons` it is
    made only where it is today, which is quick.
    """
    table, shares, sizes = periods(design.plant.recipe), dict[str, Sequence[float]](), design.sizes
    for together in [table] if factor > 1 else [[period] for period in table]:
        found, sizes = _LotSizing(design, together, factor, keep_seasons).solve(clock)
        shares |= found
    return design.plant.with_production(shares), sizes


def _campaigns(design: Design, period: Period, name: str) -> _Campaigns:
    """At today's sizes. A changeover that depends on the product before is taken as it is on average."""
    plant, own = design.plant, design.campaigns[name]
    product, seasons = plant.products[name], [at for at, share in enumerate(plant.production[name]) if share]
    earlier = [other for other in plant.sequence[: plant.sequence.index(name)] if other in period.products]
    before = (next((x for x in reversed(earlier) if plant.production[x][at]), None) for at in seasons)
    changeover = sum(map(product.changeover_after, before)) / len(seasons)
    if not design.evaluator.counts_whole_batches:
        return _Campaigns(own.hours, changeover)
    zone = min(own.zones, key=lambda zone: zone.batches)
    cycle = zone.batch_size * max(each.cycle_time / each.batch_size for each in own.zones)
    ends = max(own.hours - zone.batches * cycle, 0.0) / len(seasons)
    batches = own.produced / min(zone.batch_size / max(zone.fill.values()), product.max_batch)
    return _Campaigns(batches * cycle, changeover + ends, batches)


class _LotSizing:
    """Flows are shares of the hours that what is due takes today.

    Costs are shares of the objective and a year's stock of everything.
    """

    def __init__(self, design: Design, table: Sequence[Period], factor: float, keep_seasons: bool) -> None:
        self._design, self._factor, self._keep_seasons = design, factor, keep_seasons
        in_stock = sum(own.holding_cost * own.demand for own in design.plant.products.values())
        self._highs, self._money = highspy.Highs(), 1 / (abs(design.objective) + in_stock or 1.0)
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._flows: dict[str, dict[Supply, int]] = {}
        self._today: _Row = {}
        self._slower: dict[str, int] = {}
        for period in table:
            self._add_period(period)
        self._growth = self._add_sizes() if factor > 1 else []

    def _variable(self, least: float, most: float, cost: float = 0.0, is_whole: bool = False) -> int:
        self._highs.addCol(cost, least, most, 0, [], [])
        if is_whole:
            self._highs.changeColIntegrality(self._highs.getNumCol() - 1, highspy.HighsVarType.kInteger)
        return int(self._highs.getNumCol()) - 1

    def _row(self, row: _Row, least: float = -math.inf, most: float = math.inf) -> None:
        self._highs.addRow(least, most, len(row), list(row), list(row.values()))

    def _add_period(self, period: Period) -> None:
        plant, recipe = self._design.plant, self._design.plant.recipe
        late, spare = self._variable(0, math.inf, _FOR_LATENESS), self._variable(0, 1, -_FOR_SPARE_TIME)
        used = [{spare: own.share, late: -own.share} for own in recipe.seasons]
        own_recipe = next(
            (f.recipe for f in recipe.futures if period.products[0] in f.names.values()), recipe
        )
        hourly = period.weight * own_recipe.economics.hourly_cost if own_recipe.economics else 0.0
        for name in (name for name in period.products if self._design.campaigns[name].produced):
            own = _campaigns(self._design, period, name)
            flows = self._add_flows(name, period.weight, hourly * own.hours)
            for season in sorted({supply.made for supply in flows}):
                here = {flow: supply.share for supply, flow in flows.items() if supply.made == season}
                times = self._add_campaign(own, here, hourly, plant.production[name][season] > 0)
                used[season] |= {variable: time / period.time for variable, time in times.items()}
        for part, row in zip(recipe.seasons, used, strict=True):
            self._row(row, most=part.share * (1 - _MARGIN) - plant.delay / period.time)

    def _add_flows(self, name: str, weight: float, running: float) -> dict[Supply, int]:
        """Stock is its hours ÷ the product's, so today's stock falls as those grow."""
        plant, factor = self._design.plant, self._factor
        product, today = plant.products[name], plant.production[name]
        yearly = weight * product.holding_cost * self._design.campaigns[name].produced * self._money
        cost = running * self._money - yearly * mean_stock(product, today)
        slower = self._slower[name] = self._variable(1 / factor, factor, cost)
        flows = self._flows[name] = {
            supply: self._variable(0, factor, yearly * supply.share * supply.early / len(today))
            for supply in supplies(product)
            if today[supply.made] or not self._keep_seasons
        }
        for _, ways in itertools.groupby(flows, key=lambda supply: supply.due):
            self._row({slower: -1.0} | {flows[supply]: 1.0 for supply in ways}, 0, 0)
        return flows

    def _add_campaign(self, own: _Campaigns, flows: _Row, hourly: float, is_made_today: bool) -> _Row:
        """The time that it takes. `flows` has their shares of the product's year."""
        times = {flow: share * own.hours for flow, share in flows.items()}
        if own.batches and self._factor == 1:
            count = self._variable(0, math.inf, is_whole=True)
            self._row({count: -1.0} | {flow: share * own.batches for flow, share in flows.items()}, most=0)
            times = {count: own.hours / own.batches}
        if own.lost:
            is_made = self._variable(
                self._keep_seasons, 1, hourly * own.lost * self._money, not self._keep_seasons
            )
            for flow in flows:
                self._row({flow: 1.0, is_made: -self._factor}, most=0)
            times[is_made], self._today[is_made] = own.lost, float(is_made_today)
        return times

    def _add_sizes(self) -> list[int]:
        """Each size as a multiple of today's, with room for the batches that each product's hours ask for."""
        design, factor = self._design, self._factor
        evaluator, sizes, rating = design.evaluator.relaxed, design.sizes, design.rating
        larger = sizes * (1 + _NUDGE * np.eye(1 + len(sizes))[:, 1:])
        costs = evaluator.rate(larger, batches=rating.batch_size, amounts=rating.amounts).objective
        slopes = np.maximum(costs[1:] - costs[0], 0.0) / _NUDGE * self._money
        growth = list(map(self._variable, evaluator.lower / sizes, evaluator.upper / sizes, slopes))
        layout, batches = evaluator.layout, evaluator.rate(sizes, amounts=rating.amounts).batch_size[0]
        ties = evaluator.ties(sizes, batches)
        for line, product in enumerate(layout.lines):
            if (slower := self._slower.get(layout.products[product].name)) is None:
                continue
            faster = self._variable(0, factor)
            for low, high in itertools.pairwise(factor ** np.linspace(-1, 1, 5)):  # Chords of 1 ÷ x.
                self._row({faster: low * high, slower: 1.0}, least=low + high)
            for at, (used, held) in enumerate(zip(ties.used[line], ties.held[line], strict=True)):
                if used:
                    self._row({faster: used / sizes[at], growth[at]: -1.0}, most=held / sizes[at] - 1)
            if not ties.used[line].any():
                self._row({faster: 1.0}, most=1)
        return growth

    def solve(self, clock: Clock) -> tuple[dict[str, Sequence[float]], Floats]:
        highs, design = self._highs, self._design
        highs.setSolution(
            len(self._today), np.array([*self._today], np.int32), np.array([*self._today.values()])
        )
        highs.setOptionValue("time_limit", max(clock.remaining, _LEAST_SECONDS))
        highs.run()
        info, values = highs.getInfo(), np.array(highs.getSolution().col_value)
        steps = max(info.simplex_iteration_count, 0) + highs.getNumRow()
        design.evaluator.effort += work(steps * highs.getNumNz(), steps=2 * steps)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return {}, design.sizes
        shares = {
            name: shares_from(
                design.plant.products[name], {way: values.item(at) for way, at in flows.items()}
            )
            for name, flows in self._flows.items()
        }
        return dict(shares), design.sizes * (values[self._growth] if self._growth else 1.0)
