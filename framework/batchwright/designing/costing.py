"""A design's costs by what causes them: each stage, and each amount of a product."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import astuple, frozen

from batchwright.model.terms.stated import Stated
from batchwright.rating.design import Design

CAPITAL_RECOVERY, SHORTFALL = "capital_recovery", "shortfall"
"""The two terms that are no cash paid out in a year. Every other one is a running cost."""
OWN_FIGURES = ("equipment", SHORTFALL)
"""The terms that a result also has as `equipment_cost` and `shortfall_cost`."""


@frozen
class AmountCost:
    """What one amount of a product costs to make."""

    capital: float
    running: float
    materials: float

    @property
    def total(self) -> float:
        return self.capital + self.running + self.materials


def installed_costs(design: Design) -> dict[str, float]:
    """By stage, the capital for what is bought there. Without `economics` that is its price."""
    economics = design.plant.recipe.economics
    return {
        stage.name: sum(design.unit_costs(stage.name))
        * (economics.installation_at(stage) if economics else 1)
        for stage in design.plant.built
    }


def running_cost(design: Design) -> float:
    return sum(
        (value for name, value in design.costs.items() if name not in (CAPITAL_RECOVERY, SHORTFALL)), 0.0
    )


def stage_costs(design: Design) -> tuple[dict[str, float], dict[str, float]]:
    """The objective less the shortfall: what arises at each stage that is built, and the rest by term."""
    by_stage, rest = {stage.name: 0.0 for stage in design.plant.built}, dict[str, float]()
    for cost, value in _paid(design):
        if cost.where.stage in by_stage:
            by_stage[cost.where.stage] += value
        else:
            rest[cost.name] = rest.get(cost.name, 0.0) + value
    return by_stage, rest


def amount_costs(design: Design) -> dict[str, AmountCost]:
    """For each product that is made. It bears its own costs, and a share of the others by its time.

    A stage's cost is shared among the products that use it, and any other cost among them all.
    """
    plant, times = design.plant, _plant_times(design)
    borne = {name: [0.0, 0.0] for name in times}
    for cost, value in _paid(design) if times else ():
        stage, product, _ = cost.where
        users = [product] if product else plant.users(stage) if stage else ()
        bearers = [name for name in users if name in times] or list(times)
        weights = [times[name] for name in bearers]
        weights = weights if any(weights) else [1.0] * len(bearers)
        total = sum(weights)
        for name, weight in zip(bearers, weights, strict=True):
            borne[name][cost.name != CAPITAL_RECOVERY] += value * weight / total
    return {
        name: AmountCost(capital / made, running / made, plant.products[name].material_cost or 0.0)
        for name, (capital, running) in borne.items()
        for made in [design.campaigns[name].produced]
    }


def mean_amount_costs(designs: Sequence[tuple[float, Design]]) -> dict[str, AmountCost]:
    """For designs with these weights: what a product costs on average ÷ what is made of it on average."""
    sums: dict[str, list[tuple[float, AmountCost]]] = {}
    for weight, design in designs:
        for name, cost in amount_costs(design).items() if weight else ():
            sums.setdefault(name, []).append((weight * design.campaigns[name].produced, cost))
    return {
        name: AmountCost(
            *np.average([astuple(cost) for _, cost in own], 0, [made for made, _ in own]).tolist()
        )
        for name, own in sums.items()
    }


def _paid(design: Design) -> Iterator[tuple[Stated, float]]:
    rated = zip(design.evaluator.terms.costs, design.rating.costs[0].tolist(), strict=True)
    return ((cost, value) for cost, value in rated if cost.name != SHORTFALL)


def _plant_times(design: Design) -> Mapping[str, float]:
    """The time for which each product that is made has the plant, with the changeovers into it."""
    times = {name: campaign.hours for name, campaign in design.campaigns.items() if campaign.produced}
    previous = None
    for name in filter(times.__contains__, design.plant.sequence):
        times[name] += design.plant.products[name].changeover_after(previous)
        previous = name
    return times
