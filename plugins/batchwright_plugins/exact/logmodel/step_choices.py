"""What a programme chooses at single steps of routes: loads, the ratio at a tank, and a tank's place."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from batchwright import Crossing, Part, Plant, Span, Visit
from batchwright.provisional import waits
from batchwright_plugins.exact.logmodel.batch_ratios import RatioOption, has_ratios, ratio_options
from batchwright_plugins.exact.logmodel.family import Variant
from batchwright_plugins.exact.logmodel.places import NO_PLACE
from batchwright_plugins.exact.logmodel.process_rows import NEGLIGIBLE, ProcessRows
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Programme, total

AddChoice = Callable[[Visit, str, Sequence[int]], Sequence[Affine]]
"""Gives weights that choose one of a step's options, which have these values of a feature."""


class StepChoices:
    """`off` gives 1 where a stage is not built. `is_exact` until a row states less than rating would."""

    def __init__(
        self,
        variant: Variant,
        programme: Programme,
        add_choice: AddChoice,
        off: Callable[[str | None], Affine],
    ) -> None:
        self.variant, self.layout, self.programme = variant, variant.layout, programme
        self._add_choice, self._off, self.is_exact = add_choice, off, True
        # By visit, the weight of each of its options for loads, or for the ratio at a tank.
        self._loads: dict[int, Sequence[Affine]] = {}
        self._ratios: dict[int, tuple[Sequence[Affine], Sequence[RatioOption]]] = {}
        self._chosen: dict[tuple[object, ...], Affine] = {}
        # By product and position, 1 where a per-product tank is used there.
        self.used: dict[tuple[str, int | None], Affine] = {}

    def load_options(self, visit: int) -> Sequence[int]:
        found = self.layout.visits[visit]
        limits = found.step.loads
        return range(limits.min, limits.max + 1) if self.variant.chooses_loads else (found.loads,)

    def at_loads(self, visit: int, values: Sequence[float]) -> Affine:
        if visit not in self._loads:
            self._loads[visit] = self._add_choice(
                self.layout.visits[visit], "loads", self.load_options(visit)
            )
        return self._value_of(visit, self._loads[visit], values)

    def _value_of(self, visit: int, weights: Sequence[Affine], values: Sequence[float]) -> Affine:
        """The value of the option chosen."""
        if (key := (visit, *values)) not in self._chosen:
            mean = total(weight * value for weight, value in zip(weights, values, strict=True))
            self._chosen[key] = self.programme.define(mean, min(values), max(values))
        return self._chosen[key]

    def tie_batches(self, crossing: Crossing, log_ratio: Affine) -> None:
        if not self.variant.chooses_ratios or not has_ratios(crossing.tank):
            self.is_exact &= not has_ratios(crossing.tank)
            if crossing.ratio:
                gap = log_ratio - math.log(crossing.ratio)
                for way in (1.0, -1.0):
                    self.programme.at_most(gap * way, ZERO, unless=self.absent(crossing.visit))
            return
        programme, at, gap = self.programme, crossing.visit, log_ratio
        options = ratio_options(crossing.tank, max(programme.most(gap), -programme.least(gap), 0.0))
        weights = self._add_choice(self.layout.visits[at], "ratio", range(len(options)))
        self._ratios[at] = (weights, options)
        programme.at_most(self._value_of(at, weights, [option.low for option in options]), gap)
        programme.at_most(gap, self._value_of(at, weights, [option.high for option in options]))

    def known_wait(self, span: Span) -> Span:
        self.is_exact &= span.exact
        return span if span.exact else evolve(span, constant=0.0)

    def tank_holds(self, crossing: Crossing, process: ProcessRows) -> list[list[Affine]]:
        """The last of the small batches waits for all the others, unless transfers take up some of that
        time."""
        ends = waits.transfers_at(self.layout, crossing)
        self.is_exact &= sum(other.tank.max_hold is not None for other in self._beside(crossing)) == 1
        if crossing.visit not in self._ratios or any(span.transfers or span.repeats for span in ends):
            self.is_exact = False
            return []
        weights, options = self._ratios[crossing.visit]
        sums = []
        for zone, way in ((crossing.zone + 1, 1), (crossing.zone, -1)):
            others = [
                math.log(o.batches * way - 1) if o.batches * way > 1 else -2.5 * NEGLIGIBLE for o in options
            ]
            log_others = self._value_of(crossing.visit, weights, others)
            sums += [[log + log_others for log in logs] for logs in process.cycle_logs(zone)]
        return sums

    def _beside(self, crossing: Crossing) -> list[Crossing]:
        """The crossing itself, and those at the far ends of its two zones."""
        return [other for other in self.layout.crossings if abs(other.zone - crossing.zone) <= 1]

    def add_places(self, product: str, positions: Sequence[int]) -> None:
        """The product takes one of these places or none, and needs the stages that go with the one taken."""
        layout, plant = self.layout, self.layout.plant
        first = layout.visits[layout.visit_at[product, positions[0]]]
        _, *weights = self._add_choice(first, "place", [NO_PLACE, *positions])
        self.used |= {(product, at): weight for at, weight in zip(positions, weights, strict=True)}
        needs: dict[str, list[Affine]] = {}
        for at, step in plant.numbered_route(product):
            if (place := plant.place_of(product, at)) in positions:
                needs.setdefault(step.stage, []).append(self.used[product, place])
        for stage, own in needs.items():
            self.programme.at_most(total(own) + self._off(stage), Affine(1.0))

    def is_optional(self, stage: str) -> bool:
        return self.variant.gate(self.layout.plant.stages[stage]) is not None

    def absent(self, visit: int) -> Affine:
        plant, found = self.layout.plant, self.layout.visits[visit]
        place = (found.product, plant.place_of(found.product, found.position))
        if place in self.used:
            return Affine(1.0) - self.used[place]
        return self._off(self.variant.gate(plant.stages[found.step.stage]))

    def without_equipment(self, part: Part) -> list[Affine]:
        plant, variant, gates = self.layout.plant, self.variant, []
        for stage in map(plant.stages.__getitem__, part.stages):
            # A stage that its products have left is switched off with them, so its gate is the tighter.
            is_gated = part.products and not variant.moves_about(stage)
            gates.append(self._off(variant.gate(stage) if is_gated else stage.name))
        places = dict.fromkeys((q.product, plant.place_of(q.product, q.position)) for q, _ in part.powers)
        return gates + [Affine(1.0) - self.used[place] for place in places if place in self.used]

    def is_exact_at(self, point: Sequence[float]) -> bool:
        chosen = (options[_heaviest(weights, point)] for weights, options in self._ratios.values())
        return self.is_exact and all(option.is_whole for option in chosen)

    def chosen_at(self, plant: Plant, point: Sequence[float], process: ProcessRows) -> Plant:
        """The plant with the loads, batch ratios and places of a point."""
        layout, loads, ratios = self.layout, {}, {}
        for at, weights in self._loads.items():
            loads[layout.visits[at].product, layout.visits[at].position] = self.load_options(at)[
                _heaviest(weights, point)
            ]
        for crossing in (crossing for crossing in layout.crossings if crossing.visit in self._ratios):
            visit, tank = layout.visits[crossing.visit], crossing.tank
            up, down = (
                math.exp(process.batch[zone].at(point)) for zone in (crossing.zone, crossing.zone + 1)
            )
            cycles = (up + down) * math.exp(process.pace[layout.zones[crossing.zone].line].at(point))
            count = round(max(up / down, down / up))
            whole: float | None = float(count) if up >= down else 1 / count
            ratios[visit.product, visit.position] = (
                whole if tank.whole_ratio or cycles > (tank.max_hold or 0) else None
            )
        plant = plant.with_loads(loads).with_batch_ratios(ratios)
        unused = {place for place, weight in self.used.items() if weight.at(point) <= 0.5}
        return plant.with_placed(plant.placed - unused) if unused else plant


def _heaviest(weights: Sequence[Affine], point: Sequence[float]) -> int:
    return int(np.argmax([weight.at(point) for weight in weights]))
