"""Products, their routes, and the reuse options that change routes."""

from __future__ import annotations

import math

from attrs import frozen

from batchwright.plant.offer import PowerLaw


@frozen
class Step:
    """One visit to a stage: `size_factor` and `time` (batch), `duty_factor`, or `size_factor` (storage)."""

    stage: str
    size_factor: float = 0.0
    duty_factor: float = 0.0
    time: PowerLaw = PowerLaw()


@frozen(cache_hash=True)
class Product:
    """A product and its market. Without a `shortfall_cost` it must be made in full."""

    name: str
    demand: float
    route: tuple[Step, ...]
    shortfall_cost: float | None = None
    min_batch: float = 0.0
    max_batch: float = math.inf
    changeover: float = 0.0

    @property
    def may_fall_short(self) -> bool:
        return self.shortfall_cost is not None


@frozen
class Reuse:
    """An option to let some stages take over the tasks of others.

    `merge` holds (dropped stage, stage that takes over); `occupancy` holds (product, stage, time).
    """

    name: str
    merge: tuple[tuple[str, str], ...]
    cleaning: float = 0.0
    occupancy: tuple[tuple[str, str, float], ...] = ()
