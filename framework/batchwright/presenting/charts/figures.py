"""What the studies' charts share: their look, and users' names as plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.ticker import FuncFormatter

from batchwright.presenting.charts.canvas import Chart
from batchwright.presenting.charts.palette import PALE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


def new_figure(width: float, height: float, title: str) -> Figure:
    figure = Chart(figsize=(width, height), layout="constrained")
    figure.suptitle(plain(title, 90), fontweight="bold", x=0.01, ha="left")
    return figure


def plain(text: str, most: int = 40) -> str:
    """Text that Matplotlib will not read as mathematics, with its middle left out if it is too long."""
    if len(text) > most:
        text = f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"
    return text.replace("$", r"\$")


def tidy(axes: Axes, *numeric: Axis) -> None:
    """No box, and thousands marked on these axes."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    for axis in numeric:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        axis.grid(color=PALE)
