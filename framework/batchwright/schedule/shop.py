"""One cycle of mixed batches as a job shop, for plugins that look for a better order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from batchwright.dispatch.mixing import Mixer
from batchwright.dispatch.work import Work
from batchwright.plant.plant import Plant
from batchwright.plant.sequence import Turn
from batchwright.rating.budget import work


class Operation(NamedTuple):
    """A batch is processed for this `time` in any group of the stage, which it blocks until it goes on."""

    stage: str
    time: float
    turnaround: float
    max_hold: float | None


class Shop:
    """So many `batches` of each product, and `groups` at each stage. `effort` is the work of `finish`."""

    def __init__(self, plant: Plant, works: Sequence[Work]) -> None:
        self._plant, self._works, self.effort = plant, works, 0.0
        self.batches = {own.product.name: own.zones[0].batches for own in works}
        self.groups = {stage: count for own in works for stage, count in own.groups.items()}
        self._key = repr([self.groups, *((own.zones[0].batches, own.zones[0].lots) for own in works)])

    @cached_property
    def turns(self) -> list[Turn]:
        """The best schedule so far, in the order in which its batches are placed."""
        mixers = [Mixer(self._plant, self._works) for _ in range(1 + bool(self._plant._turns))]
        for mixer, turns in zip(mixers, ((), self._plant._turns), strict=False):
            mixer.run(turns)
        return min(mixers, key=lambda own: own.finish).turns

    @cached_property
    def routes(self) -> dict[str, list[Operation]] | None:
        """By product. None unless all are plain lines of like vessels, without shifts or resources."""
        recipe, found = self._plant.recipe, {}
        for own in self._works:
            (zone,) = own.zones
            uses, times = zone.passing.uses, zone.lots[0].times
            is_plain = all(use.step.size_factor and use.loads == 1 and not use.is_aside for use in uses)
            if (
                recipe.calendar
                or recipe.resources
                or not is_plain
                or zone.lots[1:]
                or len(uses) > len(own.groups)
            ):
                return None
            found[own.product.name] = [
                Operation(use.step.stage, times[use.position], use.turnaround, use.max_hold) for use in uses
            ]
        return found

    def changeover(self, product: str, before: str | None) -> float:
        """Of a group that held another product `before`, or none."""
        return 0.0 if product == before else self._plant.products[product].changeover_after(before)

    def finish(self, turns: Iterable[Turn]) -> float:
        """When the last unit is free, if batches are placed in these turns. Any others follow by rule."""
        mixer = Mixer(self._plant, self._works)
        mixer.run(turns)
        self.effort += work(steps=mixer.site.tries / 2)
        return mixer.finish
