"""Rows on the hours of a product that may fall short, which are linear in the amount made.

In logarithms, a mix of all and nothing takes almost no time. These rows charge it its share s of the hours. A
busy unit and the vessel that limits the batch give a pace, whose tangent is a sum over stages of some φ for
each column. With weights w on a stage's columns, and for any θ,

    s · Σ w·φ  ≥  s·θ − Σ w·max(θ − φ, 0)

So the product may have the best of each stage's mix, but no more of it than there is. Where optional tanks
part the unit from the vessel, their weight comes off s.

A part of the pace that depends on one stage alone needs no tangent: it is itself the φ, as in
`capacity_rows`. That also holds a product that is made in full to more than the logarithms do.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.best_share import USED, BestShare, best_of
from batchwright_plugins.exact.cuts.cuts import Found, Sums, dense, worst_of_each
from batchwright_plugins.exact.logmodel.hull import Choice, Hull
from batchwright_plugins.exact.logmodel.programme import Affine, condensed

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
        self._hull, layout, self._best_share = hull, hull.model.layout, BestShare(hull)
        owner = {product: at for at, product in enumerate(hull.model.amounts)}
        zones = {
            z: at
            for at, z in enumerate(z for z in hull.model.process.rows if layout.zones[z].product in owner)
        }
        self._paces = [pace for zone in zones for pace in _paces(hull, zone)]
        visits = [(task, layout.visits[task]) for zone in zones for task in layout.zones[zone].tasks]
        self._rooms = [(visit.zone, hull.model.process.room(task)) for task, visit in visits]

        section = {z: (layout.zones[z].product, hull.programme.least(hull.tanks_before[z])) for z in zones}
        rooms_in: dict[tuple[int, float], list[int]] = {}
        for at, (zone, _) in enumerate(self._rooms):
            rooms_in.setdefault(section[zone], []).append(at)
        pairs = [(p, r) for p, pace in enumerate(self._paces) for r in rooms_in[section[pace.zone]]]
        self._pace, self._room = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        # Units that give a product its room are not also its groups: by pair, the variable of those groups.
        self._groups = np.full(len(pairs), -1)
        # Where a vessel is paired with itself in one load, its purchase's number, and the log size factor.
        self._purchase, factors = np.full(len(pairs), -1), np.zeros(len(pairs))
        for at, (p, r) in enumerate(pairs):
            visit, stage = visits[r][1], self._paces[p].stage
            if stage != visit.step.stage:
                continue
            if stage in hull.model.variant.regrouped:
                self._groups[at] = next(iter(hull.model.turns(visit.product, stage).weights), -1)
            if visit.step.loads.max == 1:
                self._purchase[at] = [*hull.model.purchases].index(stage)
                factors[at] = math.log(visit.step.size_factor)

        self._pace_zone = np.array([zones[pace.zone] for pace in self._paces], dtype=np.intp)
        self._room_zone = np.array([zones[zone] for zone, _ in self._rooms], dtype=np.intp)
        own = [layout.zones[zone] for zone in zones]
        self._owner = np.array([owner[zone.product] for zone in own])
        self._hours = np.array([hull.model.process.hours[zone.line].variable for zone in own])
        self._load = np.array(
            [layout.products[zone.product].demand / hull.model.process.horizon for zone in own]
        )
        self._sums, self._room_rows = Sums([p.logs for p in self._paces]), dense([r for _, r in self._rooms])
        batches = np.array([hull.model.process.batch[pace.zone].variable for pace in self._paces])
        self._slopes = np.einsum("rtv,rv->rt", self._sums.weights, self._sums.variables == batches[:, None])
        # The (pair, term) of their fixed times, each of which gives the pace t·S ÷ capacity.
        self._fixed = ((self._purchase >= 0)[:, None] & (self._slopes[self._pace] == -1)).nonzero()
        self._fixed_log = (self._sums.constants[self._pace] + factors[:, None])[self._fixed]
        self.size = self._sums.weights.size + self._slopes[self._pace].size
        self._splits: dict[int, tuple[dict[Choice, Floats], list[int]]] = {}
        self._tanks_before = dense([hull.tanks_before[zone] for zone in zones])
        self._shares = dense([hull.shares[layout.products[product].name] for product in owner])

    def violated_by(self, point: Floats, tolerance: float) -> Found:
        shares = self._shares.at(point)
        (best, capacities), rows = self._best_share.seen(point, shares), self._room_rows
        p, r, fixed = self._pace, self._room, self._fixed[0]
        rooms = (rows.weights * best[self._owner[self._room_zone, None], rows.variables]).sum(axis=1)
        logs = self._sums.logs(best[self._owner[self._pace_zone, None], self._sums.variables])
        zone = self._pace_zone[p]
        owner, before = self._owner[zone], self._tanks_before.at(point)
        logs = logs[p] + self._slopes[p] * (rooms - rows.limits)[r, None]
        logs += np.where(self._groups < 0, 0.0, best[owner, self._groups])[:, None]
        logs[self._fixed] = self._fixed_log - capacities[owner[fixed], self._purchase[fixed]]
        values = np.exp(logs.clip(-700, 200))
        made = shares[owner] - np.abs(before[zone] - before[self._room_zone[r]])
        enough = point[self._hours[zone]] * (1 + _VIOLATION) + _LEAST_HOURS
        excess = made * values.sum(axis=1) * self._load[zone] - enough
        may_tell = (made > USED) & ((shares[owner] < 1 - USED) | (self._purchase >= 0))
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
        (room_zone, room), batch = self._rooms[self._room[pair]], hull.model.process.batch[pace.zone].variable
        product = hull.model.layout.products[hull.model.layout.zones[pace.zone].product]
        first, last = sorted((pace.zone, room_zone))
        made = hull.shares[product.name] - (hull.tanks_before[last] - hull.tanks_before[first])
        load = math.log(product.demand / hull.model.process.horizon)
        alone, others = self._split(pair, load)
        best = best_of(alone, share, point)
        hours = made * best.level + best.gains
        log = condensed([pace.logs[at] for at in others], values[others].tolist())
        if not others or log.weights.get(batch, 0.0) > 0:  # Then a batch that fills the room is not the best.
            return hours
        constant, parts = self._by_column(log.replacing(batch, room))
        best = best_of(parts, share, point)
        level = best.level + constant + load
        touching = min(level - best.gained, math.log(_MOST_HOURS))
        return hours + (made * (1 + level - touching) + best.gains) * math.exp(touching)

    def _split(self, pair: int, load: float) -> tuple[dict[Choice, Floats], list[int]]:
        """By purchase, the hours of the pair's terms that depend on it alone; and the other terms' places."""
        if pair not in self._splits:
            pace, (room_zone, room) = self._paces[self._pace[pair]], self._rooms[self._room[pair]]
            batch, alone, others = (
                self._hull.model.process.batch[pace.zone].variable,
                dict[Choice, Floats](),
                [],
            )
            for at, log in enumerate(pace.logs):
                constant, parts = self._by_column(log.replacing(batch, room))
                if len(parts) == 1 and room_zone == pace.zone and log.weights.get(batch, 0.0) <= 0:
                    ((choice, logs),) = parts.items()
                    alone[choice] = alone.get(choice, 0.0) + choice.exponentials(constant + load + logs)
                else:
                    others.append(at)
            self._splits[pair] = alone, others
        return self._splits[pair]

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
    for row, logs in zip(hull.model.process.rows[zone], hull.model.process.cycle_logs(zone), strict=True):
        ways = itertools.product(
            *(_without_maxima(hull, log - hull.model.process.batch[zone]) for log in logs)
        )
        for way in itertools.islice(ways, _MOST_ALTERNATIVES) if logs else ():
            yield _Pace(zone, row.stage, list(way))


def _without_maxima(hull: Hull, log: Affine) -> list[Affine]:
    """The expression with each pump in turn in place of the slowest."""
    for variable in log.weights:
        if variable in hull.model.process.slowest_of:
            paces = hull.model.process.slowest_of[variable]
            return [way for pace in paces for way in _without_maxima(hull, log.replacing(variable, pace))]
    return [log]
