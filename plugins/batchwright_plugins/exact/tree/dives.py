"""Bounding and splitting nodes: dives, each from the open node with the least bound."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from batchwright import Budget
from batchwright_plugins.exact.refinement.conic import SolverError
from batchwright_plugins.exact.tree.branching import Region, Split
from batchwright_plugins.exact.tree.gains import Gains, Half
from batchwright_plugins.exact.tree.node_model import NodeModel, must_unfold
from batchwright_plugins.exact.tree.relaxation import Basis, OutOfTimeError, Solution, UnfinishedError

_MOST_PROBES, _PROBING = 10, 1.0
"""The splits tried at one node, and the effort after which it tries no more."""
_REACH = 0.5
"""The share of the gap by which a dive may rise above the least bound. Deeper nodes seldom raise it."""
_LEAP = 0.05
"""A solve that gains this share of the gap has left its cuts far behind, and another gains about as much."""
_AHEAD = 0.025
"""The share of a wide gap after which a long solve is set aside. Half of all nodes never again hold the bound
down, and the rest of their solves would be wasted."""


class Node(NamedTuple):
    """`model` is its number. While a node waits, the columns that it allows are packed in bits."""

    bound: float
    model: int
    allowed: Region
    origin: Half | None = None
    start: Basis | None = None

    def packed(self) -> "Node":
        return self._replace(allowed=self.allowed._replace(columns=np.packbits(self.allowed.columns)))


class OpenNodes:
    """Packed nodes. The least bound comes out first, and of equal ones the latest."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._order = itertools.count()

    @property
    def least(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def add(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def take(self, below: float, most: float = math.inf) -> list[Node]:
        taken: list[Node] = []
        while self.least < below and len(taken) < most:
            taken.append(heapq.heappop(self._heap)[-1])
        return taken


class Dives:
    """Nodes at or above the `cutoff` are closed. `floor` is the least bound of those that had to be given up.

    While the gap `_is_wide` the tree is unlikely to close, so the node with the least bound is always next.
    A subclass says what becomes of the designs on the way.
    """

    def __init__(self, models: Sequence[NodeModel], cutoff: float) -> None:
        self._models, self._cutoff = models, cutoff
        self._open, self._gains, self._floor, self._nodes = OpenNodes(), Gains(), math.inf, 0
        self._is_wide = False

    @property
    def _diving_effort(self) -> float:
        return Budget.estimate("node", self._nodes) + sum(model.effort for model in self._models)

    def _at_leaf(self, node: Node, solution: Solution) -> list[Split]:
        """The solution has made every choice. Returns the ways to split its node all the same."""
        raise NotImplementedError

    def _before_splitting(self, node: Node, solution: Solution, splits: Sequence[Split]) -> None:
        """A chance to round the solution."""

    def _dive(self, queued: Node, goes_on: Callable[[Node], bool]) -> None:
        """`goes_on` is asked of each node after the first."""
        model, packed = self._models[queued.model], queued.allowed
        columns = np.unpackbits(packed.columns, count=len(model.everything.columns)).astype(bool)
        node = queued._replace(allowed=packed._replace(columns=columns))
        try:
            while halves := self._expand(node):
                node = halves[0]
                self._open.add(half.packed() for half in halves[1:])
                if not goes_on(node) or self._is_off_course(node):
                    self._open.add([node.packed()])
                    break
        except (OutOfTimeError, SolverError) as error:
            self._floor = min(self._floor, max(node.bound, model.root.value if model.root else 0.0))
            if isinstance(error, SolverError) and model.root is None:
                raise

    def _is_off_course(self, node: Node) -> bool:
        """Whether a dive has left the nodes that hold the bound down too far behind."""
        least = min(self._open.least, node.bound)
        return node.bound - least > (0.0 if self._is_wide else _REACH * (self._cutoff - least))

    def _expand(self, node: Node) -> list[Node]:
        """Bound a node, and give those of its halves that are left open."""
        self._nodes += 1
        model, allowed = self._models[node.model], node.allowed
        may_wait = self._is_wide and model.root is not None  # Every other node needs the root's solution.
        enough = node.bound + _AHEAD * (self._cutoff - node.bound) if may_wait else math.inf
        try:
            solution = self._solve(node, enough)
        except UnfinishedError as stop:
            self._learn(node, stop.value)
            origin = node.origin and node.origin._replace(distance=0.0)  # Later gains add to this one.
            return [node._replace(bound=stop.value, origin=origin, start=stop.basis)]
        model.root = model.root or solution
        solution, splits = model.open_splits(allowed, self._cutoff, solution)
        if solution is None or model.root is None:
            return []
        if must_unfold(allowed, splits):
            self._before_splitting(node, solution, splits)
            allowed, whole = model.unfolded(allowed, self._cutoff)
            bound = max(solution.value, node.bound)
            return [Node(max(whole.value, bound), node.model, allowed, None, whole.basis)] if whole else []
        if splits:
            self._before_splitting(node, solution, splits)
        elif not (splits := self._at_leaf(node, solution)):
            return []
        model.relaxation(allowed).delete(model.too_dear(model.root, self._cutoff))
        allowed = allowed._replace(columns=allowed.columns & ~model.too_dear(solution, self._cutoff))
        solved = Node(max(solution.value, node.bound), node.model, allowed, None, solution.basis)
        lags = self._is_wide and not model.relaxation(allowed).is_large  # A large one is solved twice anyway.
        if lags and solved.bound - node.bound > _LEAP * (self._cutoff - node.bound):
            return [solved]  # One more solve may then put it aside, where a split would take two.
        return self._halves(solved, splits)

    def _halves(self, node: Node, splits: Sequence[Split]) -> list[Node]:
        """The halves of the most promising split, the likelier first.

        Once the equipment is chosen, splits have no stake to be judged by. Those that have hardly been tried
        are then probed, and if that closes a half, only the other is left.
        """
        model, probed = self._models[node.model], dict[Split, list[Node]]()
        until = model.effort + _PROBING

        def half(split: Split, above: bool) -> Node:
            allowed = model.brancher.child(node.allowed, split, above)
            return Node(node.bound, node.model, allowed, Half.of(split, above), node.start)

        untried = [] if splits[0].urgency else self._gains.untried(splits)
        for split in untried[: min(_MOST_PROBES, len(splits) - 1)]:
            if model.effort > until:
                break
            probed[split] = [left for above in (False, True) if (left := self._probed(half(split, above)))]
            if len(probed[split]) < 2:
                return probed[split]
        split = max(splits, key=self._gains.promise)
        halves = probed.get(split) or [half(split, False), half(split, True)]
        down, up = self._gains.expected(split)
        return halves[::-1] if up <= down else halves

    def _probed(self, node: Node) -> Node | None:
        """The node with its own bound and basis, unless that closes it."""
        if (solution := self._solve(node)) is None:
            return None
        return node._replace(bound=max(solution.value, node.bound), origin=None, start=solution.basis)

    def _solve(self, node: Node, enough: float = math.inf) -> Solution | None:
        solution = self._models[node.model].probe(node.allowed, self._cutoff, node.start, enough)
        self._learn(node, solution.value if solution else min(self._cutoff, 1.1 * node.bound))
        return solution

    def _learn(self, node: Node, bound: float) -> None:
        if node.origin:
            self._gains.learn(node.origin, bound - node.bound)
