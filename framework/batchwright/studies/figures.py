"""What the studies' charts share: their look, users' names as plain text, and saving."""

from __future__ import annotations

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from batchwright.errors import InputError
from batchwright.files import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
BLUE, RED, GREY = "#0072b2", "#d55e00", "#777777"
COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", RED, "#8c6d31", "#6a51a3", "#bcbd22", "#333333")


def new_figure(width: float, height: float, title: str) -> Figure:
    from batchwright.charts.canvas import Chart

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
    from matplotlib.ticker import FuncFormatter

    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    for axis in numeric:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        axis.grid(color="#e6e6e6")


def check_chart_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower()[1:] not in FORMATS:
        raise InputError(f"{path}: a chart's name must end in .png, .svg or .pdf.")
    check_writable(path)


def save_chart(figure: Figure, path: str | os.PathLike[str]) -> None:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format=Path(path).suffix.lower()[1:], dpi=130)
    write_atomically(path, image.getvalue())
