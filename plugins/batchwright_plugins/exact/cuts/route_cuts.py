"""All the rows that are found along the products' routes, from one reading of a point."""

from collections import Counter

from batchwright import Floats
from batchwright_plugins.exact.cuts.cuts import Found
from batchwright_plugins.exact.cuts.cycle_cuts import CycleCuts
from batchwright_plugins.exact.cuts.hours_cuts import HoursCuts
from batchwright_plugins.exact.cuts.least_batches import LeastBatches
from batchwright_plugins.exact.cuts.levels import Levels
from batchwright_plugins.exact.cuts.parts import Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.cuts.tank_cuts import TankCuts
from batchwright_plugins.exact.cuts.zone_cuts import ZoneCuts
from batchwright_plugins.exact.logmodel.hull import Hull

_MOST_PAIRS = 1_000_000
"""Of steps in one route, over all routes. The levels for the hours then take about 100 MB."""


def has_route_cuts(hull: Hull) -> bool:
    return (
        bool(hull.model.variant.gates)
        or not hull.model.process.has_batches
        or _cuts_groupings(hull)
        or _cuts_hours(hull)
    )


def _cuts_groupings(hull: Hull) -> bool:
    """Whether the least cycles also pay without tanks, against products that mix their groupings.

    They know only the fixed part of each time, and elsewhere slow the solves by more than they gain.
    """
    return bool(hull.model.variant.regrouped) and not hull.model.layout.times_vary


def _cuts_hours(hull: Hull) -> bool:
    """Those rows need one pace along a route, and know only fixed times and products made in full.

    Where products have their own groupings, they save many nodes but no time.
    """
    layout = hull.model.layout
    if len(layout.sides) > 1 or layout.times_vary or hull.model.variant.regrouped:
        return False
    pairs = sum(steps**2 for steps in Counter(visit.product for visit in layout.visits).values())
    return pairs <= _MOST_PAIRS and (
        bool(layout.crossings) or 2 * len(hull.model.amounts) <= len(layout.products)
    )


class RouteCuts:
    def __init__(self, hull: Hull) -> None:
        routes, variant = Routes(hull), hull.model.variant
        self._parts, self._cuts_groupings = routes.parts, _cuts_groupings(hull)
        # A vessel that is alone between two tanks has nothing to mix with.
        shares_zones = bool(variant.gates) or sum(map(len, routes.steps)) > len(routes.places)
        has_levels = shares_zones or hull.model.process.has_batches
        self._levels = Levels(routes, lambda step: step.time, "groups") if has_levels else None
        self._tanks = TankCuts(hull, routes, self._levels) if self._levels and variant.gates else None
        self._least = None if hull.model.process.has_batches else LeastBatches(hull, routes, self._levels)
        cuts_hours = routes.steps and shares_zones and _cuts_hours(hull)
        # Pairs of vessels add to what whole zones say only where a route has several zones.
        self._hours = HoursCuts(routes) if cuts_hours and hull.model.layout.crossings else None
        self._zones = ZoneCuts(routes, self._levels) if cuts_hours and self._levels else None
        self._cycles = (
            CycleCuts(hull, routes, self._levels) if self._levels and hull.model.process.has_batches else None
        )
        self.size = sum(each.size for each in (self._levels, self._hours, self._zones) if each)

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        values, draft = self._parts.at(point), Draft(self._parts)
        mixes_tanks = self._tanks is not None and self._tanks.are_mixed(values)
        if not (self._least or mixes_tanks or self._cuts_groupings or self._zones):
            return Found([])
        reading = self._levels.read(values) if self._levels else None
        if self._least:
            self._least.write(draft, values, reading, tolerance)
        needed = draft.count
        if reading and self._cycles:
            self._cycles.write(draft, values, reading)
        if reading and self._tanks and mixes_tanks:
            self._tanks.write(draft, values, reading)
        if self._hours:
            self._hours.write(draft, values)
        if reading and self._zones:
            self._zones.write(draft, values, reading)
        return Found([draft.rows()] if draft.count else [], bool(needed))
