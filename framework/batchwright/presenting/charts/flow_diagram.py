"""The flowsheet: one row for each stage, with its parallel units, and the routes between the rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, FancyBboxPatch, Polygon
from matplotlib.path import Path

from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import arrangement, number
from batchwright.plant.graph import FEED
from batchwright.plant.places import vessels_around
from batchwright.plant.plant import Plant
from batchwright.plant.route import Task
from batchwright.plant.stage import Stage
from batchwright.presenting.charts.canvas import (
    WIDTH,
    boxes,
    key,
    notice,
    own_settings,
    sheet,
    shortened,
    write,
)
from batchwright.presenting.charts.palette import AMBER, BLUE, GREEN, GREY, INK, PALE, PAPER
from batchwright.presenting.routes import route_table, stages_passed_over
from batchwright.rating.design import Design

_PITCH, _BOX, _TOP = 0.5, 0.36, 0.55
_UNIT, _GAP = 0.22, 0.05
_MAIN_BOX, _SIDE_BOX = (0.0, 2.9), (2.0, 3.7)
"""Where boxes begin and end. The main line's arrows pass on the left of a side route's boxes."""
_INNER_LANES = 0.42
"""The room between the two, for a side route that passes another."""
_MOST_UNITS, _MOST_PATHS = 24, 40
_PATH_PITCH, _PATH_INDENT = 0.36, 1.4
_COLOURS = {"new": BLUE, "existing": GREY, "expanded": AMBER}

Rows = dict[str, dict[int, str]]
"""The name of each step's row, by product and position."""


class _Link(NamedTuple):
    """From row `a` to row `b`."""

    a: int
    b: int
    is_aside: bool


@own_settings()
def flowsheet(result: Result) -> Figure:
    """Every stage built, in the order of flow, with side routes beside the main line.

    Units that touch are in phase; groups stand apart. Where routes had choices, the stages that were not
    chosen follow, and then each product's path.
    """
    design = result.design
    plant = design.plant
    if not plant.built:
        return notice("Nothing is built.")
    made = [name for name, campaign in design.campaigns.items() if campaign.produced]
    rows = _rows(plant, made)
    lines = {name: [rows[name][at] for at, _ in plant.numbered_route(name)] for name in made}
    users, side_routes = _uses(plant, rows)
    aside = side_routes.keys() - {name for line in lines.values() for name in line}
    links = _links(plant, rows)
    stages = _stages_by_row(plant, rows)
    order = _with_side_routes(list(stages), aside, links)
    row = {name: index for index, name in enumerate(order)}
    passed_over, paths = stages_passed_over(plant), route_table(result).rows[:_MOST_PATHS]
    below = _TOP + _PITCH * (len(order) + len(passed_over)) + 0.1
    figure, axes = sheet(below + _PATH_PITCH * (len(paths) + 0.3 * bool(paths)))
    rows_linked = [_Link(row[a], row[b], is_aside) for a, b, is_aside in links]
    left = _draw_links(axes, rows_linked, {row[name] for name in aside})
    for name in order:
        stage, y = stages[name], _middle(row[name])
        begins, ends = (left + x for x in (_SIDE_BOX if name in aside else _MAIN_BOX))
        edge = GREEN if name in aside else GREY
        boxes(axes, [(begins, ends, y - _BOX / 2, y + _BOX / 2, PAPER)], edgecolor=edge, linewidth=0.5)
        _draw_units(axes, stage, (begins + ends) / 2, y, ends - begins - 0.2)
        x, own = ends + 0.15, users.get(name, ())
        title = f"{name} ({some_of(side_routes[name], 2)})" if name in aside else name
        write(axes, x, y - 0.09, shortened(title, (WIDTH - x) / 1.2), weight="bold")
        only = "" if len(own) == len(made) else f"; only {some_of(own, 3)}" if own else "; idle"
        is_moved = sum(other is stage for other in stages.values()) > 1
        words = _described(design, stage) + ", bought once" * is_moved + only
        write(axes, x, y + 0.09, shortened(words, WIDTH - x - 0.05))
    for index, sign, word, x in ((0, -1, "feed", left + 0.38), (-1, 1, "product", left + 1.05)):
        for name in dict.fromkeys(line[index] for line in lines.values()):
            rim = _middle(row[name]) + sign * _BOX / 2
            top, bottom = sorted([rim, rim + sign * (_PITCH - _BOX)])
            _arrow(axes, [(x, top), (x, bottom)], BLUE)
            write(axes, x - 0.07, (top + bottom) / 2, word, fontsize=6, color=BLUE, ha="right")
    for at, name in enumerate(passed_over, start=len(order)):
        y, (begins, ends) = _middle(at) + 0.06, (left + x for x in _MAIN_BOX)
        boxes(
            axes,
            [(begins, ends, y - _BOX / 2, y + _BOX / 2, "white")],
            edgecolor=GREY,
            linewidth=0.5,
            linestyle=":",
        )
        write(axes, ends + 0.15, y - 0.09, shortened(name, (WIDTH - ends) / 1.2), weight="bold", color=GREY)
        write(axes, ends + 0.15, y + 0.09, "not chosen", color=GREY)
    _write_paths(axes, paths, below + 0.15)
    states = {unit.state for stage in plant.built for unit in stage.units}
    entries = [entry for entry in _COLOURS.items() if entry[0] in states and states != {"new"}]
    key(figure, entries + [("side route", GREEN)] * bool(side_routes))
    return figure


def _write_paths(axes: Axes, paths: Sequence[Sequence[str]], top: float) -> None:
    for at, (product, route, others) in enumerate(paths):
        y = top + _PATH_PITCH * at
        write(axes, 0.1, y, shortened(product, _PATH_INDENT / 1.3), weight="bold")
        write(axes, _PATH_INDENT, y, shortened(route, WIDTH - _PATH_INDENT))
        write(
            axes,
            _PATH_INDENT,
            y + 0.15,
            shortened(others and f"not {others}", WIDTH - _PATH_INDENT),
            color=GREY,
        )


def _middle(row: int) -> float:
    return _TOP + _PITCH * row + _BOX / 2


def _rows(plant: Plant, made: list[str]) -> Rows:
    """A row is a stage. But a per-product tank, and its pumps, have one at each place where they are used."""

    def row(product: str, task: Task) -> str:
        if (place := plant.place_of(product, task.position)) is None:
            return task.step.stage
        return f"{task.step.stage} (after {vessels_around(plant, product, place)[0]})"

    return {product: {task.position: row(product, task) for task in plant.tasks(product)} for product in made}


def _stages_by_row(plant: Plant, rows: Rows) -> dict[str, Stage]:
    """In the order in which the plant lists them, with the idle ones."""
    own: dict[str, dict[str, None]] = {}
    for product, by_position in rows.items():
        for task in plant.tasks(product):
            own.setdefault(task.step.stage, {})[by_position[task.position]] = None
    return {row: stage for stage in plant.built for row in own.get(stage.name, [stage.name])}


def _uses(plant: Plant, rows: Rows) -> tuple[dict[str, dict[str, None]], dict[str, dict[str, None]]]:
    """By row: the products that pass it, and the names of the side routes that do."""
    users: dict[str, dict[str, None]] = {}
    side_routes: dict[str, dict[str, None]] = {}
    for product, own in rows.items():
        for task in plant.tasks(product):
            users.setdefault(own[task.position], {})[product] = None
            if task.joins is not None:
                side_routes.setdefault(task.step.stage, {})[task.side_route] = None
    return users, side_routes


def _links(plant: Plant, rows: Rows) -> list[tuple[str, str, bool]]:
    """From row to row, and whether on a side route."""
    edges: Iterable[Any] = plant.flowsheet.edges(keys=True, data=True)
    links: dict[tuple[str, str, bool], None] = {}
    last = ""
    for a, b, (product, position), edge in sorted(edges, key=lambda edge: edge[2]):
        is_aside = "joins" in edge
        if product in rows and not is_aside:
            last, a, b = rows[product][position], a and last, rows[product][position]
        if product in rows and a != FEED:
            links[a, b, is_aside] = None
    return list(links)


def _with_side_routes(stages: list[str], aside: set[str], links: list[tuple[str, str, bool]]) -> list[str]:
    """The main line in order, and each stage that only side routes use just above the first that it feeds."""
    order = _in_order(
        [name for name in stages if name not in aside], [(a, b) for a, b, side in links if not side]
    )
    among = [(a, b) for a, b, _ in links if {a, b} <= aside]
    for name in reversed(_in_order([name for name in stages if name in aside], among)):
        fed = [order.index(b) for a, b, _ in links if a == name and b in order]
        order.insert(min(fed, default=0), name)
    return order


def _in_order(stages: list[str], links: list[tuple[str, str]]) -> list[str]:
    """Upstream first. Stages that the routes take in a loop keep the order in which the plant lists them."""
    graph: nx.DiGraph[str] = nx.DiGraph(links)
    graph.add_nodes_from(stages)
    loops = nx.condensation(graph)
    members = {node: sorted(loops.nodes[node]["members"], key=stages.index) for node in loops}
    ordered = nx.lexicographical_topological_sort(loops, key=lambda node: stages.index(members[node][0]))
    return [name for node in ordered for name in members[node]]


def _draw_links(axes: Axes, links: list[_Link], aside: set[int]) -> float:
    """Returns where the main line's boxes begin, after the margin that the links need."""

    def passes_only_side_rows(link: _Link) -> bool:
        return link.a < link.b and aside.issuperset(range(link.a + 1, link.b))

    straight = [k for k in links if k.b == k.a + 1 or (not k.is_aside and passes_only_side_rows(k))]
    inner = _lanes([k for k in links if k not in straight and k.a in aside and passes_only_side_rows(k)])
    outer = _lanes([k for k in links if k not in straight and k not in inner])
    left = min(0.15 + 0.16 * max(outer.values(), default=0), 1.3)
    for link in links:
        a, b = link.a, link.b
        begins, ends = (left + (_SIDE_BOX if row in aside else _MAIN_BOX)[0] for row in (a, b))
        out, back, top = _middle(a) + 0.09, _middle(b) - 0.09, _middle(b) - _BOX / 2
        if link in inner:
            x = left + _SIDE_BOX[0] - _INNER_LANES * inner[link] / max(3, *inner.values())
            points = [(begins, out), (x, out), *([(x, back), (ends, back)] if b in aside else [(x, top)])]
        elif link in outer:
            x = left - (left - 0.1) * outer[link] / max(outer.values())
            points = [(begins, out), (x, out), (x, back), (ends, back)]
        else:
            x = left + (_SIDE_BOX[0] + _MAIN_BOX[1] if link.is_aside else _MAIN_BOX[1]) / 2
            points = [(x, _middle(a) + _BOX / 2), (x, top)]
        _arrow(axes, points, GREEN if link.is_aside else INK)
    return left


def _lanes(links: list[_Link]) -> dict[_Link, int]:
    """A lane for each link that skips or returns, shared where they do not pass each other."""
    lanes: dict[_Link, int] = {}
    for link in sorted(links, key=lambda link: abs(link.a - link.b)):
        top, bottom = sorted(link[:2])
        taken = {lane for other, lane in lanes.items() if min(other[:2]) <= bottom and top <= max(other[:2])}
        lanes[link] = min(set(range(1, len(taken) + 2)) - taken)
    return lanes


def _arrow(axes: Axes, points: list[tuple[float, float]], colour: str) -> None:
    axes.add_artist(
        FancyArrowPatch(path=Path(points), arrowstyle="-|>", mutation_scale=7, linewidth=0.8, color=colour)
    )


def _draw_units(axes: Axes, stage: Stage, centre: float, y: float, room: float) -> None:
    groups = stage.groups[: max(_MOST_UNITS // stage.in_phase, 1)]
    groups = tuple(group[:_MOST_UNITS] for group in groups)
    more = len(stage.units) - sum(map(len, groups))
    size = _UNIT * (2 if stage.kind == "storage" else 1)
    between = 3 * _GAP
    length = sum(map(len, groups)) * size + (len(groups) - 1) * between
    scale = min(1.0, (room - 0.45 * bool(more)) / length)
    x = centre - (length * scale + 0.45 * bool(more)) / 2
    for group in groups:
        for index in group:
            _draw_unit(axes, stage, x, y, size * scale, _COLOURS[stage.units[index].state])
            x += size * scale
        x += between * scale
    if more:
        write(axes, x, y, f"+{more}")


def _draw_unit(axes: Axes, stage: Stage, x: float, y: float, width: float, colour: str) -> None:
    """A vessel with a dished bottom, a lying tank, or the circle and triangle of a pump."""
    if stage.kind == "storage":
        style = "round,pad=0,rounding_size=0.09"
        axes.add_artist(FancyBboxPatch((x, y - 0.1), width, 0.2, style, facecolor=colour, linewidth=0))
    elif stage.kind == "semicontinuous":
        radius, middle = width / 2, x + width / 2
        axes.add_artist(Ellipse((middle, y), width, width, facecolor=colour, linewidth=0))
        tip = [(middle - 0.6 * radius, y - 0.4 * radius), (middle + 0.6 * radius, y - 0.4 * radius)]
        axes.add_artist(Polygon([*tip, (middle, y + 0.7 * radius)], facecolor="white", linewidth=0))
    else:
        shares = [(0, -0.13), (1, -0.13), (1, 0.07), (0.7, 0.13), (0.3, 0.13), (0, 0.07)]
        outline = [(x + share * width, y + down) for share, down in shares]
        axes.add_artist(Polygon(outline, facecolor=colour, edgecolor=PALE, linewidth=0.8))


def _described(design: Design, stage: Stage) -> str:
    sizes = Counter(map(number, design.unit_sizes(stage.name)))
    units = " + ".join(size if count == 1 else f"{count} × {size}" for size, count in sizes.items())
    words = "tank" if stage.kind == "storage" else arrangement(stage.groups)
    words = words.removeprefix(f"{len(stage.units)} ")
    return f"{units} {stage.size_unit}, {'grouped by product' if stage.product_groups else words}"
