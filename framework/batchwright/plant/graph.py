"""The process graph: stages are nodes, and each product's route is a walk along its own edges."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from attrs import evolve

from batchwright.foundation.errors import some_of
from batchwright.plant.product import Step
from batchwright.plant.route import Edit, Task, edited, numbered
from batchwright.plant.stage import Stage

if TYPE_CHECKING:
    import networkx as nx

FEED = ""
"""The node at which every route starts. No stage can have this name."""
_MOST_EDGES_REMEMBERED = 200_000
"""A search asks for the same few flowsheets again and again. So many edges of them take about 100 MB."""

Walk = tuple[Task, ...]
"""A product's steps by position, which is that of the route as it was written."""


class ProcessGraph:
    """A frozen `networkx.MultiDiGraph`, shared by all plants with the same routes. Edits give a new one.

    The edge keyed `(product, position)` leads into a stage and holds the `step` taken there. A side route is
    a branch from the feed, whose edges also hold its name as `side_route` and the position that it `joins`.
    Its last edge leads into that step, and is keyed by minus one less the position of the branch's last step.

    `walks` has each product's way along its edges. The `network` is built when it is first read, since
    importing networkx takes a fifth of a short command's time.
    """

    def __init__(self, stages: Iterable[str], walks: Mapping[str, Sequence[Task]]) -> None:
        self._stages = tuple(stages)
        self.walks: Mapping[str, Walk] = {product: tuple(walk) for product, walk in walks.items() if walk}
        self._flowsheets: dict[object, ProcessGraph] = {}

    @cached_property
    def network(self) -> nx.MultiDiGraph[str]:
        import networkx as nx

        network: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        network.add_nodes_from([FEED, *self._stages])
        for product, walk in self.walks.items():
            ends: dict[tuple[int | None, str], Task] = {}
            for task in walk:
                position, step, joins, name = task
                previous = ends[joins, name].step.stage if (joins, name) in ends else FEED
                branch = {} if joins is None else {"joins": joins, "side_route": name}
                network.add_edge(previous, step.stage, key=(product, position), step=step, **branch)
                ends[joins, name] = task
            steps = {task.position: task.step for task in walk} if len(ends) > 1 else {}
            for (joins, name), last in ends.items():
                if joins is not None:
                    key, fed = (product, -1 - last.position), steps[joins]
                    network.add_edge(
                        last.step.stage, fed.stage, key=key, step=fed, joins=joins, side_route=name
                    )
        frozen: nx.MultiDiGraph[str] = nx.freeze(network)
        return frozen

    @classmethod
    def of(cls, stages: Iterable[str], routes: Mapping[str, Sequence[Step]]) -> ProcessGraph:
        return cls(stages, {product: numbered(route) for product, route in routes.items()})

    @cached_property
    def routes(self) -> Mapping[str, tuple[Step, ...]]:
        """Every product's main line, whose steps hold their side routes."""
        return {p: tuple(task.step for task in walk if task.joins is None) for p, walk in self.walks.items()}

    @cached_property
    def users(self) -> Mapping[str, frozenset[str]]:
        """The products whose route names each stage."""
        users: dict[str, set[str]] = {stage: set() for stage in self._stages}
        for product, walk in self.walks.items():
            for task in walk:
                users.setdefault(task.step.stage, set()).add(product)
        return {stage: frozenset(products) for stage, products in users.items()}

    def flowsheet(
        self,
        bypassed: frozenset[str],
        merged: Mapping[str, str],
        skipped: frozenset[tuple[str, int]] = frozenset(),
    ) -> ProcessGraph:
        """With some stages bypassed, others merged into those that take over, and single steps skipped, by
        (product, position). Positions stay."""
        if not bypassed and not merged and not skipped:
            return self
        key = (bypassed, frozenset(merged.items()), skipped)
        if key not in self._flowsheets:
            if len(self._flowsheets) * sum(map(len, self.walks.values())) > _MOST_EDGES_REMEMBERED:
                self._flowsheets.clear()
            edit = _in_turn(bypassing(bypassed), merging(merged))
            walks = {
                product: _kept([task for task in walk if (product, task.position) not in skipped], edit)
                for product, walk in self.walks.items()
            }
            self._flowsheets[key] = ProcessGraph(self._stages, walks)
        return self._flowsheets[key]

    def holding(self, stages: Iterable[Stage]) -> nx.MultiDiGraph[str]:
        """The graph of these stages alone, in which each node holds its `stage`."""
        import networkx as nx

        by_name = {stage.name: stage for stage in stages}
        network: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        network.add_node(FEED, stage=None)
        network.add_nodes_from((name, {"stage": stage}) for name, stage in by_name.items())
        edges: Iterable[Any] = self.network.edges(keys=True, data=True)
        network.add_edges_from(edge for edge in edges if edge[0] in network and edge[1] in network)
        frozen: nx.MultiDiGraph[str] = nx.freeze(network)
        return frozen

    def in_flow_order(self, stages: Sequence[str]) -> list[str]:
        """These stages, upstream first. Raises `ValueError` if the routes disagree."""
        import networkx as nx

        order: nx.DiGraph[str] = nx.DiGraph()
        order.add_nodes_from(stages)
        for route in self.routes.values():
            nx.add_path(order, [step.stage for step in route if step.stage in stages])
        try:
            return list(nx.lexicographical_topological_sort(order, key=stages.index))
        except nx.NetworkXUnfeasible:
            raise ValueError(f"the routes pass {some_of(stages)} in different orders") from None

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.walks.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, ProcessGraph) and self.walks == other.walks)

    def __reduce__(self) -> tuple[object, ...]:
        # String hashes differ between processes, so the cached one must not travel.
        return ProcessGraph, (self._stages, dict(self.walks))


def bypassing(stages: Container[str]) -> Edit:
    return lambda step: () if step.stage in stages else (step,)


def merging(takers: Mapping[str, str]) -> Edit:
    return lambda step: (evolve(step, stage=takers[step.stage]) if step.stage in takers else step,)


def _in_turn(first: Edit, second: Edit) -> Edit:
    return lambda step: [last for middle in first(step) for last in second(middle)]


def _kept(walk: Sequence[Task], edit: Edit) -> list[Task]:
    """For an edit that keeps or drops each step. A side route goes with the step that it feeds."""
    kept: dict[int | None, Task] = {}
    for task in walk:
        for step in edited([task.step], edit) if task.joins is None or task.joins in kept else ():
            kept[task.position] = task if step is task.step else task._replace(step=step)
    return list(kept.values())
