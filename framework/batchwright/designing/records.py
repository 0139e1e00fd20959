"""The entries for stages and products in the result JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from batchwright.plant.places import vessels_around
from batchwright.plant.stage import Kind
from batchwright.rating.design import Design
from batchwright.rating.usage import Campaign


class UnitRecord(TypedDict):
    """One unit. An expanded one keeps its installed `size`, and has what is `added` beside it."""

    size: float
    added: NotRequired[float]
    existing: bool
    cost: float
    bought: NotRequired[int]


class PlaceRecord(TypedDict):
    """Where a product uses a per-product tank: the `position` in its route, and the vessels beside it."""

    position: int
    after: str
    before: str


class StageRecord(TypedDict):
    """A stage that is built. `groups` has each product's groups in rotation order, at a batch stage.

    At a per-product tank, `places` has the products that use it.
    """

    kind: Kind
    units: list[UnitRecord]
    groups: dict[str, list[list[int]]]
    places: NotRequired[dict[str, PlaceRecord]]


def stage_record(design: Design, name: str) -> StageRecord:
    plant, stage = design.plant, design.plant.stages[name]
    record = StageRecord(kind=stage.kind, units=[], groups={})
    for unit, bought, cost in zip(stage.units, design.bought(name), design.unit_costs(name), strict=True):
        size = bought if unit.installed is None else float(unit.installed)
        record["units"].append(UnitRecord(size=size, existing=not unit.is_new, cost=cost))
        if unit.expanded:
            record["units"][-1]["added"] = bought
    for product in plant.users(name) if stage.kind == "batch" else ():
        record["groups"][product] = [list(group) for group in design.groups(name, product)]
    if stage.position != "fixed":
        record["places"] = {
            product: PlaceRecord(position=position, after=after, before=before)
            for product in plant.users(name)
            for position in plant.places(product, name)
            if (product, position) in plant.placed
            for after, before in [vessels_around(plant, product, position)]
        }
    return record


def users_by_place(tank: StageRecord, products: Mapping[str, Any]) -> dict[tuple[str, str], list[str]]:
    """Those of a result's `products` that are made, by the vessels between which they use a tank."""
    found: dict[tuple[str, str], list[str]] = {}
    for product, place in sorted(tank.get("places", {}).items(), key=lambda entry: entry[1]["position"]):
        if products[product]["produced"]:
            found.setdefault((place["after"], place["before"]), []).append(product)
    return found


def _whole_if_it_is(count: float) -> float:
    return int(count) if count.is_integer() else count


def product_records(design: Design) -> dict[str, dict[str, Any]]:
    """Each product's entry in the JSON. What it `sold` is what the others leave of an intermediate."""
    plant, records = design.plant, {name: _campaign_dict(own) for name, own in design.campaigns.items()}
    for name, record in records.items():
        record["route"] = [step.stage for step in plant.route(name)]
        record |= {"sold": design._sold[name]} if plant.recipe._has_needs else {}
    return records


def _campaign_dict(campaign: Campaign) -> dict[str, Any]:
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
