"""Intermediates: products that others consume, so that more of them is made, and earlier."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

from attrs import evolve

from batchwright.plant.product import Product

if TYPE_CHECKING:
    import networkx as nx  # Reading a plain recipe does not load it.

Products = Mapping[str, Product]


def graph_of_needs(products: Products) -> nx.DiGraph[str]:
    """An arc leads from each intermediate to a product that consumes it."""
    import networkx as nx

    return nx.DiGraph([(needed, name) for name, own in products.items() for needed, _ in own.needs])


def with_intermediates(products: Products, names: Iterable[str]) -> frozenset[str]:
    """These products, and all that it takes to make them."""
    found = set(names)
    for name in _consumers_first(products):
        found.update(needed for needed, _ in products[name].needs if name in found)
    return frozenset(found)


def _consumers_first(products: Products) -> list[str]:
    needs = {name: dict(own.needs) for name, own in products.items() if own.needs}
    return list(TopologicalSorter(needs).static_order())[::-1]


def consumed(products: Products, sold: Mapping[str, float]) -> dict[str, float]:
    """By product, what others take of it when these amounts are sold."""
    taken = dict.fromkeys(products, 0.0)
    for name in _consumers_first(products):
        for needed, each in products[name].needs:
            taken[needed] += each * (sold.get(name, 0.0) + taken[name])
    return taken


def sold_of(products: Products, made: Mapping[str, float]) -> dict[str, float]:
    """By product, what is left for its own demand of these amounts made."""
    left = dict(made)
    for name, amount in made.items():
        for needed, each in products[name].needs:
            left[needed] -= each * amount
    return {name: min(max(amount, 0.0), products[name].own_demand) for name, amount in left.items()}


def with_demands(products: Products, changed: Mapping[str, float]) -> dict[str, Product]:
    """With these demands of their own, and each product's `demand` raised by what the others consume."""
    own = {name: changed.get(name, product.own_demand) for name, product in products.items()}
    taken = consumed(products, own)
    return {
        name: evolve(product, demand=own[name] + taken[name], consumed=taken[name])
        for name, product in products.items()
    }


def intermediates_first(products: Products, sequence: Sequence[str]) -> tuple[str, ...]:
    """A sequence of campaigns with those of intermediates brought forward, as far as their stock needs.

    Before a product has made some share of its amount, each of its intermediates has made that of theirs.
    """
    total, done, seen, found = Counter(sequence), Counter[str](), Counter[str](), list[str]()

    def run(name: str, until: int) -> None:
        while done[name] < until:
            for needed, _ in products[name].needs:
                run(needed, -(-(done[name] + 1) * total[needed] // total[name]))
            done[name] += 1
            found.append(name)

    for name in sequence:
        seen[name] += 1
        run(name, seen[name])
    return tuple(found)
