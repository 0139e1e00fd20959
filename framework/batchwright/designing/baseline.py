"""Buying nothing: the best that the installed plant does alone, which an investment is set against."""

from __future__ import annotations

from collections.abc import Collection

from attrs import evolve

from batchwright.designing.standing import as_standing, installed_plant, operating_moves
from batchwright.hooks.loading import load_plugins
from batchwright.model.years import with_capital
from batchwright.plant.product import Product
from batchwright.rating.design import Design
from batchwright.recipe.values import Recipe, Rules
from batchwright.search.clock import Clock
from batchwright.search.engine import Search
from batchwright.search.sizing import DEFAULT_SIZER, Sizer

_FIRST_IN_LINE = 1e3
"""A required product with no price is worth this many times all else, so that it is made before the rest."""


def buying_nothing(design: Design, clock: Clock) -> Design | None:
    """The installed plant in the design's market, or None if it can make nothing.

    Required products that it cannot make in full may fall short here, at the cost of their margins.
    """
    recipe = evolve(with_capital(design.plant.recipe), rules=Rules())
    if not recipe._is_retrofit:
        return None
    if not design.sizes.size and recipe.economics == design.plant.recipe.economics:
        return design
    required = {name for name, own in recipe.products.items() if not own.may_fall_short and own.own_demand}
    without_stages = installed_plant(_relaxed(recipe, required, design)).dropped
    for excused in dict.fromkeys(map(frozenset, (required & without_stages, required))):
        if (found := _best_operation(_relaxed(recipe, excused, design), clock)).feasible:
            return found
    return None


def _relaxed(recipe: Recipe, excused: Collection[str], design: Design) -> Recipe:
    at_stake = abs(design.objective) + sum(
        product.demand * max(product.price or 0.0, product.shortfall_cost or 0.0)
        for product in recipe.products.values()
    )

    def worth(product: Product) -> float:
        if product.price is None:
            return _FIRST_IN_LINE * at_stake / (product.own_demand or 1.0)
        return max(product.price - (product.material_cost or 0.0), 0.0)

    products = {
        name: evolve(product, shortfall_cost=worth(product)) if name in excused else product
        for name, product in recipe.products.items()
    }
    return evolve(recipe, products=products)


def _best_operation(recipe: Recipe, clock: Clock) -> Design:
    """The recipe carries its own terms. No other rule or choice counts, so a saved design gets the same."""
    installed = load_plugins()
    vetoes = installed.implementing("veto_move")
    plugins = load_plugins(without=[name for name in vetoes if not installed.declared([name], "RECIPE_KEYS")])
    choosing = filter(plugins.makes_choices, plugins.implementing("propose_moves"))
    moves = operating_moves(plugins, choosing, may_reroute=True)
    sizer = Sizer(plugins, DEFAULT_SIZER, True, clock)
    run = Search(plugins, sizer, as_standing(installed_plant(recipe), None), moves, exact=False)
    run.run()
    return run.best.design
