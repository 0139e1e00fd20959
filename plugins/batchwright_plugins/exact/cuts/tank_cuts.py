"""Rows that make a fraction y of an optional tank gain and cost about y times what a whole one would.

The gain is held down by the least cycles of `levels`. The cost is held up by the size that the tank
needs where it is built: log size ≥ log S + log cycle − log pace, on either side. A mix could hide a slow pace
in the designs with the tank and a quick one in the rest, but not from the hours, which are convex in it. With
δ the log pace less its value at the point, and D = hours ÷ their value there − 1 − δ,

    built · δ  ≤  y·δ + β·D + built · κ(1 − y) + (1 − built) · κ(−y),    κ(g) = (β + g)·log(1 + g/β) − g

for any β > y, because κ(g) is the greatest value of g·δ − β·(exp δ − 1 − δ).
"""

import math

import numpy as np

from batchwright import Floats
from batchwright_plugins.exact.cuts.levels import VIOLATION, Levels, Reading
from batchwright_plugins.exact.cuts.parts import ONE, Draft
from batchwright_plugins.exact.cuts.routes import Routes
from batchwright_plugins.exact.cuts.separator import entropy, worst_of_each
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.programme import Affine

_WHOLE = 1e-4
_MOST_FOR_A_TANK = 4
"""Rows in one round. More of them slow the solves by more than they save in rounds."""
_LEAST_SPREAD = 0.01
"""D is taken as at least this in choosing β, since the tangents to the hours are hardly more exact."""
_LEAST_BETA = 1.05
"""Safely above any y."""
_LOG_HOURS = (-9.0, 1.0)
"""The shares of the horizon about which a row is taken, so that its weights stay moderate."""


class TankCuts:
    """Arrays of crossings are crossings × their two sides, or × 1."""

    def __init__(self, hull: Hull, routes: Routes, levels: Levels) -> None:
        layout, places, number, self._levels = hull.layout, routes.places, routes.parts.number, levels
        numbers, logs = [], []
        for crossing in layout.crossings:
            tank, sides = hull.model.purchases.get(crossing.tank.name), (crossing.zone, crossing.zone + 1)
            product, rule = layout.zones[crossing.zone].product, crossing.tank.rule
            if not (tank and tank.off.weights and tank.size.weights and set(sides) <= places.keys()):
                continue
            is_always_used = product not in hull.model.amounts and not hull.model.variant.moves_about(
                crossing.tank
            )
            if rule in ("sum", "largest") and is_always_used:
                # The column of a tank not built has the largest size.
                size = tank.size - tank.off * hull.programme.most(tank.size)
                steps, route = zip(*map(places.__getitem__, sides), strict=True)
                numbers.append((*steps, *route, number(Affine(1.0) - tank.off), number(size), rule == "sum"))
                factor = hull.programme.least(tank.size - hull.process.room(crossing.visit))
                logs.append((factor, math.log(layout.products[product].demand / hull.process.horizon)))
        table = np.array(numbers, dtype=np.intp).reshape(-1, 7)
        self._step, self._route = np.hsplit(table[:, :4], 2)
        self._built, self._size, self._adds = table[:, 4], table[:, 5], table[:, 6:] > 0
        self._pace, self._hours = routes.pace[self._step, self._route], routes.hours[self._step, self._route]
        self._log_factor, self._log_load = np.hsplit(np.reshape(logs, (-1, 2)), 2)

    def write(self, draft: Draft, values: Floats, reading: Reading) -> None:
        """The rows that the parts' `values` violate."""
        (mixed,) = is_fraction(values[self._built]).nonzero()
        if not len(mixed):
            return
        levels, step, route = self._levels, self._step[mixed], self._route[mixed]
        built, size, log_load = self._built[mixed], self._size[mixed], self._log_load[mixed]
        paces, taken, y = self._pace[mixed], self._hours[mixed], values[built][:, None]
        # A cycle reaches a level with the tank built if it does so more often than the tank is absent.
        often = np.maximum(reading.best[step, route] - (1 - y[:, :, None]), 0.0)
        hours = np.exp((values[paces] + log_load).clip(*_LOG_HOURS))
        pace, spread = np.log(hours) - log_load, np.maximum(values[taken] / hours - 1, 0.0)
        beta = np.maximum(np.sqrt(y * (1 - y) / 2 / np.maximum(spread, _LEAST_SPREAD)), _LEAST_BETA)
        on, off = ((beta + g) * np.log1p(g / beta) - g for g in (1 - y, -y))
        base = self._log_factor[mixed] + levels.floors[route] - pace - on + off
        need = base + ((levels.widths[route] * often).sum(axis=2) - beta * spread - off) / y
        most = need.max(axis=1, keepdims=True)
        shares = np.where(
            self._adds[mixed], np.exp(need - most), np.arange(2) == need.argmax(axis=1)[:, None]
        )
        excess = y[:, 0] * (most[:, 0] + np.log(shares.sum(axis=1))) - values[size]

        at = worst_of_each(size, excess - VIOLATION, _MOST_FOR_A_TANK)
        if not len(at):
            return
        shares, rows = shares[at] / shares[at].sum(axis=1, keepdims=True), draft.start(len(at))
        widths = levels.widths[route[at]] * (often[at] > 0) * shares[:, :, None]
        places = step[at].ravel(), route[at].ravel()
        levels.write_integrals(draft, rows.repeat(2), reading, places, widths.reshape(2 * len(at), -1))
        width = widths.sum(axis=(1, 2))
        draft.add(rows, built[at], width + (shares * base[at]).sum(axis=1) + entropy(shares))
        draft.add(rows, size[at], -1.0)
        draft.add(rows, ONE, (shares * ((y - beta) * pace + beta - off)[at]).sum(axis=1) - width)
        draft.add(rows[:, None], paces[at], shares * (beta - y)[at])
        draft.add(rows[:, None], taken[at], -shares * (beta / hours)[at])


def is_fraction(weights: Floats) -> np.ndarray:
    return (weights > _WHOLE) & (weights < 1 - _WHOLE)
