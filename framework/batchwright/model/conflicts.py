"""Products side by side: which of them have to take turns, and the chains of campaigns that follow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations

import networkx as nx

from batchwright.plant.plant import Plant
from batchwright.recipe.values import Recipe

OPENING = -1
"""The empty plant, in a graph of campaigns."""


def runs_in_chains(recipe: Recipe) -> bool:
    """Whether campaigns run side by side, each with its stages to itself. Overlap has a rule of its own."""
    return recipe.campaigns.side_by_side and not recipe.campaigns.overlap


def stages_of(plant: Plant, product: str) -> list[str]:
    """Those that a campaign takes, from its start to its end."""
    return list(dict.fromkeys(task.step.stage for task in plant.tasks(product)))


def conflicts(plant: Plant, products: Sequence[str]) -> nx.Graph[str]:
    """An edge joins two of these products that have a stage in common."""
    stages = {name: set(stages_of(plant, name)) for name in products}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(products)
    graph.add_edges_from(pair for pair in combinations(products, 2) if stages[pair[0]] & stages[pair[1]])
    return graph


def campaign_graph(plant: Plant, sequence: Sequence[str]) -> nx.DiGraph[int]:
    """An arc leads to each campaign, by its place in the sequence, from each one that it waits for.

    It holds the `changeover` between them, and the `stage` that they share; or None for an intermediate.
    """
    graph: nx.DiGraph[int] = nx.DiGraph()
    stages = {name: stages_of(plant, name) for name in set(sequence)}
    at_stage, latest = dict[str, int](), dict[str, int]()
    for place, name in enumerate(sequence):
        product = plant.products[name]
        graph.add_edges_from(((latest[own], place) for own, _ in product.needs), changeover=0.0, stage=None)
        for stage in stages[name]:
            before, at_stage[stage] = at_stage.get(stage, OPENING), place
            changeover = product.changeover_after(None if before == OPENING else sequence[before])
            graph.add_edge(before, place, changeover=changeover, stage=stage)
        latest[name] = place
    return graph


def longest_chain(graph: nx.DiGraph[int], lengths: Mapping[int, float]) -> list[int]:
    """The campaigns that set the finishing time, where each has this length."""
    timed: nx.DiGraph[int] = nx.DiGraph()
    timed.add_weighted_edges_from((a, b, own["changeover"] + lengths[b]) for a, b, own in graph.edges.data())
    return [place for place in nx.dag_longest_path(timed) if place != OPENING]


def batches_interleave(recipe: Recipe) -> bool:
    """Whether a stage may serve others while a product waits elsewhere, so that only its own load counts."""
    return recipe.campaigns.mixed or (recipe._is_scheduled and recipe.campaigns.overlap)
