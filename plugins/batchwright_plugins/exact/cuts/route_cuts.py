"""All the rows that are found along the products' routes, from one reading of a point."""

from collections import Counter
from typing import Protocol

from batchwright import Floats
from batchwright_plugins.exact.cuts.cycle_cuts import CycleCuts
from batchwright_plugins.exact.cuts.least_batches import LeastBatches
from batchwright_plugins.exact.cuts.levels import Levels, Reading
from batchwright_plugins.exact.cuts.pair_cuts import PairCuts
from batchwright_plugins.exact.cuts.parts import Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.cuts.separator import Found
from batchwright_plugins.exact.cuts.tank_cuts import TankCuts, is_fraction
from batchwright_plugins.exact.cuts.zone_cuts import ZoneCuts
from batchwright_plugins.exact.logmodel.hull import Hull

_MOST_PAIRS = 1_000_000
"""Of steps in one route, over all routes. The levels for the hours then take about 100 MB."""


def has_route_cuts(hull: Hull) -> bool:
    if hull.model.variant.pools:
        return False  # They go by the columns of every stage along a route, and a stand-in has none.
    return bool(hull.model.variant.gates) or _cuts_without_tanks(hull)


def _cuts_without_tanks(hull: Hull) -> bool:
    """Whether any of the rows can be violated once the tanks are decided, and pays to be looked for."""
    return not hull.process.has_batches or _cuts_hours(hull)


def _cuts_hours(hull: Hull) -> bool:
    """Those rows need one pace along a route, and know only fixed times and products made in full.

    Where products have their own groupings, they save many nodes but no time. Where seasons are open, the
    hours that they add would pay for unequal paces.
    """
    layout = hull.layout
    if len(layout.sides) > 1 or layout.times_vary or hull.model.variant.regrouped or hull.model.seasons.open:
        return False
    pairs = sum(steps**2 for steps in Counter(visit.product for visit in layout.visits).values())
    return pairs <= _MOST_PAIRS and (
        bool(layout.crossings) or 2 * len(hull.model.amounts) <= len(layout.products)
    )


class _AlongRoutes(Protocol):
    def write(self, draft: Draft, values: Floats, reading: Reading) -> None:
        """The rows that the parts' `values` violate. The `reading` is that of the cycles' levels."""


class RouteCuts:
    def __init__(self, hull: Hull) -> None:
        routes, has_gates, has_batches = (
            Routes(hull),
            bool(hull.model.variant.gates),
            hull.process.has_batches,
        )
        self._parts, self._always = routes.parts, _cuts_without_tanks(hull)
        self._gates = sorted(
            {routes.parts.number(hull.model.steps.absent(own.visit)) for own in hull.layout.crossings}
        )
        # A vessel that is alone between two tanks has nothing to mix with.
        shares_zones = has_gates or sum(map(len, routes.steps)) > len(routes.places)
        self._levels = (
            Levels(routes, lambda step: step.time, "groups") if shares_zones or has_batches else None
        )
        self._least = None if has_batches else LeastBatches(hull, routes, self._levels)
        self._cuts: list[_AlongRoutes] = []
        self.size = self._levels.size if self._levels else 0
        if self._levels and has_batches:
            self._cuts.append(CycleCuts(hull, routes, self._levels))
        if self._levels and has_gates:
            self._cuts.append(TankCuts(hull, routes, self._levels))
        if self._levels and shares_zones and routes.steps and _cuts_hours(hull):
            # Pairs of vessels add to what whole zones say only where a route has several zones.
            pairs, zones = [PairCuts(routes)] if hull.layout.crossings else [], ZoneCuts(routes, self._levels)
            self._cuts += [*pairs, zones]
            self.size += zones.size + sum(each.size for each in pairs)

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        values, draft = self._parts.at(point), Draft(self._parts)
        if not (self._always or is_fraction(values[self._gates]).any()):
            return Found([])
        reading = self._levels.read(values) if self._levels else None
        if self._least:
            self._least.write(draft, values, reading, tolerance)
        are_needed = bool(draft.count)
        if reading:
            for cuts in self._cuts:
                cuts.write(draft, values, reading)
        return Found([draft.rows()] if draft.count else [], are_needed)
