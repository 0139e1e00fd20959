"""The lines that a search keeps open."""

from __future__ import annotations

from attrs import define

from batchwright.rating.design import Design
from batchwright.search.ranking import RankedMove

Merit = tuple[int, float, float]
"""Lower is better: allowed designs by objective, the others by how far they are from feasible."""
CONTENDER = 0.01
"""A trial within this share of the best objective may yet beat it, once polished or by a further move."""
_MOST_BULK = 100_000
"""Steps of routes in all the designs that are kept open: about 200 MB."""


@define(eq=False)
class Node:
    """A sized structure, the trial that made it, and its moves that are still to be tried."""

    design: Design
    trial: int | None
    veto: str | None = None
    streak: tuple[str, int] = ("", 0)
    waiting: list[RankedMove] | None = None

    @property
    def allowed(self) -> bool:
        return self.design.feasible and not self.veto

    @property
    def merit(self) -> Merit:
        design = self.design
        if self.allowed:
            return 0, design.objective, 0.0
        return 2 if self.veto else 1, float(f"{design.rating.shortcoming[0]:.7g}"), design.objective

    def beats(self, other: Node) -> bool:
        if self.allowed and other.allowed:
            return self.design.objective < other.design.objective * (1 - 1e-7)
        return self.merit < other.merit


@define(eq=False)
class Lead:
    """A move put off since its estimate is too dear: its trial, and the `lead` that it followed up."""

    ranked: RankedMove
    trial: int
    streak: tuple[str, int]
    follow: bool
    lead: Lead | None = None
    node: Node | None = None


def make_room(nodes: list[Node], best: Node) -> None:
    """In a very large plant, drop the dearest lines that have not been started."""
    most = max(int(_MOST_BULK / max(nodes[-1].design.evaluator._bulk, 1)), 2)
    if len(nodes) > most:
        unstarted = [node for node in nodes[:-1] if node.waiting is None and node is not best]
        for node in sorted(unstarted, key=lambda node: node.merit)[most // 2 :]:
            nodes.remove(node)
