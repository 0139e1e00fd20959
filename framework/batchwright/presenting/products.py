"""Each product's batch, cycle and time, and what sets them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number, spare_as_shown
from batchwright.presenting.operation import batch_count
from batchwright.presenting.table import Table
from batchwright.rating.design import Design
from batchwright.rating.usage import ZoneUse

_WIDEST_LIST = 15
"""Characters. Two such cells leave a row of products within 80 columns."""
_MOST_NAMED = 3


def bottleneck_lines(result: Result) -> list[str]:
    """The stages that set a cycle, those that do so for longest first; and what can be had no larger."""
    design, hours = result.design, defaultdict[str, float](float)
    for campaign in (own for own in design.campaigns.values() if own.produced):
        # Beside a tank, a zone that fills no vessel only keeps up with another.
        for zone in [zone for zone in campaign.zones if zone.size_limited_by] or campaign.zones:
            for stage in zone.time_limited_by:
                hours[stage] += campaign.hours
    drawn = [name for name, own in result.resources.items() if _reaches(own["peak"], own["limit"])]
    within = ["the shifts"] * bool(result.recipe.calendar) + [f"the supply of {some_of(drawn)}"] * bool(drawn)
    slowest, largest = sorted(hours, key=lambda stage: -hours[stage]), _at_largest(design)
    pace = some_of(slowest, _MOST_NAMED) + f", within {' and '.join(within)}" * bool(within)
    return [
        *[f"The pace is set by {pace}."] * bool(slowest),
        *[f"At the largest size on offer: {some_of(largest, _MOST_NAMED)}."] * bool(largest),
    ]


def _reaches(value: float | None, limit: float | None) -> bool:
    """Sizers come to rest a hair inside a limit."""
    return value is not None and limit is not None and value >= limit * (1 - 1e-4)


def _at_largest(design: Design) -> list[str]:
    sized = zip(design.evaluator.variables, design.sizes.tolist(), strict=True)
    choices = ((own, size) for own, size in sized if own.offer.min_size < own.offer.max_size)
    return list(dict.fromkeys(own.stage for own, size in choices if _reaches(size, own.offer.max_size)))


def product_table(result: Result) -> Table:
    units, counted, rows = result.recipe.units, result.recipe.campaigns.whole_batches, []
    made = {name: own for name, own in result.design.campaigns.items() if own.produced}
    for name, campaign in made.items():
        for index, zone in enumerate(campaign.zones):
            count = [batch_count(zone.batches, result.design.plant.products[name].campaigns)] * counted
            batch = [
                number(zone.batch_size),
                _in_short(zone.size_limited_by) or _other_cause(result.design, name, zone),
            ]
            cycle = [number(zone.cycle_time), _in_short(zone.time_limited_by) or "-"]
            rows.append(["" if index else name, *count, *batch, *cycle])
    headers = [f"Batch, {units.amount}", "Batch set by", f"Cycle, {units.time}", "Cycle set by"]
    notes = ["A product has a line for each zone between tanks."] * (len(rows) > len(made))
    notes += ["+n counts further stages, which explain lists."] * any(
        " +" in "".join(row[1:]) for row in rows
    )
    numeric = [*[1] * counted, 1 + counted, 3 + counted]
    return Table(
        "Products", ["Product", *["Batches"] * counted, *headers], rows, numeric, note=" ".join(notes)
    )


def _in_short(stages: Sequence[str]) -> str:
    named = ", ".join(stages)
    return named if len(stages) < 2 or len(named) <= _WIDEST_LIST else f"{stages[0]} +{len(stages) - 1}"


def _other_cause(design: Design, product: str, zone: ZoneUse) -> str:
    """Why a batch is smaller than would fit."""
    for limit, use in zip(design.evaluator.terms.limits, design.rating.limit_use[0].tolist(), strict=True):
        stage, owner, _ = limit.where
        if owner == product and stage in zone.stages and limit.is_most and zone._holds_back(use):
            return f"({limit.name})"
    if zone._is_whole and zone.batches <= 1:
        return "(the demand)"
    return "(slower zone)" if len(design.campaigns[product].zones) > 1 else "(not full)"


def time_table(result: Result) -> Table:
    """The products' times, and what makes up the difference to the time used."""
    design, units, gaps = result.design, result.recipe.units, result.longest_gaps
    recipe, rows = design.plant.recipe, []
    for name, own in design.campaigns.items():
        gap = [number(gaps[name]) if name in gaps else ""] * bool(gaps)
        rows.append([name, number(own.produced), number(own.hours), *gap])
    used, blank = recipe.horizon - design._unused_time, [""] * bool(gaps)
    rest = spare_as_shown(used - sum(own.hours for own in design.campaigns.values()), recipe.horizon)
    between = "changeovers and waits" if recipe._is_scheduled else "changeovers"
    rows += [[between if rest > 0 else "less overlap", "", number(rest), *blank]] * bool(rest)
    headers = ["Product", f"Made, {units.amount}", f"Time, {units.time}"]
    headers += [f"Longest gap, {units.time}"] * bool(gaps)
    note = f"Products share the plant for part of their times. The overlap is net of {between}." * (rest < 0)
    return Table("Time", headers, rows, [1, 2, 3], ["Used", "", number(used), *blank], note=note)
