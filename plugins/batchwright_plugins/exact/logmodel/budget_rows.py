"""A row for each of the model's time budgets. All times here are shares of the horizon."""

import math
from collections.abc import Sequence, Set
from typing import NamedTuple

from batchwright.provisional import (
    TimeBudget,
    batches_interleave,
    changeovers_along,
    equations,
    is_scheduled,
    least_changeover,
    occupancies_at,
    runs_in_chains,
    time_budgets,
)
from batchwright_plugins.exact.logmodel.campaign_rows import CampaignRows
from batchwright_plugins.exact.logmodel.chain_rows import ChainRows, Precedence
from batchwright_plugins.exact.logmodel.monomials import in_logs
from batchwright_plugins.exact.logmodel.overlap_rows import OverlapRows
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.exact.logmodel.programme import Affine, total
from batchwright_plugins.exact.logmodel.season_rows import SeasonRows
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError


class Order(NamedTuple):
    """If the order of campaigns `is_open`, the plant's own is only a guess. `least_changeovers` then bounds
    their time in any order, where that is known."""

    is_open: bool = False
    least_changeovers: float | None = None


class BudgetRows:
    """`used` is periods × budgets, and `line_hours` has each line's campaigns without their changeovers.

    What the process's horizon lacks of the recipe's is set aside in every makespan, and a share `margin` of
    every other budget. The rows are `exact` unless a changeover had to be taken at its least.
    """

    def __init__(
        self,
        process: ProcessRows,
        seasons: SeasonRows,
        order: Order,
        margin: float = 0.0,
        precedence: Precedence | None = None,
    ) -> None:
        self._process, self._seasons, self._order, self._margin = process, seasons, order, margin
        self._programme, self._layout = process.programme, process.layout
        layout, settings = self._layout, self._layout.plant.recipe.campaigns
        self.by_period, self.is_exact = time_budgets(layout), not order.is_open
        self.line_hours, self._overlap = process.hours, None
        if process.count and not is_scheduled(layout.plant.recipe):
            campaigns = CampaignRows(process)
            self.line_hours = {
                line: length * layout.products[layout.lines[line]].campaigns
                for line, length in campaigns.length.items()
            }
            self._overlap = OverlapRows(campaigns, order.is_open) if settings.overlap else None
        index = {layout.products[product].name: product for product in process.made}
        campaigns_in_turn = [index[name] for name in layout.plant.sequence if name in index]
        self.used: list[list[Affine]] = []
        self.chains: list[ChainRows] = []
        for period, own in zip(layout.horizons, self.by_period, strict=True):
            sequence = list(filter(set(period.products).__contains__, campaigns_in_turn))
            if runs_in_chains(layout.plant.recipe) and sequence:
                # With no free tank, each product has the line of its own number.
                time = own[0].time / process.horizon
                self.chains.append(
                    ChainRows(process, sequence, self.line_hours, time, order.is_open, precedence)
                )
                finish = self.chains[-1].finish
                self.used.append([self._used_of(one, sequence) if one.stage else finish for one in own])
            else:
                self.used.append([self._used_of(budget, sequence) for budget in own])
        if self.chains:
            self.is_exact = all(rows.is_exact for rows in self.chains)
        for hours in self.with_time_off():
            self._programme.at_most(hours, Affine(1.0))
        self._log_hours: dict[tuple[int | None, int], Affine] = {}

    def with_time_off(self) -> list[Affine]:
        """For every budget, what is used of it and what it lacks of the horizon."""
        horizon, whole = self._process.horizon, self._layout.plant.recipe.horizon
        return [
            used
            + (horizon - budget.time * (1 - self._margin) if budget.stage else whole - budget.time) / horizon
            for own in zip(self.by_period, self.used, strict=True)
            for budget, used in zip(*own, strict=True)
        ]

    def plant_hours(self, period: int) -> list[Affine]:
        """The most of these is the time for which the plant runs."""
        return [total(self.used[period])] if self._layout.plant.recipe.seasons else self.used[period]

    def _lines(self, budget: TimeBudget) -> dict[int, int]:
        """By product that may be made, its line."""
        return {self._layout.lines[line]: line for line in budget.lines if line in self.line_hours}

    def _used_of(self, budget: TimeBudget, sequence: Sequence[int]) -> Affine:
        """`sequence` has the products of all its period's campaigns, in turn."""
        lines = self._lines(budget)
        if self._overlap and not budget.stage:
            return self._overlap.makespan([product for product in sequence if product in lines], lines)
        yearly = {
            p: self._busy(x, budget.stage, budget.changeovers == "one_group")
            if budget.stage
            else self.line_hours[x]
            for p, x in lines.items()
        }
        own = (self._seasons.hours(product, budget.season, hours) for product, hours in yearly.items())
        counted = lines.keys() if budget.changeovers == "each_group" else set[int]()
        return total([*own, self._changeovers(sequence, counted, budget.season)])

    def _busy(self, line: int, stage: str, changes_one: bool) -> Affine:
        """The time for which a line's batches keep a stage busy, perhaps with one group's changeover."""
        process, product = self._process, self._layout.lines[line]
        busy = self._programme.variable(0.0, 1.0)
        for row in map(self._layout.occupancies.__getitem__, occupancies_at(self._layout, line, stage)):
            batches = process.log_batches(row.zone) - math.log(process.horizon)
            logs = [log + batches for log in process.cycle_parts(row)]
            if process.count:  # A campaign has a first batch, however little it makes.
                logs = [
                    self._programme.relaxed(x, process.equipment.dropped(product), -NEGLIGIBLE) for x in logs
                ]
            found = self._layout.products[product]
            if changes_one and (lost := least_changeover(found) * found.campaigns):
                groups = process.equipment.turns(found.name, row.stage) if row.stage else 1
                share = in_logs(equations.cycle_time, Affine(math.log(lost / process.horizon)), groups)
                logs.append(self._programme.relaxed(share, process.equipment.dropped(product), -NEGLIGIBLE))
            self._programme.sum_at_most(logs, busy)
        return busy

    def _changeovers(self, sequence: Sequence[int], counted: Set[int], season: int) -> Affine:
        """Those into some products. Where the product before is in doubt, each is taken at its least."""
        horizon, order = self._process.horizon, self._order
        if order.is_open and order.least_changeovers and counted >= set(sequence):
            return Affine(order.least_changeovers / horizon)
        products, times = self._layout.products, []
        left_out = {product: self._seasons.left_out(product, season) for product in sequence}
        sequence = [own for own in sequence if left_out[own].weights or not left_out[own].constant]
        campaigns = ((products[product], bool(left_out[product].weights)) for product in sequence)
        for product, options in zip(sequence, changeovers_along(campaigns), strict=True):
            if product in counted:
                self.is_exact &= min(options) == max(options)
                found = products[product]
                least = least_changeover(found) * found.cycles if order.is_open else min(options)
                times.append((Affine(1.0) - left_out[product]) * (least / horizon))
        return total(times)

    def log_hours(self, product: int | None, period: int) -> Affine:
        """At least the log of a product's hours in its slowest line; without a product, a period's."""
        if (product, period) in self._log_hours:
            return self._log_hours[product, period]
        layout, programme, process = self._layout, self._programme, self._process
        most = math.log(layout.plant.recipe.horizon)
        self._log_hours[product, period] = log = programme.variable(most - 2 * NEGLIGIBLE, most)
        sums = [{product: line} for line in process.hours if layout.lines[line] == product]
        if product is None and layout.plant.recipe.seasons:
            raise NotCoveredError("a power of the plant's hours over seasons")
        if product is None and (self.chains or layout.plant.recipe.campaigns.mixed):
            raise NotCoveredError("a power of the plant's hours, with products side by side or mixed")
        # Campaigns that overlap may take less than their sum.
        if product is None and not (self._overlap or batches_interleave(layout.plant.recipe)):
            sums = [self._lines(budget) for budget in self.by_period[period] if not budget.stage]
        for lines in sums:
            parts = []
            for index, line in lines.items():
                parts.append(in_logs(equations.production_time, process.made[index], process.pace[line]))
                least = least_changeover(layout.products[index]) * layout.products[index].campaigns
                if least and product is None:
                    dropped = process.equipment.dropped(index)
                    parts.append(programme.relaxed(Affine(math.log(least)), dropped, most - 3 * NEGLIGIBLE))
            programme.sum_at_most([part - log for part in parts])
        return log
