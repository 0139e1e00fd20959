"""When one batch takes and frees each stage, for many candidates at once: the timetables as arrays."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from batchwright.model.layout import Layout
from batchwright.model.spans import Span
from batchwright.model.timetable import OUT
from batchwright.model.waits import neighbours, wait_at_tank
from batchwright.rating.durations import SpanTable
from batchwright.rating.operation import Operation
from batchwright.rating.packing import Floats, Indexes, column, members_of, padded


@frozen(eq=False)
class PassageTimes:
    """Times from the first use of any unit by a line's first batch. The last axis runs over candidates.

    `take` and `free` are by hold: one for each zone and stage. The rest are by zone: when the batch begins
    `leaving`, when the zone's last unit is `clear`, and when a campaign's last batch, were it the first,
    would have been `drawn` from a tank.
    """

    take: Floats
    free: Floats
    leaving: Floats
    drawn: Floats
    clear: Floats


class Passages:
    """The events of all zones are numbered together, and placed in rounds: each zone's first, then its
    second."""

    def __init__(self, layout: Layout) -> None:
        spans: dict[tuple[int, Span], int] = {}
        events: dict[tuple[int, int], int] = {}

        def span_at(zone: int, span: Span) -> int:
            return spans.setdefault((zone, span), len(spans))

        def event_at(zone: int, event: int) -> int:
            return events.setdefault((zone, event), len(events))

        rounds: list[list[tuple[int, float, list[int], list[int]]]] = []
        self.hold_stage: list[str] = []
        zones, firsts, befores, lasts, afters, stated, entries = [], [], [], [], [], [], []
        for z, zone in enumerate(layout.zones):
            timetable, product = zone.timetable, layout.products[zone.product].name
            for at, (event, is_early, arcs) in enumerate(timetable.rules):
                others = [event_at(z, arc.earlier if is_early else arc.later) for arc in arcs]
                rounds += [[]] * (at == len(rounds))
                rule = (
                    event_at(z, event),
                    1.0 if is_early else -1.0,
                    others,
                    [span_at(z, a.span) for a in arcs],
                )
                rounds[at] += [rule] * bool(arcs)
            for stage, holds in timetable.holds.items():
                self.hold_stage.append(stage)
                zones.append(z)
                firsts.append(event_at(z, holds[0].event))
                befores.append([span_at(z, span) for span in holds[0].before])
                lasts.append(event_at(z, holds[-1].event))
                afters.append(span_at(z, holds[-1].after + timetable.cleaning(stage)))
                stated.append(layout.plant.stated_occupancy(product, stage) or 0.0)
            first = zone.tasks[0]
            ends = (timetable.arrival(timetable.feeds[first][0]), *timetable.at_ends())
            entries.append((event_at(z, first), *(span_at(z, span) for span in ends)))
        self._spans = SpanTable(layout, [span for _, span in spans], [zone for zone, _ in spans])
        self._event_count = len(events)
        self._rounds = [
            (np.array(own), column(signs)[..., None], padded(others), padded(lengths))
            for own, signs, others, lengths in (zip(*rules, strict=True) for rules in rounds if rules)
        ]
        self.hold_zone: Indexes = np.array(zones, dtype=np.intp)
        self._first, self._before = np.array(firsts), padded(befores)
        self._last, self._after, self._stated = np.array(lasts), np.array(afters), column(stated)
        self._zone_holds = padded(members_of(zones, len(layout.zones)))
        self._entry_event, *self._end_spans = np.array(entries).T
        self._out = np.array([events[z, OUT] for z in range(len(layout.zones))])
        # The tanks within lines, the first of each line together, then the second: (zone before, is whole).
        within = [c for c in layout.crossings if c.tank.balance != "free"]
        depth = np.zeros(len(layout.zones), dtype=np.intp)
        for crossing in within:
            depth[crossing.zone + 1] = depth[crossing.zone] + 1
        levels = members_of([depth[c.zone] for c in within], int(depth.max()))
        self._tanks = [
            (np.array([within[i].zone for i in level]), column([bool(within[i].ratio) for i in level]))
            for level in levels
        ]

    def times(
        self, operation: Operation, cycle: Floats, needed: Floats, counts: Floats | None
    ) -> PassageTimes:
        """By zone: the time between releases, the batches `needed` for a campaign, and their whole `counts`,
        unless it runs in fractions."""
        equipment, batch = operation.equipment, operation.batch[self._spans.zone]
        assert equipment is not None
        lengths = equipment.durations(self._spans).pace(batch) * batch
        events = np.zeros((self._event_count, batch.shape[1]))
        for own, sign, others, spans in self._rounds:
            events[own] = sign[:, 0] * (sign * events[others] + lengths[spans]).max(axis=1)
        take = events[self._first] - lengths[self._before].max(axis=1)
        free = np.where(self._stated > 0, take + self._stated, events[self._last] + lengths[self._after])
        first_load, entering, exiting = (lengths[spans] for spans in self._end_spans)
        entry, out = events[self._entry_event] - first_load, events[self._out]

        shift = np.zeros(out.shape)
        for up, is_whole in self._tanks:
            down, ratio = up + 1, operation.batch[up] / operation.batch[up + 1]
            # In fractions of a batch the lack is taken as it usually is, which keeps the time smooth.
            lack = (
                neighbours(ratio, counts[up]).lack(ratio)
                if counts is not None
                else 1 / np.maximum(np.maximum(needed[up], needed[down]), 1)
            )
            wait = wait_at_tank(lack, cycle[down], np.maximum(exiting[up] / ratio, entering[down]))
            # At a whole ratio the small batches need not be even, so a draw is taken to follow its delivery.
            in_turn = np.maximum(cycle[down] - cycle[up], 0.0) + exiting[up] + entering[down]
            wait = np.where(is_whole, in_turn, wait)
            shift[down] = shift[up] + (out - exiting)[up] + wait - (entry + entering)[down]
        a = equipment.arrays
        shift -= (take[self._zone_holds].min(axis=1) + shift)[a.line_zones].min(axis=1)[a.zone_line]
        take, free = take + shift[self.hold_zone], free + shift[self.hold_zone]
        clear = np.maximum(free[self._zone_holds].max(axis=1), out + shift)
        last = 1.0 if counts is None else np.clip(needed - counts + 1, 0, 1)
        return PassageTimes(take, free, out - exiting + shift, entry + last * entering + shift, clear)
