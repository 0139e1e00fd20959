"""Mixed campaigns: each batch takes the earliest way through the plant that those placed before have left."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import TYPE_CHECKING, NamedTuple

from batchwright.dispatch.placing import Placing, Site, amounts_of
from batchwright.dispatch.rotation import goes_on
from batchwright.dispatch.timeline import Timeline, Visit, changeover_between
from batchwright.dispatch.work import Batch, Changeover, Ran, Work
from batchwright.plant.sequence import Turn

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant

_Gap = tuple[Timeline, int]


class _Line(NamedTuple):
    """A product's work. By stage it has the `timelines`, whether they must go `in_turn`, and the least time
    for which a batch holds one."""

    work: Work
    placings: list[Placing]
    timelines: list[list[Timeline]]
    in_turn: list[bool]
    lengths: list[float]
    batches: list[Batch]
    visits: list[list[Visit]]

    @property
    def left(self) -> int:
        return self.work.zones[0].batches - len(self.batches)


class Mixer:
    """Runs one cycle from an empty plant, of products that pass no tank. `turns` are those placed so far."""

    def __init__(self, plant: Plant, works: Sequence[Work]) -> None:
        self.site = Site(plant.recipe._week, plant.resource_limits)
        self._timelines: dict[tuple[str, int], Timeline] = {}
        self._lines = {work.product.name: self._line(plant, work) for work in works}
        # By instant, and by the group that a batch leaves then: the groups that it goes straight into.
        self._moves = defaultdict[tuple[int, Timeline], list[Timeline]](list)
        self._since: dict[str, float] = {}
        self.finish, self.turns = 0.0, list[Turn]()

    def _line(self, plant: Plant, work: Work) -> _Line:
        (zone,), timelines, in_turn = work.zones, [], []
        for name in zone.passing.stages:
            groups = plant.stages[name].groups_for(work.product.name)
            in_turn.append(not goes_on(plant.stages[name], groups, groups))
            own = (Timeline(name, group, self.site.calendar) for group in range(work.groups[name]))
            timelines.append([self._timelines.setdefault((name, each.group), each) for each in own])
        lengths = dict.fromkeys(zone.passing.stages, 0.0)
        for use in zone.passing.uses:
            lengths[use.step.stage] += min(lot.times[use.position] for lot in zone.lots) + use.turnaround
        placings = [Placing(self.site, zone.passing, lot) for lot in zone.lots]
        return _Line(work, placings, timelines, in_turn, list(lengths.values()), [], [])

    def run(self, turns: Iterable[Turn] = ()) -> list[Ran]:
        """These batches first, as far as there are such. Then always one of the product that can be through
        its first stage soonest, or of those the one with most to do."""
        for turn in turns:
            if (line := self._lines.get(turn.product)) and line.left:
                self._place(line, turn)
        while waiting := [line for line in self._lines.values() if line.left]:
            line = min(waiting, key=lambda own: (self._soonest(own), -own.left * sum(own.lengths)))
            self._place(line, Turn(line.work.product.name))
        return list(map(self._ran, self._lines.values()))

    def _soonest(self, line: _Line) -> float:
        """When its next batch could be through its first stage. That only ever gets later."""
        product, length = line.work.product, line.lengths[0]
        since = max(self._since.get(product.name, 0.0), line.batches[-1].taken[0] if line.batches else 0.0)
        self._since[product.name] = min(own.earliest(product, since, length) for own in line.timelines[0])
        return self._since[product.name] + length

    def _place(self, line: _Line, turn: Turn) -> None:
        site, product, passing = self.site, line.work.product, line.work.zones[0].passing
        number, kept = len(line.batches), len(self.site.taken)
        placing, count = line.placings[number % len(line.placings)], len(passing.transfers)
        asked = turn.groups if len(turn.groups) == len(line.timelines) else [None] * len(line.timelines)
        options = [
            [own[(number if in_turn else group or 0) % len(own)]] if in_turn or group is not None else own
            for own, in_turn, group in zip(line.timelines, line.in_turn, asked, strict=True)
        ]
        # Without times of its own, a batch follows the last of its product.
        floors, free = [0.0] * count, [0.0] * len(options)
        if len(turn.times) == count:
            floors = list(turn.times)
        elif line.batches:
            floors, free = line.batches[-1].ends, list(line.batches[-1].taken)
        needs = {
            use.step.stage: amounts_of([passing.steps[use.position].turnaround_uses], placing.lot.amount)
            for use in reversed(passing.uses)
        }
        barred: set[_Gap] = set()
        while True:
            site.tries += 1
            ends, rests, taken, frees = placing.place(floors, free, self.finish)
            visits = [
                Visit(product, start, end, needs[stage])
                for stage, start, end in zip(passing.stages, taken, frees, strict=True)
            ]
            gaps = [self._best_gap(*pair, barred) for pair in zip(options, visits, strict=True)]
            found = [gap for gap in gaps if gap]
            slots = [at for at, gap in enumerate(gaps) if not gap] or [*self._trades(found, visits)]
            if not slots and (slots := self._changed_over(found, visits)) == []:
                break
            site.undo(kept)
            at = slots[0]
            if (gap := gaps[at]) and gap[1] < len(gap[0].visits):
                barred.add(gap)  # Another group may do at the same time.
                continue
            free[at] = min(self._after(own, visits[at], line.lengths[at]) for own in options[at])
        for (timeline, place), visit in zip(found, visits, strict=True):
            timeline.visits.insert(place, visit)
        for source, target in self._handovers(visits):
            self._moves[self._instant(visits[source].free), found[source][0]].append(found[target][0])
        groups = [timeline.group for timeline, _ in found]
        line.batches.append(Batch(placing.lot, ends, rests, groups, taken, frees, []))
        line.visits.append(visits)
        self.turns.append(Turn(product.name, tuple(ends), tuple(groups)))
        self.finish = max(self.finish, *frees)
        site.taken.clear()

    def _best_gap(self, options: Sequence[Timeline], visit: Visit, barred: Set[_Gap]) -> _Gap | None:
        """Of those that hold a visit: one without a changeover, and else the one that stands idle least."""
        best, rounding = None, self.site.calendar.instant
        for timeline in options:
            opens = timeline.opens(gap := timeline.gap_at(visit.taken), visit.product)
            has_room = (timeline, gap) not in barred and timeline.has_room(gap, visit.product, visit.free)
            if has_room and opens <= visit.taken + rounding:
                merit = (changeover_between(timeline.before(gap), visit.product), -opens)
                best = best if best and best[0] <= merit else (merit, (timeline, gap))
        return best[1] if best else None

    def _after(self, timeline: Timeline, visit: Visit, length: float) -> float:
        """The next time at which a visit that has not fitted might."""
        site, gap = self.site, timeline.gap_at(visit.taken)
        kept, before = len(site.taken), timeline.before(gap)
        time = changeover_between(before, visit.product)
        _, opens = site.chore(before.free if before else 0.0, time, site.needs(visit.needs))
        site.undo(kept)
        if opens > visit.taken + site.calendar.instant and timeline.has_room(
            gap, visit.product, opens + length
        ):
            return opens
        if gap < len(timeline.visits):
            return timeline.earliest(visit.product, timeline.visits[gap].taken, length)
        # Its own batch stands in the way of the changeover, which can be done in the time that this leaves.
        return site.calendar.after(max(opens, visit.taken), time)

    def _changed_over(self, gaps: Sequence[_Gap], visits: Sequence[Visit]) -> list[int]:
        """Book the changeovers into the visits and those that follow, or give the first that is late."""
        site, booked = self.site, list[tuple[Visit, Changeover | None]]()
        for at, ((timeline, gap), visit) in enumerate(zip(gaps, visits, strict=True)):
            for before, own in zip(
                (timeline.before(gap), visit), (visit, *timeline.visits[gap : gap + 1]), strict=False
            ):
                vacant, time = before.free if before else 0.0, changeover_between(before, own.product)
                start, end = site.chore(vacant, time, site.needs(own.needs)) if time else (vacant, vacant)
                if end > own.taken + site.calendar.instant:
                    return [at]
                booked.append(
                    (
                        own,
                        Changeover(timeline.stage, timeline.group, vacant, start, end, own.needs)
                        if time
                        else None,
                    )
                )
        for visit, changeover in booked:
            visit.changeover = changeover
        return []

    def _instant(self, time: float) -> int:
        return round(time / self.site.calendar.instant / 16)

    def _handovers(self, visits: Sequence[Visit]) -> Iterator[tuple[int, int]]:
        """The stages of which a batch frees the first in the very instant that it takes the second."""
        takers = defaultdict[int, list[int]](list)
        for at, visit in enumerate(visits):
            takers[self._instant(visit.taken)].append(at)
        for source, visit in enumerate(visits):
            yield from ((source, at) for at in takers.get(self._instant(visit.free), ()) if at != source)

    def _trades(self, gaps: Sequence[_Gap], visits: Sequence[Visit]) -> Iterator[int]:
        """The stages that a batch would leave in a ring of batches, each waiting for the next's vessel."""
        for source, target in self._handovers(visits):
            (left, gap), now = gaps[source], self._instant(visits[source].free)
            if gap < len(left.visits) and self._instant(left.visits[gap].taken) == now:
                ahead = [gaps[target][0]]
                for timeline in ahead:  # The list grows as it is read.
                    ahead += [own for own in self._moves.get((now, timeline), ()) if own not in ahead]
                if left in ahead:
                    yield source

    def _ran(self, line: _Line) -> Ran:
        for batch, visits in zip(line.batches, line.visits, strict=True):
            batch.changeovers.extend(visit.changeover for visit in visits if visit.changeover)
        start, end = min(min(own.taken) for own in line.batches), max(max(own.free) for own in line.batches)
        return Ran(line.work, start, end, [line.batches], [], [], [])
