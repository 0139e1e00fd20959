"""How a design is run, in words: its loads, its batches and the order of its campaigns."""

from __future__ import annotations

from batchwright.designing.records import stage_record, users_by_place
from batchwright.designing.result import Result
from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.model.repeats import runs
from batchwright.presenting.table import Table
from batchwright.recipe.values import Recipe

_MOST_CAMPAIGNS_NAMED = 12
"""About two lines."""


def order_lines(result: Result) -> list[str]:
    """The order of the campaigns, unless it is plainly that of the recipe."""
    order = result.campaign_order
    campaigns, listed = (
        result.recipe.campaigns,
        [name for name in result.design.plant.products if name in order],
    )
    if len(order) < 2 or (campaigns.order == "listed" and order == listed and not campaigns.side_by_side):
        return []
    run = "run side by side, and take each stage" if campaigns.side_by_side else "run"
    blocks = runs(tuple(map(listed.index, order)))
    if sum(len(own.block) for own in blocks) > _MOST_CAMPAIGNS_NAMED:
        return [f"Campaigns {run} in the order {some_of(order, _MOST_CAMPAIGNS_NAMED)}."]
    parts = (
        ", ".join(listed[at] for at in block) + f", {times:,} times over" * (times > 1)
        for block, times in blocks
    )
    return [f"Campaigns {run} in the order {'; then '.join(parts)}."]


def cycle_lines(result: Result) -> list[str]:
    recipe = result.design.plant.recipe
    cycles, time = recipe.campaigns.cycles, recipe.units.time
    each, used = (number(own / cycles) for own in (recipe.horizon, recipe.horizon - result.spare_time))
    return [f"Each of {cycles:,} cycles has {each} {time}, and needs {used} {time}."] * (cycles > 1)


def end_words(finish: float, recipe: Recipe) -> str:
    """When production ends. Pauses between repeated campaigns may use up the time that is left."""
    may_pause = finish < recipe.horizon and any(
        own.campaigns_in_cycle > 1 for own in recipe.products.values()
    )
    ends = f"production ends at {number(finish)} {recipe.units.time}"
    if recipe.calendar:
        return ends + ", on {1} {2} of week {0:,}".format(*recipe.calendar.clock(finish))
    return ends + " if it never pauses" * (may_pause and not recipe._is_dispatched)


def batch_count(batches: float, campaigns: int) -> str:
    """Those of one campaign, after the number of campaigns if there are several."""
    return f"{campaigns:,} × " * (campaigns > 1) + number(batches)


def place_table(result: Result) -> Table:
    """Where each product uses a per-product tank."""
    design, rows = result.design, []
    produced = {name: campaign.produced for name, campaign in design.campaigns.items()}
    for tank in (stage.name for stage in design.plant.built if stage.position == "per_product"):
        places = users_by_place(stage_record(design, tank), result.products)
        own = [
            [f"between {after} and {before}", ", ".join(users)] for (after, before), users in places.items()
        ]
        users = {name for names in places.values() for name in names}
        if others := [name for name, amount in produced.items() if amount and name not in users]:
            own.append(["not used", ", ".join(others)])
        rows += [["" if at else tank, *row] for at, row in enumerate(own)]
    return Table("Places of tanks", ["Tank", "Place", "Products"], rows)


def load_table(result: Result) -> Table:
    plant, rows = result.design.plant, []
    for name, campaign in result.design.campaigns.items():
        for task in plant.tasks(name) if campaign.produced else ():
            if (most := task.step.loads.max) > 1:
                step, loads = task.step, plant.loads(name, task.position)
                batch = next(zone.largest_batch for zone in campaign.zones if step.stage in zone.stages)
                size = f"{number(batch * step.size_factor / loads)} {plant.stages[step.stage].size_unit}"
                rows.append([name, step.stage, str(loads), str(most), size])
    return Table("Loads in a batch", ["Product", "Stage", "Loads", "At most", "Each load"], rows, [2, 3, 4])
