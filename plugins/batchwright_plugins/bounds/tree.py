"""Branch and bound over the hull of every variant: best bound first, with dives to find designs early."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import frozen

from batchwright import Clock, Design, Evaluator, Plant, Scope, Sizing
from batchwright_plugins.bounds.branching import Brancher, Split
from batchwright_plugins.bounds.convex_refinement import settled
from batchwright_plugins.bounds.family import Variant
from batchwright_plugins.bounds.hull import Hull
from batchwright_plugins.bounds.relaxation import OutOfTimeError, Relaxation, Solution

GAP = 4e-5
"""A node within this share of the best objective is closed."""
_ROUGH, _FINE = 1e-3, 4e-6
_MOST_PROBES = 4


class _Model:
    def __init__(self, variant: Variant, scale: float, ceiling: float, clock: Clock) -> None:
        self.hull = Hull(variant, scale, ceiling)
        self.relaxation = Relaxation(self.hull.programme, clock)
        self.brancher = Brancher(self.hull)


@frozen
class _Node:
    bound: float
    model: _Model
    allowed: np.ndarray
    origin: tuple[Split, bool] | None = None


class Tree:
    """Objectives are in the recipe's currency outside, and in the hull's units inside."""

    def __init__(self, variants: Sequence[Variant], scale: float, ceiling: float, scope: Scope, clock: Clock) -> None:
        self._scope, self._clock = scope, clock
        self._models = [_Model(variant, scale, ceiling, clock) for variant in variants]
        self._money = self._models[0].hull.money
        self._ceiling = ceiling * self._money
        self._best: tuple[Evaluator, Sizing] | Design | None = None
        self._floor = math.inf
        self._order = itertools.count()
        self._heap: list[tuple[float, int, _Model, np.ndarray, tuple[Split, bool] | None]] = []
        self._gains: dict[tuple[str, str, str], list[float]] = {}
        self._leaf_effort = self.effort_at_best = 0.0
        self.nodes = 0
        for model in self._models:
            allowed = np.ones(model.relaxation.count, dtype=bool)
            for stage in model.hull.variant.regrouped:
                model.brancher.fit_groupings(allowed, stage)
            self._push(_Node(0.0, model, allowed))

    @property
    def effort(self) -> float:
        return self._leaf_effort + 4e-4 * self.nodes + sum(model.relaxation.effort for model in self._models)

    @property
    def objective(self) -> float:
        return self._ceiling / self._money

    @property
    def bound(self) -> float:
        least = min(self._floor, self._cutoff, self._heap[0][0] if self._heap else math.inf)
        return max(least - max(model.hull.slack for model in self._models), 0.0) / self._money

    @property
    def _cutoff(self) -> float:
        return self._ceiling * (1 - GAP)

    def run(self, enough: Callable[[], bool]) -> None:
        while self._heap and self._heap[0][0] < self._cutoff and not enough():
            self._scope.report(self.objective, self.bound)
            bound, _, model, packed, origin = heapq.heappop(self._heap)
            allowed = np.unpackbits(packed, count=model.relaxation.count).astype(bool)
            node: _Node | None = _Node(bound, model, allowed, origin)
            try:
                while node:
                    node = self._expand(node)
                    if node and (enough() or not self._is_worth_diving(node)):
                        break
            except OutOfTimeError:
                return
            finally:
                if node:
                    self._push(node)

    def _is_worth_diving(self, node: _Node) -> bool:
        if not self._heap or self._best is None or self._ceiling == math.inf:
            return True
        least = self._heap[0][0]
        return node.bound <= least + 0.5 * (self._cutoff - least) or self.nodes % 1000 < 200

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._heap, (node.bound, -next(self._order), node.model, np.packbits(node.allowed), node.origin))

    def _expand(self, node: _Node) -> _Node | None:
        """Bound a node; then close it, or queue one half and return the other."""
        self.nodes += 1
        model, allowed = node.model, node.allowed
        solution = model.relaxation.solve(allowed, self._cutoff, _ROUGH, 2 if node.origin else 20)
        if node.origin:
            self._learn(*node.origin, node.bound, solution)
        splits = model.brancher.splits(solution.point, allowed) if solution else []
        for tolerance in (_FINE * 30, _FINE):
            if solution and not splits:
                solution = model.relaxation.solve(allowed, self._cutoff, tolerance, 40)
                splits = model.brancher.splits(solution.point, allowed) if solution else []
        if solution is None:
            return None
        if not splits:
            splits = self._close(model, allowed, solution)
            if not splits:
                return None
        allowed = allowed & ~(model.brancher.is_column & self._too_dear(model, solution))
        split, gains = self._best_split(model, allowed, solution, splits)
        halves = [
            _Node(max(solution.value, node.bound), model, model.brancher.child(allowed, split, above), (split, above))
            for above in (False, True)
        ]
        above_first = split.feature == "amount" or gains[1] <= gains[0]
        self._push(halves[not above_first])
        return halves[above_first]

    def _too_dear(self, model: _Model, solution: Solution) -> np.ndarray:
        """Columns whose reduced cost alone takes the bound past the cutoff.

        A design mixes neighbouring columns of one option, so a column goes only if its neighbours do too.
        """
        dear = solution.value + solution.reduced_costs >= self._cutoff
        joined = model.brancher.joins_next
        keep = ~dear
        keep[:-1] |= joined & ~dear[1:]
        keep[1:] |= joined & ~dear[:-1]
        return ~keep

    def _learn(self, split: Split, above: bool, before: float, solution: Solution | None) -> None:
        after = solution.value if solution else min(self._cutoff, 1.1 * before)
        totals = self._gains.setdefault(split.key, [0.0] * 4)
        totals[2 * above] += max(after - before, 0.0)
        totals[2 * above + 1] += split.distances[above]

    def _best_split(
        self, model: _Model, allowed: np.ndarray, solution: Solution, splits: Sequence[Split]
    ) -> tuple[Split, tuple[float, float]]:
        """The split that has raised bounds most on both sides. One never tried is probed first."""
        unknown = sorted((s for s in splits if s.key not in self._gains), key=lambda s: -min(s.distances))
        for split in unknown[:_MOST_PROBES] if len(splits) > 1 else ():
            for above in (False, True):
                probe = model.relaxation.solve(model.brancher.child(allowed, split, above), self._cutoff, _ROUGH, 0)
                self._learn(split, above, solution.value, probe)

        def expected(split: Split) -> tuple[float, float]:
            totals = self._gains.get(split.key, [0.0] * 4)
            down, up = (split.distances[s] * (totals[2 * s] + 1e-4) / (totals[2 * s + 1] + 1e-3) for s in (0, 1))
            return down, up

        best = max(splits, key=lambda split: math.prod(gain + 1e-6 for gain in expected(split)))
        return best, expected(best)

    def _close(self, model: _Model, allowed: np.ndarray, solution: Solution) -> list[Split]:
        """Take the design of a point that has made every choice. Splits remain if it does not settle the node."""
        hull, point = model.hull, solution.point.tolist()
        is_final = hull.is_exact and solution.converged
        value = hull.objective_at(point) * (1 + _FINE)
        if value < self._ceiling or not is_final:
            evaluator, sizing = hull.decoded(point)
            found: tuple[Evaluator, Sizing] | Design | None = (evaluator, sizing)
            if not self._scope.allows(evaluator.plant):
                found, is_final = None, False
            elif not is_final:
                found = settled(evaluator, sizing, self._clock)
                value = found.objective * self._money if found else math.inf
            self._leaf_effort += evaluator.effort
            if found and value < self._ceiling:
                self._best, self._ceiling, self.effort_at_best = found, value, self.effort
        if not is_final and solution.value < self._cutoff and (splits := model.brancher.others(solution.point, allowed)):
            return splits
        self._floor = min(self._floor, solution.value)
        return []

    def best_design(self) -> Design | None:
        return settled(*self._best, self._clock) if isinstance(self._best, tuple) else self._best

    def bound_of(self, plant: Plant) -> float:
        """A lower bound for one structure."""
        for model in self._models:
            allowed = model.brancher.only(plant)
            if allowed is not None:
                try:
                    solution = model.relaxation.solve(allowed, self._ceiling * 1.05, _ROUGH, 3)
                except OutOfTimeError:
                    break
                return ((solution.value if solution else self._ceiling * 1.05) - model.hull.slack) / self._money
        return -math.inf
