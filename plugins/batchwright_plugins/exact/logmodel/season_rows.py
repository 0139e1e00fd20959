"""What each season makes of each product, and the hours that this takes.

Every way to supply a season has a *flow*, its share of what is due, and the same share of the product's
hours. Stock is linear in the flows, and the budgets in their hours. That the hours are the flow times the
product's is not convex, so local rows state it for the range of hours that a node allows (McCormick's
envelope, with the sums of both kept exact).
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


class Flow(NamedTuple):
    share: Affine
    hours: Affine


class SeasonRows:
    """`choose` gives an expression that is 1 where a product is made in a season, and else 0.

    Without it the production is the plant's own. Products are numbered as in the layout.
    """

    def __init__(self, process: ProcessRows, choose: Callable[[Product, int], Affine] | None = None) -> None:
        self._process, self._layout, self._programme = process, process.layout, process.programme
        self.flows: dict[int, dict[Supply, Flow]] = {}
        self.yearly_hours: dict[int, Affine] = {}
        self._stocks: dict[int, Flow] = {}
        self._made: dict[tuple[int, int], Affine] = {}
        for line, hours in process.hours.items() if choose else ():
            assert choose is not None
            self._add(self._layout.lines[line], hours, choose)

    def _add(self, index: int, hours: Affine, choose: Callable[[Product, int], Affine]) -> None:
        programme, product = self._programme, self._layout.products[index]
        if not any(supply.early for supply in supplies(product)):
            return
        self.yearly_hours[index] = hours
        flows = self.flows[index] = {
            supply: Flow(programme.variable(0.0, 1.0), programme.variable(0.0, 1.0))
            for supply in supplies(product)
        }
        for due in sorted({supply.due for supply in flows}):
            own = [flow for supply, flow in flows.items() if supply.due == due]
            programme.equalities += [total(x.share for x in own) - 1.0, total(x.hours for x in own) - hours]
        for flow in flows.values():
            programme.locally([hours], lambda ends, flow=flow: flow.share * ends[0] - flow.hours)
            programme.locally([hours], lambda ends, flow=flow: flow.hours - flow.share * ends[1])
        held = [
            (x, way.share * way.early * product.demand / len(product.seasonal)) for way, x in flows.items()
        ]
        self._stocks[index] = Flow(
            total(x.share * by for x, by in held), total(x.hours * by for x, by in held)
        )
        takes_time = product.changeover or any(own.changeovers for own in self._layout.products)
        for season in range(len(product.seasonal)):
            own = [flow for supply, flow in flows.items() if supply.made == season]
            made = choose(product, season) if own and takes_time else Affine(float(bool(own)))
            self._made[index, season] = made
            programme.seldom_binding += [flow.share - made for flow in own if takes_time]

    def _shares(self, product: int) -> Sequence[float]:
        return self._layout.plant.production[self._layout.products[product].name]

    def hours(self, product: int, season: int, of_year: Affine) -> Affine:
        if product not in self.flows:
            return of_year * self._shares(product)[season]
        return total(x.hours * way.share for way, x in self.flows[product].items() if way.made == season)

    def left_out(self, product: int, season: int) -> Affine:
        """1 where the season has no campaign of the product."""
        if product in self.flows:
            return Affine(1.0) - self._made[product, season]
        return self._process.equipment.dropped(product) if self._shares(product)[season] else Affine(1.0)

    def stock(self, product: int) -> Affine:
        """The mean over the year."""
        found = self._layout.products[product]
        if product in self.flows:
            return self._stocks[product].share
        return Affine(found.demand * mean_stock(found, self._shares(product)))

    def stock_left_out(self, product: int, point: Sequence[float]) -> float:
        """How much more there is where a point's hours are spent than where its flows say."""
        stock, hours = self._stocks[product], self.yearly_hours[product].at(point)
        return stock.hours.at(point) / hours - stock.share.at(point) if hours > _NO_TIME else 0.0

    def at(self, plant: Plant, point: Sequence[float]) -> Plant:
        """With each product made as its hours are spent, so that the seasons' budgets hold."""
        shares = {}
        for index, flows in self.flows.items():
            product, takes_time = self._layout.products[index], self.yearly_hours[index].at(point) > _NO_TIME
            own = {way: (flow.hours if takes_time else flow.share).at(point) for way, flow in flows.items()}
            # The solver's rounding must not cost a changeover.
            own = {
                way: flow * (self._made[index, way.made].at(point) > _NO_TIME) for way, flow in own.items()
            }
            shares[product.name] = shares_from(product, own)
        return plant.with_production(shares)
