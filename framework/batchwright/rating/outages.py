"""Rating a standing plant under many patterns of failed units at once.

Stages fail independently, so each stage's surviving groups are written out for every sample.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from batchwright.plant.plant import Plant
from batchwright.plant.stage import Groups, Stage
from batchwright.rating.arrays import InputPath
from batchwright.rating.evaluator import Evaluator, Rating
from batchwright.rating.packing import Flags, Floats, Indexes
from batchwright.rating.turns import Turns

SLACK = 1e-6
"""The share by which a sample may pass the horizon or a limit: an optimal design meets them to a solver's
error."""


@frozen(eq=False)
class Outcome:
    """By sample: the `spare` time with all demand made that is `possible`, and whether it then
    `keeps_limits`.

    `made` is what pays and fits. It and `possible` are products × samples.
    """

    spare: Floats
    possible: Flags
    keeps_limits: Flags
    made: Floats


class _Survivors:
    """One grouping of a stage, less its failed units. The last axis of each array runs over samples."""

    def __init__(self, stage: Stage, grouping: Groups, working: Flags | None, count: int) -> None:
        # Without failures one sample stands for all.
        up = np.ones((len(stage.units), 1), dtype=bool) if working is None else working
        shape = (max(len(grouping), len(stage.groups)), max(map(len, (*grouping, *stage.groups))))
        sizes = _sizes(stage, grouping, up, shape)
        if grouping != stage.groups:
            # A product whose own units have all failed turns to those that it had left idle.
            sizes = np.where(sizes.any(axis=(0, 1)), sizes, _sizes(stage, stage.groups, up, shape))
        stopped = ~sizes.any(axis=(0, 1))
        sizes[0, 0, stopped] = 1.0  # Any size keeps the equations finite; the product is not made.
        capacity, largest_unit = sizes.sum(axis=1), sizes.max(axis=1)
        alive = capacity > 0
        alike = np.logical_and(
            *(((x == x.max(axis=0)) | ~alive).all(axis=0) for x in (capacity, largest_unit))
        )
        order = np.argsort(-capacity, axis=0, kind="stable")
        turns = alive.sum(axis=0)
        self.sizes: Floats = np.broadcast_to(np.take_along_axis(sizes, order[:, None], 0), (*shape, count))
        self.stopped: Flags = np.broadcast_to(stopped, count)
        self.turns: Indexes = np.broadcast_to(turns, count)
        self.period: Indexes = np.broadcast_to(np.where(alike, 1, turns), count)

    def in_rotation(self, samples: Indexes, rotation: int) -> Floats:
        """The units that take each batch of a rotation: batches × units × samples."""
        turn = np.arange(rotation)[:, None] % self.period[samples]
        taking: Floats = self.sizes[turn, :, samples].transpose(0, 2, 1)
        return taking


def _sizes(stage: Stage, grouping: Groups, working: Flags, shape: tuple[int, int]) -> Floats:
    sizes = np.zeros((*shape, working.shape[1]))
    for row, group in enumerate(grouping):
        for place, unit in enumerate(group):
            sizes[row, place] = working[unit] * (stage.units[unit].installed or 0.0)
    return sizes


class StandingPlant(Evaluator):
    """The evaluator of a plant whose units are all installed, and may fail."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._turns = Turns(self._arrays)

    def _parts(
        self, working: Mapping[str, Flags], count: int
    ) -> tuple[Flags, Iterator[tuple[Indexes, Evaluator]]]:
        """Which products cannot run (products × samples), and an evaluator for each part of the samples.

        `working` has units × samples for each stage that may fail.
        """
        plant = self.plant
        stopped = np.tile([[not plant.can_make(name)] for name in plant.products], count)
        turns = self._turns
        if not working or not turns.groupings:
            return stopped, ((part, self) for part, _ in turns.parts(np.full(count, self.layout.rotation)))
        stages = [_Survivors(plant.stages[s], groups, working.get(s), count) for s, groups in turns.groupings]
        row = {name: at for at, name in enumerate(plant.products)}
        for visit, grouping in zip(self.layout.visits, turns.of_visit, strict=True):
            stopped[row[visit.product]] |= stages[grouping].stopped
        parts = turns.parts(np.lcm.reduce([stage.period for stage in stages]))
        return stopped, ((part, self._with(stages, part, rotation)) for part, rotation in parts)

    def _with(self, stages: list[_Survivors], samples: Indexes, rotation: int) -> Evaluator:
        units = [stage.in_rotation(samples, rotation) for stage in stages]
        return self._copy(_arrays=self._turns.arrays(units, [stage.turns[samples] for stage in stages]))

    def outcome(
        self,
        demand: Floats,
        vary: Mapping[InputPath, Floats],
        working: Mapping[str, Flags],
        batches: ArrayLike | None = None,
        with_amounts: bool = True,
    ) -> Outcome:
        """How the plant meets each sample's `demand` (products × samples), running at most these `batches`.

        Without `with_amounts`, which takes half of the work, `made` is left at 0.
        """
        count = demand.shape[1]
        stopped, parts = self._parts(working, count)
        needs = self._arrays.intermediates
        stopped = needs.for_each_sold(stopped) > 0
        found = Outcome(np.zeros(count), ~stopped, np.ones(count, dtype=bool), np.zeros(demand.shape))
        for samples, evaluator in parts:

            def rated(
                wanted: Floats, choose: bool, evaluator: Evaluator = evaluator, at: Indexes = samples
            ) -> Rating:
                own = {path: values[at] for path, values in vary.items()}
                own |= {
                    ("products", name, "demand"): row
                    for name, row in zip(self.plant.products, wanted, strict=True)
                }
                return evaluator.rate(
                    [], batches=batches, amounts=None if choose else needs.made_for(wanted).T, vary=own
                )

            before = evaluator.effort
            wanted = demand[:, samples] * ~stopped[:, samples]
            full = rated(wanted, choose=False)
            found.possible[:, samples] &= needs.for_each_sold(full.undersize.T > 1 + SLACK) == 0
            if (full.undersize > 1 + SLACK).any():
                wanted = wanted * found.possible[:, samples]
                full = rated(wanted, choose=False)
            found.spare[samples] = full.spare_time
            found.keeps_limits[samples] = (full.limit_use <= 1 + SLACK).all(axis=1)
            if with_amounts:
                chosen = full if self._arrays.required.all() else rated(wanted, choose=True)
                found.made[:, samples] = needs.sold_of(self._cut_to_fit(chosen), wanted)
            self.effort += (evaluator.effort - before) * (evaluator is not self)
        return found

    def _cut_to_fit(self, rating: Rating) -> Floats:
        """Products × samples. If even the required products do not fit, they are all cut by one share."""
        is_joint = bool(self._timing.chains or self._timing.is_scheduled)
        making = rating.hours if is_joint else (rating.pace * rating.amounts[:, None]).sum(axis=2)
        share = np.clip(1 + (rating.spare_by_budget / np.maximum(making, 1e-200)).min(axis=1), 0, 1)
        made: Floats = rating.amounts.T * share
        if not self.counts_whole_batches or is_joint or self._arrays.intermediates:
            return made
        # Batches are lost whole. The time that rounding frees in one product spares the next.
        a, made, freed = self._arrays, rating.amounts.T.copy(), np.zeros(len(share))
        for zones, row in zip(a.product_zones, a.made, strict=True):
            lot, pace = rating.batch_size[:, zones].max(axis=1), rating.pace[:, :, row].max(axis=1) + 1e-200
            due = made[row] * (1 - share) - freed / pace
            lost = np.clip(np.ceil(due / lot - SLACK) * lot, 0.0, made[row])
            made[row], freed = made[row] - lost, (lost - due) * pace
        return made
