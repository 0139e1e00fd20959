"""Rows that make a fraction y of an optional tank gain and cost about y times what a whole one would.

The gain is held down by the least cycles of `cycle_levels`. The cost is held up by the size that the tank
needs where it is built: log size ≥ log S + log cycle − log pace, on either side. A mix could hide a slow pace
in the designs with the tank and a quick one in the rest, but not from the hours, which are convex in it. With
δ the log pace less its value at the point, and D = hours ÷ their value there − 1 − δ,

    built · δ  ≤  y·δ + β·D + built · κ(1 − y) + (1 − built) · κ(−y),    κ(g) = (β + g)·log(1 + g/β) − g

for any β > y, because κ(g) is the greatest value of g·δ − β·(exp δ − 1 − δ).
"""

import math

import numpy as np

from batchwright import Budget, Floats
from batchwright_plugins.bounds.cuts import Rows, worst_of_each
from batchwright_plugins.bounds.cycle_levels import CycleLevels, Reading
from batchwright_plugins.bounds.family import Variant
from batchwright_plugins.bounds.hull import Hull
from batchwright_plugins.bounds.programme import Affine

_WHOLE = 1e-4
_VIOLATION = 0.02
"""In the logarithm of a cycle or a size. These rows only tighten, and smaller gains do not pay for them."""
_MOST_CYCLES, _MOST_FOR_A_TANK = 100, 2
"""Rows in one round. More of them slow the solves by more than they save in rounds."""
_LEAST_SPREAD = 0.01
"""D is taken as at least this in choosing β, since the tangents to the hours are hardly more exact."""
_LEAST_BETA = 1.05
"""Safely above any y."""
_LOG_HOURS = (-9.0, 1.0)
"""The shares of the horizon about which a row is taken, so that its weights stay moderate."""


def cuts_groupings(variant: Variant) -> bool:
    """Whether the least cycles also pay without tanks, against products that mix their groupings.

    They know only the fixed part of each time, and elsewhere slow the solves by more than they gain.
    """
    layout = variant.layout
    return bool(variant.regrouped) and not (
        layout.subtrains or any(v.step.time.factor for v in layout.visits)
    )


class TankCuts:
    """Arrays of crossings are crossings × their two sides, or × 1."""

    def __init__(self, hull: Hull) -> None:
        self._levels = levels = CycleLevels(hull)
        self._cuts_groupings = cuts_groupings(hull.variant)
        layout, places = hull.layout, levels.places
        self._stage, self._route = np.array(list(places.values()), dtype=np.intp).reshape(-1, 2).T
        cycles = [(hull.batch[z].variable, hull.pace[layout.zones[z].line].variable) for z in places]
        self._cycle = np.array(cycles, dtype=np.int32).reshape(-1, 2)
        self._gates = sorted({levels.part(hull.absent(crossing.visit)) for crossing in layout.crossings})
        zone_at, numbers, logs = {zone: at for at, zone in enumerate(places)}, [], []
        for crossing in layout.crossings:
            tank, sides = hull.purchases.get(crossing.tank.name), (crossing.zone, crossing.zone + 1)
            product, rule = layout.zones[crossing.zone].product, crossing.tank.rule
            if not (tank and tank.off.weights and tank.size.weights and set(sides) <= places.keys()):
                continue
            is_always_used = product not in hull.amounts and not hull.variant.moves_about(crossing.tank)
            if rule in ("sum", "largest") and is_always_used:
                # The column of a tank not built has the largest size.
                size = tank.size - tank.off * hull.programme.most(tank.size)
                hours = (hull.hours[layout.zones[zone].line].variable for zone in sides)
                parts = levels.part(Affine(1.0) - tank.off), levels.part(size)
                numbers.append((*map(zone_at.get, sides), *hours, *parts, rule == "sum"))
                factor = hull.programme.least(tank.size - hull.room(crossing.visit))
                logs.append((factor, math.log(layout.products[product].demand / hull.horizon)))
        table = np.array(numbers, dtype=np.intp).reshape(-1, 7)
        self._zones, self._hours, self._adds = table[:, :2], table[:, 2:4], table[:, 6:] > 0
        self._built, self._size = table[:, 4], table[:, 5]
        self._log_factor, self._log_load = np.hsplit(np.reshape(logs, (-1, 2)), 2)

    def violated_by(self, point: Floats) -> tuple[list[Rows], float]:
        """The rows, and the effort of finding them."""
        values = self._levels.values_at(point)
        mixes_tanks = bool(_is_fraction(values[self._gates]).any())
        if not (mixes_tanks or self._cuts_groupings):
            return [], 0.0
        reading = self._levels.read(values)
        found = [self._cycles(reading, point), *([self._sizes(reading, point)] if mixes_tanks else [])]
        return [rows for rows in found if len(rows)], Budget.estimate("tank cuts", self._levels.size)

    def _cycles(self, reading: Reading, point: Floats) -> Rows:
        levels, stage, route = self._levels, self._stage, self._route
        least = levels.floors[route] + (reading.best[stage, route] * levels.widths[route]).sum(axis=1)
        excess = least - point[self._cycle].sum(axis=1)
        zones = np.argsort(-excess, kind="stable")[: min(_MOST_CYCLES, (excess > _VIOLATION).sum())]
        by_part = levels.integrals(reading, stage[zones], route[zones], levels.widths[route[zones]])
        return levels.rows(
            by_part, self._cycle[zones], -np.ones((len(zones), 2)), levels.floors[route[zones]]
        )

    def _sizes(self, reading: Reading, point: Floats) -> Rows:
        levels, stage, route = self._levels, self._stage[self._zones], self._route[self._zones]
        built = reading.values[self._built]
        y = built.clip(_WHOLE, 1.0)[:, None]
        # A cycle reaches a level with the tank built if it does so more often than the tank is absent.
        often = np.maximum(reading.best[stage, route] - (1 - y[:, :, None]), 0.0)
        paces = self._cycle[self._zones, 1]
        hours = np.exp((point[paces] + self._log_load).clip(*_LOG_HOURS))
        pace, spread = np.log(hours) - self._log_load, np.maximum(point[self._hours] / hours - 1, 0.0)
        beta = np.maximum(np.sqrt(y * (1 - y) / 2 / np.maximum(spread, _LEAST_SPREAD)), _LEAST_BETA)
        on, off = ((beta + g) * np.log1p(g / beta) - g for g in (1 - y, -y))
        base = self._log_factor + levels.floors[route] - pace - on + off
        need = base + ((levels.widths[route] * often).sum(axis=2) - beta * spread - off) / y
        most = need.max(axis=1, keepdims=True)
        shares = np.where(self._adds, np.exp(need - most), np.arange(2) == need.argmax(axis=1)[:, None])
        excess = built * (most[:, 0] + np.log(shares.sum(axis=1))) - reading.values[self._size]

        at = worst_of_each(self._size, (excess - _VIOLATION) * _is_fraction(built), _MOST_FOR_A_TANK)
        # The logarithm of a sum is at least Σ share · (log term − log share).
        shares, rows = shares[at] / shares[at].sum(axis=1, keepdims=True), np.arange(len(at))
        widths = levels.widths[route[at]] * (often[at] > 0) * shares[:, :, None]
        up, down = (levels.integrals(reading, stage[at, s], route[at, s], widths[:, s]) for s in (0, 1))
        by_part, width = up + down, widths.sum(axis=(1, 2))
        entropy = -np.log(np.maximum(shares, 1e-300))
        by_part[rows, self._built[at]] += width + (shares * (base[at] + entropy)).sum(axis=1)
        by_part[rows, self._size[at]] -= 1
        constants = (shares * ((y - beta) * pace + beta - off)[at]).sum(axis=1) - width
        variables = np.hstack([paces[at], self._hours[at]])
        weights = np.hstack([shares * (beta - y)[at], -shares * (beta / hours)[at]])
        # Unless the balance is free both sides have one pace, and a row may name a variable only once.
        is_one = variables[:, :1] == variables[:, 1:2]
        weights[:, ::2] += weights[:, 1::2] * is_one
        weights[:, 1::2] *= ~is_one
        return levels.rows(by_part, variables, weights, constants)


def _is_fraction(weights: Floats) -> np.ndarray:
    return (weights > _WHOLE) & (weights < 1 - _WHOLE)
