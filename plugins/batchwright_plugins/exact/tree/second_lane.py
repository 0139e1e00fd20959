"""Dives on the second core, in rounds: it is lent some nodes, and hands back what is left of them.

A round lasts a given effort, not a given time, so the tree takes the same course on any machine. This lane
only solves programmes. Designs are left to the tree, so no plugin is called from here.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from batchwright import Clock
from batchwright_plugins.exact.tree.branching import Split
from batchwright_plugins.exact.tree.dives import Dives, Node
from batchwright_plugins.exact.tree.gains import Gains
from batchwright_plugins.exact.tree.node_model import NodeModel
from batchwright_plugins.exact.tree.relaxation import Solution
from batchwright_plugins.exact.tree.second_core import SecondCore

_ROUND_SHARE, _SHORTEST_ROUND, _LONGEST_ROUND = 0.025, 0.01, 0.3
"""The effort of a round: a share of the tree's so far, within limits. At the end of each, one lane waits for
about half a node; but until then neither knows of the other's designs and bounds."""
_LEAST_APPETITE = 4
"""Nodes. The lane is otherwise lent as many as it expanded in the last round."""


class Loan(NamedTuple):
    """Nodes from the least bound up, and what the tree's own dives go by."""

    nodes: list[Node]
    cutoff: float
    is_wide: bool
    gains: Gains


class Return(NamedTuple):
    """The nodes left open, and the `leaves`, whose solutions have made every choice."""

    nodes: list[Node]
    leaves: list[Node]
    gains: Gains
    floor: float = math.inf
    effort: float = 0.0
    expanded: int = 0


class SecondLane:
    """The tree's side. A round is `due` to end when the tree's effort reaches that.

    None is due after one has been undone: an order on top of an unread reply could block both sides.
    """

    def __init__(self, models: Sequence[NodeModel], clock: Clock) -> None:
        self._models, self._clock = models, clock
        self._core: SecondCore[tuple[Loan, float], Return] | None = None
        self._lent: list[Node] = []
        self.effort, self.due, self.appetite = 0.0, 0.0, _LEAST_APPETITE

    @property
    def least(self) -> float:
        return self._lent[0].bound if self._lent else math.inf

    def lend(self, loan: Loan, effort_so_far: float) -> None:
        effort = min(max(_ROUND_SHARE * effort_so_far, _SHORTEST_ROUND), _LONGEST_ROUND)
        self._core = self._core or SecondCore(_Borrower(self._models).work)
        self._core.send((loan, effort))
        self._lent, self.due = loan.nodes, effort_so_far + effort

    def take_back(self) -> Return | None:
        """Wait for the round to end, if one is under way. If time is up or the lane lost, it is undone."""
        if not (self._core and self._lent):
            return None
        lent, self._lent = self._lent, []
        if self._clock.expired or (back := self._core.receive()) is None:
            self.due = math.inf
            return Return(lent, [], Gains())
        self.effort += back.effort
        self.due, self.appetite = 0.0, max(back.expanded, _LEAST_APPETITE)
        return back

    def dismiss(self) -> None:
        """Its process takes as long to end as several nodes do, which `close` would have to wait for."""
        if self._core:
            self._core.dismiss()

    def close(self) -> None:
        """Until the next loan, which starts it afresh."""
        if self._core:
            self._core.close()
        self._core = None


class _Borrower(Dives):
    def __init__(self, models: Sequence[NodeModel]) -> None:
        super().__init__([model.twin() for model in models], math.inf)
        self._leaves: list[Node] = []

    def work(self, order: tuple[Loan, float]) -> Return:
        loan, effort = order
        self._cutoff, self._is_wide, self._gains = loan.cutoff, loan.is_wide, loan.gains.copy()
        self._open.add(reversed(loan.nodes))
        self._leaves, started, nodes = [], self._diving_effort, self._nodes

        def goes_on(_: Node | None = None) -> bool:
            return self._diving_effort < started + effort

        while goes_on() and (taken := self._open.take(self._cutoff, 1)):
            self._dive(taken[0], goes_on)
        left, gains = self._open.take(math.inf)[::-1], self._gains.since(loan.gains)
        return Return(
            left, self._leaves, gains, self._floor, self._diving_effort - started, self._nodes - nodes
        )

    def _at_leaf(self, node: Node, solution: Solution) -> list[Split]:
        leaf = node._replace(bound=max(solution.value, node.bound), origin=None, start=solution.basis)
        self._leaves.append(leaf.packed())
        return []
