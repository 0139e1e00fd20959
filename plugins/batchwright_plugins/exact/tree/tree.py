"""The open nodes of a branch and bound, and how one of them is bounded and split."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from batchwright_plugins.exact.refinement.conic import SolverError
from batchwright_plugins.exact.tree.branching import Region, Split
from batchwright_plugins.exact.tree.incumbent import Incumbent
from batchwright_plugins.exact.tree.outer_approximation import (
    Basis,
    OutOfTimeError,
    Solution,
    UnfinishedError,
)
from batchwright_plugins.exact.tree.pseudocosts import Branch, Pseudocosts
from batchwright_plugins.exact.tree.relaxation import Relaxation
from batchwright_plugins.exact.tree.routed_plants import RoutedPlants

_AHEAD = 0.025
"""The share of the gap after which a long solve is set aside. Half of all nodes never again hold the bound
down, and the rest of their solves would be wasted."""
_MOST_TRIED = 10
"""The splits that are solved both ways at one node."""


class Node(NamedTuple):
    """A region of one relaxation. `origin` is the branch that led to it, and `start` its parent's basis."""

    bound: float
    relaxation: Relaxation
    region: Region
    origin: Branch | None = None
    start: Basis | None = None

    def solved(self, solution: Solution) -> "Node":
        return self._replace(bound=max(solution.value, self.bound), origin=None, start=solution.basis)


Heuristic = Callable[[Node, Solution, Sequence[Split]], None]
"""It is shown each node that is about to be split, and may offer designs to the incumbent."""


class Tree:
    """Nodes at or above the incumbent's cutoff are closed. `floor` is the least bound of those that could be
    neither closed nor split."""

    def __init__(
        self,
        roots: Iterable[Node],
        incumbent: Incumbent,
        pseudocosts: Pseudocosts,
        heuristics: Sequence[Heuristic] = (),
        routed: RoutedPlants | None = None,
    ) -> None:
        self._routed = routed
        self._incumbent, self._pseudocosts, self._heuristics = incumbent, pseudocosts, heuristics
        # The least bound comes out first, and of equal ones the latest.
        self._heap: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self.floor, self.expanded = math.inf, 0
        self._add(roots)

    @property
    def least_open(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    @property
    def is_open(self) -> bool:
        return self.least_open < self._incumbent.cutoff

    def step(self) -> None:
        """Expand the open node with the least bound."""
        node = heapq.heappop(self._heap)[-1]
        self._add(self._expand(node, node.bound + _AHEAD * (self._incumbent.cutoff - node.bound)))

    def dive(self) -> None:
        """From that node, follow the likelier halves down to a design or a dead end."""
        halves = [heapq.heappop(self._heap)[-1]]
        while halves := self._expand(halves[-1], math.inf):
            self._add(halves[:-1])

    def _add(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def _expand(self, node: Node, enough: float) -> list[Node]:
        """Bound a node, and give what is left open of it: its halves, the likelier last.

        If a long solve has raised its bound `enough`, the node comes back whole.
        """
        if self._routed and self._routed.covers(node.relaxation, node.region):
            return []
        if shifts := node.relaxation.shifts:
            if (region := shifts.narrowed(node.region)) is None:
                return []
            node = node._replace(region=region)
        self.expanded += 1
        try:
            return self._split(node, self._solve(node, enough))
        except UnfinishedError as stop:
            self._pseudocosts.learn(node.origin, stop.value - node.bound)
            origin = node.origin and node.origin._replace(distance=0.0)  # Later gains add to this one.
            return [node._replace(bound=stop.value, origin=origin, start=stop.basis)]
        except (OutOfTimeError, SolverError) as error:
            root = node.relaxation.root
            if isinstance(error, SolverError) and root is None:
                raise
            self.floor = min(self.floor, max(node.bound, root.value if root else 0.0))
            return []

    def _split(self, node: Node, solution: Solution | None) -> list[Node]:
        relaxation, incumbent = node.relaxation, self._incumbent
        solution, splits = relaxation.open_splits(node.region, incumbent.cutoff, solution)
        if solution is None:
            return []
        node = node.solved(solution)
        if self._routed and relaxation.model.variant.pools:
            if not any(split.priority for split in splits):
                splits = relaxation.brancher.routes_left(solution.point, node.region)
            return self._branch(node, splits) if splits else self._roots_below(node, self._routed)
        if splits:
            for heuristic in self._heuristics:
                heuristic(node, solution, splits)
        elif not incumbent.offer_solution(relaxation, solution, False) and node.bound < incumbent.cutoff:
            splits = relaxation.brancher.others(solution.point, node.region)
            if not splits:
                incumbent.offer_solution(relaxation, solution)
        if not splits:
            # The one design that a discrete model leaves here has been rated.
            self.floor = min(self.floor, math.inf if relaxation.model.is_discrete else node.bound)
            return []
        if relaxation.fixing:
            node = node._replace(region=relaxation.fixing(node.region, solution, incumbent.cutoff))
        return self._branch(node, splits)

    def _roots_below(self, node: Node, routed: RoutedPlants) -> list[Node]:
        """They also stand for other nodes with these routes, so they need bounds of their own."""
        roots = [
            Node(0.0, own, own.brancher.everything) for own in routed.below(node.relaxation, node.region)
        ]
        solved = [root.solved(solution) for root in roots if (solution := self._solve(root))]
        routed.cover(node.relaxation, node.region)
        return solved

    def _branch(self, node: Node, splits: Sequence[Split]) -> list[Node]:
        """The halves of the most promising split.

        Once the equipment is chosen, splits have no stake to be judged by. Those whose pseudocosts are not
        yet reliable are then solved both ways, and if that closes a half, only the other is left.
        """

        def halves(split: Split) -> list[Node]:
            child = node.relaxation.brancher.child
            return [
                node._replace(region=child(node.region, split, above), origin=Branch.of(split, above))
                for above in (False, True)
            ]

        tried: dict[Split, list[Node]] = {}
        unreliable = [] if splits[0].priority else self._pseudocosts.unreliable(splits)
        for split in unreliable[: min(_MOST_TRIED, len(splits) - 1)]:
            solved = ((half, self._solve(half)) for half in halves(split))
            tried[split] = [half.solved(solution) for half, solution in solved if solution]
            if len(tried[split]) < 2:
                return tried[split]
        split = max(splits, key=self._pseudocosts.score)
        down, up = self._pseudocosts.expected(split)
        return (tried.get(split) or halves(split))[:: 1 if up <= down else -1]

    def _solve(self, node: Node, enough: float = math.inf) -> Solution | None:
        cutoff = self._incumbent.cutoff
        solution = node.relaxation.solve(node.region, cutoff, node.start, enough)
        # A node that is cut off has no value, and there may be no cutoff either.
        reached = solution.value if solution else min(cutoff, 1.1 * node.bound)
        self._pseudocosts.learn(node.origin, reached - node.bound)
        return solution
