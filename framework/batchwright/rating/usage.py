"""How each product uses each stage of one design, by name."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import chain, count

import numpy as np
from attrs import field, frozen

from batchwright.rating.evaluator import Evaluator, Rating
from batchwright.rating.packing import Floats

_LIMITING = 1 - 1e-4


@frozen
class ZoneUse:
    """One product in one zone.

    `fill` is the share of each vessel, and of the tanks on either side, that its fullest load takes, and
    `least_fill` the share of each vessel that its emptiest one takes.
    `busy` is the share of the cycle for which each stage's units are held. `rotation` has the batches of one
    rotation of unequal groups, in turn, and `batches` counts those of one campaign. The limits allow a mean
    batch down to `least_batch`.
    """

    stages: tuple[str, ...]
    batch_size: float
    largest_batch: float
    cycle_time: float
    fill: Mapping[str, float]
    busy: Mapping[str, float]
    rotation: tuple[float, ...] = ()
    least_fill: Mapping[str, float] = field(factory=dict)
    batches: float = 0.0
    least_batch: float = 0.0
    _is_whole: bool = field(default=False, kw_only=True)

    @property
    def size_limited_by(self) -> tuple[str, ...]:
        """The vessels that are full, or else the tanks. Whole batches share out the demand and so seldom
        fill one, and it is then the fullest, if a batch fewer would overflow it."""
        fullest = max(self.fill.values(), default=0.0)
        least = min(fullest, 1.0) * _LIMITING if self._holds_back(fullest) else _LIMITING
        full = [stage for stage, share in self.fill.items() if share >= least]
        return tuple(stage for stage in full if stage in self.stages) or tuple(full)

    def _holds_back(self, share: float) -> bool:
        """Whether a vessel or a limit of which the batch takes this share keeps it from growing."""
        is_one_of_several = self._is_whole and self.batches > 1
        return share >= _LIMITING or (is_one_of_several and share > 1 - 1 / self.batches)

    @property
    def time_limited_by(self) -> tuple[str, ...]:
        return tuple(stage for stage in self.stages if self.busy.get(stage, 0) >= _LIMITING)


@frozen
class Campaign:
    """The amount made of a product, the `hours` that takes (without its changeover), and its zones.

    `loads` is by stage, for the steps that may run in loads; a second such step there is "stage 2".
    """

    produced: float
    hours: float
    zones: tuple[ZoneUse, ...]
    loads: Mapping[str, int] = field(factory=dict)


def campaigns(evaluator: Evaluator, sizes: Floats, rating: Rating) -> dict[str, Campaign]:
    plant, layout = evaluator.plant, evaluator.layout
    zones: dict[str, list[ZoneUse]] = {name: [] for name in plant.products}
    if layout.zones:
        for zone, use in zip(layout.zones, _zone_uses(evaluator, sizes, rating), strict=True):
            zones[layout.products[zone.product].name].append(use)
    for name in plant.products:
        if not plant.can_make(name):
            parts: list[list[str]] = [[]]
            for step in plant.route(name):
                if plant.stages[step.stage].kind == "storage":
                    parts.append([])
                else:
                    parts[-1].append(step.stage)
            zones[name] = [ZoneUse(tuple(dict.fromkeys(part)), 0.0, 0.0, 0.0, {}, {}) for part in parts]
    loads: dict[str, dict[str, int]] = {name: {} for name in plant.products}
    for visit in map(layout.visits.__getitem__, layout.load_transfers):
        own, stage = loads[visit.product], visit.step.stage
        own[next(key for key in chain([stage], (f"{stage} {n}" for n in count(2))) if key not in own)] = (
            visit.loads
        )
    amounts, hours = rating.amounts[0].tolist(), rating.product_hours[0].tolist()
    return {
        name: Campaign(amount, own_hours, tuple(zones[name]), loads[name])
        for name, amount, own_hours in zip(plant.products, amounts, hours, strict=True)
    }


def _zone_uses(evaluator: Evaluator, sizes: Floats, rating: Rating) -> list[ZoneUse]:
    layout, equipment = evaluator.layout, evaluator._equipment(sizes)
    batch, cycle = rating.batch_size.T, rating.cycle_time[0]
    pace = np.maximum(cycle / batch[:, 0], 1e-200).tolist()
    fill: list[dict[str, float]] = [{} for _ in layout.zones]
    busy: list[dict[str, float]] = [{} for _ in layout.zones]

    def note(shares: dict[str, float], stage: str, share: float) -> None:
        shares[stage] = max(shares.get(stage, 0.0), share)

    least: list[dict[str, float]] = [{} for _ in layout.zones]
    fills = equipment.vessel_fill(batch)[..., 0]
    for index, ends in enumerate(zip(fills.min(axis=2).tolist(), fills.max(axis=2).tolist(), strict=True)):
        for task, emptiest, fullest in zip(layout.zones[index].tasks, *ends, strict=False):
            stage = layout.visits[task].step.stage
            note(fill[index], stage, fullest)
            least[index][stage] = min(least[index].get(stage, emptiest), emptiest)
    if layout.crossings:
        tank_fill = (equipment.tank_need(batch) / equipment.tank_room)[:, 0].tolist()
        for crossing, share in zip(layout.crossings, tank_fill, strict=True):
            fill[crossing.zone][crossing.tank.name] = fill[crossing.zone + 1][crossing.tank.name] = share
    for row, own in zip(layout.occupancies, equipment.row_pace(batch)[:, 0].tolist(), strict=True):
        if row.stage is not None:
            note(busy[row.zone], row.stage, own / pace[row.zone])
    peak = equipment.peak[:, 0].tolist()
    for index, subtrain in enumerate(layout.subtrains):
        for at, own in zip(subtrain, equipment.pump_pace[index, :, 0].tolist(), strict=False):
            visit = layout.visits[at]
            note(busy[visit.zone], visit.step.stage, own * peak[visit.zone] / pace[visit.zone])
    counts = rating.batches[0].tolist()
    allowed = evaluator._batch_range(equipment, sizes[:, None], evaluator._prices(sizes)[:, None])
    floors = np.broadcast_to(allowed.floor, batch.shape)[:, 0].tolist()
    uses, in_turn = [], equipment.batches_in_turn(batch)[..., 0]
    for z, (zone, mean) in enumerate(zip(layout.zones, batch[:, 0].tolist(), strict=True)):
        turns = math.lcm(*(len(layout.visits[task].groups) for task in zone.tasks))
        rotation = tuple(in_turn[z, :turns].tolist())
        uses.append(
            ZoneUse(
                zone.stages,
                mean,
                mean * peak[z],
                float(cycle[z]),
                fill[z],
                busy[z],
                rotation,
                least[z],
                counts[z],
                floors[z],
                is_whole=evaluator.counts_whole_batches,
            )
        )
    return uses
