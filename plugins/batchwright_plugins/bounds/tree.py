"""Branch and bound over the hull of every variant: dives, each from the node with the best bound."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from batchwright import Budget, Clock, Design, Plant, Scope
from batchwright_plugins.bounds.branching import Region, Split
from batchwright_plugins.bounds.conic import SolverError
from batchwright_plugins.bounds.convex_refinement import settled
from batchwright_plugins.bounds.family import Variant
from batchwright_plugins.bounds.gains import Gains
from batchwright_plugins.bounds.hull import Hull
from batchwright_plugins.bounds.node_model import FINE, NodeModel
from batchwright_plugins.bounds.regrouping import regrouped
from batchwright_plugins.bounds.relaxation import Basis, OutOfTimeError, Solution
from batchwright_plugins.bounds.relay import Relay
from batchwright_plugins.sizers.step_adaptive import size_plant

GAP = 4e-5
"""A node within this share of the best objective is closed."""
_MOST_PROBES, _PROBING = 10, 1.0
"""The splits tried at one node, and the effort after which it tries no more."""
_ROUNDING_SHARE, _NEW_TANKS_SHARE = 0.05, 0.2
"""The share of the effort that may go into rounding solutions to designs; and with a new choice of tanks."""
_DIVE_REACH = 0.25
"""The share of the gap by which a dive may rise above the least bound. Deeper nodes seldom raise it."""
_LANES, _ALONE = 2, 0.5
"""The dives that run side by side, once so much effort has shown that setting up another solver will pay."""


class _Node(NamedTuple):
    bound: float
    model: NodeModel
    allowed: Region
    origin: tuple[Split, bool] | None = None
    start: Basis | None = None


class Tree:
    """Objectives are in the recipe's currency outside, and in the hull's units inside."""

    def __init__(
        self, variants: Sequence[Variant], scale: float, ceiling: float, scope: Scope, clock: Clock
    ) -> None:
        self._scope, self._clock, self._relay = scope, clock, Relay()
        self._models = [NodeModel(variant, scale, ceiling, clock, self._relay) for variant in variants]
        self._money = self._models[0].hull.money
        self._ceiling = ceiling * self._money
        self._best: tuple[Hull, list[float]] | Design | None = None
        self._floor = math.inf
        self._order = itertools.count()
        self._heap: list[tuple[float, int, _Node]] = []
        # By lane, the bound of the node that it is working on.
        self._in_hand: dict[int, float] = {}
        self._gains = Gains()
        self._leaf_effort = self._rounding_effort = self.effort_at_best = 0.0
        self._nodes, self._dive_reach = 0, _DIVE_REACH
        for model in self._models:
            self._push(_Node(0.0, model, model.everything))

    @property
    def effort(self) -> float:
        solving = sum(model.effort for model in self._models)
        return self._leaf_effort + Budget.estimate("node", self._nodes) + solving

    @property
    def objective(self) -> float:
        return self._ceiling / self._money

    @property
    def bound(self) -> float:
        least = min(self._floor, self._cutoff, self._least_open)
        bound = max(least - max(model.hull.slack for model in self._models), 0.0) / self._money
        return min(bound, self._models[0].hull.ceiling) if self.is_cut_off else bound

    @property
    def estimates_campaigns(self) -> bool:
        """Whether the rows leave out some of the time of whole batches, so that a gap is likely to remain."""
        return any(model.hull.count and not model.hull.counts_are_telling for model in self._models)

    @property
    def is_loose(self) -> bool:
        """Whether the bound has stopped at a choice of equipment whose campaigns the rows only estimate."""
        return self._floor <= self._least_open < math.inf and self.estimates_campaigns

    @property
    def open_gap(self) -> float:
        """The gap, if more nodes can still narrow it; or else zero."""
        least = self._least_open
        return 1 - least / self._ceiling if least < min(self._floor, self._cutoff) else 0.0

    @property
    def is_cut_off(self) -> bool:
        """Whether options far dearer than the scale were left out, with no design known that beats them."""
        return any(model.hull.is_cut_off for model in self._models)

    @property
    def _cutoff(self) -> float:
        return self._ceiling * (1 - GAP)

    @property
    def _least_open(self) -> float:
        return min([self._heap[0][0] if self._heap else math.inf, *self._in_hand.values()])

    def beat(self, objective: float) -> None:
        """Look only for designs below that of one found elsewhere.

        Dives seldom beat such a design, so from now on the node with the least bound is always next.
        """
        self._dive_reach = 0.0
        self._keep(None, objective * self._money)

    def run(self, enough: Callable[[], bool], most_effort: float) -> None:
        """Search until `enough`, which is asked between nodes. `most_effort` also cuts a node short."""
        for model in self._models:
            model.most_effort = most_effort
        self._search(lambda: enough() or self.effort > _ALONE)
        if self._least_open < self._cutoff and not enough():
            self._relay.run(lambda: self._search(enough), _LANES)

    def _search(self, enough: Callable[[], bool]) -> None:
        lane = self._relay.lane
        while self._least_open < self._cutoff and not enough():
            if not lane:  # The caller's progress line is written from its own thread.
                self._scope.report(self.objective, self.bound)
            if self._heap and self._heap[0][0] < self._cutoff:
                self._dive(heapq.heappop(self._heap)[-1], enough)
                del self._in_hand[lane]
            else:
                with self._relay.aside():
                    pass  # Another lane's node may yet be split.

    def _dive(self, queued: _Node, enough: Callable[[], bool]) -> None:
        model, packed = queued.model, queued.allowed
        columns = np.unpackbits(packed.columns, count=len(model.everything.columns)).astype(bool)
        node: _Node | None = queued._replace(allowed=packed._replace(columns=columns))
        try:
            while node:
                self._in_hand[self._relay.lane] = node.bound
                node = self._expand(node)
                if node and (enough() or self._is_off_course(node)):
                    self._push(node)
                    break
        except (OutOfTimeError, SolverError) as error:
            assert node is not None
            self._floor = min(self._floor, max(node.bound, model.root.value if model.root else 0.0))
            if isinstance(error, SolverError) and model.root is None:
                raise

    def _is_off_course(self, node: _Node) -> bool:
        """Whether a dive has left the nodes that hold the bound down too far behind."""
        least = self._heap[0][0] if self._heap else node.bound
        return node.bound - least > self._dive_reach * (self._cutoff - least)

    def _push(self, node: _Node) -> None:
        packed = node.allowed._replace(columns=np.packbits(node.allowed.columns))
        heapq.heappush(self._heap, (node.bound, -next(self._order), node._replace(allowed=packed)))

    def _expand(self, node: _Node) -> _Node | None:
        """Bound a node; then close it, or queue one half and return the other."""
        self._nodes += 1
        model, allowed = node.model, node.allowed
        solution = self._solve(node)
        model.root = model.root or solution
        solution, splits = model.open_splits(allowed, self._cutoff, solution)
        if solution is None or model.root is None:
            return None
        if not splits:
            if not self._take(model, solution) and solution.value < self._cutoff:
                splits = model.brancher.others(solution.point, allowed)
            if not splits:
                self._floor = min(self._floor, solution.value)
                return None
        elif self._may_round(node, splits):
            before = model.relaxation.effort + self._leaf_effort
            if whole := model.rounded(allowed, self._cutoff, solution, partial(self._take_equipment, model)):
                self._take(model, whole)
            self._rounding_effort += model.relaxation.effort + self._leaf_effort - before

        model.relaxation.delete(model.too_dear(model.root, self._cutoff))
        allowed = allowed._replace(columns=allowed.columns & ~model.too_dear(solution, self._cutoff))
        halves = self._halves(_Node(max(solution.value, node.bound), model, allowed), solution, splits)
        for half in halves[1:]:
            self._push(half)
        return halves[0] if halves else None

    def _may_round(self, node: _Node, splits: Sequence[Split]) -> bool:
        """Rounding chooses counts far better than tanks, so it pays most once those are just decided."""
        if splits[0].feature == "off" and self._ceiling < math.inf and self._rounding_effort:
            return False
        has_new_tanks = node.origin is not None and node.origin[0].feature == "off"
        return self._rounding_effort <= (_NEW_TANKS_SHARE if has_new_tanks else _ROUNDING_SHARE) * self.effort

    def _halves(self, node: _Node, solution: Solution, splits: Sequence[Split]) -> list[_Node]:
        """The halves of the most promising split, the likelier first.

        Splits that have hardly been tried are probed. If that closes a half, only the other is left.
        """
        model, probed = node.model, dict[Split, list[_Node]]()
        until = model.relaxation.effort + _PROBING

        def half(split: Split, above: bool) -> _Node:
            allowed = model.brancher.child(node.allowed, split, above)
            return _Node(node.bound, model, allowed, (split, above), solution.basis)

        for split in self._gains.untried(splits)[: min(_MOST_PROBES, len(splits) - 1)]:
            if model.relaxation.effort > until:
                break
            probed[split] = [left for above in (False, True) if (left := self._probed(half(split, above)))]
            if len(probed[split]) < 2:
                return probed[split]
        split = max(splits, key=self._gains.promise)
        halves = probed.get(split) or [half(split, False), half(split, True)]
        down, up = self._gains.expected(split)
        return halves[::-1] if up <= down else halves

    def _probed(self, node: _Node) -> _Node | None:
        """The node with its own bound and basis, unless that closes it."""
        if (solution := self._solve(node)) is None:
            return None
        return _Node(max(solution.value, node.bound), node.model, node.allowed, None, solution.basis)

    def _solve(self, node: _Node) -> Solution | None:
        solution = node.model.probe(node.allowed, self._cutoff, node.start)
        if node.origin:
            after = solution.value if solution else min(self._cutoff, 1.1 * node.bound)
            self._gains.learn(*node.origin, after - node.bound)
        return solution

    def _take(self, model: NodeModel, solution: Solution) -> bool:
        """Keep the design of a point that has made every choice, if it is the best so far.

        Returns whether the point's value is that design's, which leaves nothing better in its node.
        """
        hull, point = model.hull, solution.point.tolist()
        is_final = hull.is_exact_at(point) and solution.converged
        value = hull.objective_at(point) * (1 + FINE)
        if is_final and value >= self._ceiling:
            return True
        found: tuple[Hull, list[float]] | Design | None = (hull, point)
        if not self._scope.allows(hull.plant_at(point)):
            found, is_final = None, False
        elif not is_final:
            evaluator, sizing = hull.decoded(point)
            found = settled(evaluator, sizing, self._clock, hull.counts_are_telling)
            value = found.objective * self._money if found else math.inf
            self._leaf_effort += evaluator.effort
        if found:
            self._keep(found, value)
        return is_final

    def _take_equipment(self, model: NodeModel, solution: Solution) -> bool:
        """Keep the best use of a point's equipment, if it is best so far. Returns whether any is known."""
        found, effort = regrouped(model.hull, solution.point.tolist(), self.objective, self._clock)
        self._leaf_effort += effort
        if found and self._scope.allows(found.plant):
            self._keep(found, found.objective * self._money)
        return self._ceiling < math.inf

    def _keep(self, found: tuple[Hull, list[float]] | Design | None, value: float) -> None:
        if value < self._ceiling:
            self._best, self._ceiling, self.effort_at_best = found, value, self.effort

    def best_design(self) -> Design | None:
        """The best design found. If time ran out before any, a root's counts are rounded up and sized."""
        if isinstance(self._best, tuple):
            hull, point = self._best
            return settled(*hull.decoded(point), self._clock)
        if self._best is not None:
            return self._best
        for model in self._models if self._clock.expired else ():
            if model.root and not model.hull.variant.regrouped:
                evaluator, sizing = model.hull.decoded(model.root.point.tolist(), up_from=1e-3)
                if evaluator.plant.problem() is None:
                    start = np.asarray(sizing.sizes, dtype=float)
                    return Design.rated(evaluator, size_plant(evaluator, start, 1e-2, self._clock))
        return None

    def bound_of(self, plant: Plant) -> float:
        """A lower bound for one structure."""
        for model in self._models:
            if (columns := model.brancher.only(plant)) is not None:
                try:
                    solution = model.probe(model.everything._replace(columns=columns), self._cutoff)
                except OutOfTimeError:
                    break
                least = ((solution.value if solution else self._cutoff) - model.hull.slack) / self._money
                return min(least, model.hull.ceiling)
        return -math.inf
