"""The flowsheet: one row for each stage, with its parallel units, and the routes between the rows."""

from __future__ import annotations

from collections import Counter

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, FancyBboxPatch, Polygon
from matplotlib.path import Path

from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import arrangement, number
from batchwright.plant.graph import FEED
from batchwright.plant.stage import Stage
from batchwright.presenting.charts.canvas import WIDTH, boxes, key, notice, sheet, shortened, write
from batchwright.presenting.charts.palette import AMBER, BLUE, GREY, INK, PALE, PAPER
from batchwright.presenting.charts.settings import own_settings
from batchwright.rating.design import Design

_PITCH, _BOX, _TOP = 0.5, 0.36, 0.55
_UNIT, _GAP = 0.22, 0.05
_MOST_UNITS = 24


@own_settings()
def flowsheet(result: Result) -> Figure:
    """Every stage built, in the order of flow. Units that touch are in phase; groups stand apart."""
    design = result.design
    plant = design.plant
    if not plant.built:
        return notice("Nothing is built.")
    made = [name for name, campaign in design.campaigns.items() if campaign.produced]
    routes = {name: [step.stage for step in plant.route(name)] for name in made}
    edges = sorted(plant.flowsheet.edges(keys=True), key=lambda edge: edge[2])
    links = dict.fromkeys((a, b) for a, b, (product, _) in edges if a != FEED and product in routes)
    order = _in_order([stage.name for stage in plant.built], list(links))
    row = {name: index for index, name in enumerate(order)}
    figure, axes = sheet(_TOP + _PITCH * len(order) + 0.1)
    rows_linked = [(row[a], row[b]) for a, b in links]
    lanes = _lanes(rows_linked)
    left, span = min(0.15 + 0.16 * max(lanes.values(), default=0), 1.3), 2.9
    _draw_links(axes, rows_linked, lanes, left, span)
    for name in order:
        stage, y = plant.stages[name], _middle(row[name])
        users = [product for product, route in routes.items() if name in route]
        boxes(axes, [(left, left + span, y - _BOX / 2, y + _BOX / 2)], PAPER, edgecolor=GREY, linewidth=0.5)
        _draw_units(axes, stage, left + span / 2, y, span - 0.2)
        x = left + span + 0.15
        write(axes, x, y - 0.09, shortened(name, (WIDTH - x) / 1.2), weight="bold")
        only = "" if len(users) == len(made) else f"; only {some_of(users, 3)}" if users else "; idle"
        write(axes, x, y + 0.09, shortened(_described(design, stage) + only, WIDTH - x - 0.05))
    for index, sign in ((0, -1), (-1, 1)):
        for name in dict.fromkeys(route[index] for route in routes.values()):
            x, edge = left + span * (0.5 + sign * 0.3), _middle(row[name]) + sign * _BOX / 2
            ends = sorted([edge, edge + sign * (_PITCH - _BOX)])
            _arrow(axes, [(x, ends[0]), (x, ends[1])], BLUE)
            write(
                axes,
                x + sign * 0.07,
                sum(ends) / 2,
                "feed" if sign < 0 else "product",
                fontsize=6,
                color=BLUE,
                ha="right" if sign < 0 else "left",
            )
    states = {_state(stage, index) for stage in plant.built for index in range(len(stage.units))}
    key(figure, [entry for entry in _COLOURS.items() if entry[0] in states and states != {"new"}])
    return figure


_COLOURS = {"new": BLUE, "existing": GREY, "expanded": AMBER}


def _state(stage: Stage, index: int) -> str:
    unit = stage.units[index]
    return "new" if unit.is_new else "expanded" if unit.expanded else "existing"


def _middle(row: int) -> float:
    return _TOP + _PITCH * row + _BOX / 2


def _in_order(stages: list[str], links: list[tuple[str, str]]) -> list[str]:
    """Upstream first. Stages that the routes take in a loop keep the order in which the plant lists them."""
    graph: nx.DiGraph[str] = nx.DiGraph(links)
    graph.add_nodes_from(stages)
    loops = nx.condensation(graph)
    members = {node: sorted(loops.nodes[node]["members"], key=stages.index) for node in loops}
    ordered = nx.lexicographical_topological_sort(loops, key=lambda node: stages.index(members[node][0]))
    return [name for node in ordered for name in members[node]]


def _draw_links(
    axes: Axes, links: list[tuple[int, int]], lanes: dict[tuple[int, int], int], left: float, span: float
) -> None:
    step = (left - 0.1) / max([1, *lanes.values()])
    for a, b in links:
        if b == a + 1:
            x = left + span / 2
            _arrow(axes, [(x, _middle(a) + _BOX / 2), (x, _middle(b) - _BOX / 2)], INK)
        else:
            x, out, back = left - step * lanes[a, b], _middle(a) + 0.09, _middle(b) - 0.09
            _arrow(axes, [(left, out), (x, out), (x, back), (left, back)], INK)


def _lanes(links: list[tuple[int, int]]) -> dict[tuple[int, int], int]:
    """A lane in the margin for each link that skips or returns, shared where they do not pass each other."""
    lanes: dict[tuple[int, int], int] = {}
    for link in sorted((link for link in links if link[1] != link[0] + 1), key=lambda ab: abs(ab[0] - ab[1])):
        taken = {lane for other, lane in lanes.items() if min(other) <= max(link) and min(link) <= max(other)}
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
            _draw_unit(axes, stage, x, y, size * scale, _COLOURS[_state(stage, index)])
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
