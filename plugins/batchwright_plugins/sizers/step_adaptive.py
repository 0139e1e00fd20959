"""The step-adaptive sizer: all zones together, tank cost included, using only the evaluator."""

import numpy as np
from attrs import evolve

from batchwright import Clock, Evaluator, Floats, Sizing, hookimpl
from batchwright.provisional import is_scheduled
from batchwright_plugins.sizers.standard_sizes import CatalogueSearch
from batchwright_plugins.sizers.walk import Walk
from batchwright_plugins.sizers.whole_counts import round_counts

_MOST_RESTARTS = 4
_AFTER_ROUNDING = 0.02
"""The first step once batches are whole, when the design is already close to its best."""
_BEFORE_CHOOSING = 0.02
"""The tolerance for free sizes that only show where in a catalogue to start."""
_FINAL = 1e-3
"""A tolerance this fine asks for a design to keep, rather than for a trial."""


@hookimpl
def size_plant(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock) -> Sizing:
    allowance = clock.budget.trial_sizing if tolerance > _FINAL else clock.budget.final_sizing
    return size(evaluator, start, tolerance, clock, allowance)


def size(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock, allowance: float) -> Sizing:
    """Choose the entries of catalogues, then the sizes in ranges, and then whole counts of batches."""
    smooth, spent_before = evaluator.relaxed, evaluator.effort
    iterations: list[tuple[float, float]] = []

    def must_stop() -> bool:
        if smooth is not evaluator:
            evaluator.effort, smooth.effort = evaluator.effort + smooth.effort, 0.0
        return clock.expired or evaluator.effort > spent_before + allowance

    def walk(start: Floats, lower: Floats, upper: Floats, tolerance: float = tolerance) -> Walk:
        found = Walk(smooth, start, lower, upper, clock)
        found.run(tolerance, must_stop)
        iterations.extend(found.iterations)
        return found

    def sized(start: Floats, lower: Floats, upper: Floats) -> Walk:
        relaxed = walk(start, lower, upper)
        # Steps can shrink too soon on a ridge, so a final sizing starts again for as long as that pays.
        for _ in range(_MOST_RESTARTS if tolerance <= _FINAL and not must_stop() else 0):
            before, again = relaxed.objective, walk(relaxed.best[relaxed.sizes], lower, upper)
            relaxed = min(again, relaxed, key=lambda found: found.standing)
            if not again.objective < before * (1 - 2e-5):
                break
        if smooth is evaluator:
            return relaxed
        found = Walk(evaluator, relaxed.best[relaxed.sizes], lower, upper, clock)
        if relaxed.best_in_time is not None:
            round_counts(evaluator, found, relaxed.sizing, (lower, upper), must_stop)
            # Pumps, tanks and amounts can still use the time that rounding has left.
            has_room = evaluator.layout.crossings or (
                is_scheduled(evaluator.plant.recipe) and evaluator.layout.subtrains
            )
            if evaluator.terms.batches_matter or has_room or found.has_amounts:
                found.run(tolerance, must_stop, first_step=_AFTER_ROUNDING)
        # In whole batches the start may beat every rounding of the best fractions.
        found.rate(found.points(start.clip(lower, upper)[None]), own_amounts=False)
        return found

    def from_catalogues(start: Floats, *limits: Floats) -> Walk:
        """Sizes in ranges may follow the second-best entries better, so then those are sized too."""
        search, found = CatalogueSearch(evaluator, clock, iterations), dict[bytes, Walk]()
        starts = [start, evaluator.upper]
        if has_ranges := not search.listed.all():
            relaxed = walk(start, evaluator.lower, evaluator.upper, _BEFORE_CHOOSING)
            starts.append(relaxed.best[relaxed.sizes])
        search.start_from(np.array(starts))
        while not (found and must_stop()):
            finalists = list(search.leading(must_stop).items())[: 1 + has_ranges]
            if not (fresh := [own for own in finalists if own[0] not in found]):
                break
            entries, sizes = fresh[0]
            found[entries] = own = sized(sizes, *(np.where(search.listed, sizes, end) for end in limits))
            search.start_from(own.best[None, own.sizes])
        return min(found.values(), key=lambda own: own.standing)

    method = from_catalogues if any(variable.offer.catalogue for variable in evaluator.variables) else sized
    best = method(np.asarray(start, dtype=float), evaluator.lower, evaluator.upper)
    if clock.expired and best.objective == np.inf:  # There may have been no time to try the largest sizes.
        best.rate(best.points(evaluator.upper[None]), own_amounts=False)
    return evolve(best.sizing, iterations=tuple(iterations))
