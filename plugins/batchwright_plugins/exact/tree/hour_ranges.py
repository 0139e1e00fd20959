"""The range of each product's hours, where its seasons are open. The narrower it is, the truer its stock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.programme import Affine, Ends, Intervals


class _Zone(NamedTuple):
    """In logarithms: its batch, what limits that, and sums that are at most its product's hours."""

    batch: int
    rooms: list[Affine]
    sums: list[list[Affine]]


class HourRanges:
    def __init__(self, hull: Hull) -> None:
        self._process, plans = hull.process, hull.model.seasons.open
        self.variables = [plan.hours.variable for plan in plans.values()]
        zones = hull.layout.zones
        self._zones = [
            [self._zone(z, own) for z in hull.process.rows if zones[z].product == own] for own in plans
        ]
        self._known: dict[tuple[Ends, ...], list[float]] = {}

    def _zone(self, zone: int, product: int) -> _Zone:
        process, batch = self._process, self._process.batch[zone]
        load = process.made[product] - math.log(process.horizon) - batch
        rooms = list(map(process.room, process.layout.zones[zone].tasks))
        return _Zone(
            batch.variable, rooms, [[log + load for log in logs] for logs in process.cycle_logs(zone)]
        )

    def narrow(self, node: Intervals, equipment: Sequence[int], ranges: Sequence[Ends]) -> None:
        """To a node's own ranges, and to what the quickest `equipment` left there takes."""
        key = tuple((node.lower[variable], node.upper[variable]) for variable in equipment)
        if key not in self._known:
            self._known[key] = [max(_fewest(zone, node) for zone in zones) for zones in self._zones]
        for variable, fewest, (least, most) in zip(self.variables, self._known[key], ranges, strict=True):
            node.lower[variable], node.upper[variable] = min(max(fewest, least), most), most


def _fewest(zone: _Zone, node: Intervals) -> float:
    node.upper[zone.batch] = min(node.upper[zone.batch], *map(node.most, zone.rooms))
    return max(sum(math.exp(node.least(log)) for log in logs) for logs in zone.sums)
