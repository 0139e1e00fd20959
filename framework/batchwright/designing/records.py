"""The stages and products of a result as typed values, and the JSON that stands for them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import asdict, field, frozen

from batchwright.plant.places import vessels_around
from batchwright.plant.stage import Groups, Kind
from batchwright.rating.design import Design
from batchwright.rating.usage import Campaign


@frozen
class UnitRecord:
    """One unit. An expanded one keeps its installed `size`, and has what is `added` beside it."""

    size: float
    existing: bool
    cost: float
    added: float | None = None

    @property
    def working_size(self) -> float:
        return self.size + (self.added or 0.0)

    def to_dict(self) -> dict[str, Any]:
        added = {} if self.added is None else {"added": self.added}
        return {"size": self.size, **added, "existing": self.existing, "cost": self.cost}


@frozen
class PlaceRecord:
    """Where a product uses a per-product tank: the `position` in its route, and the vessels beside it."""

    position: int
    after: str
    before: str


@frozen
class StageRecord:
    """A stage that is built. `groups` has each product's groups in rotation order, at a batch stage.

    At a per-product tank, `places` has the products that use it.
    """

    kind: Kind
    units: tuple[UnitRecord, ...]
    groups: Mapping[str, Groups]
    places: Mapping[str, PlaceRecord] | None = None

    @classmethod
    def of(cls, design: Design, name: str) -> StageRecord:
        stage = design.plant.stages[name]
        units = tuple(
            UnitRecord(bought, False, cost)
            if unit.installed is None
            else UnitRecord(float(unit.installed), True, cost, bought if unit.expanded else None)
            for unit, bought, cost in zip(
                stage.units, design.bought(name), design.unit_costs(name), strict=True
            )
        )
        users = design.plant.users(name) if stage.kind == "batch" else ()
        groups = {product: design.groups(name, product) for product in users}
        return cls(stage.kind, units, groups, _places(design, name) if stage.position != "fixed" else None)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> StageRecord:
        units = (UnitRecord(u["size"], u["existing"], u["cost"], u.get("added")) for u in data["units"])
        groups = {product: tuple(map(tuple, own)) for product, own in data["groups"].items()}
        places = data.get("places") and {name: PlaceRecord(**own) for name, own in data["places"].items()}
        return cls(data["kind"], tuple(units), groups, places)

    def to_dict(self) -> dict[str, Any]:
        groups = {product: [list(group) for group in own] for product, own in self.groups.items()}
        record = {"kind": self.kind, "units": [unit.to_dict() for unit in self.units], "groups": groups}
        if self.places is None:
            return record
        return record | {"places": {product: asdict(place) for product, place in self.places.items()}}

    def users_by_place(self, produced: Mapping[str, float]) -> dict[tuple[str, str], list[str]]:
        """The products that are made, by the vessels between which they use the tank."""
        found: dict[tuple[str, str], list[str]] = {}
        for product, place in sorted((self.places or {}).items(), key=lambda entry: entry[1].position):
            if produced[product]:
                found.setdefault((place.after, place.before), []).append(product)
        return found


def _places(design: Design, tank: str) -> dict[str, PlaceRecord]:
    plant = design.plant
    return {
        product: PlaceRecord(position, *vessels_around(plant, product, position))
        for product in plant.users(tank)
        for position in plant.places(product, tank)
        if (product, position) in plant.placed
    }


@frozen
class Choices:
    """What a result has chosen, as a study reads it from the JSON."""

    stages: Mapping[str, StageRecord]
    produced: Mapping[str, float]
    reuse: tuple[str, ...]
    loads: Mapping[str, Mapping[str, int]] = field(factory=dict)
    order: tuple[str, ...] = ()

    @classmethod
    def from_dict(cls, result: Mapping[str, Any]) -> Choices:
        return cls(
            {name: StageRecord.from_dict(stage) for name, stage in result["stages"].items()},
            {name: product["produced"] for name, product in result["products"].items()},
            tuple(result["reuse"]),
            {name: product.get("loads", {}) for name, product in result["products"].items()},
            tuple(result.get("campaign_order", ())),
        )


def _whole_if_it_is(count: float) -> float:
    return int(count) if count.is_integer() else count


def campaign_dict(campaign: Campaign) -> dict[str, Any]:
    """A product's entry in the JSON."""
    zones = [
        {
            "stages": list(zone.stages),
            "batch_size": zone.batch_size,
            "cycle_time": zone.cycle_time,
            "batches": _whole_if_it_is(zone.batches) if campaign.produced else 0,
            "size_limited_by": list(zone.size_limited_by),
            "time_limited_by": list(zone.time_limited_by),
        }
        for zone in campaign.zones
    ]
    return {
        "produced": campaign.produced,
        "hours": campaign.hours,
        "loads": dict(campaign.loads),
        "zones": zones,
    }
