"""What a little more time, demand or capacity is worth."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from batchwright.designing.joint import carried
from batchwright.designing.resizing import resized, with_demand, with_recipe
from batchwright.designing.seasons import replanned
from batchwright.explaining.rows import Capacity
from batchwright.model.terms.structure import AMOUNTS
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.search.sizing import Sizer, cheaper

_STEP = 5e-4
"""The share by which an input is changed: small against its curvature, large against solver rounding."""


def marginal_costs(
    sizer: Sizer, design: Design, is_rating: bool
) -> tuple[float | None, dict[str, float | None]]:
    """The worth of a unit of time, and the cost of a unit more of each product (None if it cannot fit).

    Catalogue sizes stay as they are, since their cost moves in jumps; in a rating all sizes do. For the same
    reason whole batches are counted in fractions here.
    """
    plant = design.plant
    held = [
        stage.fixed_at(design.unit_sizes(stage.name))
        for stage in plant.built
        if is_rating or any(offer and offer.catalogue[1:] for offer in (stage.offer, stage.expansion))
    ]
    plant = evolve(plant.replace(*held), relaxed=True)
    base = replanned(sizer.plugins, resized(sizer, plant, design))
    if sizer.clock.expired:
        return None, {}

    def slope(changed: Plant, step: float) -> float | None:
        found = resized(sizer, changed, base)
        if changed.recipe.seasons:  # Less or more stock may do in place of other sizes.
            found = cheaper(found, replanned(sizer.plugins, carried(changed, base)))
        rise = found.objective - base.objective
        return None if not found.feasible else rise / step if abs(rise) > 1e-8 * base.objective else 0.0

    horizon = plant.recipe.horizon
    longer = slope(with_recipe(plant, horizon=horizon * (1 + _STEP)), -horizon * _STEP)
    shorter = slope(with_recipe(plant, horizon=horizon * (1 - _STEP)), horizon * _STEP)
    if sizer.clock.expired:
        return None, {}
    if plant.recipe.futures:
        steps = _with_more_in_every_future(plant)
        return max(longer or 0.0, 0.0), {
            name: slope(more, step) for name, more, step in steps if not sizer.clock.expired
        }
    costs: dict[str, float | None] = {}
    terms = base.evaluator.terms
    parts = [part for term in (*terms.costs, *terms.limits) for part in term.parts if part.coefficient > 0]
    by_amount = {q.product for part in parts for q, _ in part.powers if q.name in AMOUNTS}
    has_running_costs = set(plant.products) if "" in by_amount else by_amount
    for index, (name, product) in enumerate(plant.products.items()):
        pace = base.rating.pace[0, :, index]
        if not product.demand or sizer.clock.expired:
            continue
        if base._sold[name] < product.own_demand * (1 - _STEP):
            costs[name] = product.shortfall_cost
        elif len(pace) == 1 and name not in has_running_costs and not product.needs:
            # More of a product matters only through the time it takes, or else it is left unmade.
            ways = [None if shorter is None else shorter * float(pace[0]), product.shortfall_cost]
            costs[name] = min((cost for cost in ways if cost is not None), default=None)
        else:
            step = product.demand * _STEP
            costs[name] = slope(with_demand(plant, {name: product.own_demand + step}), step)
    return max(longer or 0.0, 0.0), costs


def _with_more_in_every_future(plant: Plant) -> Iterator[tuple[str, Plant, float]]:
    """For each product, the plant with its demand a little higher everywhere; and by how much on average."""
    futures = plant.recipe.futures
    for name in dict.fromkeys(name for own in futures if own.weight for name in own.recipe.products):
        copies = {own.names[copy]: own.weight for own in futures for copy in own.copies_of(name)}
        more = {
            joint: plant.products[joint].own_demand + _STEP * plant.products[joint].demand for joint in copies
        }
        if mean := sum(weight * plant.products[joint].demand for joint, weight in copies.items()):
            yield name, with_demand(plant, more), mean * _STEP


def capacity_values(design: Design) -> dict[str, Capacity]:
    """By stage, the time freed if each unit were one size unit larger, and lost if it were one smaller.

    The two differ where stages limit together: growing one alone then frees nothing.
    """
    evaluator, amounts = design.evaluator.relaxed, design.rating.amounts[0]
    base = float(evaluator.rate(design.sizes, amounts=amounts).spare_time[0])
    values = {}
    for stage in design.plant.built:
        sizes = np.array(design.unit_sizes(stage.name))
        step = 1e-4 * float(sizes.min())
        own = np.array([variable.stage == stage.name for variable in evaluator.variables], dtype=bool)
        if stage.existing or not own.any():
            plants = (evaluator.plant.replace(stage.fixed_at((sizes + by).tolist())) for by in (step, -step))
            spare = [Evaluator(p).rate(design.sizes[~own], amounts=amounts).spare_time[0] for p in plants]
        else:
            changed = design.sizes + np.outer([step, -step], own)
            spare = list(evaluator.rate(changed, amounts=amounts).spare_time)
        freed, lost = float(spare[0] - base) / step, float(base - spare[1]) / step
        noise = max(0.01 * lost, 1e-9 * design.plant.recipe.horizon / step)
        freed, lost = (x if abs(x) > noise else 0.0 for x in (freed, lost))
        values[stage.name] = Capacity(size_unit=stage.size_unit, hours_freed=freed, hours_lost=lost)
    return values
