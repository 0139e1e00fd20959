"""The places between two vessels of a main line where the recipe has no tank."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from batchwright import Plant, Product


class Link(NamedTuple):
    """Two vessels that follow one another in a product's route, by their positions."""

    product: Product
    before: int
    after: int

    @property
    def source(self) -> str:
        return self.product.route[self.before].stage

    @property
    def target(self) -> str:
        return self.product.route[self.after].stage


def gaps(plant: Plant) -> list[tuple[Link, ...]]:
    """The links that one tank could serve: all that leave one stage, or all that lead into one."""
    recipe = plant.recipe
    links = [
        link for product in recipe.products.values() if product.demand for link in _links(plant, product)
    ]
    leaving = (tuple(link for link in links if link.source == stage) for stage in recipe.stages)
    entering = (tuple(link for link in links if link.target == stage) for stage in recipe.stages)
    # Links from a single stage are covered by the tank after that stage.
    return [*filter(None, leaving), *(gap for gap in entering if len({link.source for link in gap}) > 1)]


def _links(plant: Plant, product: Product) -> Iterator[Link]:
    """On the way that it takes, and not into or out of a branch."""
    chosen = {own.key: option for own, option in plant.route_choices.items() if own.product == product.name}
    route = tuple(evolve(step, stage=chosen.get(step.address, step.stage)) for step in product.route)
    product, stages = evolve(product, route=route), [plant.recipe.stages[step.stage] for step in route]
    vessels = [at for at, stage in enumerate(stages) if stage.kind == "batch" and not stage.only_with]
    for before, after in itertools.pairwise(vessels):
        has_tank = any(stage.kind == "storage" for stage in stages[before:after])
        # A unit's two tasks must be in one zone.
        earlier, later = ({stage.name for stage in part} for part in (stages[:after], stages[after:]))
        branches = {step.branches for step in route[before : after + 1]}
        is_taken = len(branches) == 1 and chosen.items() >= set(route[before].branches)
        if is_taken and not has_tank and not earlier & later and route[before].max_hold != 0:
            yield Link(product, before, after)
