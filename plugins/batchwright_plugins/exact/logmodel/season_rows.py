"""What each season makes of each product, and the hours that this takes.

Every way to supply a season has a *flow*, its share of what is due there. What a season makes and the stock
at its end are sums of flows, and each has a counterpart in hours. The cost of stock is linear in the first,
and the budgets in the second. That the hours are the share times the product's own is not convex, so local
rows state it for the range of hours that a node allows (McCormick's envelope).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from batchwright import Plant, Product
from batchwright.provisional import Supply, mean_stock, supplies
from batchwright_plugins.exact.logmodel.process_rows import ProcessRows
from batchwright_plugins.exact.logmodel.programme import Affine, total
from batchwright_plugins.moves.production_plans import shares_from

_NO_TIME = 1e-6
"""A smaller share, of the horizon or of a campaign, is lost in the solver's tolerance."""


class Amount(NamedTuple):
    """A `share` of a product's year, and the `hours` in which it is made."""

    share: Affine
    hours: Affine


class OpenPlan(NamedTuple):
    """By season: 1 where the product `runs`, what is `made`, and the `stock` at the end."""

    hours: Affine
    log_hours: Affine
    flows: dict[Supply, Affine]
    runs: list[Affine]
    made: list[Amount]
    stock: list[Amount]


class SeasonRows:
    """`choose` gives an expression that is 1 where a product is made in a season, and else 0.

    Without it, and for a product that does not keep, the production is the plant's own. The others are
    `open`. Products are numbered as in the layout.
    """

    def __init__(self, process: ProcessRows, choose: Callable[[Product, int], Affine] | None = None) -> None:
        self._process, self._layout, self._programme = process, process.layout, process.programme
        self.open: dict[int, OpenPlan] = {}
        for line in process.hours:
            product = self._layout.products[index := self._layout.lines[line]]
            if choose and any(supply.early for supply in supplies(product)):
                self.open[index] = self._plan(product, line, choose)

    def _plan(self, product: Product, line: int, choose: Callable[[Product, int], Affine]) -> OpenPlan:
        programme, count, hours = self._programme, len(product.seasonal), self._process.hours[line]
        flows = {supply: programme.variable(0.0, 1.0) for supply in supplies(product)}
        plan = OpenPlan(hours, self._process.log_hours[line], flows, [], [], [])
        takes_time = product.changeover or any(own.changeovers for own in self._layout.products)
        for season, due in enumerate(product.seasonal):
            made = [way for way in plan.flows if way.made == season]
            held = [way for way in plan.flows if (season - way.made) % count < way.early]
            plan.runs.append(choose(product, season) if made and takes_time else Affine(float(bool(made))))
            plan.made.append(self._amount(plan, made))
            plan.stock.append(self._amount(plan, held))
            programme.seldom_binding += [plan.flows[way] - plan.runs[-1] for way in made if takes_time]
            programme.equalities += [
                total(x for way, x in plan.flows.items() if way.due == season) - 1.0
            ] * bool(due)
        for season, due in enumerate(product.seasonal):
            gained = plan.stock[season].hours - plan.stock[season - 1].hours
            programme.equalities.append(plan.made[season].hours - gained - hours * due)
        return plan

    def _amount(self, plan: OpenPlan, ways: Sequence[Supply]) -> Amount:
        programme, most = self._programme, sum({way.due: way.share for way in ways}.values())
        share = programme.define(total(plan.flows[way] * way.share for way in ways), 0.0, most)
        own = Amount(share, programme.variable(0.0, most))
        # The amount, and the rest of the most that it could be.
        for part, hours in (own, (Affine(most) - share, plan.hours * most - own.hours)):
            programme.locally([plan.hours], lambda ends, part=part, hours=hours: part * ends[0] - hours)
            programme.locally([plan.hours], lambda ends, part=part, hours=hours: hours - part * ends[1])
        return own

    def _shares(self, product: int) -> Sequence[float]:
        return self._layout.plant.production[self._layout.products[product].name]

    def hours(self, product: int, season: int, of_year: Affine) -> Affine:
        if product in self.open:
            return self.open[product].made[season].hours
        return of_year * self._shares(product)[season]

    def left_out(self, product: int, season: int) -> Affine:
        """1 where the season has no campaign of the product."""
        if product in self.open:
            return Affine(1.0) - self.open[product].runs[season]
        return self._process.equipment.dropped(product) if self._shares(product)[season] else Affine(1.0)

    def stock(self, product: int) -> Affine:
        """The mean over the year."""
        found = self._layout.products[product]
        if product in self.open:
            return total(own.share for own in self.open[product].stock) * (found.demand / len(found.seasonal))
        return Affine(found.demand * mean_stock(found, self._shares(product)))

    def stock_left_out(self, product: int, point: Sequence[float]) -> float:
        """How much more there is where a point's hours are spent than where its flows say."""
        plan, demand = self.open[product], self._layout.products[product].demand
        if (hours := plan.hours.at(point)) < _NO_TIME:
            return 0.0
        return (
            sum(own.hours.at(point) / hours - own.share.at(point) for own in plan.stock)
            * demand
            / len(plan.stock)
        )

    def at(self, plant: Plant, point: Sequence[float]) -> Plant:
        """With a point's flows. Their seasons can be kept, though their hours may lie otherwise."""
        shares = {}
        for index, plan in self.open.items():
            # The solver's rounding must not cost a changeover.
            flows = {
                way: x.at(point) * (plan.runs[way.made].at(point) > _NO_TIME) for way, x in plan.flows.items()
            }
            shares[self._layout.products[index].name] = shares_from(self._layout.products[index], flows)
        return plant.with_production(shares)
