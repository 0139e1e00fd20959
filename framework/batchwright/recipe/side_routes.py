"""Routes that contradict themselves through their side routes or their loads."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from batchwright.plant.product import Product, Step
from batchwright.plant.stage import Stage
from batchwright.recipe import limits
from batchwright.recipe.problems import quoted
from batchwright.recipe.tree import Node

Finding = tuple[Node, str]


class Written(NamedTuple):
    """A step with its stage and its node, and likewise its side routes."""

    step: Step
    stage: Stage
    node: Node
    is_side: bool
    feeds: tuple[tuple[Written, ...], ...]


Line = Sequence[Written]


def written_route(product: Product, route: Node, stages: Mapping[str, Stage]) -> Line:
    """The main line of a product whose stages are all known."""

    def line(steps: Sequence[Step], node: Node, is_side: bool) -> Iterator[Written]:
        for step, own in zip(steps, node.elements, strict=True):
            feeds = tuple(tuple(line(side, own["fed_by"][name], True)) for name, side in step.fed_by)
            yield Written(step, stages[step.stage], own, is_side, feeds)

    return tuple(line(product.route, route, False))


def flattened(line: Line) -> list[Written]:
    """Every step, with each side route just before the step that it feeds, and so in the same zone."""
    return [one for own in line for one in (*(s for side in own.feeds for s in flattened(side)), own)]


def check_side_routes(line: Line, route: Node) -> Iterator[Finding]:
    steps = flattened(line)
    if len(steps) > limits.ROUTE_STEPS:
        yield route, f"with its side routes this has {len(steps):,} steps. The limit is {limits.ROUTE_STEPS}."
        return
    for own in (own for own in steps if own.is_side):
        name = quoted(own.stage.name)
        if own.stage.kind == "storage":
            cause = (
                f"a side route runs the batch of the step that it feeds, so it cannot pass the tank {name}."
            )
            yield own.node, f"{cause} Use a batch stage to hold the material."
        elif own.stage.only_with:
            cause = f"{name} is built only with the tank {quoted(own.stage.only_with)}"
            yield own.node, f"{cause}, so it cannot be in a side route. Use another stage."


def check_lines(line: Line, merge: Mapping[str, str]) -> Iterator[Finding]:
    """What the steps cannot do beside one another, once the stages in `merge` have given up their tasks."""
    yield from _check_zones(line, merge)
    for own, arrivals in _arrivals(line):
        if own.feeds:
            yield from _check_pumps(own, arrivals, merge)
        for before in (source for earlier in arrivals for source in _sources(own, earlier)):
            yield from _check_loads(before, own, merge)


def _unit(own: Written, merge: Mapping[str, str]) -> str:
    return merge.get(own.stage.name, own.stage.name)


def _check_zones(line: Line, merge: Mapping[str, str]) -> Iterator[Finding]:
    """An optional tank may stand between a side route and its stage's other task: it is then not built."""
    tanks: list[str] = []
    first: dict[str, tuple[Written, int]] = {}
    for own in flattened(line):
        if own.stage.kind == "storage":
            tanks += [] if own.stage.optional else [own.stage.name]
            continue
        other, zone = first.setdefault(_unit(own, merge), (own, len(tanks)))
        if zone < len(tanks) and (own.is_side or other.is_side):
            cause = f"a side route uses {quoted(_unit(own, merge))}, which has another task beyond the tank"
            advice = "Both must be in one zone: move the tank, or use another stage."
            yield (own if own.is_side else other).node, f"{cause} {quoted(tanks[zone])}. {advice}"


def _arrivals(line: Line) -> Iterator[tuple[Written, list[Line]]]:
    """Each batch step, with the steps that lead up to it on its own line and on each of its side routes."""
    for at, own in enumerate(line):
        if own.stage.kind == "batch":
            yield own, [line[:at], *own.feeds]
        for side in own.feeds:
            yield from _arrivals(side)


def _sources(own: Written, earlier: Line) -> Iterator[Written]:
    """The vessels that may be the last before a step, under some choice of optional tanks."""
    passed: set[str] = set()
    for before in reversed(earlier):
        stage = before.stage
        if stage.kind == "storage":
            if not stage.optional or stage.name == own.stage.only_with:
                return
            passed.add(stage.name)
        elif stage.kind == "batch":
            if stage.only_with not in passed:
                yield before
            if stage.only_with is None:
                return


def _check_loads(before: Written, own: Written, merge: Mapping[str, str]) -> Iterator[Finding]:
    in_loads = [one for one in (before, own) if one.step.loads.max > 1]
    if in_loads and _unit(before, merge) == _unit(own, merge):
        cause = f"{quoted(_unit(own, merge))} does two neighbouring steps, and cannot both hold the batch"
        yield in_loads[-1].node["loads"], f"{cause} and take it in loads. Put a vessel between them."
    elif len(in_loads) == 2:
        cause = f"{quoted(before.stage.name)} and {quoted(own.stage.name)} are neighbours, so they cannot"
        yield own.node["loads"], f"{cause} both run in loads. Put a vessel between them, to hold the batch."


def _check_pumps(own: Written, arrivals: Sequence[Line], merge: Mapping[str, str]) -> Iterator[Finding]:
    taken: set[str] = set()
    for earlier in arrivals:
        pumps: dict[str, Written] = {}
        for before in reversed(earlier):
            if before.stage.kind != "semicontinuous" and not (
                before.stage.optional or before.stage.only_with
            ):
                break
            if before.stage.kind == "semicontinuous" and not before.stage.only_with:
                pumps[_unit(before, merge)] = before
        for name in taken & pumps.keys():
            cause = f"two feeds of {quoted(own.stage.name)} arrive together, so they cannot both pass"
            yield pumps[name].node, f"{cause} {quoted(name)}. Give each a stage of its own."
        taken |= pumps.keys()
