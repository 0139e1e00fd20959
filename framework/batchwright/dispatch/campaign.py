"""One campaign, batch by batch. A zone before a tank runs a batch when the next zone needs it."""

from __future__ import annotations

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from batchwright.dispatch.placing import Placing, Site, amounts_of
from batchwright.dispatch.rotation import Group, Rotation
from batchwright.dispatch.stock import Stock
from batchwright.dispatch.transfers import NeverFitsError
from batchwright.dispatch.work import Batch, Changeover, Flowing, Ran, Work

_MOST_DELAYS = 3
"""Of one delivery for one draw, beside one for each spell of the week. If the draw still slips as far, it is
waiting for something that follows the delivery."""


class _Checkpoint(NamedTuple):
    """All that a batch changes, as it was before."""

    done: list[int]
    rotations: dict[str, Rotation]
    taken: int
    quiet: float


class Campaign:
    """It changes the `rotations` and the site as it runs. No unit is taken before the `earliest` time, and
    all that was placed before is over by `quiet`."""

    def __init__(
        self, work: Work, site: Site, rotations: dict[str, Rotation], earliest: float, quiet: float
    ) -> None:
        self._work, self._site, self._rotations = work, site, rotations
        self._earliest, self._quiet = earliest, max(quiet, earliest)
        self._placings = [[Placing(site, zone.passing, lot) for lot in zone.lots] for zone in work.zones]
        self._totals = [[0.0, *accumulate(lot.amount for lot in zone.lots)] for zone in work.zones]
        self._done, self._batches = [0] * len(work.zones), [list[Batch]() for _ in work.zones]
        self._changeovers = [self._changed_over(tank.stage, {}) for tank in work.tanks]
        least = min(lot.amount for zone in work.zones for lot in zone.lots)
        ready = zip(work.tanks, self._changeovers, strict=True)
        self._stocks = [Stock(tank, own.end, least) for tank, own in ready]
        # By zone, batch and transfer: the earliest end of a delivery that would else stay too long in a tank.
        self._put_off, self._delays = dict[tuple[int, int, int], float](), Counter[tuple[int, int, int]]()
        self._checkpoints: dict[tuple[int, int], _Checkpoint] = {}

    def run(self, skips: bool) -> Ran:
        """If it `skips`, batches that only repeat earlier ones are left out of the record."""
        work, seen = self._work, dict[tuple[float, ...], tuple[int, float]]()
        has_holds = any(tank.hold is not None for tank in work.tanks)
        while (zone := self._next_zone()) is not None:
            if has_holds:
                self._checkpoints[zone, self._done[zone]] = _Checkpoint(
                    list(self._done), dict(self._rotations), len(self._site.taken), self._quiet
                )
            self._place(zone)
            if zone:
                self._keep_hold(zone - 1)
            if skips and not work.tanks:
                skips = not self._skipped(seen)
        for stock in self._stocks:
            emptied = Group(0, stock.draws[-1].end, work.product.name)
            self._rotations[stock.tank.stage] = Rotation(((0,),), (emptied,), 0.0, work.product.name)
        start = min(min(own[0].taken) for own in self._batches)
        end = max(
            group.free for stage in work.groups for group in self._rotations[stage].queue if group.is_ready
        )
        flows = ([own.fills for own in self._stocks], [own.draws for own in self._stocks])
        return Ran(work, start, end, self._batches, self._changeovers, *flows)

    def _next_zone(self) -> int | None:
        zones, done = self._work.zones, self._done
        zone = next((at for at in reversed(range(len(zones))) if done[at] < zones[at].batches), None)
        while zone and done[zone - 1] < zones[zone - 1].batches:
            if self._stocks[zone - 1].has(self._total(zone, done[zone] + 1)):
                break
            zone -= 1
        return zone

    def _total(self, zone: int, batches: int) -> float:
        """The amount in a zone's first batches. The last has what is left."""
        totals, amount = self._totals[zone], self._work.amount
        rotations, turn = divmod(batches, len(totals) - 1)
        full = rotations * totals[-1] + totals[turn]
        return amount if batches == self._work.zones[zone].batches else min(full, amount)

    def _changed_over(self, stage: str, needs: dict[str, float]) -> Changeover:
        """Make a stage's next group ready."""
        rotation = self._rotations[stage]
        group, *others = rotation.queue
        time = self._work.product.changeover_after(group.held)
        start, end = self._site.chore(group.free, time, self._site.needs(needs))
        ready = group._replace(free=max(end, self._earliest), is_ready=True)
        self._rotations[stage], self._quiet = rotation._replace(queue=(ready, *others)), max(self._quiet, end)
        return Changeover(stage, group.number, group.free, start, end, needs)

    def _place(self, zone: int) -> None:
        passing, number, before = self._work.zones[zone].passing, self._done[zone], self._batches[zone]
        placing, name = self._placings[zone][number % len(self._placings[zone])], self._work.product.name
        changeovers = []
        for use in passing.uses if number < max(self._work.groups.values()) else ():
            if not self._rotations[use.step.stage].queue[0].is_ready:
                needs = amounts_of([passing.steps[use.position].turnaround_uses], placing.lot.amount)
                changeovers.append(self._changed_over(use.step.stage, needs))
        rotations = [self._rotations[stage] for stage in passing.stages]
        free = [
            own.taken if number and stage in passing.shared else max(own.queue[0].free, own.taken)
            for stage, own in zip(passing.stages, rotations, strict=True)
        ]
        # Batches keep their order.
        floors = list(before[-1].ends) if before else [self._earliest] * len(passing.transfers)
        loads = self._at_tanks(zone, placing, floors) if self._stocks else []
        ends, rests, taken, free = placing.place(floors, free, self._quiet)
        for stage, own, takes, frees in zip(passing.stages, rotations, taken, free, strict=True):
            used = Group(own.queue[0].number, max(frees, own.queue[0].free), name, True)
            self._rotations[stage] = Rotation(own.groups, (*own.queue[1:], used), takes, name)
        for flows, at, total, length in loads:
            flows.append(
                Flowing(total, passing.transfers[at].start(ends[at], length, self._site.calendar), ends[at])
            )
        groups = [own.queue[0].number for own in rotations]
        before.append(Batch(placing.lot, ends, rests, groups, taken, free, changeovers))
        self._done[zone], self._quiet = number + 1, max(self._quiet, *free)

    def _at_tanks(
        self, zone: int, placing: Placing, floors: list[float]
    ) -> list[tuple[list[Flowing], int, float, float]]:
        """Raise the floors of its draws and deliveries. Each has its flows, number, total and length."""
        passing, number, loads = self._work.zones[zone].passing, self._done[zone], []
        before, after = self._total(zone, number), self._total(zone, number + 1)
        for tank, transfers in ((zone - 1, passing.entries), (zone, passing.exits)):
            for load, at in enumerate(transfers if 0 <= tank < len(self._stocks) else (), start=1):
                stock, transfer = self._stocks[tank], passing.transfers[at]
                total = before + (after - before) * load / len(transfers)
                start = stock.room_for(total) if tank == zone else stock.filled(total)
                length = transfer.passing(transfer.feeds[0], placing.lot)
                end = transfer.end(start, length, self._site.calendar)
                floors[at] = max(floors[at], end, self._put_off.get((zone, number, at), 0.0))
                loads.append((stock.fills if tank == zone else stock.draws, at, total, length))
        return loads

    def _keep_hold(self, tank: int) -> None:
        """If the last batch has drawn what stayed too long, go back and deliver that later."""
        stock, zones, calendar = self._stocks[tank], self._work.zones, self._site.calendar
        overstays = stock.overstays(len(zones[tank + 1].passing.entries))
        for fill, excess in (own for own in overstays if own[1] > calendar.instant):
            number, load = divmod(fill, len(exits := zones[tank].passing.exits))
            self._put_off[tank, number, exits[load]] = stock.fills[fill].end + excess
            self._delays[pair := (tank, number, len(stock.draws))] += 1
            if self._delays[pair] > len(calendar.spells) + _MOST_DELAYS:
                cause = (
                    f"the max_hold of {stock.tank.stage} cannot be kept with the batches on its two sides."
                )
                raise NeverFitsError(f"{cause} Lengthen the hold or the shift.", stock.tank.position)
            self._go_back(self._checkpoints[tank, number])
            return

    def _go_back(self, to: _Checkpoint) -> None:
        self._done, self._quiet = list(to.done), to.quiet
        self._rotations.update(to.rotations)
        self._site.undo(to.taken)
        for batches, done in zip(self._batches, to.done, strict=True):
            del batches[done:]
        for at, stock in enumerate(self._stocks):
            del stock.fills[to.done[at] * len(self._work.zones[at].passing.exits) :]
            del stock.draws[to.done[at + 1] * len(self._work.zones[at + 1].passing.entries) :]

    def _skipped(self, seen: dict[tuple[float, ...], tuple[int, float]]) -> bool:
        """Once the plant is as it was whole weeks ago, skip all the repeats of that which the campaign has.

        Without shifts it may be any time ago. With them, only the first batch of each week is looked at.
        """
        calendar, (zone,), (done,), (batches,) = (
            self._site.calendar,
            self._work.zones,
            self._done,
            self._batches,
        )
        now = origin = min(batches[-1].taken)
        if done <= max(self._work.groups.values()):
            return False
        if calendar.spells and (origin := now - now % calendar.week) <= min(batches[-2].taken):
            return False
        rotations = [self._rotations[stage] for stage in zone.passing.stages]
        times = [*batches[-1].ends, *(own.taken for own in rotations)]
        times += [group.free for own in rotations for group in own.queue]
        levels = [float(done % len(zone.lots))]
        for corners, own in (profile.since(now) for profile in self._site.profiles.values()):
            times, levels = times + corners, levels + [round(level, 9) for level in own]
        state = (*levels, *(round((time - origin) / calendar.instant) for time in times))
        then, since = seen.setdefault(state, (done, origin))
        if then == done:
            return False
        repeats = (zone.batches - done) // (done - then)
        delay = repeats * (origin - since)
        for stage in zone.passing.stages:
            self._rotations[stage] = self._rotations[stage].delayed(delay)
        for profile in self._site.profiles.values():
            profile.delay(now, delay)
        batches.append(batches[-1]._replace(ends=[end + delay for end in batches[-1].ends]))
        self._done[0], self._quiet = done + repeats * (done - then), self._quiet + delay
        return True
