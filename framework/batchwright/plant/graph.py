"""The process graph: stages are nodes, and each product's route is a walk along its own edges."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import networkx as nx

from batchwright.foundation.errors import some_of
from batchwright.plant.product import Step
from batchwright.plant.route import Task, bypassing, edited, merging, numbered
from batchwright.plant.stage import Stage
from batchwright.plant.ways import RouteChoice, Way, choices_in, just_before, tasks_along

FEED = ""
"""The node at which every route starts. No stage can have this name."""
_MOST_EDGES_REMEMBERED = 100_000
"""A search asks for the same few flowsheets again and again. So many edges of them take about 100 MB."""

Network: TypeAlias = "nx.MultiDiGraph[str]"
Walk = tuple[Task, ...]
"""A product's steps by position, which is that of the route as it was written."""


class ProcessGraph:
    """A frozen `network`, shared by all plants with the same routes. All else here is read off its edges.

    The edge keyed `(product, position)` leads into a stage. It holds the `step` taken there, and the position
    of the step that it comes `after`, or None from the feed. A side route is a branch from the feed, whose
    edges also hold its name as `side_route` and the position that it `joins`. Its last edge leads into that
    step, and is keyed by minus one less the position of the branch's last step. After a `one_of`, a step
    has an edge from the end of each of its ways.
    """

    def __init__(self, network: Network) -> None:
        self.network: Network = nx.freeze(network)
        self._derived: dict[object, ProcessGraph] = {}
        self._paths: dict[object, Sequence[Task]] = {}

    @classmethod
    def of(cls, stages: Iterable[str], routes: Mapping[str, Sequence[Step]]) -> ProcessGraph:
        return cls._joining([FEED, *stages], {product: numbered(route) for product, route in routes.items()})

    @classmethod
    def _joining(cls, nodes: Iterable[str], walks: Mapping[str, Sequence[Task]]) -> ProcessGraph:
        network: Network = nx.MultiDiGraph()
        network.add_nodes_from(nodes)
        for product, walk in walks.items():
            for source, target, position, data in _edges_along(walk):
                network.add_edge(source, target, (product, position), **data)
        return cls(network)

    def _edges(self) -> Iterable[tuple[str, str, tuple[str, int], dict[str, Any]]]:
        edges: Any = self.network.edges(keys=True, data=True)
        return edges  # type: ignore[no-any-return]

    @cached_property
    def _tasks(self) -> Mapping[tuple[str, int], Task]:
        return {
            key: Task(key[1], data["step"], data.get("joins"), data.get("side_route", ""))
            for _, _, key, data in self._edges()
            if key[1] >= 0
        }

    @cached_property
    def _sources(self) -> Mapping[tuple[str, int], Sequence[int | None]]:
        """By step, where each edge into it comes from: its own line first, then its side routes."""
        sources: dict[tuple[str, int], list[int | None]] = {}
        for _, _, (product, position), data in sorted(self._edges(), key=lambda edge: -edge[2][1]):
            sources.setdefault((product, position if position >= 0 else data["joins"]), []).append(
                data["after"]
            )
        return sources

    @cached_property
    def walks(self) -> Mapping[str, Walk]:
        """Each product's steps, those of its side routes too."""
        walks: dict[str, list[Task]] = {}
        for key in sorted(self._tasks):
            walks.setdefault(key[0], []).append(self._tasks[key])
        return {product: tuple(walk) for product, walk in walks.items()}

    @cached_property
    def routes(self) -> Mapping[str, tuple[Step, ...]]:
        """Every product's main line, whose steps hold their side routes."""
        return {p: tuple(task.step for task in walk if task.joins is None) for p, walk in self.walks.items()}

    @cached_property
    def users(self) -> Mapping[str, frozenset[str]]:
        """The products that have an edge into each stage."""
        into: Any = self.network.in_edges
        return {stage: frozenset(key[0] for *_, key in into(stage, keys=True)) for stage in self.network}

    @cached_property
    def choices(self) -> Mapping[str, Sequence[RouteChoice]]:
        """For the products that have any."""
        return {name: own for name, route in self.routes.items() if (own := choices_in(name, route))}

    def along(self, ways: Mapping[str, Way]) -> ProcessGraph:
        """With one path for each product, and nothing left to choose. Positions stay."""
        if not self.choices:
            return self
        keys = {name: frozenset(ways.get(name, {}).items()) for name in self.choices}
        for name in (name for name in keys if (name, keys[name]) not in self._paths):
            self._paths[name, keys[name]] = tasks_along(self.routes[name], ways.get(name, {}))
        walks = {name: self._paths[name, key] for name, key in keys.items()}
        return self._with_walks(tuple(keys.values()), lambda: {**self.walks, **walks})

    def _with_walks(self, key: object, walks: Callable[[], Mapping[str, Sequence[Task]]]) -> ProcessGraph:
        if key not in self._derived:
            if len(self._derived) * len(self._tasks) > _MOST_EDGES_REMEMBERED:
                self._derived.clear()
                self._paths.clear()
            self._derived[key] = self._joining(self.network, walks())
        return self._derived[key]

    def upstream(self, product: str, task: Task) -> list[Iterator[Task]]:
        """For each edge into a step, the steps on the way to it, nearest first. Its own line leads."""

        def way_back(position: int | None) -> Iterator[Task]:
            while position is not None:
                yield self._tasks[product, position]
                position = self._sources[product, position][0]

        return [way_back(source) for source in self._sources[product, task.position]]

    def side_routes(self, product: str, task: Task) -> list[Walk]:
        """The branches that end in a step, each from its start."""
        return [tuple(way)[::-1] for way in self.upstream(product, task)[1:]] if task.step.fed_by else []

    def flowsheet(
        self,
        bypassed: frozenset[str],
        chosen: Mapping[str, str],
        skipped: frozenset[tuple[str, int]] = frozenset(),
    ) -> ProcessGraph:
        """The way that each product takes: past some stages, and past single steps, by (product, position).

        The steps written for a stage go to the candidate `chosen` for it, if any. Positions stay.
        """
        if not bypassed and not chosen and not skipped:
            return self

        def built() -> dict[str, list[Task]]:
            past, moved = bypassing(bypassed), merging(chosen)
            walks: dict[str, dict[int | None, Task]] = {product: {} for product in self.walks}
            for product, kept in walks.items():
                for task in self.walks[product]:
                    # A side route goes with the step that it feeds.
                    if (product, task.position) not in skipped and (task.joins is None or task.joins in kept):
                        for step in edited(edited([task.step], past), moved):
                            kept[task.position] = task._replace(step=step)
            return {product: [*own.values()] for product, own in walks.items()}

        return self._with_walks((bypassed, frozenset(chosen.items()), skipped), built)

    def holding(self, stages: Iterable[Stage], takers: Mapping[str, Sequence[str]]) -> Network:
        """The graph of these stages alone, in which each node holds its `stage`.

        Each edge holds its step's `candidates`: the stages that it lists, then their `takers`.
        """
        network: Network = nx.MultiDiGraph()
        network.add_node(FEED, stage=None)
        network.add_nodes_from((stage.name, {"stage": stage}) for stage in stages)
        for source, target, key, data in self._edges():
            if source in network and target in network:
                listed = data["step"].candidates
                candidates = (*listed, *(taker for stage in listed for taker in takers.get(stage, ())))
                network.add_edge(source, target, key, candidates=tuple(dict.fromkeys(candidates)), **data)
        frozen: Network = nx.freeze(network)
        return frozen

    def in_flow_order(self, stages: Sequence[str]) -> list[str]:
        """These stages, upstream first. Raises `ValueError` if the routes disagree."""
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
        return ProcessGraph, (self.network,)


def _edges_along(walk: Sequence[Task]) -> Iterator[tuple[str, str, int, dict[str, Any]]]:
    """For each edge of one product: its two stages, the position in its key, and what it holds."""
    lines: dict[tuple[int | None, str], list[Task]] = {}
    for task in walk:
        position, step, joins, name = task
        line = lines.setdefault((joins, name), [])
        sources: list[tuple[str, int | None]]
        sources = [(own.step.stage, own.position) for own in just_before(step.branches, line)]
        branch = {} if joins is None else {"joins": joins, "side_route": name}
        for source, after in sources or [(FEED, None)]:
            yield source, step.stage, position, {"step": step, "after": after, **branch}
        line.append(task)
    steps = {task.position: task.step for task in walk}
    for (joins, name), line in lines.items():
        for last in () if joins is None else just_before(steps[joins].branches, line):
            assert joins is not None
            data = {"step": steps[joins], "after": last.position, "joins": joins, "side_route": name}
            yield last.step.stage, steps[joins].stage, -1 - last.position, data
