"""Plants small enough to work out by hand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from batchwright.designing.design import RecipeSource, as_recipe
from batchwright.hooks.loading import load_plugins
from batchwright.plant.plant import Plant
from batchwright.rating.design import Design
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.guess import first_guess
from batchwright.recipe.overrides import Overrides
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe
from batchwright.search.clock import Clock
from batchwright.search.sizing import DEFAULT_SIZER, FINE, Sizer


def line_recipe(times: Mapping[str, float], overrides: Overrides = ()) -> Recipe:
    """One product, A, through a line of vessels with these names and times. `overrides` are as for `load`.

    600,000 kg are due in 6000 h, so a cycle of T hours needs a batch of 100·T kg. Every size factor is
    1 L/kg, and a vessel of V litres, from 10 to 10,000, costs 1000·V^0.6.

    >>> round(sized(line_recipe({"reactor": 16, "dryer": 8})).unit_sizes("dryer")[0])
    1600
    """
    route = [{"stage": name, "size_factor": 1, "time": time} for name, time in times.items()]
    document = {
        "name": "line",
        "horizon": 6000,
        "stages": {name: _offer(1000, 10_000) for name in times},
        "products": {"A": {"demand": 600_000, "route": route}},
    }
    return load(document, overrides)


def sample_recipes(overrides: Overrides = ()) -> dict[str, Recipe]:
    """Two-product plants by name, which between them have every feature that a move may meet.

    Each has the batch stages mixer, reactor and dryer, and a pump. `overrides` apply to them all.
    """
    tank = {"kind": "storage", "optional": True, **_offer(100, 20_000)}
    retrofit = {
        "stages.mixer": {"existing": [[1500]]},
        "stages.reactor.existing": [[1000, 800]],
        "stages.reactor.expansion": _offer(300, 500),
        "stages.dryer.existing": [[1200], [900]],
    }
    changes: dict[str, dict[str, Any]] = {
        "plain": {},
        "small_units": {"stages.reactor.size.max": 600, "stages.dryer.size": [250, 400, 630]},
        "infeasible": {"horizon": 100},
        "shortfall": {"products.A.shortfall_cost": 0.5, "products.B.shortfall_cost": 0.1},
        "tanks": {"stages.feed_tank": tank, "stages.slurry_tank": tank},
        "reuse": {"reuse.one_pot": {"merge": {"mixer": "reactor"}, "cleaning": 1}},
        "retrofit": retrofit,
        "modes": {**retrofit, "modes": "per_product"},
    }
    return {
        name: load(load(_two_products(name, with_tanks=name == "tanks"), change), overrides)
        for name, change in changes.items()
    }


def sized(source: RecipeSource | Plant) -> Design:
    """A plant, or a recipe's least plant, sized with no change of structure. It may be infeasible."""
    evaluator = Evaluator(source if isinstance(source, Plant) else Plant.from_recipe(as_recipe(source)))
    sizer = Sizer(load_plugins(), DEFAULT_SIZER, exact=False, clock=Clock())
    return sizer.size(evaluator, first_guess(evaluator), FINE)


def _offer(factor: float, largest: float) -> dict[str, Any]:
    return {"size": {"min": 10, "max": largest}, "cost": {"factor": factor, "exponent": 0.6}}


def _two_products(name: str, with_tanks: bool) -> dict[str, Any]:
    def route(mixing: float, reacting: float, drying: float, factor: float) -> list[dict[str, Any]]:
        steps: list[dict[str, Any]] = [
            {"stage": "mixer", "size_factor": 2, "time": mixing},
            {"stage": "feed_tank", "size_factor": 2},
            {"stage": "pump", "duty_factor": 2},
            {"stage": "reactor", "size_factor": factor, "time": reacting},
            {"stage": "slurry_tank", "size_factor": factor},
            {"stage": "dryer", "size_factor": 2, "time": {"fixed": drying, "factor": 0.1, "exponent": 0.5}},
        ]
        return [step for step in steps if with_tanks or not step["stage"].endswith("_tank")]

    stages = {
        "mixer": _offer(250, 4000),
        "pump": {"kind": "semicontinuous", **_offer(50, 5000)},
        "reactor": _offer(500, 4000),
        "dryer": _offer(350, 4000),
    }
    products = {
        "A": {"demand": 120_000, "route": route(4, 16, 4, factor=3)},
        "B": {"demand": 80_000, "route": route(3, 6, 12, factor=5)},
    }
    return {"name": name, "horizon": 6000, "stages": stages, "products": products}
