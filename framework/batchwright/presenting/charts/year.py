"""The year at a glance: every campaign and changeover, in every unit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, islice

from matplotlib.figure import Figure

from batchwright.designing.result import Result
from batchwright.presenting.charts.bands import bands_for
from batchwright.presenting.charts.canvas import Box, boxes, key, notice, own_settings, rows
from batchwright.presenting.charts.palette import INK, PAPER, SILVER, product_colours
from batchwright.schedule.overlap import Stay
from batchwright.schedule.sequence import Placed, Production, with_stays
from batchwright.schedule.simulation import Schedule, production_of, schedule_of

_MOST_PRODUCT_ROWS = 30
"""More products than this share one row."""
_MOST_CAMPAIGNS = 36
"""With more, a campaign is too narrow to show its changeovers on a page."""
_MOST_BARS = 20_000
"""About 2 MB of the page. Where the units' campaigns are more, a stage is drawn as one."""


@own_settings()
def year(source: Result | Schedule) -> Figure:
    """All campaigns against time: a row for each product, and one for each unit, with its changeovers.

    Of several like cycles, one is drawn. Of very many campaigns, the first few are.
    """
    schedule = schedule_of(source)
    design, plant, production = schedule.design, schedule.design.plant, production_of(schedule)
    if not production.sequence:
        return notice("Nothing is made.")
    made = filter(
        schedule.campaigns.__contains__, plant.products if production.seasons else schedule.campaigns
    )
    by_product = product_colours(plant.products)
    colours = {name: by_product[name] for name in made}
    heads = list(colours) if len(colours) <= _MOST_PRODUCT_ROWS else ["campaigns"]
    # A free tank holds a stock that belongs to no campaign.
    built = [stage for stage in plant.built if stage.kind != "storage" or stage.balance != "free"]
    shown = _first_campaigns(production)
    drawn = sum(own.run.zones[0].batches if own.ran else 1 for own in shown)
    by_unit = drawn * sum(len(stage.units) for stage in built) <= _MOST_BARS
    labels, bands = bands_for({s.name: len(s.units) if by_unit else 1 for s in built}, len(heads) + 1)
    pitch = 0.2 if len(labels) == len(bands) else 0.26
    each = f" in each of {production.cycles:,} cycles" * (production.cycles > 1)
    label, length = f"Time{each}, {plant.recipe.units.time}", production.interval
    if later := production.sequence[len(shown) :]:
        label += f": the first {len(shown)} of {len(production.sequence):,} campaigns"
        length = max(own.end for own in shown)
    figure, axes = rows([*heads, "", *labels], pitch, label)
    axes.set_xlim(0, length)

    bars, changeovers = list[Box](), list[Box]()
    groups = cache(design.groups)
    for placed, stays in islice(with_stays(design, production), len(shown)):
        product = placed.run.product
        row = heads.index(product) if len(heads) == len(colours) else 0
        bars.append((placed.start, placed.end, row - 0.3, row + 0.3, colours[product]))
        for stay in stays if by_unit else _by_stage(stays):
            for unit in groups(stay.stage, product)[stay.group] if by_unit else [0]:
                band = bands[stay.stage, unit]
                bars.append((stay.start, stay.end, *band, colours[product]))
                if stay.changeover > 0:
                    changeovers.append((stay.vacant, stay.vacant + stay.changeover, *band, SILVER))
    boxes(axes, [*((0, length, *band, PAPER) for band in bands.values()), *changeovers, *bars])
    if not later:
        axes.axvline(production.time, color=INK, linewidth=1.2, clip_on=False)
    for end in accumulate(season.time for season in production.seasons):
        axes.axvline(end, color=INK, linewidth=0.6)
    ending = "end of a season" if production.seasons else "end of the cycle" if each else "horizon"
    key(figure, [*[("changeover", SILVER)] * bool(changeovers), *[(ending, INK)] * (not later)])
    return figure


def _first_campaigns(production: Production) -> list[Placed]:
    """Enough to show every product. Seasons differ, so all of theirs are drawn."""
    sequence = production.sequence
    if len(sequence) <= _MOST_CAMPAIGNS or production.seasons:
        return sequence
    firsts = {own.run.product: at for at, own in reversed(list(enumerate(sequence)))}
    return sequence[: max(max(firsts.values()) + 1, _MOST_CAMPAIGNS // 2)]


def _by_stage(stays: list[Stay]) -> Iterator[Stay]:
    """The first group's stay at each stage, drawn out until the last group is free."""
    ends: dict[str, float] = defaultdict(float)
    for stay in stays:
        ends[stay.stage] = max(ends[stay.stage], stay.end)
    for stay in {stay.stage: stay for stay in reversed(stays)}.values():
        yield stay._replace(end=ends[stay.stage])
