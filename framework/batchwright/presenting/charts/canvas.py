"""What the charts share: their look, margins measured from their labels, and names shown as plain text."""

from __future__ import annotations

import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from batchwright.foundation.wording import number
from batchwright.presenting.charts.palette import GREY, INK, PALE

WIDTH = 8.0
"""Inches, as are all lengths on the page."""
FONT = 8.0
LONGEST_LABEL = 2.2
_TITLE_ROOM = 1.6
"""Enough for a product's name beside a key."""
_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_STYLE = {
    "text.parse_math": False,  # A name may have dollar signs.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": FONT,
    "legend.frameon": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
}
_LOCK = threading.RLock()
"""The settings are global, so two threads that swapped them at once could restore each other's."""

Box = tuple[float, float, float, float, str]
"""Left, right, top, bottom and colour."""


@contextmanager
def own_settings(changes: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Matplotlib's defaults in our style, whatever the user has set: for a block, or as a decorator."""
    defaults: Any = matplotlib.rcParamsDefault
    # Even reading the backend would choose one, and import pyplot.
    wanted: Any = {key: defaults[key] for key in defaults if key != "backend"} | _STYLE | dict(changes or {})
    with _LOCK, matplotlib.rc_context(wanted):
        yield


class Chart(Figure):
    """A figure that a notebook shows even though pyplot has never been imported.

    Fonts, ticks and margins are looked up only when it is drawn, so that too is done under our own settings.
    """

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with own_settings():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=110)
        return stream.getvalue()


def text_width(text: str) -> float:
    """An estimate on the wide side, since a browser may set the text in another font."""

    def ems(char: str) -> float:
        if char in "MWmw@%" or unicodedata.east_asian_width(char) in "WF":
            return 1.0
        return 0.36 if char in " .,:;il|'" else 0.65 if char.islower() or char.isdigit() else 0.78

    return sum(map(ems, text)) * FONT / 72


def shortened(text: str, room: float = LONGEST_LABEL) -> str:
    """Text that fits. The middle goes, as long names tend to differ at their ends."""
    keep, short = min(len(text), 200), text
    while keep > 2 and text_width(short) > room:
        keep -= 1
        short = f"{text[: (keep + 1) // 2]}…{text[-(keep // 2) :]}"
    return short


def write(on: Axes | Figure, x: float, y: float, text: str, **style: Any) -> None:
    on.text(x, y, text, **{"fontsize": FONT, "color": INK, "va": "center", **style})


def sheet(height: float) -> tuple[Figure, Axes]:
    """A blank figure to draw on in inches, down from its top left corner."""
    figure = Chart(figsize=(WIDTH, height), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    return figure, axes


def notice(text: str) -> Figure:
    """In place of a chart that has nothing to show."""
    figure, axes = sheet(0.4)
    write(axes, 0.1, 0.2, shortened(text, WIDTH - 0.2), color=GREY)
    return figure


def new_figure(width: float, height: float, title: str) -> Figure:
    """For a study, whose panels and legend Matplotlib lays out."""
    figure = Chart(figsize=(width, height), layout="constrained")
    figure.suptitle(shortened(title, 0.6 * width), fontweight="bold", x=0.01, ha="left")
    return figure


def ruled(*numeric: Axis) -> None:
    """Grid lines behind the plot, and thousands marked."""
    for axis in numeric:
        axis.axes.set_axisbelow(True)
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        axis.grid(color=PALE)


def _plot(height: float, left: float, x_label: str, right: float) -> tuple[Figure, Axes]:
    """A figure with one plot of this height, and margins round it."""
    top, bottom = 0.35, 0.5
    total = height + top + bottom
    figure = Chart(figsize=(WIDTH, total), facecolor="white")
    axes = figure.add_axes((left / WIDTH, bottom / total, 1 - (left + right) / WIDTH, height / total))
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=FONT, color=GREY, labelcolor=INK)
    axes.set_xlabel(shortened(x_label, 5), fontsize=FONT, color=INK)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 7)))
    return figure, axes


def money_plot(
    height: float, sums: Sequence[float], x_label: str, y_label: str, right: float = 0.35
) -> tuple[Figure, Axes]:
    """A plot whose vertical axis spans these sums."""
    low, high = min(sums), max(sums)
    margin = 0.06 * max(high - low, 0.01 * high) or 1.0
    ends = (low - margin, high + margin)
    figure, axes = _plot(height, max(text_width(number(end)) for end in ends) + 0.6, x_label, right)
    axes.set_ylim(ends)
    axes.set_ylabel(shortened(y_label, height), fontsize=FONT, color=INK)
    return figure, axes


def rows(labels: Sequence[str], pitch: float, x_label: str, right: float = 0.35) -> tuple[Figure, Axes]:
    """A plot with a labelled row for each label. Row k is centred on y = k, from the top."""
    labels = [shortened(label) for label in labels]
    figure, axes = _plot(pitch * len(labels), max(map(text_width, labels)) + 0.2, x_label, right)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_yticks([])
    for row, label in enumerate(labels):
        write(axes, -0.01, row, label, ha="right", transform=axes.get_yaxis_transform())
    return figure, axes


def boxes(axes: Axes, shown: Iterable[Box], **style: Any) -> None:
    """Those of one colour are one path, which draws far faster than a patch for each."""
    by_colour: dict[str, list[list[tuple[float, float]]]] = {}
    for left, right, top, bottom, colour in shown:
        by_colour.setdefault(colour, []).append([(left, top), (right, top), (right, bottom), (left, bottom)])
    for colour, corners in by_colour.items():
        shape = Path.make_compound_path_from_polys(np.array(corners, dtype=float))
        axes.add_artist(PathPatch(shape, **{"facecolor": colour, "linewidth": 0, "snap": False, **style}))


def key(figure: Figure, entries: Sequence[tuple[str, str]], title: str = "") -> None:
    """At the top: a title on the left, and (label, colour) entries on the right, in two lines if need be."""

    def start(line: Sequence[tuple[str, str]]) -> float:
        return WIDTH - 0.1 - sum(text_width(label) + 0.3 for label, _ in line)

    inches, top, half = figure.dpi_scale_trans, figure.get_figheight(), (len(entries) + 1) // 2
    lines = (
        {0.15: entries}
        if start(entries) > _TITLE_ROOM * bool(title)
        else {0.1: entries[:half], 0.25: entries[half:]}
    )
    if title:
        room = (min(map(start, lines.values())) - 0.3) / 1.3
        write(figure, 0.08, top - 0.15, shortened(title, room), transform=inches, weight="bold", fontsize=9)
    for down, line in lines.items():
        x, y = start(line), top - down
        for label, colour in line:
            square = Path.unit_rectangle().transformed(Affine2D().scale(0.11).translate(x, y - 0.05))
            figure.add_artist(PathPatch(square, facecolor=colour, linewidth=0, transform=inches))
            write(figure, x + 0.16, y, label, transform=inches)
            x += text_width(label) + 0.3


def to_svg(figure: Figure, name: str = "chart") -> str:
    """An `<svg>` element to put inside a page. Give each chart of a page its own `name`, for its ids."""
    stream = io.StringIO()
    with own_settings({"svg.fonttype": "none", "svg.hashsalt": name}), warnings.catch_warnings():
        # The text stays text, so the reader's fonts supply the glyphs that Matplotlib's lack.
        warnings.filterwarnings("ignore", message=".*(missing from|does not support).*")
        Figure.savefig(
            figure, stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = stream.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    # A hundredth of a point is fine enough, and halves the size of a schedule.
    svg = re.sub(r'<path d="[^"]*"', lambda d: _DIGITS.sub("", d[0]).replace(" \n", ""), svg)
    # Matplotlib's style sheet would reach the whole page.
    return re.sub(r"<style.*?</style>", "", svg, count=1, flags=re.DOTALL)
