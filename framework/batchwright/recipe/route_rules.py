"""What one route may not do, under any choice of optional tanks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from batchwright.foundation.errors import some_of
from batchwright.plant.product import Step
from batchwright.plant.stage import Stage
from batchwright.recipe import limits
from batchwright.recipe.problems import quoted
from batchwright.recipe.tree import Finding, Item


class RouteStep(NamedTuple):
    """A step with its stage and its item, and likewise the side routes that feed it."""

    stage: Stage
    item: Item
    in_loads: bool
    is_side: bool
    feeds: Sequence[Line]


Line = Sequence[RouteStep]


def line_of(
    steps: Sequence[Step], items: Mapping[str, Item], stages: Mapping[str, Stage], is_side: bool = False
) -> Line:
    """`items` are by the steps' addresses."""
    line = []
    for step in steps:
        feeds = [line_of(side, items, stages, True) for _, side in step.fed_by]
        line.append(RouteStep(stages[step.stage], items[step.address], step.loads.max > 1, is_side, feeds))
    return line


def at_other_stages(line: Line, stages: Mapping[str, Stage]) -> Line:
    """With each step at the one of these stages that stands under its own stage's name."""
    return [
        own._replace(
            stage=stages[own.stage.name], feeds=[at_other_stages(side, stages) for side in own.feeds]
        )
        for own in line
    ]


def flattened(line: Line) -> list[RouteStep]:
    """Every step, with each side route just before the step that it feeds, and so in the same zone."""
    return [one for own in line for one in (*(s for side in own.feeds for s in flattened(side)), own)]


def check_route(line: Line, item: Item, stages: Mapping[str, Stage]) -> list[Finding]:
    if (count := len(flattened(line))) > limits.ROUTE_STEPS:
        return [(item, f"with its side routes this has {count:,} steps. The limit is {limits.ROUTE_STEPS}.")]
    if not any(own.stage.kind == "batch" for own in line):
        return [(item, "this route has no batch stage, so nothing sets its batch size. Add one.")]
    found = [*_split_stages(line, any_tank=True), *_unclear_places(line, stages)] or [*_empty_zones(line)]
    return [*found, *_tanks_in_side_routes(line)] or check_shared_stages(line)


def check_shared_stages(line: Line) -> list[Finding]:
    """What a merge may break too. An optional tank in the way is no fault here: it is then not built."""
    return [*_split_stages(flattened(line), any_tank=False)] or [*_check_neighbours(line)]


def _split_stages(steps: Line, any_tank: bool) -> Iterator[Finding]:
    """Stages in two zones. A per-product tank and its transfer units work at only one of their places."""
    moving = {own.stage.name for own in steps if own.stage.position == "per_product"}
    tanks: list[RouteStep] = []
    last: dict[str, tuple[RouteStep, int]] = {}
    for own in steps:
        stage, name = own.stage, quoted(own.stage.name)
        earlier, zone = last.get(stage.name, (own, len(tanks)))
        last[stage.name] = own, len(tanks)
        if zone < len(tanks) and moving.isdisjoint((stage.name, stage.only_with)):
            tank = quoted(tanks[zone].stage.name)
            if stage.kind == "storage":
                advice = 'give it "position: per_product" to use it at one of these places.'
                yield own.item, f"the route passes the tank {name} twice. Add a second tank, or {advice}"
            else:
                place = next((one for one in (own, earlier) if one.is_side), tanks[zone]).item
                cause = f"the tank {tank} stands between two tasks of {name}, which must be in one zone."
                yield place, f"{cause} Move the tank, or use another stage."
        if stage.kind == "storage" and (any_tank or not stage.optional):
            tanks.append(own)


def _unclear_places(line: Line, stages: Mapping[str, Stage]) -> Iterator[Finding]:
    """Between two vessels a per-product tank has one place, and its transfer units go with that."""
    for between in (list(run) for vessels, run in groupby(line, _is_vessel) if not vessels):
        names = [own.stage.name for own in between]
        for at, (stage, item, *_) in enumerate(between):
            tank, name = stages.get(stage.only_with or ""), quoted(stage.name)
            if stage.position == "per_product" and stage.name in names[:at]:
                yield item, f"{name} already has a place between these two vessels. Keep one."
            elif not tank or tank.position != "per_product":
                continue
            elif tank.name not in names:
                cause = f"{name} goes with {quoted(tank.name)}, which has no place here."
                yield item, f"{cause} Name the tank between the same two vessels, or remove this step."
            elif names.index(stage.name) < names.index(tank.name) < at:
                yield item, f"{name} cannot both fill and empty {quoted(tank.name)}. Add another stage."


def _is_vessel(step: RouteStep) -> bool:
    return step.stage.kind == "batch"


def _empty_zones(line: Line) -> Iterator[Finding]:
    """Zones that some choice of optional tanks would leave without a batch stage."""
    tanks = [(at, own.stage) for at, own in enumerate(line) if own.stage.kind == "storage"]
    certain = {None, *(tank.name for _, tank in tanks if not tank.optional)}
    for start, first in [(-1, None), *tanks]:
        waiting: dict[str | None, str] = {}
        for own in [*line[start + 1 :], None]:
            if own and _is_vessel(own):
                if own.stage.only_with in certain or (first and own.stage.only_with == first.name):
                    break
                waiting[own.stage.only_with] = own.stage.name
            elif not own or (own.stage.name not in waiting and _ends_zone(own.stage, first)):
                left = quoted(first.name) if first else "the start"
                right = quoted(own.stage.name) if own else "the end"
                absent = f" when {some_of(waiting.values())} is not built" if waiting else ""
                cause = f"the zone from {left} to {right} has no batch stage{absent}."
                yield (own or line[max(start, 0)]).item, f"{cause} Add one, or remove a tank."
                break


def _ends_zone(stage: Stage, first: Stage | None) -> bool:
    """Optional tanks may be named between the same vessels if one is per product: a product uses one."""
    is_rival = (
        first and first.optional and stage.optional and "per_product" in (first.position, stage.position)
    )
    return stage.kind == "storage" and not is_rival


def _tanks_in_side_routes(line: Line) -> Iterator[Finding]:
    for stage, item, *_ in (own for own in flattened(line) if own.is_side):
        name = quoted(stage.name)
        if stage.kind == "storage":
            cause = "a side route runs the batch of the step that it feeds, so it cannot pass the tank"
            yield item, f"{cause} {name}. Use a batch stage to hold the material."
        elif stage.only_with:
            cause = f"{name} is built only with the tank {quoted(stage.only_with)}"
            yield item, f"{cause}, so it cannot be in a side route. Use another stage."


def _check_neighbours(line: Line) -> Iterator[Finding]:
    """Loads need a vessel on each side, and feeds that arrive together need their own pumps."""
    for at, own in enumerate(line):
        name, pumps = quoted(own.stage.name), dict[str, Line]()
        for way in (line[:at], *own.feeds) if _is_vessel(own) else ():
            for before in _leading_to(own, way):
                if _is_vessel(before):
                    yield from _check_loads(before, own)
                elif not before.stage.only_with and pumps.setdefault(before.stage.name, way) is not way:
                    cause = f"two feeds of {name} arrive together, so they cannot both pass"
                    yield before.item, f"{cause} {quoted(before.stage.name)}. Give each a stage of its own."
        for side in own.feeds:
            yield from _check_neighbours(side)


def _leading_to(own: RouteStep, way: Line) -> Iterator[RouteStep]:
    """The steps that may come before this one with no vessel or tank in between, the nearest first."""
    unbuilt: set[str] = set()
    for before in reversed(way):
        stage = before.stage
        if stage.kind == "storage":
            if not stage.optional or stage.name == own.stage.only_with:
                return
            unbuilt.add(stage.name)
        elif stage.only_with not in unbuilt:
            yield before
            if _is_vessel(before) and stage.only_with is None:
                return


def _check_loads(before: RouteStep, own: RouteStep) -> Iterator[Finding]:
    in_loads, name = [one.item["loads"] for one in (before, own) if one.in_loads], quoted(own.stage.name)
    if in_loads and before.stage.name == own.stage.name:
        cause = f"{name} does two neighbouring steps, and cannot both hold the batch and take it in loads."
        yield in_loads[-1], f"{cause} Put a vessel between them."
    elif len(in_loads) == 2:
        cause = f"{quoted(before.stage.name)} and {name} are neighbours, so they cannot both run in loads."
        yield in_loads[-1], f"{cause} Put a vessel between them, to hold the batch."
