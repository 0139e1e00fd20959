"""One batch's way through a zone as a list of transfers. A vessel's step starts as its last one ends."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from batchwright.dispatch.stops import Feed, Stop, Use, stops_of, zones_of
from batchwright.foundation.errors import InputError
from batchwright.foundation.wording import number
from batchwright.plant.calendar import Calendar, OffShift
from batchwright.plant.product import Step

if TYPE_CHECKING:
    from batchwright.plant.plant import Plant

HAIR = 1e-6
"""A need or an amount may pass its limit by this share: a solver's rounding."""


class NeverFitsError(InputError):
    """The step at this `position` of a product cannot be scheduled, however long it waits."""

    def __init__(self, cause: str, position: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.position = cause, position


class Lot(NamedTuple):
    """A batch's `amount`, and by position its `times`: one load's in a vessel, and all of it in a pump."""

    amount: float
    times: Mapping[int, float]


class Transfer(NamedTuple):
    """Feeds that end together. Without a stop to go `into`, a vessel is cleared for its unit's next task.

    It `opens` a vessel that was empty, and `fills` one whose step then starts. The sources that are `drained`
    have nothing left, each with the transfer that opened it. The units that are `released` then begin their
    turnaround, each with whether its task is over.
    """

    into: Stop | None
    feeds: list[Feed]
    off_shift: OffShift
    opens: bool
    fills: bool
    drained: list[tuple[Stop, int]]
    released: list[tuple[Use, bool]]

    @property
    def pumps(self) -> list[Use]:
        return [pump for feed in self.feeds for pump in feed.pumps] if self.into else []

    def passing(self, feed: Feed, lot: Lot) -> float:
        """The time for one load, at the pace of the slowest pump."""
        loads = max(self.into.loads if self.into else 1, feed.source.loads if feed.source else 1)
        return max((lot.times[pump.position] for pump in feed.pumps), default=0.0) / loads

    def start(self, end: float, length: float, calendar: Calendar) -> float:
        return calendar.before(end, length) if self.off_shift == "pauses" else end - length

    def end(self, start: float, length: float, calendar: Calendar) -> float:
        return calendar.after(start, length) if self.off_shift == "pauses" else start + length


class Passing:
    """The `transfers` of a zone in turn. `steps` are by position, and have what their stages say too.

    `entries` and `exits` number those that draw from the tank before, and fill the next. The pumps that are
    `shared` serve other batches between two loads.
    """

    def __init__(self, plant: Plant, stops: list[Stop]) -> None:
        self.stops, self.uses = stops, [use for stop in stops for use in stop.uses]
        self.steps = {use.position: use.step.at(plant.stages[use.step.stage]) for use in self.uses}
        self.stages = list(dict.fromkeys(use.step.stage for use in self.uses))
        self.transfers: list[Transfer] = []
        self._holder, self._opened, self._passes = dict[str, Stop](), dict[Stop, int](), Counter[object]()
        for stop in (stop for stop in stops if stop.loads == 1):
            for feed in stop.feeds:
                for load in range(feed.source.loads) if feed.source and feed.source.loads > 1 else ():
                    self._add_load(feed, stop, load)
            self._add(stop, stop.feeds, fills=True)
        first = next(stop for stop in stops if not stop.is_aside)
        self.entries = [
            at for at, own in enumerate(self.transfers) if own.into is first and first.feeds[0] in own.feeds
        ]
        self.exits = [at for at, own in enumerate(self.transfers) if own.into is stops[-1]]
        passes = Counter(pump for own in self.transfers for pump in own.pumps)
        self.shared = {
            pump.step.stage for pump in passes if passes[pump] > 1 and pump.is_first and pump.is_last
        }

    @classmethod
    def along(cls, plant: Plant, product: str) -> list[Passing]:
        return [cls(plant, stops_of(plant, product, main)) for main in zones_of(plant, product)[0]]

    def _add_load(self, outlet: Feed, target: Stop, load: int) -> None:
        """The last load goes on with the target's other feeds."""
        assert outlet.source
        is_last = load == outlet.source.loads - 1
        self._add(outlet.source, outlet.source.feeds, fills=True, drains=is_last)
        if not is_last:
            self._add(target, [outlet], fills=False)

    def _add(self, into: Stop, feeds: list[Feed], fills: bool, drains: bool = True) -> None:
        stage = into.vessel.step.stage if into.vessel else ""
        if (other := self._holder.get(stage, into)) is not into:
            clearing = Transfer(None, [other.outlet], self._word([other.outlet]), False, False, [], [])
            self.transfers.append(clearing._replace(released=[*self._emptied(other)]))
        sources = [feed.source for feed in feeds if feed.source and drains]
        released = [own for source in sources for own in self._emptied(source)]
        for feed in feeds:
            self._passes[feed] += 1
            is_over = self._passes[feed] == max(into.loads, feed.source.loads if feed.source else 1)
            released += [(pump, is_over) for pump in feed.pumps]
        if opens := bool(stage) and stage not in self._holder:
            self._holder[stage], self._opened[into] = into, len(self.transfers)
        drained = [(source, self._opened[source]) for source in sources]
        self.transfers.append(
            Transfer(into, feeds, self._word(feeds), opens, fills and bool(stage), drained, released)
        )

    def _emptied(self, stop: Stop) -> Iterator[tuple[Use, bool]]:
        """Its vessel, unless that has been cleared already."""
        if stop.vessel and self._holder.get(stop.vessel.step.stage) is stop:
            del self._holder[stop.vessel.step.stage]
            self._passes[stop] += 1
            yield stop.vessel, self._passes[stop] == stop.loads

    def _word(self, feeds: list[Feed]) -> OffShift:
        """The strictest of its pumps'. Feeds that end together need the crew for that."""
        words = {self.steps[pump.position].off_shift for feed in feeds for pump in feed.pumps}
        if words == {"runs"} and len(feeds) == 1:
            return "runs"
        return "pauses" if "pauses" in words and "never" not in words else "never"


def check_step(
    step: Step, position: int, time: float, batch: float, calendar: Calendar, limits: Mapping[str, float]
) -> None:
    """Refuse a step that no spell or no limit has room for."""
    if step.off_shift == "never" and time > calendar.longest_spell + calendar.instant:
        hours = (number(own / calendar.week * 7 * 24, 4) for own in (time, calendar.longest_spell))
        cause = "the step at {} takes {} h, but the longest working spell has {} h.".format(
            step.stage, *hours
        )
        advice = 'Give it "off_shift: pauses" if it may stop with the shift, or "runs" if it needs nobody.'
        raise NeverFitsError(f"{cause} {advice}", position)
    for name, need in (*step.uses, *step.turnaround_uses):
        check_need(step.stage, position, name, need(batch), limits[name])


def check_need(stage: str, position: int, resource: str, need: float, limit: float) -> None:
    if need > limit * (1 + HAIR):
        cause = f"the step at {stage} needs {number(need)} of {resource}, but the limit is {number(limit)}."
        raise NeverFitsError(f"{cause} Raise resources.{resource}, or lower the need.", position)
