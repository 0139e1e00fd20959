"""The chart of a risk study: the spread of spare time, and the inputs that matter most."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from batchwright.foundation.wording import percent
from batchwright.presenting.charts.canvas import new_figure, own_settings, ruled, shortened
from batchwright.presenting.charts.palette import BLUE, GREY, INK, RED
from batchwright.studies.risk_result import Risk

_BINS = 50
_MOST_INPUTS = 10


@own_settings()
def risk_chart(risk: Risk) -> Figure:
    name = risk.nominal.recipe.name[:40]
    figure = new_figure(11.5, 4.4, f"{name}: {percent(risk.probability)} chance of meeting all demand")
    panels = figure.subplots(1, 1 + bool(risk.inputs), squeeze=False)[0]
    _draw_spare_time(panels[0], risk)
    if risk.inputs:
        _draw_inputs(panels[1], risk)
    return figure


def _draw_spare_time(axes: Axes, risk: Risk) -> None:
    recipe, spare = risk.nominal.recipe, risk.spare_times
    ruled(axes.xaxis)
    if spare.size:
        low, high = np.quantile(spare, [0.001, 0.999])
        width = max(max(high, 0) - min(low, 0), 0.01 * recipe.horizon) / _BINS
        # Zero is an edge, so that no bar mixes samples that meet the demand with those that do not.
        bins, counts = np.unique(np.floor(spare.clip(low, high) / width), return_counts=True)
        colours = [BLUE if at >= 0 else RED for at in bins]
        axes.bar(bins * width, counts / risk.charted_samples, width * 0.94, color=colours, align="edge")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.set_ylabel("Share of samples")
    axes.set_xlabel(shortened(f"Spare time at full demand, {recipe.units.time}", 3))
    title = f"Not shown: {percent(risk.probability_stopped)} in which a product cannot run"
    axes.set_title(title if risk.probability_stopped else "Below zero, demand is not met")


def _draw_inputs(axes: Axes, risk: Risk) -> None:
    shown = risk.inputs[:_MOST_INPUTS]
    ruled(axes.xaxis)
    for row, influence in enumerate(shown):
        low, high = influence.probability_if_low, influence.probability_if_high
        if low is not None and high is not None:
            axes.plot([low, high], [row, row], color=GREY, linewidth=2)
        for chance, face in ((low, "white"), (high, BLUE)):
            if chance is not None:
                axes.plot(chance, row, "o", color=BLUE, markerfacecolor=face, markersize=8, clip_on=False)
    axes.axvline(risk.probability, color=INK, linewidth=0.8)
    axes.set_yticks(range(len(shown)), [f"{shortened(i.key, 3)} ({i.share:.0%})" for i in shown], fontsize=8)
    axes.set_ylim(len(shown) - 0.5, -1.2)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Chance of meeting all demand")
    axes.set_title("Inputs, with their share of the spread")
    marks = [Line2D([], [], marker="o", linestyle="", color=BLUE, markerfacecolor=c) for c in ("white", BLUE)]
    axes.legend(marks, ["when low", "when high"], loc="upper right", ncols=2, frameon=True, framealpha=1)
