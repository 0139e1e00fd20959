"""Change the numbers of units at many stages at once, after a search on estimates of what they would cost.

Single moves stall where several counts have to change together, and each has to be sized. An estimate takes a
thousandth of that time, so this move looks many steps ahead, and offers the best structures that it met.
"""

import heapq
from collections import Counter
from collections.abc import Iterator

import numpy as np

from batchwright import Clock, Counts, Design, Fits, Move, Plant, Refit, hookimpl
from batchwright_plugins.lookahead.other_counts import OtherCounts, joined, keys

OPENS_CHOICES = ("in_phase", "out_of_phase")
LOOKS_AHEAD = True

_GAIN = 2e-4
"""A smaller share of the objective is within the error of an estimate."""
_PATIENCE, _PATIENCE_BY_PRODUCT = 2, 12
"""Dearer fits whose neighbours are estimated in a row, before the search ends.

Where products group for themselves, six units suit far more of them than five or seven, so there are many
more local optima.
"""
_ENOUGH = 0.005
"""A search that has gained this share ends at its first local optimum: if that is kept, it is asked again."""
_MOST_GROUPINGS = 2
_MOST_OFFERED, _MOST_FOR_CATALOGUES = 6, 24
"""An estimate takes a catalogue for a range, so more of the runners-up may turn out best."""


@hookimpl
def propose_moves(design: Design, clock: Clock) -> Iterator[Move]:
    plant, variables = design.plant, design.evaluator.variables
    if not Refit.covers(design) or plant.with_most_units(2) == plant.with_least_units():
        return
    most = _MOST_FOR_CATALOGUES if any(variable.offer.catalogue for variable in variables) else _MOST_OFFERED
    give_up, stages = design.evaluator.effort + clock.budget.stall, [own.stage for own in variables]
    # Between a small plant that falls short and a large one that does not, all may be dearer than either.
    for in_full in (False, True) if _falls_short(design) else (False,):
        search = _Search(design, Refit(design, in_full=in_full), clock, give_up)
        search.run()
        for fit in search.best(most):
            other = _plant(design, fit.counts, search.others.in_use)
            sizes = dict(zip(stages, fit.sizes[0].tolist(), strict=True))
            estimate = (float(fit.objective[0]) - design.objective, max(-design.spare_time, 0.0))
            yield Move("recount_units", None, other, plant.changes_to(other), sizes=sizes, estimate=estimate)


def _falls_short(design: Design) -> bool:
    """Whether a product that is not dropped is made in part, or not at all."""
    made = zip(design.plant.products.values(), design.rating.amounts[0].tolist(), strict=True)
    return any(product.name in design.plant.wanted and amount < product.demand for product, amount in made)


class _Search:
    """Best first. A fit's merit is the hours that it lacks, and then its objective."""

    def __init__(self, design: Design, refit: Refit, clock: Clock, give_up: float) -> None:
        self._refit, self._evaluator, self._clock, self._give_up = refit, design.evaluator, clock, give_up
        self.others = OtherCounts(design, refit)
        self._most_units = design.plant.recipe.rules.max_new_units
        by_product = design.plant.recipe.modes == "per_product"
        self._patience = _PATIENCE_BY_PRODUCT if by_product else _PATIENCE
        self._seen: set[bytes] = set()
        # Each is a merit, a number to break ties, and a row of some fits.
        self._found: list[tuple[float, float, int, Fits, int]] = []
        self._open: list[tuple[float, float, int, Fits, int]] = []

    def best(self, most: int) -> list[Fits]:
        """No more than a few with the same units, since their sizings come to much the same."""
        best, times = list[Fits](), Counter[bytes]()
        for missing, _, _, fits, row in sorted(self._found):
            if missing or len(best) == most:
                break
            times[units := fits.counts.units[row].tobytes()] += 1
            best += [fits[[row]]] if times[units] <= _MOST_GROUPINGS else []
        return best

    def run(self) -> None:
        if self._must_stop():
            return
        today = self._refit.today
        own = self.others.counts(today.counts.in_phase, today.counts.groups)[:1]
        # A call costs as much as fifty candidates do, so today's counts go with their neighbours.
        first = self._estimate(joined([own, self.others.near(today)]), today)
        if first is None:
            return
        start = first[[0]] if self._is_allowed(own)[0] else today
        enough = min(start.objective[0], today.objective[0]) * (1 - _ENOUGH)
        best, stalled = (np.inf, np.inf), 0
        # Another grouping of the same units leads to much the same neighbours.
        expanded: set[bytes] = set()
        while self._open and not self._must_stop():
            missing, objective, _, fits, row = heapq.heappop(self._open)
            is_best, units = (missing, objective * (1 + _GAIN)) < best, fits.counts.units[row].tobytes()
            if units in expanded and not is_best and self._patience > _PATIENCE:
                continue
            best, stalled = ((missing, objective), 0) if is_best else (best, stalled + 1)
            if stalled > (0 if best[1] < enough else self._patience):
                break
            expanded.add(units)
            fit = fits[[row]]
            self._estimate(self.others.near(fit), fit)
            goes_on = self._open and (self._open[0][0], self._open[0][1] * (1 + _GAIN)) < best
            if is_best and not goes_on and objective >= enough:
                self._estimate(self.others.further(fit), fit)

    def _must_stop(self) -> bool:
        return self._clock.expired or self._evaluator.effort > self._give_up

    def _is_allowed(self, counts: Counts) -> list[bool]:
        most = np.inf if self._most_units is None else self._most_units
        return [
            units <= most for units in counts.units[:, : len(self._evaluator.variables)].sum(axis=1).tolist()
        ]

    def _estimate(self, counts: Counts, near: Fits) -> Fits | None:
        is_allowed = self._is_allowed(counts)
        fresh = {key: at for at, key in enumerate(keys(counts)) if key not in self._seen and is_allowed[at]}
        if not fresh or self._clock.expired:
            return None
        self._seen.update(fresh)
        fits = self._refit(counts[list(fresh.values())], near)
        for row, merit in enumerate(zip(fits.missing.tolist(), fits.objective.tolist(), strict=True)):
            self._found.append((*merit, len(self._found), fits, row))
            heapq.heappush(self._open, self._found[-1])
        return fits


def _plant(design: Design, counts: Counts, in_use: np.ndarray) -> Plant:
    """The plant of one candidate. A stage's own grouping is that of a product that uses all its units."""
    plant, stages = design.plant, []
    for at, name in enumerate(design.evaluator.layout.members):
        pairs = list(zip(counts.in_phase[0, :, at].tolist(), counts.groups[0, :, at].tolist(), strict=True))
        stage = plant.stages[name]
        fullest = max(pairs, key=lambda pair: (pair[0] * pair[1], pairs.count(pair)))
        own = {
            product: stage.with_counts(*pair).groups
            for product, pair, uses in zip(plant.products, pairs, in_use[:, at], strict=False)
            if uses and pair != fullest
        }
        is_same = not own and not stage.product_groups and fullest == (stage.in_phase, stage.out_of_phase)
        stages.append(stage if is_same else stage.with_counts(*fullest).with_product_groups(own))
    return plant.replace(*stages)
