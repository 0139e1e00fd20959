"""Under a calendar or resources, change many counts and sizes at once, by annealing on the schedule itself.

Times then move in jumps: a plant that just misses Friday's shift loses the weekend. No estimate shows that,
and single moves stall at every such edge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchwright import Clock, Counts, Design, Floats, Move, Refit, hookimpl
from batchwright.provisional import chains, is_scheduled
from batchwright_plugins.lookahead.annealing import annealed, random_for, rows_of

OPENS_CHOICES = ("in_phase", "out_of_phase")
LOOKS_AHEAD = True

_POPULATION = 24
_ROUNDS_A_STAGE = 40
_SHARE = 0.4
"""Of the work for all moves."""
_HEATS = (0.06, 0.003)
"""The share by which a plant may get dearer, in the first round and in the last."""
_LATE, _STEEPNESS = 0.03, 3
"""A plant that is late or breaks a limit counts as this share dearer, and by this power of how far it misses.
Capacity costs less than in proportion, so being late then never pays."""
_STEP = 0.15
"""The typical share by which a size in a range is changed."""
_REACH = 8
"""The most by which a count starts above the design's."""
_MOST_OFFERED = 3


class _Plants(NamedTuple):
    """Candidates × stages."""

    in_phase: np.ndarray
    groups: np.ndarray
    sizes: Floats


@hookimpl
def propose_moves(design: Design, clock: Clock) -> Iterator[Move]:
    plant = design.plant
    if not is_scheduled(plant.recipe) or not plant.wanted or chains(plant.recipe):
        return
    if any(stage.existing for stage in plant.built) or plant.with_most_units(2) == plant.with_least_units():
        return
    annealing = _Annealing(design)
    for cost, found in annealing.run(clock)[:_MOST_OFFERED]:
        counts = zip(annealing.stages, found.in_phase.tolist(), found.groups.tolist(), strict=True)
        other = plant.replace(*(stage.with_counts(m, n) for stage, m, n in counts))
        sizes = {own.name: size for own, size in zip(annealing.stages, found.sizes.tolist(), strict=True)}
        estimate = (cost - design.objective, max(-design.spare_time, 0.0))
        yield Move("anneal_units", None, other, plant.changes_to(other), sizes=sizes, estimate=estimate)


class _Annealing:
    def __init__(self, design: Design) -> None:
        self._design, self._refit, plant = design, Refit(design), design.plant
        self.stages = [plant.stages[variable.stage] for variable in design.evaluator.variables]
        self._in_phase = np.array([(own.min_in_phase, own.max_in_phase) for own in self.stages]).T
        self._groups = np.array([(own.min_out_of_phase, own.max_out_of_phase) for own in self.stages]).T
        self._is_vessel = np.array([own.kind != "semicontinuous" for own in self.stages])
        self._random = random_for(design)
        self._best: dict[bytes, tuple[float, _Plants]] = {}

    def run(self, clock: Clock) -> list[tuple[float, _Plants]]:
        """The cheapest feasible sizes of each structure that beats the design, the best first."""
        design, plants = self._design, self._first()
        merits = self._merits(plants, np.full(_POPULATION, np.inf))
        annealed(plants, merits, self._neighbours, self._rounds(clock), _HEATS, self._random)
        to_beat = design.objective * (1 - 1e-9) if design.feasible else np.inf
        return sorted((own for own in self._best.values() if own[0] < to_beat), key=lambda own: own[0])

    def _rounds(self, clock: Clock) -> Iterator[float]:
        """Schedules differ too much in their work for the rounds to be counted beforehand."""
        evaluator, most = self._design.evaluator, _ROUNDS_A_STAGE * len(self.stages)
        start = evaluator.effort
        for turn in range(most):
            spent = (evaluator.effort - start) / (_SHARE * clock.budget.moves or 1.0)
            if spent >= 1 or clock.expired:
                return
            yield max(turn / most, spent)

    def _neighbours(self, plants: _Plants, allowed: Floats) -> tuple[_Plants, Floats]:
        others = self._changed(plants)
        return others, self._merits(others, allowed)

    def _first(self) -> _Plants:
        """Half are the design. The others start afresh, with the largest sizes and any counts."""
        design, is_fresh = self._design, np.arange(_POPULATION)[:, None] % 2 == 1
        today = np.array([(own.in_phase, own.out_of_phase) for own in self.stages]).T
        counts = (
            np.where(
                is_fresh,
                self._random.integers(least, np.minimum(most, own + _REACH) + 1, (_POPULATION, len(own))),
                own,
            )
            for own, (least, most) in zip(today, (self._in_phase, self._groups), strict=True)
        )
        return _Plants(next(counts), next(counts), np.where(is_fresh, design.evaluator.upper, design.sizes))

    def _merits(self, plants: _Plants, allowed: Floats) -> Floats:
        """Only those are scheduled that come below what is allowed them in fractions of a batch."""
        merits, evaluator = np.full(len(allowed), np.inf), self._design.evaluator
        rows = np.arange(len(allowed))
        for is_whole in (False, True):
            if not rows.size:
                break
            own = rows_of(plants, rows)
            rating = self._refit.rate(self._counts(own), own.sizes, in_whole_batches=is_whole)
            found = rating.objective * (1 + _LATE * ~rating.feasible) * (1 + rating.shortcoming) ** _STEEPNESS
            if is_whole:
                merits[rows] = found
                for at in np.flatnonzero(rating.feasible):
                    key, cost = own.in_phase[at].tobytes() + own.groups[at].tobytes(), float(found[at])
                    if cost < self._best.get(key, (np.inf,))[0]:
                        self._best[key] = cost, rows_of(own, int(at))
            rows = rows[found < allowed[rows]]
        evaluator.effort, evaluator.relaxed.effort = evaluator.effort + evaluator.relaxed.effort, 0.0
        return merits

    def _counts(self, plants: _Plants) -> Counts:
        rows = self._refit.today.counts.groups.shape[1]
        in_phase, groups = (own[:, None].repeat(rows, axis=1) for own in plants[:2])
        return Counts(plants.in_phase * plants.groups, in_phase, groups)

    def _changed(self, plants: _Plants) -> _Plants:
        """About two changes each: of a count, of a size, or of the sizes of all vessels together."""
        random, shape, evaluator = self._random, plants.sizes.shape, self._design.evaluator

        def steps(chance: float, shape: tuple[int, ...] = shape) -> np.ndarray:
            return (random.random(shape) < chance) * (2 * random.integers(2, size=shape) - 1)

        in_phase = (plants.in_phase + steps(0.4 / shape[1])).clip(*self._in_phase)
        groups = (plants.groups + steps(1 / shape[1])).clip(*self._groups)
        ways = steps(0.8 / shape[1]) + steps(0.15, (shape[0], 1)) * self._is_vessel
        # A unit more in phase is a smaller one.
        sizes = plants.sizes * plants.in_phase / in_phase
        others = (sizes * np.exp(ways * random.exponential(_STEP, (shape[0], 1)))).clip(
            evaluator.lower, evaluator.upper
        )
        for at, variable in enumerate(evaluator.variables):
            if listed := variable.offer.catalogue:
                nearest = np.abs(np.log(sizes[:, at, None] / listed)).argmin(axis=1)
                others[:, at] = np.take(listed, nearest + ways[:, at], mode="clip")
        return _Plants(in_phase, groups, others)
