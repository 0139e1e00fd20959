"""A product's route as the simulation sees it: zones of vessels and transfers, and the batches they take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from attrs import define, frozen

from batchwright.plant.product import Step
from batchwright.plant.stage import Groups
from batchwright.rating.design import Design

NEAR = 1e-4
"""Sizers stop about this close to a limit, so a smaller excess is rounding."""
LONGEST_ROTATION = 2520
"""The least common multiple of 1 to 10. A longer rotation of unequal groups is cut here, and begun again."""

_HAIR = 1e-6
"""Solvers keep a limit by about this share, which must not call for a batch more."""

KnownGroups = dict[tuple[str, Groups], tuple[tuple[float, ...], tuple[float, ...]]]
"""The `capacities` and `shares` of a stage's grouping, which most products have in common."""


@frozen
class Use:
    """One visit to a stage. `capacities` and `shares` (of the fullest unit) are by group, in turn."""

    step: Step
    capacities: tuple[float, ...]
    shares: tuple[float, ...]
    is_first: bool
    is_last: bool
    cleaning: float
    stated_occupancy: float | None


@define
class ZonePlan:
    """The part of a route between two tanks. Transfer k fills vessel k, and the last one empties the zone.

    `batches` is one full rotation. `too_small` names a stage that cannot take the design's batch.
    """

    vessels: list[Use]
    pumps: list[list[Use]]
    batches: list[float]
    too_small: str | None = None

    @property
    def mean_batch(self) -> float:
        return sum(self.batches) / len(self.batches)

    @property
    def uses(self) -> list[Use]:
        return [*self.vessels, *(pump for pumps in self.pumps for pump in pumps)]

    @property
    def reused(self) -> list[str]:
        return [use.step.stage for use in self.uses if use.is_first and not use.is_last]

    @property
    def is_even(self) -> bool:
        """Whether all batches are alike and visit each unit once, so that each runs as the first does."""
        return len(self.batches) == 1 and not self.reused

    def fed_before(self, batch: int) -> float:
        """The amount in the batches before the one of this number."""
        rotations, turn = divmod(batch, len(self.batches))
        return rotations * sum(self.batches) + sum(self.batches[:turn])

    def count_for(self, amount: float) -> int:
        """The whole batches that make an amount."""
        rotations, left = divmod(amount - min(amount * _HAIR, self.mean_batch / 10), sum(self.batches))
        count = int(rotations) * len(self.batches)
        for batch in self.batches:
            count += left > 0
            left -= batch
        return max(count, 1)


def plan_route(design: Design, product: str, known: KnownGroups) -> tuple[list[ZonePlan], list[Step]]:
    """The product's zones, and its steps at the tanks between them. `known` is added to."""
    plant = design.plant
    parts: list[list[Step]] = [[]]
    tanks: list[Step] = []
    for step in plant.route(product):
        if plant.stages[step.stage].kind == "storage":
            tanks.append(step)
            parts.append([])
        else:
            parts[-1].append(step)
    rated = design.campaigns[product].zones
    # A zone that takes no time is rated with a vanishing batch, of which there would be no end.
    least = max(zone.batch_size for zone in rated) * NEAR
    zones: list[ZonePlan] = []
    for steps, own in zip(parts, rated, strict=True):
        zone = _equipped(design, product, steps, known)
        _take_batches(zone, [batch * max(least / own.batch_size, 1.0) for batch in own.rotation])
        if zones:
            _keep_whole_ratio(zones[-1], zone)
        zones.append(zone)
    return zones, tanks


def _is_whole_ratio(one: float, other: float) -> bool:
    ratio = max(one, other) / min(one, other)
    return abs(ratio / round(ratio) - 1) < NEAR


def _equipped(design: Design, product: str, steps: Sequence[Step], known: KnownGroups) -> ZonePlan:
    plant, zone = design.plant, ZonePlan([], [[]], [])
    visits, seen = Counter(step.stage for step in steps), Counter[str]()
    for step in steps:
        name = step.stage
        seen[name] += 1
        grouping = (name, plant.stages[name].groups_for(product))
        if grouping not in known:
            sizes = design.unit_sizes(name)
            groups = [[sizes[unit] for unit in group] for group in design.groups(name, product)]
            known[grouping] = tuple(map(sum, groups)), tuple(max(group) / sum(group) for group in groups)
        use = Use(
            step,
            *known[grouping],
            seen[name] == 1,
            seen[name] == visits[name],
            plant.cleaning(name) if visits[name] > 1 else 0.0,
            plant.stated_occupancy(product, name) if plant.reused else None,
        )
        if plant.stages[name].kind == "batch":
            zone.vessels.append(use)
            zone.pumps.append([])
        else:
            zone.pumps[-1].append(use)
    return zone


def _take_batches(zone: ZonePlan, asked: Sequence[float]) -> None:
    """The design's batches, in turn; all scaled down alike if a vessel cannot take one of them."""
    rooms = (
        (use.capacities[turn % len(use.capacities)] / use.step.size_factor / batch, use.step.stage)
        for turn, batch in enumerate(asked)
        for use in zone.vessels
    )
    room, stage = min(rooms)
    if room * (1 + NEAR) < 1:
        zone.too_small = stage
    zone.batches = [batch * min(room, 1.0) for batch in asked]


def _keep_whole_ratio(before: ZonePlan, zone: ZonePlan) -> None:
    """Make a ratio that is whole but for rounding exact, or a draw would wait a cycle for the last gram."""
    up, down = before.mean_batch, zone.mean_batch
    if _is_whole_ratio(up, down):
        exact = up * round(down / up) if down > up else up / round(up / down)
        zone.batches = [batch * exact / down for batch in zone.batches]
