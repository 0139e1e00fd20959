"""All campaigns, one after another."""

from __future__ import annotations

from collections.abc import Mapping

from batchwright.rating.design import Design
from batchwright.schedule.campaign import CampaignRun, run_campaign
from batchwright.schedule.recurrence import Watch
from batchwright.schedule.route import KnownGroups, plan_route

_MOST_IN_A_ZONE = 50_000
"""Batches run in one campaign: six an hour for a year."""
_MOST_IN_ALL = 2_000_000
"""Batches run in all zones of all campaigns. Their times and levels then take a few hundred megabytes."""


def run_in_turn(design: Design, watch: Watch = lambda: None) -> tuple[dict[str, CampaignRun], list[float]]:
    """The campaigns in the recipe's order, and when each side of the plant's free tanks has finished."""
    known: KnownGroups = {}
    amounts = {
        name: campaign.produced for name, campaign in design.campaigns.items() if campaign.produced > 0
    }
    routes = {}
    for name in amounts:
        watch()
        routes[name] = plan_route(design, name, known)
    counts = [plan.count_for(amounts[name]) for name, (plans, _) in routes.items() for plan in plans]
    most = _MOST_IN_A_ZONE
    while sum(min(count, most) for count in counts) > _MOST_IN_ALL:
        most //= 2
    runs = {name: run_campaign(design, name, *route, most, watch) for name, route in routes.items()}
    return runs, _place_in_turn(design, runs)


def _place_in_turn(design: Design, runs: Mapping[str, CampaignRun]) -> list[float]:
    """Give each campaign its time, and return the last end on each side of the free tanks."""
    plant = design.plant
    free = plant.in_flow_order([s.name for s in plant.built if s.kind == "storage" and s.balance == "free"])
    clocks: list[float | None] = [None] * (len(free) + 1)
    for name, run in runs.items():
        firsts = [0 if line.after_tank is None else free.index(line.after_tank) + 1 for line in run.lines]
        changeover, supplied = plant.products[name].changeover, 0.0
        for line, first, end in zip(run.lines, firsts, [*firsts[1:], len(clocks)], strict=True):
            starts = [max(supplied, changeover) if c is None else c + changeover for c in clocks[first:end]]
            clocks[first:end] = [start + line.duration for start in starts]
            run.place(line, starts[0])
            supplied = starts[0] + line.first_out
    return [clock or 0.0 for clock in clocks]
