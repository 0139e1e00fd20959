"""The time that campaigns take in whole batches. All times here are shares of the horizon.

A campaign lasts N − 1 cycles and one batch's passage. The cycles are an exponential, like all else; the
passage is linear in the times of a zone's timetable. A matched tank adds the wait of the zone after it.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from batchwright import Crossing, Span
from batchwright.provisional import OUT, equations, fixed_time, round_time, waits
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.equipment import TankTimes
from batchwright_plugins.exact.logmodel.process_rows import ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total


class Claim(NamedTuple):
    """When a zone's first batch takes a stage, by each of its feeds, and frees it; from when it leaves the
    zone."""

    takes: list[Affine]
    free: Affine


class ZoneTimes(NamedTuple):
    """`cycles` is from the first release to the last, and `events` has the time of each task's filling."""

    batches: BatchCount
    log_cycle: Affine
    cycles: Affine
    claims: dict[str, Claim]
    events: Mapping[int, Affine]


class CampaignRows:
    """Adds the rows of one campaign of each product. `length` has its time, by line."""

    def __init__(self, rows: ProcessRows) -> None:
        self.rows, self.programme, self.layout = rows, rows.programme, rows.layout
        self._lengths: dict[Span, Affine] = {}
        self._sums: dict[int, Affine] = {}
        # The times that are only kept above a sum of exponentials, each with those logarithms.
        self.varying: list[tuple[Affine, list[Affine]]] = []
        self.zones = {zone: self._zone_times(zone) for zone in rows.batch}
        self._after_tank = {
            crossing.zone + 1: self._through_tank(crossing)
            for crossing in self.layout.crossings
            if crossing.zone in self.zones and crossing.tank.balance == "matched"
        }
        self.length = self._lengths_of_lines()

    def _zone_times(self, zone: int) -> ZoneTimes:
        rows, programme, found = self.rows, self.programme, self.layout.zones[zone]
        log_cycle = rows.pace[found.line] + rows.batch[zone] - math.log(rows.horizon)
        cycles = programme.variable(0.0, 1.0)
        programme.sum_at_most([log_cycle + rows.count[zone].log_less(1)], cycles)
        timetable, product = found.timetable, self.layout.products[found.product].name
        lengths = [self._length(arc.span, zone) for arc in timetable.arcs]
        *tasks, out = timetable.feeds
        events = {out: ZERO}
        if any(arc.is_cleaned for arc in timetable.arcs):
            longest = sum(map(programme.most, lengths))
            events |= {task: programme.variable(-longest, 0.0) for task in tasks}
            for arc, length in zip(timetable.arcs, lengths, strict=True):
                programme.at_most(events[arc.earlier] + length, events[arc.later])
        else:
            for arc, length in reversed(list(zip(timetable.arcs, lengths, strict=True))):
                events[arc.earlier] = self._named(events[arc.later] - length)
        claims = {}
        for stage, holds in timetable.holds.items():
            takes = [events[holds[0].event] - self._length(span, zone) for span in holds[0].before]
            free = events[holds[-1].event] + self._length(holds[-1].after + timetable.cleaning(stage), zone)
            if stated := self.layout.plant.stated_occupancy(product, stage):
                free = takes[0] + stated / rows.horizon
            if not rows.steps.is_optional(stage):
                claims[stage] = Claim(takes, free)
        return ZoneTimes(rows.count[zone], log_cycle, cycles, claims, events)

    def _named(self, time: Affine) -> Affine:
        """A long sum as a variable of its own, so that the rows that use it stay short."""
        if len(time.weights) <= 3:
            return time
        variable = self.programme.variable(self.programme.least(time), self.programme.most(time))
        self.programme.equalities.append(time - variable)
        self._sums[variable.variable] = time
        return variable

    def written_out(self, time: Affine) -> Affine:
        """With its named sums in full, so that what they have in common cancels."""
        while named := time.weights.keys() & self._sums.keys():
            time = time.replacing(max(named), self._sums[max(named)])
        return time

    def _length(self, span: Span, zone: int) -> Affine:
        parts = [
            *(Span(tasks=(task,)) for task in span.tasks),
            *(Span(transfers=(subtrain,)) for subtrain in span.transfers),
            *(Span(repeats=(task,)) for task in span.repeats),
        ]
        for part in parts:
            if part not in self._lengths:
                self._lengths[part] = self._one_length(part, zone)
        return total(self._lengths[part] for part in parts) + span.constant / self.rows.horizon

    def _one_length(self, part: Span, zone: int) -> Affine:
        """Exactly, if it depends on nothing but loads; otherwise a variable that is at least as long."""
        rows, layout = self.rows, self.layout
        tasks, transfers = layout.counted(part)
        if transfers or any(layout.visits[task].step.time.factor for task in tasks):
            length = self.programme.variable(0.0, 1.0)
            logs = rows.span_logs(part, zone)
            self.varying.append((length, [log - math.log(rows.horizon) for log in logs]))
            self.programme.sum_at_most(self.varying[-1][1], length)
            return length
        for task in part.repeats:
            each, options = round_time(layout.visits[task]) / rows.horizon, rows.steps.load_options(task)
            return rows.steps.at_loads(task, [equations.further_rounds(loads, each) for loads in options])
        return Affine(fixed_time(layout.visits, part) / rows.horizon)

    def _lengths_of_lines(self) -> dict[int, Affine]:
        """By line, the time of one campaign, or 0 if the product is dropped."""
        rows, programme, layout = self.rows, self.programme, self.layout
        lengths = {line: programme.variable(0.0, 1.0) for line in rows.hours}
        by_line: dict[int, list[int]] = {}
        for zone in self.zones:
            by_line.setdefault(layout.zones[zone].line, []).append(zone)
        for line, zones in by_line.items():
            product = layout.lines[line]
            programme.at_most(rows.hours[line], lengths[line] * layout.products[product].campaigns)
            for zone, left in zip(zones, self.placed(zones), strict=True):
                times = self.zones[zone]
                for take in self.first_takes(zone):
                    programme.at_most(ZERO, left + take, unless=rows.equipment.dropped(product))
                for free in self.last_frees(zone):
                    programme.at_most(
                        left + times.cycles + free, lengths[line], unless=rows.equipment.dropped(product)
                    )
        return lengths

    def placed(self, zones: Sequence[int]) -> list[Affine]:
        """For one campaign in a line's zones, the time at which its first batch leaves each."""
        steps = (self._after_tank[zone] for zone in zones[1:])
        return list(itertools.accumulate(steps, initial=self.programme.variable(0.0, 1.0)))

    def _through_tank(self, crossing: Crossing) -> Affine:
        """From when the first batch has left the zone before a tank until it has left the next."""
        rows, programme, layout = self.rows, self.programme, self.layout
        up, down = crossing.zone, crossing.zone + 1
        before, after = (layout.zones[zone].timetable for zone in (up, down))
        last, first = before.feeds[OUT][0].source, layout.zones[down].tasks[0]
        assert last is not None
        leaving = self.zones[up].events[last] + self._length(Span(tasks=(last,)), up)
        entering = self._length(after.at_ends()[0], down)
        entry = self.zones[down].events[first] - self._length(after.arrival(after.feeds[first][0]), down)

        wait = programme.variable(0.0, 1.0)
        programme.at_most(entering, wait)
        self._bound_wait(crossing, wait)

        # The tank is held from the first delivery until the last draw, which is over sooner if part filled.
        drawn, times, off = programme.variable(0.0, 1.0), self.zones[down], rows.steps.absent(crossing.visit)
        programme.at_most(times.cycles, drawn)
        if (
            (pump := crossing.subtrains[1]) is not None
            and not rows.may_hurry(down)
            and layout.plant.recipe.campaigns.overlap
        ):
            cycles = rows.pace[layout.zones[down].line] + times.batches.log_less(1)
            programme.sum_at_most(
                [self.log_mean_batch(down) + log for log in (cycles, rows.transfer[pump])], drawn
            )
        times.claims[crossing.tank.name] = Claim(
            [entry + entering - wait + off * 2], entry + drawn - times.cycles - off * 2
        )
        return self._named(leaving + wait - entering - entry)

    def _bound_wait(self, crossing: Crossing, wait: Affine) -> None:
        rows, programme = self.rows, self.programme
        up, down = (self.zones[crossing.zone + side] for side in (0, 1))
        if rows.may_hurry(crossing.zone) or rows.may_hurry(crossing.zone + 1):
            return
        transfers = self.log_transfers(crossing)
        spans = waits.transfers_at(self.layout, crossing)
        passing = [self._length(span, crossing.zone + side) for side, span in enumerate(spans)]
        in_loads = any(span.repeats for span in spans)
        ratio = rows.batch[crossing.zone] - rows.batch[crossing.zone + 1]
        times = TankTimes(wait, ratio, down.log_cycle, (up.cycles, down.cycles), passing, transfers, in_loads)
        rows.equipment.add_wait(crossing, times)
        programme.at_most(wait, up.cycles + total(passing))
        # The last draw follows the last delivery.
        programme.at_most(up.cycles, wait + down.cycles)
        if transfers[0]:  # The first draw takes at least a mean batch from the pump.
            mean = self.log_mean_batch(crossing.zone + 1) + rows.transfer[crossing.subtrains[0] or 0]
            programme.sum_at_most([mean], wait)

    def log_mean_batch(self, zone: int) -> Affine:
        """A campaign's amount ÷ its batches, and ÷ the horizon."""
        rows = self.rows
        return rows.made[self.layout.zones[zone].product] - rows.log_batches(zone) - math.log(rows.horizon)

    def log_transfers(self, crossing: Crossing) -> list[Affine | None]:
        """How long a downstream batch would take to pass the pumps before a tank, and those after it.

        Several groups that run in loads may pass theirs at the same time, so loads count as no pumps."""
        rows, batch = self.rows, self.rows.batch[crossing.zone + 1] - math.log(self.rows.horizon)
        return [
            None if pump is None or span.repeats else rows.transfer[pump] + batch
            for pump, span in zip(crossing.subtrains, waits.transfers_at(self.layout, crossing), strict=True)
        ]

    def first_takes(self, zone: int) -> Iterator[Affine]:
        """Those that may be the zone's first use of a unit."""
        timetable, times = self.layout.zones[zone].timetable, self.zones[zone]
        for event, feeds in timetable.feeds.items():
            for feed in (feed for feed in feeds if feed.source is None):
                yield times.events[event] - self._length(timetable.arrival(feed), zone)

    def last_frees(self, zone: int) -> Iterator[Affine]:
        """Those that may be the last: the batch's leaving, or a unit that is still busy after it is empty."""
        timetable = self.layout.zones[zone].timetable
        yield ZERO
        for stage, claim in self.zones[zone].claims.items():
            holds = timetable.holds.get(stage, ())
            if len(holds) > 1 or any(hold.after.constant for hold in holds):
                yield claim.free
