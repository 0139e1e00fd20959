"""The published zone-by-zone sizer, which leaves tank cost out until the end.

Each zone is sized alone by the step-adaptive sizer. The horizons of the zones are shortened until all
products, each at its slowest zone's rate, fit the real one. Then hours are moved from the products that
gain them dearly to those that gain them cheaply. Last, each tank gets the size that the batches need.
"""

import itertools

import numpy as np
from attrs import evolve

from batchwright import Clock, Design, Evaluator, Floats, Plant, Sizing, hookimpl
from batchwright_plugins.sizers import step_adaptive

_MOST_ROUNDS = 12


@hookimpl
def size_plant(evaluator: Evaluator, start: Floats, tolerance: float, clock: Clock) -> Sizing:
    """The method covers required products in plain lines of single loads,
    with equipment in ranges as the only cost. Other plants go to the first sizer.
    """
    plant = evaluator.plant
    covered = not any(plant.products[name].may_fall_short for name in plant.wanted) and not any(
        variable.offer.catalogue for variable in evaluator.variables
    )
    covered &= not evaluator.terms.batches_matter and all(
        c.where.stage and not c.where.product for c in evaluator.terms.costs
    )
    layout = evaluator.layout
    covered &= not plant.recipe.campaigns.whole_batches and not (plant.recipe.futures or plant.recipe.seasons)
    covered &= not any(v.step.fed_by or v.loads > 1 for v in layout.visits) and not any(
        c.ratio for c in layout.crossings
    )
    if covered and len(zones := _zones(plant)) > 1 and evaluator.rate(evaluator.upper).feasible[0]:
        tanks = np.array([plant.stages[v.stage].kind == "storage" for v in evaluator.variables], dtype=bool)
        sizes = _zone_by_zone(evaluator, zones, np.where(tanks, evaluator.upper, start), tolerance, clock)
        if sizes is not None:
            sizes = _resplit(evaluator, sizes, tanks, tolerance, clock)
            trimmed = _needed(evaluator, sizes, np.ones((1, len(evaluator.layout.lines))))[0] * (1 + 1e-9)
            sizes = np.where(tanks, np.minimum(trimmed, sizes), sizes)
            if evaluator.rate(sizes).feasible[0]:
                return Sizing(sizes)
    return step_adaptive.size_plant(evaluator, start, tolerance, clock)


def _zones(plant: Plant) -> list[Plant]:
    """A plant of its own for each set of stages that some route connects without passing a tank."""
    import networkx as nx

    routes = {name: plant.route(name) for name in plant.products if name in plant.wanted}
    joined: nx.Graph[str] = nx.Graph()
    for route in routes.values():
        for is_tank, steps in itertools.groupby(
            route, lambda step: plant.stages[step.stage].kind == "storage"
        ):
            nx.add_path(joined, [] if is_tank else [step.stage for step in steps])
    ungated = plant.replace(*(evolve(stage, only_with=None) for stage in plant.built))
    zones = []
    for stages in nx.connected_components(joined):
        inside = {
            name: [at for at, step in enumerate(route) if step.stage in stages]
            for name, route in routes.items()
        }
        parts = {name: routes[name][at[0] : at[-1] + 1] for name, at in inside.items() if at}
        products = {name: p if name in parts else evolve(p, demand=0.0) for name, p in plant.products.items()}
        zones.append(evolve(ungated, recipe=evolve(plant.recipe, products=products)).with_routes(parts))
    return zones


def _zone_by_zone(
    evaluator: Evaluator, zones: list[Plant], sizes: Floats, tolerance: float, clock: Clock
) -> Floats | None:
    horizon = allowed = evaluator.plant.recipe.horizon
    where = {(v.stage, v.units): index for index, v in enumerate(evaluator.variables)}
    for _ in range(_MOST_ROUNDS):
        for zone in zones:
            alone = Evaluator(evolve(zone, recipe=evolve(zone.recipe, horizon=allowed)))
            own = [where[v.stage, v.units] for v in alone.variables]
            sizes[own] = Design.rated(
                alone, step_adaptive.size_plant(alone, sizes[own], max(tolerance, 1e-3), clock)
            ).sizes
            evaluator.effort += alone.effort
        rating = evaluator.rate(sizes)
        if rating.feasible[0]:
            return sizes
        allowed += min(float(rating.spare_time[0]) * 1.05, -1e-3 * horizon)
        if allowed <= 0 or clock.expired:
            break
    return None


def _needed(evaluator: Evaluator, sizes: Floats, speeds: Floats) -> Floats:
    """For each row of `speeds`, the least sizes at which each line runs that many times as fast."""
    ties = evaluator.ties(sizes, evaluator.rate(sizes).batch_size[0])
    needed: Floats = sizes + (ties.used * speeds[..., None] - ties.held).max(axis=1)
    return needed.clip(evaluator.lower, evaluator.upper)


def _resplit(
    evaluator: Evaluator, sizes: Floats, tanks: np.ndarray, tolerance: float, clock: Clock
) -> Floats:
    """Speed up the product whose hours come cheapest, and slow down the one whose hours are dearest."""
    lines = len(evaluator.layout.lines)
    pumps = np.array([evaluator.plant.stages[v.stage].kind == "semicontinuous" for v in evaluator.variables])

    def rated(speeds: Floats) -> tuple[Floats, Floats, Floats]:
        candidates = np.where(tanks | pumps, sizes, _needed(evaluator, sizes, speeds))
        rating = evaluator.rate(candidates)
        return candidates, evaluator.costs(candidates)[:, ~tanks].sum(axis=1), rating.spare_time

    step = 0.05
    for _ in range(200):
        if step < max(tolerance, 1e-4) or clock.expired:
            break
        _, cost, spare = rated(np.exp(step * np.vstack([np.zeros(lines), np.eye(lines), -np.eye(lines)])))
        hours = np.abs(spare[1:] - spare[0])
        price = np.where(hours > 0, np.abs(cost[1:] - cost[0]) / np.maximum(hours, 1e-300), np.nan)
        shift = np.zeros(lines)
        shift[np.nan_to_num(price[:lines], nan=np.inf).argmin()] += step
        shift[np.nan_to_num(price[lines:], nan=0.0).argmax()] -= step
        overall = np.linspace(-step, step, 81)[:, None]
        candidates, costs, spares = rated(np.exp(np.vstack([shift + overall, 0 * shift + overall])))
        costs[spares < 0] = np.inf
        if costs.min() < cost[0] * (1 - 1e-9):
            sizes = candidates[costs.argmin()]
        else:
            step /= 2
    return sizes
