"""The earliest times for one batch: within the shifts and the resources, and with every hold kept."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from attrs import evolve

from batchwright.dispatch.profile import Profile
from batchwright.dispatch.stops import Stop, Use
from batchwright.dispatch.transfers import Lot, NeverFitsError, Passing, Transfer, check_need, check_step
from batchwright.dispatch.work import Rest
from batchwright.plant.calendar import Calendar, OffShift
from batchwright.plant.resources import Uses

Needs = list[tuple[Profile, float]]
_MOST_DELAYS = 1000
"""A batch that is put off so often for its holds is creeping after one that it just cannot keep."""


class Site:
    """The working week, and what is in use of each resource that has a limit. What is `taken` can be undone.

    `tries` counts the times that have been tried for anything, as a measure of work.
    """

    def __init__(self, calendar: Calendar, limits: Mapping[str, float]) -> None:
        self.calendar, self.limits = calendar, limits
        self.profiles: dict[object, Profile] = {
            name: Profile(limit, calendar.instant) for name, limit in limits.items() if limit < math.inf
        }
        self.taken: list[tuple[Profile, float, float, float]] = []
        self.tries = 0

    def needs(self, amounts: Mapping[str, float]) -> Needs:
        return [
            (self.profiles[name], need) for name, need in amounts.items() if need and name in self.profiles
        ]

    def pump(self, stage: str) -> Profile:
        """A pump that serves several batches by turns is a resource too."""
        return self.profiles.setdefault((stage,), Profile(1.0, self.calendar.instant))

    def busy_until(self, needs: Needs, start: float, end: float) -> float | None:
        for profile, need in needs if end > start else ():
            if (until := profile.busy_until(start, end, need)) is not None:
                return until
        return None

    def take(self, needs: Needs, start: float, end: float) -> None:
        for profile, need in needs:
            profile.add(start, end, need)
            self.taken.append((profile, start, end, need))

    def undo(self, kept: int) -> None:
        while len(self.taken) > kept:
            profile, start, end, need = self.taken.pop()
            profile.add(start, end, -need)

    def chore(self, time: float, work: float, needs: Needs) -> tuple[float, float]:
        """The start and end of a turnaround or a changeover. It pauses with the shift."""
        while True:
            self.tries += 1
            end = self.calendar.after(time, work)
            if not needs or not work:
                return time, end
            start = max(self.calendar.before(end, work), time)
            if (until := self.busy_until(needs, start, end)) is None:
                self.take(needs, start, end)
                return start, end
            time = until


def amounts_of(uses: Iterable[Uses], batch: float) -> dict[str, float]:
    """By resource, what these need together."""
    total: dict[str, float] = {}
    for name, need in (pair for own in uses for pair in own):
        total[name] = total.get(name, 0.0) + need(batch)
    return total


class _Timed(NamedTuple):
    """A transfer with the figures of one lot. A *moment* is when a stage is free, or a stop has finished.

    It `waits` for moments and `takes` stages, each so long before its end. Each of the `holds` has the
    transfer that opened a source, the time allowed there beside transfers, and the length of the last one.
    """

    transfer: Transfer
    length: float
    needs: Needs
    waits: list[tuple[int, float]]
    takes: list[tuple[int, float]]
    holds: list[tuple[int, float, float, Stop]]
    released: list[tuple[Use, int, Needs, float]]
    process: float
    off_shift: OffShift | None
    process_needs: Needs


class Placing:
    """Places batches of one lot in a zone."""

    def __init__(self, site: Site, passing: Passing, lot: Lot) -> None:
        self._site, self._passing, self.lot = site, passing, lot
        self._slot = {stage: at for at, stage in enumerate(passing.stages)}
        self._timed = list(map(self._with_figures, passing.transfers))

    def _with_figures(self, transfer: Transfer) -> _Timed:
        site, lot, steps, slot = self._site, self.lot, self._passing.steps, self._slot
        lengths = {feed: transfer.passing(feed, lot) for feed in transfer.feeds}
        length, vessel = max(lengths.values()), transfer.into.vessel if transfer.into else None
        timed = [(pump, lengths[feed]) for feed in transfer.feeds for pump in feed.pumps]
        process = lot.times[vessel.position] if vessel and transfer.fills else 0.0
        for use, time in [*timed, (vessel, process)] if vessel else timed:
            word = transfer.off_shift if use is not vessel else steps[use.position].off_shift
            step = evolve(steps[use.position], off_shift=word)
            check_step(step, use.position, time, lot.amount, site.calendar, site.limits)
        pumping = amounts_of((steps[pump.position].uses for pump in transfer.pumps), lot.amount)
        for name, need in pumping.items():
            check_need(timed[0][0].step.stage, timed[0][0].position, name, need, site.limits[name])
        shared = [pump.step.stage for pump in transfer.pumps if pump.step.stage in self._passing.shared]
        takes = [(slot[use.step.stage], time) for use, time in timed if transfer.into]
        takes += [(slot[vessel.step.stage], length)] if vessel and transfer.opens else []

        def needs(uses: Uses) -> Needs:
            return site.needs(amounts_of([uses], lot.amount))

        return _Timed(
            transfer,
            length,
            site.needs(pumping) + [(site.pump(stage), 1.0) for stage in shared],
            takes + [(len(slot) + feed.source.at, time) for feed, time in lengths.items() if feed.source],
            takes,
            [
                (opened, lot.times[held.position] + held.max_hold, lengths[source.outlet], source)
                for source, opened in transfer.drained
                if (held := source.vessel) and held.max_hold is not None
            ],
            [
                (
                    use,
                    slot[use.step.stage],
                    needs(steps[use.position].turnaround_uses),
                    use.cleaning * is_over,
                )
                for use, is_over in transfer.released
            ],
            process,
            steps[vessel.position].off_shift if vessel and transfer.fills else None,
            needs(steps[vessel.position].uses) if vessel and transfer.fills else [],
        )

    def place(
        self, floors: list[float], free: list[float], quiet: float
    ) -> tuple[list[float], list[Rest], list[float], list[float]]:
        """When each transfer ends, the rests, and when each stage is taken and free.

        No transfer ends before its floor, and the plant is empty from `quiet` on. Where a batch would wait
        too long in a vessel, that is filled later, and all is placed anew.
        """
        site, kept, floors = self._site, len(self._site.taken), list(floors)
        last_chance = math.inf
        for _ in range(_MOST_DELAYS):
            ends, rests = list[float](), list[Rest]()
            moments, taken = free + [0.0] * len(self._passing.stops), [math.inf] * len(free)
            if (broken := self._attempt(floors, moments, ends, rests, taken)) is None:
                return ends, rests, taken, moments[: len(free)]
            site.undo(kept)
            source, opened, floors[opened] = broken
            # From then on, each week is like the last.
            last_chance = min(last_chance, max(quiet, *floors) + site.calendar.week)
            if floors[opened] > last_chance:
                break
        assert source.vessel
        cause = f"the max_hold at {source.vessel.step.stage} can never be kept, even in an empty plant."
        advice = (
            "Pauses count as waiting. Lengthen the hold or the shift, or let the next step run off shift."
        )
        raise NeverFitsError(f"{cause} {advice}", source.vessel.position)

    def _attempt(
        self,
        floors: list[float],
        moments: list[float],
        ends: list[float],
        rests: list[Rest],
        taken: list[float],
    ) -> tuple[Stop, int, float] | None:
        """Fill these lists. A broken hold gives its stop, the transfer that opened it, and a later time."""
        site, calendar = self._site, self._site.calendar
        for timed, floor in zip(self._timed, floors, strict=True):
            transfer, end = timed.transfer, floor
            for moment, length in timed.waits:
                end = max(end, transfer.end(moments[moment], length, calendar))
            end, finished = self._earliest(timed, end)
            for opened, allowed, length, source in timed.holds:
                first, filling = self._timed[opened][:2]
                needed = end - length - allowed - filling
                if needed > first.start(ends[opened], filling, calendar) + calendar.instant:
                    return source, opened, first.end(needed, filling, calendar)
            ends.append(end)
            for slot, length in timed.takes:
                taken[slot] = min(taken[slot], transfer.start(end, length, calendar))
            if transfer.into and transfer.fills:
                moments[len(taken) + transfer.into.at] = finished
            for use, slot, needs, cleaning in timed.released:
                begins, turned = site.chore(end, use.turnaround, needs)
                moments[slot] = calendar.after(turned, cleaning)
                if use.stated_occupancy and use.is_last:
                    moments[slot] = max(moments[slot], taken[slot] + use.stated_occupancy)
                rests.append(Rest(use, end, begins, turned, calendar.after(turned, cleaning)))
        return None

    def _earliest(self, timed: _Timed, end: float) -> tuple[float, float]:
        """When a transfer can end, and the step that follows it at once. Their resources are then taken."""
        site, calendar, transfer, length = self._site, self._site.calendar, timed.transfer, timed.length
        while True:
            site.tries += 1
            if transfer.off_shift == "pauses":
                # It must still be running as a spell opens, or it would have ended the night before.
                lead = min(length, 4 * calendar.instant)
                end = calendar.fit(end - lead, lead) + lead
            else:
                end = calendar.fit(end - length, length if transfer.off_shift == "never" else 0.0) + length
            if timed.off_shift == "never" and (start := calendar.fit(end, timed.process)) > end:
                end = start
                continue
            finished = (
                calendar.after(end, timed.process) if timed.off_shift == "pauses" else end + timed.process
            )
            if not (timed.needs or timed.process_needs):
                return end, finished
            start = transfer.start(end, length, calendar)
            if (until := site.busy_until(timed.needs, start, end)) is not None:
                end = transfer.end(until, length, calendar)
            elif (until := site.busy_until(timed.process_needs, end, finished)) is not None:
                end = until
            else:
                site.take(timed.needs, start, end)
                site.take(timed.process_needs, end, finished)
                return end, finished
