"""The rows that tie each stand-in of a pooled plant to the stage that its step chooses."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise

from attrs import evolve

from batchwright import RouteChoice, Visit
from batchwright.provisional import turnaround_of
from batchwright_plugins.exact.logmodel.equipment import Purchase
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.process_rows import ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, total

ONE = Affine(1.0)


class PoolRows:
    """`weights` has, for each choice, a variable for each of its stages. It is 1 for the one chosen."""

    def __init__(
        self, variant: Variant, process: ProcessRows, choose: Callable[[Visit, int], Sequence[Affine]]
    ) -> None:
        self._variant, self._process, self._programme = variant, process, process.programme
        self._choices = variant.pools.choices if variant.pools else {}
        self.weights: dict[RouteChoice, dict[str, Affine]] = {}
        for visit in variant.layout.visits:
            if (choice := self._choices.get(visit.step.stage)) and choice not in self.weights:
                self.weights[choice] = dict(
                    zip(choice.options, choose(visit, len(choice.options)), strict=True)
                )

    def stages_for(self, visit: Visit) -> Mapping[str, Affine]:
        """The real stages that may take a step, each with what is 1 if it does."""
        choice = self._choices.get(visit.step.stage)
        return self.weights[choice] if choice else {visit.step.stage: ONE}

    def state(self, purchases: Mapping[str, Purchase]) -> None:
        layout = self._variant.layout
        for visit in (visit for visit in layout.visits if visit.step.stage in self._choices):
            dropped = self._process.equipment.dropped(layout.zones[visit.zone].product)
            for stage, weight in self.stages_for(visit).items():
                self._programme.at_most(purchases[stage].off, ONE - weight + dropped)
                for smaller, larger in self._ties(
                    purchases[visit.step.stage], purchases[stage], visit, stage
                ):
                    self._programme.at_most(smaller, larger, unless=ONE - weight + dropped)
        for zone in self._process.batch if self._choices else ():
            self._state_reuse(zone, purchases)
        for first, second in self._twins():
            before = ZERO
            for weights in (own for own in self.weights.values() if first in own):
                self._programme.at_most(weights[second], before)
                before += weights[first]

    def _ties(
        self, own: Purchase, real: Purchase, visit: Visit, stage: str
    ) -> Iterator[tuple[Affine, Affine]]:
        """A stand-in is no larger than its stage; and no smaller, where a term would gain by that."""
        pairs = [(own.size, real.size), *zip(own.counts, real.counts, strict=True)]
        if stage in self._variant.regrouped:
            yield total(own.counts), real.counts.in_phase
            pairs = pairs[:1]
        yield from pairs
        yield from (pair[::-1] for pair in pairs if visit.step.stage in self._variant.terms.minded)

    def _state_reuse(self, zone: int, purchases: Mapping[str, Purchase]) -> None:
        """A stage that takes two steps of the main line is held from the first until clean after the last."""
        process, layout = self._process, self._variant.layout
        main = {
            task.position
            for task in layout.plant.tasks(layout.products[layout.zones[zone].product].name)
            if task.joins is None
        }
        visits = [
            visit for task in layout.zones[zone].tasks if (visit := layout.visits[task]).position in main
        ]
        cycle = process.pace[layout.zones[zone].line] + process.batch[zone]
        dropped = process.equipment.dropped(layout.zones[zone].product)
        for (start, first), (end, last) in combinations(enumerate(visits), 2):
            ends = self.stages_for(first), self.stages_for(last)
            for name in (name for name in ends[0] if name in ends[1] and first.step.stage != last.step.stage):
                stage, between = layout.plant.stages[name], visits[start : end + 1]
                cleaned = [last, first][: 1 + (end == start + 1)]
                held = sum(visit.step.time.fixed for visit in between) + stage.cleaning * len(cleaned)
                held += sum(turnaround_of(v.step, stage) for v in cleaned)
                counts = purchases[name].counts
                groups = counts.in_phase if name in self._variant.regrouped else counts.groups
                if held:
                    unless = Affine(2.0) - ends[0][name] - ends[1][name] + dropped
                    self._programme.at_most(Affine(math.log(held)) - groups, cycle, unless)

    def _twins(self) -> Iterator[tuple[str, str]]:
        """Stages that differ only in name, and stand in the same lists alone. Any design can be renamed so
        that the first is chosen before the second."""
        plant, alike = self._variant.layout.plant, dict[object, list[str]]()
        for name in self._variant.pools.stages if self._variant.pools and not plant.recipe.futures else ():
            if not plant.users(name):
                lists = tuple(name in own for own in self.weights.values())
                alike.setdefault((evolve(plant.stages[name].without_units(), name=""), lists), []).append(
                    name
                )
        return (pair for names in alike.values() for pair in pairwise(names))
