"""The best design that the tree knows of."""

import math

from batchwright import Design, Evaluator, Scope, Sizing
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.superstructure import Superstructure
from batchwright_plugins.exact.refinement.convex_refinement import made_feasible, settled
from batchwright_plugins.exact.tree.outer_approximation import Solution
from batchwright_plugins.exact.tree.relaxation import FINE, Relaxation

GAP = 4e-5
"""A node within this share of the incumbent is closed."""


class Incumbent:
    """Its `value` is in the programmes' units, of which `money` make one of the recipe's currency.

    `source` is the solution that it came from, if it came from one.
    """

    def __init__(self, objective: float, money: float, scope: Scope, effort: Effort) -> None:
        self.value, self._money, self._scope, self._effort = objective * money, money, scope, effort
        self.source: tuple[Relaxation, Solution] | None = None
        self._design: Design | None = None
        effort.at_best = effort.spent if objective < math.inf else math.inf

    @property
    def objective(self) -> float:
        return self.value / self._money

    @property
    def cutoff(self) -> float:
        return self.value * (1 - GAP)

    def design(self) -> Design | None:
        """None if the search has found nothing better than what it began with."""
        if self.source and not self._design:  # Most incumbents are soon beaten, so this is put off.
            relaxation, solution = self.source
            self._design = settled(*relaxation.model.decoded(solution.point.tolist()), self._effort.clock)
        return self._design

    def offer_solution(self, relaxation: Relaxation, solution: Solution, refine: bool = True) -> bool:
        """Keep the design of a point that has made every choice, if it is the best so far.

        Returns whether the point's value is that design's, which leaves nothing better in its node. If not,
        the design is rated as it stands, or else it is worth the work to `refine` it.
        """
        model, point, source = relaxation.model, solution.point.tolist(), (relaxation, solution)
        is_exact = model.is_exact_at(point) and solution.converged
        value = relaxation.hull.objective_at(point) * (1 + FINE)
        is_tight = is_exact and not relaxation.hull.is_loose(point)
        if is_exact and value >= self.value:
            return is_tight
        if not self._scope.allows(model.plant_at(point)):
            return False
        if is_exact:
            self._keep(value, None, source)
        elif model.is_discrete:
            self._offer(_in_its_counts(model, point), source)
        elif refine:
            self.offer_sizing(model, *model.decoded(point), source)
        else:
            evaluator, sizing = model.decoded(point)
            self._offer(made_feasible(evaluator, sizing, GAP) or Design.rated(evaluator, sizing), source)
        return is_tight

    def offer_sizing(
        self,
        model: Superstructure,
        evaluator: Evaluator,
        sizing: Sizing,
        source: tuple[Relaxation, Solution] | None = None,
    ) -> None:
        """Refine a rough design, and keep it if it is the best so far."""
        found = settled(evaluator, sizing, self._effort.clock, model.counts_are_telling)
        self._offer(found or Design.rated(evaluator, sizing), source)

    def _offer(self, found: Design, source: tuple[Relaxation, Solution] | None) -> None:
        self._effort.spent += found.evaluator.effort
        if found.feasible and found.objective < self.objective and self._scope.allows(found.plant):
            self._keep(found.objective * self._money, found, source)

    def _keep(self, value: float, design: Design | None, source: tuple[Relaxation, Solution] | None) -> None:
        self.value, self._design, self.source = value, design, source
        self._effort.at_best = self._effort.spent


def _in_its_counts(model: Superstructure, point: list[float]) -> Design:
    """The one design of a discrete model that has a point's equipment and numbers of batches."""
    evaluator, sizing = model.decoded(point)
    counts = [round(math.exp(count.log.at(point))) for count in model.process.count.values()]
    products = zip(model.layout.products, counts, strict=True)
    batches = [product.demand / product.campaigns / count for product, count in products]
    return Design.rated(evaluator, Sizing(sizing.sizes, batches))
