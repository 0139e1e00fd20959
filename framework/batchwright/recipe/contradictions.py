"""Recipes whose parts are each well formed, but cannot be one plant."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

from batchwright.foundation.errors import did_you_mean, some_of
from batchwright.plant.product import Reuse
from batchwright.plant.route import numbered
from batchwright.plant.stage import Stage
from batchwright.recipe.problems import Problems, quoted, unknown
from batchwright.recipe.quantities.units import powers_of
from batchwright.recipe.side_routes import (
    Finding,
    Line,
    check_lines,
    check_side_routes,
    flattened,
    written_route,
)
from batchwright.recipe.tree import Node
from batchwright.recipe.values import Recipe

Routes = Mapping[str, Sequence[Stage]]
"""Each product's stages in turn, with those of a side route before the step that it feeds."""


def check_contradictions(recipe: Recipe, root: Node, problems: Problems) -> None:
    """Report each contradiction among the stages and routes that could be read."""
    if root["stages"].bad or root["products"].bad:
        return
    sound = {name for name, node in root["stages"].entries.items() if not node["kind"].bad}
    lines = {
        name: written_route(product, root["products"][name]["route"], recipe.stages)
        for name, product in recipe.products.items()
        if product.route and all(task.step.stage in sound for task in numbered(product.route))
    }
    routes = {name: [own.stage for own in flattened(line)] for name, line in lines.items()}
    findings = [*_check_only_with(recipe, root), *_check_max_tanks(recipe, routes, root)]
    sound_lines: dict[str, Line] = {}
    for name, line in lines.items():
        node, route = root["products"][name]["route"], [own.stage for own in line]
        found = [*_check_route(route, recipe.stages, node), *check_side_routes(line, node)]
        found = found or list(check_lines(line, {}))
        findings += found
        sound_lines |= {} if found else {name: line}
    if not findings:
        findings += _check_free_tanks(routes, root)
    findings += _check_overlap(recipe, routes, root["campaigns"])
    for name, option in recipe.reuse.items() if len(sound) == len(recipe.stages) else ():
        if not (node := root["reuse"][name])["merge"].bad:
            found = list(_check_merges(option, recipe, node))
            findings += found or _check_reuse(option, recipe, routes, sound_lines, node)
    for node, message in findings:
        if not node.bad:
            problems.error(node.heading, node.path, message)


def _is_tank(stage: Stage) -> bool:
    return stage.kind == "storage"


def _check_only_with(recipe: Recipe, root: Node) -> Iterator[Finding]:
    """A tank may say `optional: false`, so that one override can force it and its transfer units in."""
    tanks = [name for name, stage in recipe.stages.items() if _is_tank(stage)]
    for name, stage in recipe.stages.items():
        tank = stage.only_with
        if tank is None or root["stages"].entries.get(tank, root)["kind"].bad:
            continue
        node = root["stages"][name]["only_with"]
        if tank not in recipe.stages:
            yield node, unknown("optional tank", tank, tanks)
        elif tank not in tanks:
            yield node, f"{quoted(tank)} is a {recipe.stages[tank].kind} stage, not an optional tank."
        elif recipe.stages[tank].position == "per_product":
            cause = f"{quoted(tank)} is placed for each product, and only a transfer unit can move with it."
            if stage.kind == "batch":
                yield node, f"{cause} Remove this, or give the tank a fixed position."
        elif "optional" not in root["stages"][tank]:
            yield node, f'{quoted(tank)} is not an optional tank. Give it "optional: true", or remove this.'


def _check_max_tanks(recipe: Recipe, routes: Routes, root: Node) -> Iterator[Finding]:
    tanks = (stage for route in routes.values() for stage in route if _is_tank(stage))
    required = sorted({tank.name for tank in tanks if not tank.optional or tank.existing})
    most = recipe.rules.max_tanks
    if most is not None and most < len(required):
        cause = f"{most} is fewer than the tanks that are required: {some_of(required)}."
        yield root["rules"]["max_tanks"], f"{cause} Raise it, or make a tank optional."


def _check_overlap(recipe: Recipe, routes: Routes, node: Node) -> Iterator[Finding]:
    if not recipe.campaigns.overlap:
        return
    if not recipe.campaigns.whole_batches and not node["whole_batches"].bad:
        cause = "campaigns can overlap only where their batches are whole."
        yield node["overlap"], f'{cause} Add "whole_batches: true", or remove this.'
    tanks = (stage for route in routes.values() for stage in route if _is_tank(stage))
    if free := min((tank.name for tank in tanks if tank.balance == "free"), default=None):
        cause = f'{quoted(free)} has "balance: free", so its sides have no campaigns in common to overlap.'
        yield node["overlap"], f'{cause} Use "balance: matched", or remove this.'


def _check_route(route: Sequence[Stage], stages: Mapping[str, Stage], node: Node) -> list[Finding]:
    if not any(stage.kind == "batch" for stage in route):
        return [(node, "this route has no batch stage, so nothing sets its batch size. Add one.")]
    found = [*_misplaced_tanks(route), *_unclear_places(route, stages)] or _empty_zones(route)
    return [(node.elements[at], message) for at, message in found]


def _misplaced_tanks(route: Sequence[Stage]) -> Iterator[tuple[int, str]]:
    for at, end in ((0, "starts"), (len(route) - 1, "ends")):
        if _is_tank(route[at]):
            cause = f"the route {end} at the tank {quoted(route[at].name)}"
            yield at, f"{cause}, but a tank must stand between batch stages. Remove this step."
    for at, stage in enumerate(route):
        if _is_tank(stage) and stage.position == "fixed" and any(own is stage for own in route[:at]):
            advice = 'Add a second tank, or give it "position: per_product" to use it at one of these places.'
            yield at, f"the route passes the tank {quoted(stage.name)} twice. {advice}"
    for at, name in _tanks_between_tasks(route, {}):
        cause = f"the tank {quoted(route[at].name)} stands between two tasks of {quoted(name)}"
        yield at, f"{cause}, which must be in one zone. Move the tank, or use another stage."


def _unclear_places(route: Sequence[Stage], stages: Mapping[str, Stage]) -> Iterator[tuple[int, str]]:
    """Between two vessels a per-product tank has one place, and its transfer units go with that."""
    for _, run in itertools.groupby(enumerate(route), lambda own: own[1].kind == "batch"):
        between = list(run)
        first = {stage.name: at for at, stage in reversed(between)}
        for at, stage in between:
            tank, name = stages.get(stage.only_with or ""), quoted(stage.name)
            if stage.position == "per_product" and first[stage.name] < at:
                yield at, f"{name} already has a place between these two vessels. Keep one."
            elif not tank or tank.position != "per_product" or stage.kind == "batch":
                continue
            elif tank.name not in first:
                cause = f"{name} goes with {quoted(tank.name)}, which has no place here."
                yield at, f"{cause} Name the tank between the same two vessels, or remove this step."
            elif first[stage.name] < first[tank.name] < at:
                yield at, f"{name} cannot both fill and empty {quoted(tank.name)}. Add another stage."


def _tanks_between_tasks(route: Sequence[Stage], merge: Mapping[str, str]) -> Iterator[tuple[int, str]]:
    """The position of each tank that has the same stage before and after it, and that stage.

    The transfer units of a per-product tank work at only one of its places.
    """
    names = [merge.get(stage.name, stage.name) for stage in route]
    last = {name: at for at, name in enumerate(names)}
    moving = {stage.name for stage in route if stage.position == "per_product"}
    reach, holder = -1, ""
    for at, stage in enumerate(route):
        if _is_tank(stage):
            if reach > at:
                yield at, holder
        elif stage.only_with not in moving:
            reach, holder = max((reach, holder), (last[names[at]], names[at]))


def _empty_zones(route: Sequence[Stage]) -> Iterator[tuple[int, str]]:
    """Zones that some choice of optional tanks would leave without a batch stage."""
    certain = {None, *(stage.name for stage in route if _is_tank(stage) and not stage.optional)}
    for start in [-1, *(at for at, stage in enumerate(route) if _is_tank(stage))]:
        built = certain | {route[start].name} if start >= 0 else certain
        waiting: dict[str | None, str] = {}
        for end in range(start + 1, len(route) + 1):
            stage = route[end] if end < len(route) else None
            if stage and stage.kind == "batch":
                if stage.only_with in built:
                    break
                waiting[stage.only_with] = stage.name
            elif stage and start >= 0 and _may_share_a_place(route[start], stage):
                continue
            elif stage is None or (_is_tank(stage) and stage.name not in waiting):
                left = quoted(route[start].name) if start >= 0 else "the start"
                right = quoted(stage.name) if stage else "the end"
                absent = f" when {some_of(waiting.values())} is not built" if waiting else ""
                cause = f"the zone from {left} to {right} has no batch stage{absent}."
                yield end if stage else max(start, 0), f"{cause} Add one, or remove a tank."
                break


def _may_share_a_place(tank: Stage, other: Stage) -> bool:
    """Whether two tanks may be named between the same vessels. A product then uses at most one there."""
    return tank.optional and other.optional and "per_product" in (tank.position, other.position)


def _check_free_tanks(routes: Routes, root: Node) -> Iterator[Finding]:
    """Each side of a free tank has a horizon of its own, so every stage must keep to one side."""
    sides: dict[str, dict[str, tuple[bool, str]]] = {}
    reported: set[str] = set()
    for product, route in routes.items():
        for at, tank in enumerate(route):
            if not _is_tank(tank) or tank.balance != "free" or tank.name in reported:
                continue
            known = sides.setdefault(tank.name, {})
            crossed = [
                (stage, upstream)
                for upstream, part in ((True, route[:at]), (False, route[at + 1 :]))
                for stage in part
                if known.setdefault(stage.name, (upstream, product))[0] != upstream
            ]
            if not crossed:
                continue
            stage, upstream = max(crossed, key=lambda pair: pair[0].balance == "free")
            other = known[stage.name][1]
            before, after = map(quoted, (product, other) if upstream else (other, product))
            if stage.balance == "free":
                cause = (
                    f"{before} and {after} pass this free tank and {quoted(stage.name)} in different orders."
                )
                reported.add(stage.name)
            elif other == product:
                cause = f"{before} names {quoted(stage.name)} on both sides of this free tank."
            else:
                cause = f"{quoted(stage.name)} is upstream of this free tank for {before}, "
                cause += f"but downstream for {after}."
            reported.add(tank.name)
            yield root["stages"][tank.name]["balance"], f'{cause} Use "balance: matched".'


def _check_merges(option: Reuse, recipe: Recipe, node: Node) -> Iterator[Finding]:
    stages, merge = recipe.stages, dict(option.merge)
    for dropped, keeper in option.merge:
        entry = node["merge"][dropped]
        if missing := [name for name in (dropped, keeper) if name not in stages]:
            yield entry, unknown("stage", missing[0], stages)
            continue
        old, new = stages[dropped], stages[keeper]
        refused = f"cannot merge {quoted(dropped)} into {quoted(keeper)}"
        if dropped == keeper:
            yield entry, f"cannot merge {quoted(dropped)} into itself. Name the stage that takes over."
        elif old.kind != new.kind:
            yield entry, f"{refused}: they are of different kinds, {old.kind} and {new.kind}."
        elif _is_tank(old):
            yield entry, f"{refused}: tanks cannot be reused. Make one optional instead."
        elif keeper in merge:
            yield entry, f"{refused}, which this option also drops. Name a stage that stays."
        elif powers_of(old.size_unit) != powers_of(new.size_unit):
            cause = f"they are sized in {old.size_unit} and {new.size_unit}"
            yield entry, f'{refused}: {cause}. Give both one "unit".'
        elif new.only_with not in (None, old.only_with):
            yield entry, f"{refused}, which is built only with {quoted(new.only_with)}."


def _check_reuse(
    option: Reuse, recipe: Recipe, routes: Routes, lines: Mapping[str, Line], node: Node
) -> Iterator[Finding]:
    merge = dict(option.merge)
    for product, route in routes.items():
        is_split = False
        for at, name in _tanks_between_tasks(route, merge):
            if not route[at].optional and name in merge.values():
                cause = f"the required tank {quoted(route[at].name)} would stand between two tasks of"
                where = f"{quoted(name)} in the route of {quoted(product)}"
                yield node["merge"], f"{cause} {where}. Make the tank optional, or remove this merge."
                is_split = True
        for _, cause in check_lines(lines[product], merge) if product in lines and not is_split else ():
            yield node["merge"], f"with this merge, in the route of {quoted(product)}, {cause}"
    for product, times in node["occupancy"].entries.items():
        if product not in recipe.products:
            yield times, unknown("product", product, recipe.products)
        elif product in routes:
            used = {merge.get(stage.name, stage.name) for stage in routes[product]}
            keepers = sorted(used & set(merge.values()))
            for name, time in times.entries.items():
                if name not in keepers:
                    cause = f"{quoted(name)} takes over no task in the route of {quoted(product)}."
                    yield time, cause + did_you_mean(name, keepers)
