"""A design's costs by what causes them: each stage, and each amount of a product."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
from attrs import astuple, frozen

from batchwright.model.conflicts import campaign_graph, runs_in_chains
from batchwright.model.terms.stated import Stated
from batchwright.plant.needs import graph_of_needs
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
    """By stage and by resource, the capital for what is bought. Without `economics` that is its price."""
    economics, prices = design.plant.recipe.economics, design.plant._resource_prices.items()
    shared = {
        f"resources.{name}": price * (economics.installation if economics else 1) for name, price in prices
    }
    return shared | {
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


def amount_costs(designs: Sequence[tuple[float, Design]]) -> dict[str, AmountCost]:
    """For each product that designs with these weights make: its mean cost ÷ the mean amount made.

    It bears its own costs, and a share of the others by its time. A stage's cost is shared among the products
    that use it, and any other cost among them all. An intermediate's cost passes on to its consumers.
    """
    made, capital, running, materials = (defaultdict[str, float](float) for _ in range(4))
    for weight, design in designs:
        plant, times = design.plant, _plant_times(design)
        for name in times:
            made[name] += (amount := weight * design.campaigns[name].produced)
            materials[name] += amount * (plant.products[name].material_cost or 0.0)
        for cost, value in _paid(design):
            stage, product, _ = cost.where
            users = [product] if product else plant.users(stage) if stage else ()
            bearers = {name: times[name] for name in users if name in times} or times
            borne, total = capital if cost.name == CAPITAL_RECOVERY else running, sum(bearers.values())
            for name, time in bearers.items():
                borne[name] += weight * value * (time / total if total else 1 / len(bearers))
    costs = {
        name: AmountCost(capital[name] / amount, running[name] / amount, materials[name] / amount)
        for name, amount in made.items()
        if amount
    }
    graph = nx.compose_all(graph_of_needs(design.plant.products) for _, design in designs)
    for name in filter(costs.__contains__, nx.topological_sort(graph)):
        for needed in filter(costs.__contains__, graph.predecessors(name)):
            taken = sum(weight * _consumed(design, name, needed) for weight, design in designs) / made[name]
            pairs = zip(astuple(costs[name]), astuple(costs[needed]), strict=True)
            costs[name] = AmountCost(*(own + taken * other for own, other in pairs))
    return costs


def _consumed(design: Design, product: str, needed: str) -> float:
    own = design.plant.products.get(product)
    return dict(own.needs).get(needed, 0.0) * design.campaigns[product].produced if own else 0.0


def _paid(design: Design) -> Iterator[tuple[Stated, float]]:
    rated = zip(design.evaluator.terms.costs, design.rating.costs[0].tolist(), strict=True)
    return ((cost, value) for cost, value in rated if cost.name != SHORTFALL)


def _plant_times(design: Design) -> Mapping[str, float]:
    """The time for which each product that is made has the plant, with the changeovers into it."""
    times = {name: campaign.hours for name, campaign in design.campaigns.items() if campaign.produced}
    lost = changeover_times(design)
    return {name: time + lost[name] for name, time in times.items()}


def changeover_times(design: Design) -> dict[str, float]:
    """By product, the time of all changeovers into it."""
    plant, times = design.plant, dict.fromkeys(design.plant.products, 0.0)
    made = [name for name in plant.sequence if design.campaigns[name].produced]
    if runs_in_chains(plant.recipe):
        graph = campaign_graph(plant, made)
        for place, name in enumerate(made):
            longest = max(own["changeover"] for own in graph.pred[place].values())
            times[name] += longest * plant.recipe.campaigns.cycles
        return times
    for season in range(len(plant.recipe.seasons) or 1):
        order = [name for name in made if plant.production[name][season]]
        for before, name in zip([None, *order], order, strict=False):
            times[name] += plant.products[name].changeover_after(before) * plant.recipe.campaigns.cycles
    return times
