"""The process graph: stages are nodes, and each product's route is a walk along its own edges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import networkx as nx

from batchwright.plant.product import Step

FEED = ""
"""The node at which every route starts. No stage can have this name."""


class ProcessGraph:
    """A frozen `networkx.MultiDiGraph`, shared by all plants with the same routes.

    The edge keyed `(product, position)` leads into a stage and holds the `step` taken there.
    """

    def __init__(self, network: nx.MultiDiGraph[str]) -> None:
        self.network: nx.MultiDiGraph[str] = nx.freeze(network)

    @classmethod
    def of(cls, stages: Iterable[str], routes: Mapping[str, Sequence[Step]]) -> ProcessGraph:
        network: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        network.add_nodes_from([FEED, *stages])
        for product, route in routes.items():
            previous = FEED
            for position, step in enumerate(route):
                network.add_edge(previous, step.stage, key=(product, position), step=step)
                previous = step.stage
        return cls(network)

    @cached_property
    def routes(self) -> Mapping[str, tuple[Step, ...]]:
        """Every product's steps, including those at stages that may never be built."""
        routes: dict[str, list[Step]] = {}
        edges: Iterable[Any] = self.network.edges(keys=True, data="step")
        for _, _, (product, _), step in sorted(edges, key=lambda edge: edge[2]):
            routes.setdefault(product, []).append(step)
        return {product: tuple(steps) for product, steps in routes.items()}

    @cached_property
    def users(self) -> Mapping[str, frozenset[str]]:
        """The products whose route names each stage."""
        incoming: Mapping[str, Any] = self.network.pred
        return {
            stage: frozenset(product for keys in incoming[stage].values() for product, _ in keys)
            for stage in self.network
        }

    def in_flow_order(self, stages: Sequence[str]) -> list[str]:
        """These stages, upstream first. Raises `ValueError` if the routes disagree."""
        order: nx.DiGraph[str] = nx.DiGraph()
        order.add_nodes_from(stages)
        for route in self.routes.values():
            nx.add_path(order, [step.stage for step in route if step.stage in stages])
        try:
            return list(nx.lexicographical_topological_sort(order, key=stages.index))
        except nx.NetworkXUnfeasible:
            raise ValueError(f"the routes pass {', '.join(stages)} in different orders") from None

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.routes.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, ProcessGraph) and self.routes == other.routes)

    def __reduce__(self) -> tuple[object, ...]:
        # String hashes differ between processes, so the cached one must not travel.
        return ProcessGraph.of, ([stage for stage in self.network if stage != FEED], dict(self.routes))
