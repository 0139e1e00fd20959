"""A schedule in words and tables of text."""

from __future__ import annotations

from batchwright.foundation.errors import some_of
from batchwright.foundation.wording import number
from batchwright.presenting.operation import end_words
from batchwright.presenting.table import Table
from batchwright.schedule.simulation import Schedule, ends_in_time, production_of
from batchwright.schedule.stage_loads import stage_loads
from batchwright.schedule.warnings import WHOLE_BATCHES, late_seasons


def schedule_summary(schedule: Schedule) -> tuple[list[str], list[Table]]:
    """A simulated schedule in a few sentences, and its tables of campaigns, reused units and tanks."""
    return schedule_lines(schedule), schedule_tables(schedule)


def schedule_tables(schedule: Schedule) -> list[Table]:
    makers = (_campaign_table, load_table, _reuse_table, _tank_table)
    return [table for make in makers if (table := make(schedule)).rows]


def schedule_lines(schedule: Schedule) -> list[str]:
    recipe = schedule.design.plant.recipe
    time = recipe.units.time
    margin = f"{number(abs(schedule.horizon - schedule.finish), 3)} {time}"
    is_inside = ends_in_time(schedule.finish, schedule.horizon)
    verdict = f"{margin} inside the horizon." if is_inside else f"{margin} past the horizon."
    lines = [f"In whole batches, with start-up and drain, {end_words(schedule.finish, recipe)}: {verdict}"]
    lines += late_seasons(schedule.design, production_of(schedule))
    if not schedule.fits and schedule.design.feasible and not recipe.campaigns.whole_batches:
        lines.append(f"The equations count fractions of a batch. {WHOLE_BATCHES}, to allow for this.")
    return [*lines, *check_lines(schedule)]


def check_lines(schedule: Schedule) -> list[str]:
    """What only the simulation shows: the gaps between repeated campaigns, and any problem."""
    recipe = schedule.design.plant.recipe
    gaps = {
        name: own.longest_gap
        for name, own in schedule.campaigns.items()
        if recipe.products[name].campaigns > 1
    }
    named = [
        f"{name} {number(gaps[name])} {recipe.units.time}"
        for name in sorted(gaps, key=lambda own: -gaps[own])
    ]
    lines = [f"The longest gap between a product's campaigns: {some_of(named)}."] * bool(gaps)
    return [*lines, *(schedule.problems or ["No batch clashes, and no tank overflows."])]


def _campaign_table(schedule: Schedule) -> Table:
    """A row for each product, however many campaigns it has."""
    recipe, cycle, rows = schedule.design.plant.recipe, production_of(schedule), []
    # The equations leave out the waits of a dispatched plant, so their rate is no check on it.
    is_rated, units = not recipe._is_dispatched, recipe.units
    for name, run in schedule.campaigns.items():
        slots = [slot for slot in cycle.sequence if slot.run.product == name]
        batches = [zone.batches for slot in slots for zone in slot.run.zones]
        counts = "–".join(f"{count:,}" for count in sorted({min(batches), max(batches)}))
        times = map(number, (slots[0].start, slots[-1].end, run.start_up, run.drain))
        rates = ["-" if rate is None else number(rate) for rate in (run.rate, *[run.rated_rate] * is_rated)]
        rows.append([name, f"{len(slots):,} × " * (len(slots) > 1) + counts, *times, *rates])
    headers = ["Product", "Batches", "Start", "End", "Start-up", "Drain", "Rate", *["As rated"] * is_rated]
    each = " of each cycle" * (cycle.cycles > 1)
    title = f"Simulated campaigns{each} (times in {units.time}, rates in {units.amount}/{units.time})"
    note = "Start and end are those of a product's first and last campaigns." * (
        len(cycle.sequence) > len(rows)
    )
    return Table(title, headers, rows, range(1, len(headers)), note=note)


def load_table(schedule: Schedule) -> Table:
    """For mixed batches."""
    recipe = schedule.design.plant.recipe
    rows = [
        [name, f"{own['load']:.0%}", *map(number, (own["working"], own["blocked"], own["changeovers"]))]
        for name, own in (stage_loads(schedule) if recipe.campaigns.mixed else {}).items()
    ]
    headers = ["Stage", "Load", "Working", "Blocked", "Changeovers"]
    return Table(f"Load of each stage ({recipe.units.time} of all its groups)", headers, rows, range(1, 5))


def _reuse_table(schedule: Schedule) -> Table:
    rows = [
        [name, unit.stage, *map(number, (unit.working, unit.reserved, unit.available))]
        for name in schedule.campaigns
        for unit in schedule.reused_units(name)
    ]
    title = f"Reused units ({schedule.design.plant.recipe.units.time} for each batch)"
    return Table(title, ["Product", "Stage", "Working", "Reserved", "Available"], rows, [2, 3, 4])


def _tank_table(schedule: Schedule) -> Table:
    plant = schedule.design.plant
    rows = [
        [
            name,
            *(f"{number(size)} {plant.stages[name].size_unit}" for size in (use.size, use.peak_level)),
            f"{use.peak_level / use.size:.0%}",
            number(round(use.longest_hold, 4)),
            use.fullest_with or "-",
        ]
        for name, use in schedule.tank_uses.items()
    ]
    headers = [
        "Tank",
        "Size",
        "Peak level",
        "Full",
        f"Longest hold, {plant.recipe.units.time}",
        "Fullest with",
    ]
    return Table("Tanks", headers, rows, range(1, 5))
