"""Rows on the hours for which a product holds one stage, which are linear in the stage's columns.

However a stage is grouped, groups × S × batch is at most its capacity: units × size. So a fixed time t takes
at least Q·t·S ÷ capacity hours, and a mix of designs needs the mean of that. The rows in logarithms ask only
for the geometric mean, which is 6% less for an even mix of one unit and two.
"""

import math
from collections.abc import Iterator

from batchwright import Occupancy
from batchwright.provisional import fixed_time
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.programme import Affine


def add_capacity_rows(hull: Hull) -> None:
    """For the products that must be made in full. `amount_cuts` has the like for the others."""
    by_stage: dict[str, list[tuple[Occupancy, float]]] = {}
    for stage, row, load in _loads(hull):
        by_stage.setdefault(stage, []).append((row, load))
    for stage, loads in by_stage.items():
        whole, (choice, log) = sum(load for _, load in loads), hull.log_capacity(stage)
        busy = hull.named_mean(choice, choice.exponentials(math.log(whole) - log))
        for row, load in loads if busy.weights else ():
            left = hull.model.process.hours[hull.model.layout.zones[row.zone].line] - busy * (load / whole)
            if others := _other_hours(hull, stage, row):
                hull.programme.sum_at_most(others, left)
            else:  # In units of a product's mean share, for the tolerance to apply to.
                hull.programme.seldom_binding.append(left * -len(loads))


def _loads(hull: Hull) -> Iterator[tuple[str, Occupancy, float]]:
    """For each occupancy of a vessel, the share of the horizon that its fixed time takes, times capacity."""
    layout = hull.model.layout
    for zone, rows in ((layout.zones[at], rows) for at, rows in hull.model.process.rows.items()):
        if zone.product in hull.model.amounts:
            continue
        factors: dict[str, float] = {}
        for task in zone.tasks:
            step, loads = layout.visits[task].step, max(hull.model.steps.load_options(task))
            factors[step.stage] = max(factors.get(step.stage, 0.0), step.size_factor / loads)
        rate = layout.products[zone.product].demand / hull.model.process.horizon
        for row in rows:
            if (
                row.stage
                and (load := rate * fixed_time(layout.visits, row.span) * factors.get(row.stage, 0.0)) > 0
            ):
                yield row.stage, row, load


def _other_hours(hull: Hull, stage: str, row: Occupancy) -> list[Affine]:
    """The logs of the shares of the horizon for the occupancy's transfers, and its times that grow."""
    if not hull.model.process.has_batches or row.span.repeats:
        return []
    product = hull.model.layout.products[hull.model.layout.zones[row.zone].product]
    cycles = (
        hull.model.process.batch[row.zone]
        + hull.model.turns(product.name, stage)
        - math.log(product.demand / hull.model.process.horizon)
    )
    _fixed, *others = hull.model.process.busy(row)
    return [log - cycles for log in others]
