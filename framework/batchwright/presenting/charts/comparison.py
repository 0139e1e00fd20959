"""The chart of a comparison: each case's cost, split by stage."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from batchwright.designing.costing import stage_costs
from batchwright.foundation.wording import money
from batchwright.presenting.charts.canvas import new_figure, own_settings, ruled, shortened
from batchwright.presenting.charts.palette import COLOURS, GREY, LIGHT_TEAL, PALE
from batchwright.presenting.money_words import cost_axis
from batchwright.studies.comparison_result import Comparison


@own_settings()
def comparison_chart(comparison: Comparison) -> Figure:
    cases = comparison.cases
    by_stage: dict[str, list[float]] = {}
    shortfall, plant_wide = [0.0] * len(cases), [0.0] * len(cases)
    for at, case in enumerate(cases):
        if case.result and case.objective is not None:
            shortfall[at] = case.result.shortfall_cost
            own, others = stage_costs(case.result.design)
            plant_wide[at] = sum(others.values())
            for name, cost in own.items():
                by_stage.setdefault(name, [0.0] * len(cases))[at] = cost
    dearest = sorted(
        (name for name in by_stage if any(by_stage[name])), key=lambda name: -max(by_stage[name])
    )
    parts = [(name, by_stage[name], colour) for name, colour in zip(dearest, COLOURS, strict=False)]
    if rest := [by_stage[name] for name in dearest[len(COLOURS) :]]:
        parts.append(("other stages", np.sum(rest, axis=0).tolist(), GREY))
    parts += [("whole plant", plant_wide, LIGHT_TEAL)] * any(plant_wide)
    parts += [("shortfall", shortfall, PALE)] * any(shortfall)

    figure = new_figure(9.5, max(1.6 + 0.38 * len(cases), 0.8 + 0.24 * len(parts)), "Cost by stage")
    axes = figure.subplots()
    ruled(axes.xaxis)
    rows, left, bars = range(len(cases)), np.zeros(len(cases)), []
    for _, costs, colour in parts:
        bars.append(axes.barh(rows, costs, 0.7, left, color=colour)[0])
        left = left + costs
    for row, case in enumerate(cases):
        words = case.status if case.objective is None else money(case.objective)
        axes.annotate(words, (left[row], row), (4, 0), textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(rows, [shortened(case.name) for case in cases])
    axes.set_ylim(len(cases) - 0.5, -0.5)
    axes.set_xlim(0, 1.15 * left.max() or 1)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set_xlabel(shortened(cost_axis(*(case.result.recipe for case in cases if case.result))))
    if parts:
        # A leading space keeps a name that begins with an underscore in the legend.
        labels = [f" {shortened(name, 1.7)}" for name, _, _ in parts]
        figure.legend(bars, labels, loc="outside right center")
    return figure
