"""The chart of a sweep: cost along the last key, and for a grid a map of the structures."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from batchwright.foundation.wording import number
from batchwright.presenting.charts.canvas import new_figure, own_settings, ruled, shortened
from batchwright.presenting.charts.palette import AMBER, COLOURS, GREY, INK, LIGHT_COLOURS, PALE
from batchwright.presenting.money_words import cost_axis
from batchwright.presenting.wrapping import wrapped
from batchwright.rating.packing import Floats, Indexes
from batchwright.studies.grid import value_words
from batchwright.studies.sweep_result import Sweep

_INFEASIBLE, _FAILED = 0, -1
_MOST_LABELS = 12


@own_settings()
def sweep_chart(sweep: Sweep) -> Figure:
    *others, key = sweep.vary
    values, is_chance = sweep.vary[key], key == "design_for.confidence"
    points = [
        (run.objective, run.structure or (_FAILED if run.error else _INFEASIBLE), list(run.set.values())[:-1])
        for run in sweep.runs
    ]
    costs = np.array([point[0] for point in points], dtype=float).reshape(-1, len(values))
    kinds = np.array([point[1] for point in points]).reshape(costs.shape)
    lines = [", ".join(map(_label, point[2])) for point in points[:: len(values)]]

    handles, labels = _legend(sweep, kinds)
    height = 4.2 + 0.19 * sum(label.count("\n") + 1 for label in labels)
    figure = new_figure(12 if others else 8.5, height, sweep.recipe.name)
    panels = figure.subplots(1, 1 + bool(others), squeeze=False)[0]
    _draw_costs(panels[0], values, costs, kinds, lines)
    panels[0].set_ylabel(shortened(cost_axis(sweep.recipe)))
    if others:
        _draw_map(panels[1], values, kinds, lines)
        panels[1].set_ylabel(shortened(", ".join(others), 3.3))
    for panel in panels:
        panel.set_xlabel("Chance of making all demand" if is_chance else shortened(key, 4))
    if is_chance and all(isinstance(value, float) for value in values):
        panels[0].xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(handles, labels, loc="outside lower left")
    return figure


def _label(value: object) -> str:
    return number(value, 6) if isinstance(value, float) else value_words(value)


def _colour(kind: int) -> str:
    return PALE if kind <= _INFEASIBLE else COLOURS[(kind - 1) % len(COLOURS)]


def _draw_costs(axes: Axes, values: tuple[Any, ...], costs: Floats, kinds: Indexes, lines: list[str]) -> None:
    numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
    x = np.array(values if numeric else range(len(values)), dtype=float)
    order = np.argsort(x, kind="stable")
    x, costs, kinds = x[order], costs[:, order], kinds[:, order]
    ruled(axes.yaxis, *[axes.xaxis] * numeric)
    if numeric:
        axes.locator_params(axis="x", nbins=5)
    else:
        axes.set_xticks(*_ticks([_label(value) for value in values]), rotation=30, ha="right")
    for row, name in zip(costs, lines, strict=True):
        axes.plot(x, row, color=GREY, linewidth=0.8, linestyle="-" if numeric else ":", zorder=2)
        if 1 < len(lines) <= _MOST_LABELS and (found := np.flatnonzero(np.isfinite(row))).size:
            end = (x[found[-1]], row[found[-1]])
            axes.annotate(
                shortened(name, 1.7), end, (6, 0), textcoords="offset points", va="center", fontsize=8
            )
    across = np.broadcast_to(x, costs.shape)
    colours = [_colour(kind) for kind in kinds[kinds > 0]]
    axes.scatter(across[kinds > 0], costs[kinds > 0], 32 if costs.size <= 120 else 9, colours, zorder=3)
    for kind, marker in ((_INFEASIBLE, "x"), (_FAILED, "|")):
        at = across[kinds == kind]
        axes.plot(at, np.full(len(at), 0.02), marker, color=INK, transform=axes.get_xaxis_transform())
    if len(lines) == 1:
        for at in np.flatnonzero(np.diff(kinds[0]) * (kinds[0, 1:] >= 0) * (kinds[0, :-1] >= 0)):
            axes.axvspan(x[at], x[at + 1], color=AMBER, alpha=0.2, linewidth=0, zorder=1)
    if not (kinds > 0).any():
        axes.set_yticks([])


def _draw_map(axes: Axes, values: tuple[Any, ...], kinds: Indexes, lines: list[str]) -> None:
    image = [[to_rgb(_colour(kind)) for kind in row] for row in kinds]
    axes.imshow(np.array(image), aspect="auto", origin="lower", interpolation="nearest")
    axes.set_xticks(*_ticks([_label(value) for value in values]), rotation=30, ha="right")
    axes.set_yticks(*_ticks(lines))
    axes.set_title("Structure")
    axes.spines[:].set_visible(True)
    if max(kinds.shape) <= 25:
        for (row, column), kind in np.ndenumerate(kinds):
            text = str(kind) if kind > 0 else "×" if kind == _INFEASIBLE else "|"
            ink = INK if _colour(int(kind)) in LIGHT_COLOURS else "white"
            axes.text(column, row, text, ha="center", va="center", color=ink)


def _ticks(names: list[str]) -> tuple[range, list[str]]:
    shown = range(0, len(names), -(-len(names) // _MOST_LABELS))
    return shown, [shortened(names[at], 1.7) for at in shown]


def _legend(sweep: Sweep, kinds: Indexes) -> tuple[list[Line2D], list[str]]:
    entries = [
        ("o", _colour(kind), wrapped(f"{kind}: {words}", 130, most_lines=2))
        for kind, words in enumerate(sweep.structures[: len(COLOURS)], 1)
    ]
    if len(sweep.structures) > len(COLOURS):
        entries.append(("", GREY, f"The colours repeat for structures up to {len(sweep.structures)}."))
    entries += [("x", INK, "no feasible design")] * bool((kinds == _INFEASIBLE).any())
    entries += [("|", INK, "failed")] * bool((kinds == _FAILED).any())
    handles = [Line2D([], [], marker=marker, color=colour, linestyle="") for marker, colour, _ in entries]
    return handles, [shortened(label, 20) for _, _, label in entries]
