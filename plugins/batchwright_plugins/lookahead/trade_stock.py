"""Trade stock against equipment: size plants for more and less level output, and plan the seasons of each.

Another plan alone, or other units alone, are nearly always dearer. So each is judged once the other has
followed it. A plan that is best for some sizes would tie every product to its pace there, so units are
counted for plain blends of what is due and an even output.
"""

from collections.abc import Iterator
from itertools import islice

from batchwright import Clock, Design, Evaluator, Floats, Move, Plant, Refit, Sizing, hookimpl
from batchwright.provisional import supplies
from batchwright_plugins.lookahead import recount_units
from batchwright_plugins.moves.follow_ups import recounting
from batchwright_plugins.moves.production_plans import best_production
from batchwright_plugins.sizers.step_adaptive import size

OPENS_CHOICES = ("production",)
LOOKS_AHEAD = True
_LEVELLINGS = (1.0, 0.75, 0.4, 0.0)
"""The shares of an even output in the blends. Stock is mostly cheap, so they lie closer together near 1."""
_RECOUNTS = _FINALISTS = 3
"""Estimates take a catalogue for a range, so the first is often not the best."""
_STALLS = 2
"""The work of one call, in allowances for a stall."""
_STEP = 1.2
"""The factor by which one step may change a product's hours: about one size in a catalogue."""
_WORTH_A_STEP, _TOLERANCE = 1e-3, 0.02
"""These sizings only choose among plants. The search sizes those that are offered."""


@hookimpl
def propose_moves(design: Design, clock: Clock) -> Iterator[Move]:
    if not (design.plant.recipe.seasons and design.plant.wanted and design.sizes.size):
        return
    trials = _Trials(clock)
    found = sorted(trials.of_other_capacities(design), key=_merit)[:_FINALISTS]
    found = sorted((trials.improved(own, keep_seasons=True) for own in (design, *found)), key=_merit)
    found[0] = trials.improved(found[0], keep_seasons=False)
    design.evaluator.effort += trials.effort
    for own in found:
        hints = {stage.name: own.bought(stage.name) for stage in own.plant.built}
        detail, follow_up = design.plant.changes_to(own.plant), () if own.feasible else recounting(design)
        yield Move("trade_stock", None, own.plant, detail, sizes=hints, follow_up=follow_up)


def _merit(design: Design) -> tuple[float, float]:
    return float(design.rating.shortcoming[0]), design.objective


def _levelled(plant: Plant, share: float) -> Plant:
    """A yardstick, and no plan: a product that keeps at all may be made earlier than it can be."""
    shares = {
        name: [
            share * season.share + (1 - share) * due
            for season, due in zip(plant.recipe.seasons, own.seasonal, strict=True)
        ]
        for name, own in plant.products.items()
        if name in plant.wanted and any(supply.early for supply in supplies(own))
    }
    return plant.with_production(shares)


class _Trials:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._evaluators = clock, list[Evaluator]()

    @property
    def effort(self) -> float:
        return sum(own.effort for own in self._evaluators)

    def _must_stop(self) -> bool:
        return self._clock.expired or self.effort > _STALLS * self._clock.budget.stall

    def of_other_capacities(self, design: Design) -> list[Design]:
        """The best for each set of units. Those of a plant that lacks time are counted down from the most."""
        plant, found = design.plant, dict[Plant, Design]()
        roomy = plant.with_most_units(4) if Refit.covers(design) and not design.feasible else plant
        for planned in [roomy, *(_levelled(roomy, share) for share in _LEVELLINGS)]:
            if self._must_stop():
                break
            start = self._sized(planned, design.sizes)
            recounts = islice(recount_units.propose_moves(start, self._clock), _RECOUNTS)
            others = (self._sized(own.plant, start.sizes_for(start.evaluator, own.sizes)) for own in recounts)
            for own in map(self._replanned, [start, *others]):
                units = own.plant.with_production(plant.production)
                found[units] = min(found.get(units, own), own, key=_merit)
        return list(found.values())

    def improved(self, design: Design, keep_seasons: bool) -> Design:
        """By steps in which sizes and plan move together, for as long as they pay."""
        while not self._must_stop():
            step = self._replanned(self._sized(*best_production(design, self._clock, _STEP, keep_seasons)))
            has_paid = step.feasible and _merit(step) < (
                _merit(design)[0],
                design.objective * (1 - _WORTH_A_STEP),
            )
            design = min(design, step, key=_merit)
            if not has_paid:
                break
        return design

    def _compiled(self, plant: Plant) -> Evaluator:
        self._evaluators.append(Evaluator(plant))
        return self._evaluators[-1]

    def _sized(self, plant: Plant, start: Floats) -> Design:
        evaluator, clock = self._compiled(plant), self._clock
        return Design.rated(evaluator, size(evaluator, start, _TOLERANCE, clock, clock.budget.opening))

    def _replanned(self, design: Design) -> Design:
        """With the best amounts for its sizes, in the seasons in which each product is made."""
        return Design.rated(
            self._compiled(best_production(design, self._clock, keep_seasons=True)[0]), Sizing(design.sizes)
        )
