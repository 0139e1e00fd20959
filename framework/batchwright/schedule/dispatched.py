"""Campaigns under a calendar or resources: from a design to the dispatcher, and back to what others read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from batchwright.dispatch.dispatcher import dispatch
from batchwright.dispatch.stops import max_hold
from batchwright.dispatch.transfers import Lot, NeverFitsError, Passing
from batchwright.dispatch.work import Batch, Changeover, Flowing, Ran, Tank, Work, ZoneWork
from batchwright.plant.calendar import Calendar
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.schedule.campaign import CampaignRun, Line, Passage, ZoneRun, as_run
from batchwright.schedule.levels import Flow, stays
from batchwright.schedule.overlap import Stay
from batchwright.schedule.recurrence import END, EXIT, START, Paced, Releases, Watch
from batchwright.schedule.route import ZonePlan, plan_route

_MOST_BATCHES = 1_000_000
"""Their record takes a few gigabytes."""


class Dispatched:
    """A design's campaigns, ready to be run in its own plant, or under other shifts and limits."""

    def __init__(self, design: Design) -> None:
        self._design, plant = design, design.plant
        self._order = [name for name in plant.sequence if design.campaigns[name].produced > 0]
        self._plans, self._works = dict[str, list[ZonePlan]](), dict[str, Work]()
        for name in dict.fromkeys(self._order):
            plans, steps = plan_route(design, name)
            self._plans[name], made, counts = as_run(design, name, plans)
            if sum(counts) > _MOST_BATCHES:
                raise NeverFitsError(
                    f"{name} has {sum(counts):,} batches in a campaign, too many to schedule."
                )
            zones = [
                ZoneWork(
                    Passing(plant, plan.stops), [_lot(plan, turn) for turn in range(len(plan.batches))], count
                )
                for plan, count in zip(self._plans[name], counts, strict=True)
            ]
            tanks = [
                Tank(
                    step.stage, at, design.unit_sizes(step.stage)[0] / step.size_factor, max_hold(plant, step)
                )
                for at, step, *_ in steps
            ]
            groups = {use.step.stage: len(use.capacities) for plan in plans for use in plan.uses}
            self._works[name] = Work(plant.products[name], zones, tanks, made, groups)

    @property
    def works(self) -> list[Work]:
        return [self._works[name] for name in self._order]

    def finish_in(self, plant: Plant) -> float:
        """Of one cycle."""
        return dispatch(plant, self.works, turns=plant._turns).finish

    def campaigns(self, watch: Watch) -> Iterator[tuple[CampaignRun, Ran]]:
        design, plant = self._design, self._design.plant
        watch()
        for name, ran in zip(
            self._order, dispatch(plant, self.works, True, plant._turns).campaigns, strict=True
        ):
            watch()
            amount = design.campaigns[name].produced / plant.products[name].campaigns
            yield CampaignRun(name, amount, [_line(design, self._plans[name], ran)]), ran


def _lot(plan: ZonePlan, turn: int) -> Lot:
    batch = plan.batches[turn]
    times = {use.position: batch * use.step.duty_factor / use.capacities[0] for use in plan.uses}
    for use in plan.vessels:
        times[use.position] = use.step.time(batch * use.shares[turn % len(use.shares)] / use.loads)
    return Lot(batch, times)


def _line(design: Design, plans: Sequence[ZonePlan], ran: Ran) -> Line:
    """Its times count from the campaign's start."""
    plant, work = design.plant, ran.work
    zones = [
        _zone(plan, own.passing, batches, ran, plant.recipe._week)
        for plan, own, batches in zip(plans, work.zones, ran.batches, strict=True)
    ]
    tasks, passages = {task.position: task for task in plant.tasks(work.product.name)}, []
    for tank, fills, draws in zip(work.tanks, ran.fills, ran.draws, strict=True):
        task, flows = tasks[tank.position], [_flow(own).delayed(-ran.start) for own in (fills, draws)]
        fill, draw = (flow.scaled(task.step.size_factor) for flow in flows)
        room = tank.room * task.step.size_factor
        passages.append(Passage(task, fill, draw, stays(*flows)[1], draws[-1].end - ran.start, room))
    return Line(
        zones,
        max(zone.own_pace for zone in zones),
        passages,
        first_out=ran.batches[-1][0].ends[work.zones[-1].passing.exits[-1]] - ran.start,
        last_in=min(ran.batches[0][-1].taken) - ran.start,
        duration=ran.end - ran.start,
    )


def _zone(
    plan: ZonePlan, passing: Passing, batches: Sequence[Batch], ran: Ran, calendar: Calendar
) -> ZoneRun:
    def starts(batch: Batch, at: int) -> float:
        transfer = passing.transfers[at]
        return transfer.start(batch.ends[at], transfer.passing(transfer.feeds[0], batch.lot), calendar)

    times = np.zeros((len(batches), 4))
    for row, batch in zip(times, batches, strict=True):
        row[:] = (
            min(batch.taken),
            starts(batch, passing.entries[0]),
            starts(batch, passing.exits[0]),
            max(batch.free),
        )
    # The mean over the campaign. A single batch has only its own time to go by.
    lasts = np.ptp(times[:, EXIT]) / (len(batches) - 1) if batches[1:] else times[0, END] - times[0, START]
    releases = Releases(plan, float(lasts) / plan.mean_batch)
    holds = {use.position: 0.0 for use in plan.vessels}
    for at, transfer in enumerate(passing.transfers):
        for source, opened in transfer.drained:
            first, own = passing.transfers[opened], source.uses[-1]
            for batch in batches if own.max_hold is not None else ():
                filling = max(first.passing(feed, batch.lot) for feed in first.feeds)
                stay = batch.ends[at] - first.start(batch.ends[opened], filling, calendar)
                busy = filling + batch.lot.times[own.position] + transfer.passing(source.outlet, batch.lot)
                holds[own.position] = max(holds[own.position], stay - busy)
    lags = times - ran.start - releases.of(np.arange(len(batches)))[:, None]
    return ZoneRun(Paced(releases, len(batches), {}, {}, holds, lags, 1), ran.work.amount, releases.pace)


def _flow(transfers: Sequence[Flowing]) -> Flow:
    totals, starts, ends = np.array(transfers).T
    amounts = np.diff(totals, prepend=0.0)
    order = np.argsort(starts, kind="stable")
    order = order[amounts[order] > 0]
    return Flow(starts[order], (ends - starts)[order], np.append(0.0, amounts[order].cumsum()))


def stays_of(ran: Ran) -> Iterator[Stay]:
    """Each batch in each group that it uses, and the campaign in each tank."""

    def stay(stage: str, group: int, start: float, end: float, changeovers: Sequence[Changeover]) -> Stay:
        own = next((own for own in changeovers if own.stage == stage), None)
        return Stay(stage, group, *((own.start, own.end - own.start) if own else (start, 0.0)), start, end)

    for zone, batches in zip(ran.work.zones, ran.batches, strict=True):
        for batch in batches:
            for visit in zip(zone.passing.stages, batch.groups, batch.taken, batch.free, strict=True):
                yield stay(*visit, batch.changeovers)
    for tank, fills, draws in zip(ran.work.tanks, ran.fills, ran.draws, strict=True):
        yield stay(tank.stage, 0, fills[0].start, draws[-1].end, ran.changeovers)
