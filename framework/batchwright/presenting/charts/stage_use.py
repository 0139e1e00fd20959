"""How fully each product uses each stage."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.figure import Figure

from batchwright.designing.result import Result
from batchwright.designing.shallow_loads import SHALLOW, shallow_loads
from batchwright.presenting.charts.canvas import (
    FONT,
    WIDTH,
    Box,
    boxes,
    key,
    notice,
    own_settings,
    sheet,
    shortened,
    text_width,
    write,
)
from batchwright.presenting.charts.palette import BLUE, INK, RED, SHADES
from batchwright.rating.design import Design
from batchwright.rating.usage import Campaign
from batchwright.schedule.bookings import reused_units
from batchwright.schedule.sequence import run_in_turn

_Cells = dict[tuple[str, str], tuple[float, str | None]]
"""By product and column: a share, and the colour that marks it out, if any."""
_MOST_NUMBERS = 1200
"""Beyond this many cells, or where they are too narrow, the shade alone gives the share."""


def _fill(design: Design, made: Mapping[str, Campaign]) -> tuple[_Cells, list[str]]:
    cells: _Cells = {
        (name, stage): (share, BLUE if any(stage in z.size_limited_by for z in campaign.zones) else None)
        for name, campaign in made.items()
        for zone in campaign.zones
        for stage, share in zone.fill.items()
    }
    cells |= {at: (share, RED) for at, share in shallow_loads(design).items()}
    used = {stage for _, stage in cells}
    return cells, [stage.name for stage in design.plant.built if stage.name in used]


def _time_use(design: Design, made: Mapping[str, Campaign]) -> tuple[_Cells, list[str]]:
    """A reused stage gets two columns, since it is reserved for longer than it works."""
    routes = ([task.step.stage for task in design.plant.tasks(name)] for name in made)
    runs = run_in_turn(design).runs if any(len(set(route)) < len(route) for route in routes) else {}
    working = {
        (name, unit.stage): unit.working / unit.reserved if unit.reserved else 1.0
        for name, run in runs.items()
        for zone in run.zones
        for unit in reused_units(zone.paced.releases)
    }
    reused = {stage for _, stage in working}
    cells: _Cells = {}
    for name, campaign in made.items():
        for zone in campaign.zones:
            for stage, share in zone.busy.items():
                mark = BLUE if stage in zone.time_limited_by else None
                cells[name, f"{stage}, reserved" if stage in reused else stage] = share, mark
                if stage in reused:
                    cells[name, f"{stage}, working"] = share * working.get((name, stage), 1.0), None
    used = {column for _, column in cells}
    columns = (stage.name + part for stage in design.plant.built for part in ("", ", reserved", ", working"))
    return cells, [column for column in columns if column in used]


@own_settings()
def fill_and_time_use(result: Result) -> Figure:
    """Two grids of products by stages: how full each vessel is, and for how much of the cycle it is held."""
    design = result.design
    made = {name: campaign for name, campaign in design.campaigns.items() if campaign.produced}
    if not made:
        return notice("Nothing is made.")
    grids = [("Fill, % of size", *_fill(design, made)), ("Time use, % of cycle", *_time_use(design, made))]

    left = max(*(text_width(shortened(name, 1.6)) for name in made), 0.4) + 0.2
    pitch, plans, y = 0.21, [], 0.1
    for _, _, stages in grids:
        width = min((WIDTH - left - 0.1) / len(stages), 1.2)
        longest = max(text_width(shortened(stage, 1.6)) for stage in stages)
        upright = longest > width - 0.04
        y += 0.35 + (longest if upright else 0.12)
        plans.append((y, width, upright))
        y += pitch * len(made) + 0.2
    figure, axes = sheet(y)
    heading = 0.15
    for (title, cells, stages), (top, width, upright) in zip(grids, plans, strict=True):
        write(axes, 0.08, heading, title, weight="bold", fontsize=9)
        heading = top + pitch * len(made) + 0.25
        turned = {"rotation": 90 * upright, "fontsize": min(FONT, width * 66)}
        for column, stage in enumerate(stages):
            x = left + width * (column + 0.5)
            write(axes, x, top - 0.04, shortened(stage, 1.6), ha="center", va="bottom", **turned)
        shaded: list[Box] = []
        for row, name in enumerate(made):
            y = top + pitch * row
            write(axes, left - 0.08, y + pitch / 2, shortened(name, 1.6), ha="right")
            for column, stage in enumerate(stages):
                if (name, stage) in cells:
                    (share, mark), x = cells[name, stage], left + width * column
                    colour = mark or SHADES[min(int(share * len(SHADES)), len(SHADES) - 1)]
                    shaded.append((x + 0.01, x + width - 0.01, y + 0.01, y + pitch - 0.01, colour))
                    if width > 0.23 and len(cells) <= _MOST_NUMBERS:
                        style = {"ha": "center", "fontsize": 7, "color": "white" if mark else INK}
                        write(axes, x + width / 2, y + pitch / 2, f"{100 * share:.0f}", **style)
        boxes(axes, shaded)
    entries = [("sets the batch or the cycle", BLUE), ("75% or more", SHADES[-1]), ("under 25%", SHADES[0])]
    is_shallow = any(mark == RED for _, mark in grids[0][1].values())
    key(figure, entries + [(f"load under {SHALLOW:.0%}", RED)] * is_shallow)
    return figure
