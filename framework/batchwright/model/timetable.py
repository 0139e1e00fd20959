"""One batch's way through a zone: when each step happens, and how long it holds each unit.

An *event* is the moment at which a vessel has been filled, with its first load if there are several; `OUT` is
the moment at which the zone's last load has left. The feeds of a step all end at its event. A unit is held
from some time before its event until some time after it.

The main line runs as early as it can, and a side route as late as it can. A unit that is used again is
cleaned between its tasks, and material waits outside until it is clean. Where a side route shares a unit, the
whole zone runs as late as it can, and the unit takes its tasks in the order in which they would fall due.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import evolve, frozen

from batchwright.model.equations import further_rounds
from batchwright.model.spans import NO_TIME, Span, envelope
from batchwright.plant.product import Step

OUT = -1
_MOST_SPANS = 64
"""Each wait for cleaning can double the ways to an event. Beyond so many, one span has to cover them all."""
_LONG_ROUTE = 40
"""With more tasks than this, keeping the ways apart would take longer than the search."""


@frozen
class Visit:
    """A step of a route, with the distinct `groups` that take turns at it, `turns` in all."""

    product: str
    position: int
    step: Step
    zone: int
    groups: tuple[int, ...]
    turns: int
    loads: int = 1
    turnaround: float = 0.0


def fixed_time(visits: Sequence[Visit], span: Span) -> float:
    """The part of a span that depends neither on the batch nor on the loads."""
    added = sum([visits[task].step.time.fixed for task in span.tasks])
    credited = sum([visits[task].step.time.fixed for task in span.credits]) if span.credits else 0.0
    return span.constant + added - credited


def round_time(visit: Visit) -> float:
    """The fixed part of one load's round: its processing, and the turnaround after it."""
    return visit.step.time.fixed + visit.turnaround


class Feed(NamedTuple):
    """What fills a step: a vessel, or else the outside or a tank; through a subtrain, or at once."""

    source: int | None
    subtrain: int | None


class Arc(NamedTuple):
    """The `later` event comes at least `span` after the `earlier`: as material flows, or a unit
    `is_cleaned`."""

    earlier: int
    later: int
    span: Span
    is_cleaned: bool = False


class Hold(NamedTuple):
    """A visit holds its stage from the longest of `before` ahead of its event, until `after` it."""

    stage: str
    event: int
    before: tuple[Span, ...]
    after: Span


class Timetable:
    """`feeds` is by event, upstream first, with the main line's feed first."""

    def __init__(
        self,
        visits: Sequence[Visit],
        subtrains: Sequence[Sequence[int]],
        feeds: Mapping[int, Sequence[Feed]],
        cleaning: Callable[[str], float],
    ) -> None:
        self._visits, self._subtrains, self.feeds, self._cleaning = visits, subtrains, feeds, cleaning
        self.next = {feed.source: (event, feed) for event, own in feeds.items() for feed in own}
        self._main = [OUT]
        while (source := feeds[self._main[-1]][0].source) is not None:
            self._main.append(source)

    def _repeats(self, task: int | None) -> tuple[int, ...]:
        return () if task is None or task == OUT or self._visits[task].step.loads.max == 1 else (task,)

    def arrival(self, feed: Feed) -> Span:
        """From when a feed begins to arrive until the event that it fills."""
        transfers = () if feed.subtrain is None else (feed.subtrain,)
        return Span(transfers=transfers, repeats=self._repeats(feed.source))

    def _flow(self, task: int) -> Span:
        """From a task's event to that of the next."""
        return Span(tasks=(task,)) + self.arrival(self.next[task][1])

    def at_ends(self) -> tuple[Span, Span]:
        """How long a batch takes to enter the main line and to leave it, from its first load to its last."""
        first = self._main[-1]
        return self.arrival(self.feeds[first][0]) + Span(repeats=self._repeats(first)), self.arrival(
            self.feeds[OUT][0]
        )

    def _vessel_hold(self, task: int) -> Hold:
        visit = self._visits[task]
        emptied = self._flow(task) + Span(visit.turnaround, repeats=self._repeats(self.next[task][0]))
        arrivals = [self.arrival(feed) for feed in self.feeds[task]]
        return Hold(visit.step.stage, task, tuple(self._longest(arrivals)), emptied)

    @cached_property
    def holds(self) -> Mapping[str, Sequence[Hold]]:
        """By stage, in the order in which the batch makes them."""
        found: dict[str, list[Hold]] = {}
        for event in self._due:
            for feed in self.feeds[event]:
                for pump in () if feed.subtrain is None else self._subtrains[feed.subtrain]:
                    stage, busy = self._visits[pump].step.stage, Span(repeats=self._repeats(event))
                    found.setdefault(stage, []).append(Hold(stage, event, (self.arrival(feed),), busy))
            if event != OUT:
                found.setdefault(self._visits[event].step.stage, []).append(self._vessel_hold(event))
        return found

    def cleaning(self, stage: str) -> Span:
        return Span(self._cleaning(stage) if len(self.holds[stage]) > 1 else 0.0)

    @cached_property
    def _due(self) -> list[int]:
        """The events in the order in which they fall due if nothing waits."""
        if len(self._main) == len(self.feeds):
            return list(self.feeds)
        lead = {OUT: 0.0}
        for task in list(self.feeds)[-2::-1]:
            lead[task] = lead[self.next[task][0]] + self._length(self._flow(task))
        return sorted(self.feeds, key=lambda event: -lead[event])

    @cached_property
    def arcs(self) -> Sequence[Arc]:
        arcs = [Arc(task, self.next[task][0], self._flow(task)) for task in self.feeds if task != OUT]
        for stage, holds in self.holds.items():
            for first, second in itertools.pairwise(holds):
                clean = first.after + self.cleaning(stage)
                if first.event != second.event:
                    arcs += [Arc(first.event, second.event, clean + span, True) for span in second.before]
        return arcs

    @cached_property
    def rules(self) -> Sequence[tuple[int, bool, Sequence[Arc]]]:
        """How to place the events in turn, from the first listed at time 0: each, whether it comes as early
        as its arcs allow or else as late, and those arcs."""
        main = set(self._main)
        side_pumps = {f.subtrain for event, own in self.feeds.items() for f in own[event in main :]} - {None}
        aside = {self._visits[v].step.stage for s in side_pumps for v in self._subtrains[s or 0]}
        aside |= {self._visits[task].step.stage for task in self.feeds.keys() - main}
        early = [] if any(len(self.holds[stage]) > 1 for stage in aside) else self._main[::-1]
        into: dict[int, list[Arc]] = {event: [] for event in self.feeds}
        out_of: dict[int, list[Arc]] = {event: [] for event in self.feeds}
        for arc in self.arcs:
            out_of[arc.earlier].append(arc)
            into[arc.later] += [arc] * (arc.earlier in main)
        late = [event for event in self._due[::-1] if not early or event not in main]
        return [
            *((event, True, into[event]) for event in early),
            *((event, False, out_of[event]) for event in late),
        ]

    def _length(self, span: Span, as_chosen: bool = False) -> float:
        """Its fixed part, with the fewest loads, or with those chosen."""
        repeated = (self._visits[task] for task in span.repeats)
        rounds = (further_rounds(v.loads if as_chosen else v.step.loads.min, round_time(v)) for v in repeated)
        return fixed_time(self._visits, span) + float(sum(rounds))

    @cached_property
    def _is_fixed(self) -> bool:
        """Whether no time depends on anything that is chosen."""
        steps = [self._visits[task].step for task in self.feeds if task != OUT]
        has_pumps = any(feed.subtrain is not None for own in self.feeds.values() for feed in own)
        return not has_pumps and not any(
            step.time.factor or step.loads.min < step.loads.max for step in steps
        )

    def _longest(self, spans: Sequence[Span]) -> list[Span]:
        """Those that may be the longest."""
        kept: list[Span] = []
        for span in sorted(
            spans, key=lambda s: (-len(s.tasks) - len(s.transfers) - len(s.repeats), -s.constant)
        ):
            if not any(other.covers(span) for other in kept):
                kept.append(span)
        return kept if len(kept) <= _MOST_SPANS else [envelope(kept)]

    def occupancies(self) -> Iterator[tuple[str, Span]]:
        """Spans by stage: one batch holds a stage for the longest of its spans. A pump used once has none."""
        reused = {stage: holds for stage, holds in self.holds.items() if len(holds) > 1}
        for task in list(self.feeds)[:-1]:
            (hold, *again) = self.holds[self._visits[task].step.stage]
            yield from () if again else ((hold.stage, before + hold.after) for before in hold.before)
        if reused and len(self.feeds) > _LONG_ROUTE:
            yield from self._reuse_on_a_long_route(reused)
        elif reused:
            spans = list(self._reuse(reused, self._longest))
            if self._is_fixed and not all(span.exact for _, span in spans):
                settled = self._reuse(reused, lambda ways: [max(ways, key=self._length)])
                spans = [(stage, evolve(span, exact=True)) for stage, span in settled]
            yield from spans

    def _reuse(
        self, reused: Mapping[str, Sequence[Hold]], longest: Callable[[Sequence[Span]], list[Span]]
    ) -> Iterator[tuple[str, Span]]:
        """A unit used again is held from the start of its first task until it is clean after its last."""
        forward = self.rules[0][1]
        ways: dict[int, list[Span]] = {}  # From the first event placed, either way in time.
        for event, is_early, arcs in self.rules:
            if is_early == forward:
                reached = [
                    way + arc.span for arc in arcs for way in ways[arc.earlier if forward else arc.later]
                ]
                ways[event] = longest(reached or [NO_TIME])
        for stage, (first, *_, last) in reused.items():
            near, far = (ways[hold.event] for hold in ((first, last) if forward else (last, first)))
            begin = max(near, key=lambda way: self._length(way, as_chosen=True))
            for way, before in itertools.product(far, first.before):
                span, rounds = (before + way + last.after + self.cleaning(stage)).since(begin)
                grows = any(self._visits[task].step.time.factor for task in span.credits)
                exact = span.exact and len(near) == 1 and not grows and not rounds.repeats
                yield stage, evolve(span, constant=span.constant - self._length(rounds, True), exact=exact)

    def _reuse_on_a_long_route(self, reused: Mapping[str, Sequence[Hold]]) -> Iterator[tuple[str, Span]]:
        """Every wait is taken as it is with the fixed times, which can only overstate it."""
        place = {event: at for at, event in enumerate(self._due)}
        steps = [self._flow(task) + Span(self._wait(task)) for task in self._due[:-1]]
        for task, at in place.items():
            if task != OUT and (after := self.next[task][0]) != OUT:
                same_unit = self._visits[task].step.stage == self._visits[after].step.stage
                steps[at] += self.arrival(self.next[task][1]) if same_unit else NO_TIME
        for stage, (first, *_, last) in reused.items():
            parts = [envelope(first.before), *steps[place[first.event] : place[last.event]], last.after]
            kinds = ("tasks", "transfers", "repeats")
            tasks, transfers, repeats = (
                tuple(x for part in parts for x in getattr(part, kind)) for kind in kinds
            )
            constant = sum(part.constant for part in parts) + self._cleaning(stage)
            exact = self._is_fixed and len(self._main) == len(self.feeds)
            yield stage, Span(constant, tasks, transfers, exact=exact, repeats=repeats)

    @cached_property
    def _fixed_times(self) -> Mapping[int, float]:
        times: dict[int, float] = {}
        for event, is_early, arcs in self.rules:
            if is_early:
                times[event] = max((times[arc.earlier] + self._length(arc.span) for arc in arcs), default=0.0)
            else:
                times[event] = min((times[arc.later] - self._length(arc.span) for arc in arcs), default=0.0)
        return times

    def _wait(self, task: int) -> float:
        """How long what a task has made waits for a unit to be cleaned, at most."""
        later = self._fixed_times[self.next[task][0]]
        wait = later - self._fixed_times[task] - self._length(self._flow(task))
        return wait if wait > 1e-12 * abs(later) else 0.0

    def waiting(self, task: int) -> list[Span]:
        """Material waits at a step for the longest of these: while loads arrive and leave, and for
        cleaning."""
        wait = self._wait(task)
        leaving = Span(wait, exact=self._is_fixed or not wait, repeats=self._repeats(self.next[task][0]))
        return self._longest(
            [leaving + Span(repeats=self._repeats(feed.source)) for feed in self.feeds[task]]
        )
