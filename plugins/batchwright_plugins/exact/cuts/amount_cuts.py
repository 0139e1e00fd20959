"""Rows on the hours of a product that may fall short, which are linear in the amount made.

In logarithms, a mix of all and nothing takes almost no time. These rows charge it its share s of the hours. A
busy unit and the vessel that limits the batch give a pace, whose tangent is a sum over stages of some φ for
each column. With weights w on a stage's columns, and for any θ,

    s · Σ w·φ  ≥  s·θ − Σ w·max(θ − φ, 0)

So the product may have the best of each stage's mix, but no more of it than there is. Where optional tanks
part the unit from the vessel, their weight comes off s.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.best_share import USED, BestShare, best_of
from batchwright_plugins.exact.cuts.separator import Found, Sums, dense, worst_of_each
from batchwright_plugins.exact.logmodel.hull import Choice, Hull
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, condensed

_VIOLATION, _LEAST_HOURS = 5e-3, 5e-6
"""A row must add this share of a product's hours, and of the horizon. Smaller gains do not pay for it."""
_MOST_HOURS = 1e4
"""In horizons. A steeper tangent would cost the solver its precision."""
_MOST_ALTERNATIVES = 8
"""Of the pumps that may be the slowest before and after one vessel. Leaving some out only weakens a bound."""


class _Pace(NamedTuple):
    """A product's pace is at least the sum of the exponentials of `logs`, which hold the zone's batch."""

    zone: int
    stage: str | None
    logs: list[Affine]


class AmountCuts:
    """A *pair* is a pace, and the room of a vessel that no tank need part from it. A product's slowest pair
    is found in arrays, and only its row is written out."""

    def __init__(self, hull: Hull) -> None:
        self._hull, layout, self._best_share = hull, hull.layout, BestShare(hull)
        owner = {product: at for at, product in enumerate(hull.model.amounts)}
        zones = {
            z: at for at, z in enumerate(z for z in hull.process.rows if layout.zones[z].product in owner)
        }
        self._paces = [pace for zone in zones for pace in _paces(hull, zone)]
        visits = [(task, layout.visits[task]) for zone in zones for task in layout.zones[zone].tasks]
        self._rooms = [(visit.zone, hull.process.room(task)) for task, visit in visits]

        section = {z: (layout.zones[z].product, hull.programme.least(hull.tanks_before[z])) for z in zones}
        rooms_in: dict[tuple[int, float], list[int]] = {}
        for at, (zone, _) in enumerate(self._rooms):
            rooms_in.setdefault(section[zone], []).append(at)
        pairs = [(p, r) for p, pace in enumerate(self._paces) for r in rooms_in[section[pace.zone]]]
        self._pace, self._room = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        # Units that give a product its room are not also its groups: by pair, the variable of those groups.
        self._groups = np.full(len(pairs), -1)
        for at, (p, r) in enumerate(pairs):
            visit, stage = visits[r][1], self._paces[p].stage
            if stage == visit.step.stage and stage in hull.model.variant.regrouped:
                self._groups[at] = next(iter(hull.model.turns(visit.product, stage).weights), -1)

        self._pace_zone = np.array([zones[pace.zone] for pace in self._paces], dtype=np.intp)
        self._room_zone = np.array([zones[zone] for zone, _ in self._rooms], dtype=np.intp)
        own = [layout.zones[zone] for zone in zones]
        self._owner = np.array([owner[zone.product] for zone in own])
        self._hours = np.array([hull.process.hours[zone.line].variable for zone in own])
        self._load = np.array([layout.products[zone.product].demand / hull.process.horizon for zone in own])
        self._sums, self._room_rows = Sums([p.logs for p in self._paces]), dense([r for _, r in self._rooms])
        batches = np.array([hull.process.batch[pace.zone].variable for pace in self._paces])
        self._slopes = np.einsum("rtv,rv->rt", self._sums.weights, self._sums.variables == batches[:, None])
        self.size = self._sums.weights.size + self._slopes[self._pace].size
        self._tanks_before = dense([hull.tanks_before[zone] for zone in zones])
        self._shares = dense([hull.shares[layout.products[product].name] for product in owner])

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        shares = self._shares.at(point)
        best, rows = self._best_share.seen(point, shares), self._room_rows
        p, r = self._pace, self._room
        rooms = (rows.weights * best[self._owner[self._room_zone, None], rows.variables]).sum(axis=1)
        logs = self._sums.logs(best[self._owner[self._pace_zone, None], self._sums.variables])
        zone = self._pace_zone[p]
        owner, before = self._owner[zone], self._tanks_before.at(point)
        logs = logs[p] + self._slopes[p] * (rooms - rows.limits)[r, None]
        logs += np.where(self._groups < 0, 0.0, best[owner, self._groups])[:, None]
        values = np.exp(logs.clip(-700, 200))
        made = shares[owner] - np.abs(before[zone] - before[self._room_zone[r]])
        enough = point[self._hours[zone]] * (1 + _VIOLATION) + _LEAST_HOURS
        excess = made * values.sum(axis=1) * self._load[zone] - enough
        may_tell = (made > USED) & (shares[owner] < 1 - USED)
        pairs = worst_of_each(self._hours[zone], np.where(may_tell, excess, 0.0))

        cuts, at_point = [], point.tolist()
        for pair in pairs.tolist():
            hours = self._least_hours(pair, values[pair], made[pair], point)
            if hours.at(at_point) > enough[pair]:
                cuts.append(hours - Affine(0.0, {int(self._hours[zone[pair]]): 1.0}))
        return Found([dense(cuts)] if cuts else [])

    def _least_hours(self, pair: int, values: Floats, share: float, point: Floats) -> Affine:
        """The pair's row, tangent where its pace has these terms."""
        hull, pace = self._hull, self._paces[self._pace[pair]]
        (room_zone, room), batch = self._rooms[self._room[pair]], hull.process.batch[pace.zone].variable
        product = hull.layout.products[hull.layout.zones[pace.zone].product]
        first, last = sorted((pace.zone, room_zone))
        made = hull.shares[product.name] - (hull.tanks_before[last] - hull.tanks_before[first])
        log = condensed(pace.logs, values[: len(pace.logs)].tolist())
        if log.weights.get(batch, 0.0) > 0:  # Then a batch that fills the room is not the best.
            return ZERO
        constant, parts = self._by_column(log.replacing(batch, room))
        best = best_of(parts, share, point)
        level = best.level + constant + math.log(product.demand / hull.process.horizon)
        touching = min(level - best.gained, math.log(_MOST_HOURS))
        return (made * (1 + level - touching) + best.gains) * math.exp(touching)

    def _by_column(self, log: Affine) -> tuple[float, dict[Choice, Floats]]:
        """A constant and each purchase's φ, whose sum is at most `log`."""
        hull, constant = self._hull, log.constant
        parts: dict[Choice, Floats] = {}
        for variable, weight in log.weights.items():
            if variable in hull.means:
                choice, values = hull.means[variable]
                parts[choice] = parts.get(choice, 0.0) + weight * values
            else:
                constant += hull.programme.least(Affine(0.0, {variable: weight}))
        # A product's grouping is at best the best that the units bought allow.
        for own in [choice for choice in parts if choice.product]:
            bought, values = hull.choice_of_groups["", own.stage], parts.pop(own)
            fits = own.features["in_phase"] * own.features["groups"] <= bought.features["in_phase"][:, None]
            parts[bought] = parts.get(bought, 0.0) + np.where(fits, values, values.max()).min(axis=1)
        return constant, parts


def _paces(hull: Hull, zone: int) -> Iterator[_Pace]:
    for row, logs in zip(hull.process.rows[zone], hull.process.cycle_logs(zone), strict=True):
        ways = itertools.product(*(_without_maxima(hull, log - hull.process.batch[zone]) for log in logs))
        for way in itertools.islice(ways, _MOST_ALTERNATIVES) if logs else ():
            yield _Pace(zone, row.stage, list(way))


def _without_maxima(hull: Hull, log: Affine) -> list[Affine]:
    """The expression with each pump in turn in place of the slowest."""
    for variable in log.weights:
        if variable in hull.process.slowest_of:
            paces = hull.process.slowest_of[variable]
            return [way for pace in paces for way in _without_maxima(hull, log.replacing(variable, pace))]
    return [log]
