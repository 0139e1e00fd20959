"""Find the best structure of a new plant, and a lower bound, by branch and bound on its relaxation."""

import importlib.util
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from attrs import evolve

from batchwright import Bound, Clock, Design, Evaluator, Plant, Scope, hookimpl
from batchwright.provisional import is_scheduled, work
from batchwright_plugins.exact.effort import Effort, objective_to_beat
from batchwright_plugins.exact.logmodel.budget_rows import Order
from batchwright_plugins.exact.logmodel.family import STATING, Family, Variant
from batchwright_plugins.exact.logmodel.hull import Hull
from batchwright_plugins.exact.logmodel.sorted_terms import NotCoveredError, SortedTerms
from batchwright_plugins.exact.logmodel.superstructure import UNIT, WIDEST
from batchwright_plugins.exact.tree.incumbent import Incumbent
from batchwright_plugins.exact.tree.neighbourhood_search import NeighbourhoodSearch
from batchwright_plugins.exact.tree.pseudocosts import Pseudocosts
from batchwright_plugins.exact.tree.relaxation import Relaxation
from batchwright_plugins.exact.tree.rounding import Rounding
from batchwright_plugins.exact.tree.routed_plants import RoutedPlants
from batchwright_plugins.exact.tree.shift_ranges import is_monotone
from batchwright_plugins.exact.tree.tree import Node, Tree
from batchwright_plugins.moves.campaign_orders import best_orders
from batchwright_plugins.sizers.step_adaptive import size_plant

_MOST_RESCALINGS = 6
"""Each gains four orders of magnitude or so, which spans any range that a recipe can hold."""
_NEARLY_PROVED = 9e-5
"""Just inside the gap at which a design is called optimal."""
_PATIENCE_TO_PROVE = 4.0
"""Under --prove, SCIP takes over after so many times the usual work."""
_FOR_ANY_ORDER = 0.25
"""The share of the usual work for rows that hold in any order, on any route or in any schedule. Their bound
soon closes or stalls, and the designs then come from trees in single orders, or from the moves."""
_DIVING = 0.2
"""A pooled plant has no design to round to, so this share of the work goes into dives to real ones."""
_WIDE_GAP, _SOON = 0.01, 4.0
"""A tree that still has such a gap after this work is unlikely to close, so the incumbent is worth
improving by itself, for up to half of all the work."""


@hookimpl
def bound_designs(design: Design, scope: Scope, clock: Clock) -> Bound:
    try:
        if objective_to_beat(design, scope) == 0:
            SortedTerms(design.evaluator)  # No design costs less than nothing, if these are covered.
            return Bound(0.0, whole=True)
        family = Family(design, scope, clock, may_pool=True)
        return _bound(family, design, scope, clock) if family.variants else Bound(None)
    except NotCoveredError as error:
        return Bound(None, note=str(error))


def _bound(family: Family, design: Design, scope: Scope, clock: Clock) -> Bound:
    """Tolerances and the grid of amounts are shares of a scale, so a design far from it needs a new tree."""
    patience = _PATIENCE_TO_PROVE if importlib.util.find_spec("pyscipopt") else math.inf
    in_any_order = list(filter(_overlaps_in_any_order, family.variants))
    is_loose = any(
        own.pools or (is_scheduled(design.plant.recipe) and not is_monotone(own)) for own in family.variants
    )
    share = _FOR_ANY_ORDER if in_any_order or is_loose else 1.0
    effort, best, bound = Effort(clock, patience if scope.prove else share), None, 0.0
    scale, objective = design.objective or 1.0, objective_to_beat(design, scope)
    for _ in range(_MOST_RESCALINGS):
        search = BranchAndBound(family.variants, scale, objective, scope, effort, family.variants_of)
        best = search.run() or best
        bound, objective = max(bound, search.bound), search.incumbent.objective
        if clock.expired or bound >= objective * (1 - _NEARLY_PROVED):
            break
        if not search.is_off_scale and not (search.is_cut_off and search.bound >= WIDEST * scale):
            break
        scale = min(objective, WIDEST * scale)
    for variant in (own for own in in_any_order if not own.pools):
        if bound < objective_to_beat(best or design, scope) * (1 - _NEARLY_PROVED):
            own = Effort(clock, 1 / len(in_any_order))
            best = _in_likely_orders(variant, best or design, scope, own) or best
    return Bound(bound if bound or not objective else None, family.whole, best)


def _overlaps_in_any_order(variant: Variant) -> bool:
    return variant.order.is_open and variant.layout.plant.recipe.campaigns.overlap


def _in_likely_orders(variant: Variant, design: Design, scope: Scope, effort: Effort) -> Design | None:
    """A better design, if any. Rows for all orders at once are too loose to lead to one.

    So a tree searches the listed order, and then the order that suits its design best, until that repeats.
    """
    plant, best, tried = variant.layout.plant, None, set[tuple[str, ...]]()
    order = tuple(name for name in plant.products if name in plant.wanted)
    while order not in tried and not effort.is_enough():
        tried.add(order)
        in_order = evolve(variant, evaluator=Evaluator(plant.with_order(order)), order=Order())
        search = BranchAndBound(
            [in_order], design.objective or 1.0, objective_to_beat(design, scope), scope, effort
        )
        best = search.run() or best
        design = best or design
        order = best_orders(design, effort.clock)[0].products
    return best


class BranchAndBound:
    """One tree over all variants, with its heuristics. It looks only for designs below `objective`.

    Below a pooled variant come the `variants_of` each plant that it stands for.
    """

    def __init__(
        self,
        variants: Sequence[Variant],
        scale: float,
        objective: float,
        scope: Scope,
        effort: Effort,
        variants_of: Callable[[Plant], Iterable[Variant]] = lambda plant: (),
    ) -> None:
        self._scale, self._money, self._scope, self._effort = scale, UNIT / scale, scope, effort
        self.incumbent, self._slack = Incumbent(objective, self._money, scope, effort), 0.0
        # Whether options far dearer than the scale were left out, with no design known that beats them.
        self.is_cut_off = False
        self._relaxations = [self._relaxed(variant, objective) for variant in variants]
        self._models = [relaxation.model for relaxation in self._relaxations]

        def below(plant: Plant) -> list[Relaxation]:
            found = [self._relaxed(own, self.incumbent.objective) for own in variants_of(plant)]
            effort.spent += sum(work(steps=STATING * len(own.model.layout.visits)) for own in found)
            return found

        roots = (Node(0.0, relaxation, relaxation.brancher.everything) for relaxation in self._relaxations)
        self._tree = Tree(
            roots, self.incumbent, Pseudocosts(), [Rounding(self.incumbent, effort)], RoutedPlants(below)
        )

    def _relaxed(self, variant: Variant, objective: float) -> Relaxation:
        hull = Hull(variant, self._scale, objective)
        self._slack, self.is_cut_off = (
            max(self._slack, hull.model.slack),
            self.is_cut_off or hull.model.is_cut_off,
        )
        return Relaxation(hull, self._effort)

    @property
    def bound(self) -> float:
        least = min(self._tree.floor, self._tree.least_open, self.incumbent.cutoff)
        bound = max(least - self._slack, 0.0) / self._money
        return min(bound, self._models[0].cutoff) if self.is_cut_off else bound

    @property
    def is_off_scale(self) -> bool:
        """Whether the incumbent is far below the scale, with time to start again."""
        is_early = self._effort.spent < self._effort.clock.budget.least_tree
        return is_early and 0 < self.incumbent.objective < self._scale / 2

    def run(self) -> Design | None:
        """The best design, if it beats the one given."""
        tree, effort = self._tree, self._effort
        neighbourhoods = NeighbourhoodSearch(self.incumbent)
        # Where the rows leave out some of the time of whole batches, more nodes gain next to nothing.
        estimates = any(model.process.count and not model.counts_are_telling for model in self._models)
        has_tanks = any(model.process.count and model.layout.crossings for model in self._models)
        # Rows for any order are of use for their bound alone, which cannot rise above the floor.
        for_bound = all(_overlaps_in_any_order(model.variant) for model in self._models)
        has_pools, diving = any(model.variant.pools for model in self._models), 0.0
        while tree.is_open and not self.is_off_scale and not (for_bound and tree.floor <= tree.least_open):
            is_wide = tree.least_open < min(tree.floor, self.incumbent.value * (1 - _WIDE_GAP))
            if effort.is_enough(is_wide and not estimates, has_tanks and tree.floor <= tree.least_open):
                break
            self._scope.report(self.incumbent.objective, self.bound)
            if has_pools and diving <= _DIVING * effort.spent:
                before = effort.spent
                tree.dive()
                diving += effort.spent - before
            elif not (is_wide and _SOON < effort.spent < effort.most / 2 and neighbourhoods.search_next()):
                tree.step()
        return self.incumbent.design() or (self._rounded_up() if effort.clock.expired else None)

    def _rounded_up(self) -> Design | None:
        """If time ran out before any design was found, a root's counts are rounded up and sized."""
        for relaxation in self._relaxations:
            if relaxation.root and not (relaxation.model.own or relaxation.model.variant.pools):
                evaluator, sizing = relaxation.model.decoded(relaxation.root.point.tolist(), up_from=1e-3)
                if evaluator.plant.problem() is None:
                    start = np.asarray(sizing.sizes, dtype=float)
                    return Design.rated(evaluator, size_plant(evaluator, start, 1e-2, self._effort.clock))
        return None
