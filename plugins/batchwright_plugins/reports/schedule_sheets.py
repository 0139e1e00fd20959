"""The simulated schedule as flat tables: every campaign, and every batch."""

from __future__ import annotations

from itertools import islice

from batchwright import Result, simulate
from batchwright_plugins.reports.sheet import Cell, Sheet, headed

_MOST_BATCHES = 50_000
"""Six an hour for a year. A workbook of so many rows takes some seconds to write."""


def schedule_sheets(result: Result) -> list[Sheet]:
    """Both are empty for sizes that cannot meet the demand, as nobody would run those."""
    units = result.recipe.units
    campaigns: list[list[Cell]] = []
    batches: list[list[Cell]] = []
    if result.design.feasible:
        schedule = simulate(result)
        for at, slot in enumerate(schedule.sequence, start=1):
            campaigns.append(
                [at, slot.product, slot.amount, slot.batches[-1], slot.changeover, slot.start, slot.end]
            )
        for b in islice(schedule.batches(), _MOST_BATCHES):
            batches.append([b.campaign + 1, b.product, b.zone + 1, b.batch + 1, b.amount, b.start, b.end])
        if (total := sum(sum(slot.batches) for slot in schedule.sequence)) > len(batches):
            note = f"Cut here, after {len(batches):,} of {total:,} batches."
            batches.append([None, f"{note} In Python, simulate(result).batches() has all.", *[None] * 5])
    amount, times = headed("Amount", units.amount), [headed(word, units.time) for word in ("Start", "End")]
    changeover = headed("Changeover", units.time)
    return [
        Sheet("Campaigns", ["Campaign", "Product", amount, "Batches", changeover, *times], campaigns),
        Sheet("Schedule", ["Campaign", "Product", "Zone", "Batch", amount, *times], batches),
    ]
