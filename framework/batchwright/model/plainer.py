"""Plainer recipes than the one written, in which no design costs more. So their bounds hold for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import evolve

from batchwright.model.changeovers import least_changeover
from batchwright.plant.needs import consumed, graph_of_needs
from batchwright.plant.offer import Offer, PowerLaw
from batchwright.plant.product import Product, turnaround_of
from batchwright.plant.resources import Resource
from batchwright.recipe.values import Future, Recipe


def with_products(
    recipe: Recipe, changed: Callable[[Product], Product] = lambda own: own, **others: Any
) -> Recipe:
    """With every product changed, and any `others` of its fields, in its scenarios too."""

    def in_each(futures: tuple[Future, ...]) -> tuple[Future, ...]:
        return tuple(evolve(own, recipe=with_products(own.recipe, changed, **others)) for own in futures)

    products = {name: changed(product) for name, product in recipe.products.items()}
    design_for = evolve(recipe.design_for, scenarios=in_each(recipe.design_for.scenarios))
    return evolve(recipe, products=products, futures=in_each(recipe.futures), design_for=design_for, **others)


def with_least_changeovers(recipe: Recipe) -> Recipe:
    return with_products(recipe, lambda own: evolve(own, changeover=least_changeover(own), changeovers=()))


def as_one_season(recipe: Recipe) -> Recipe:
    """Each product is made in one campaign, after its least changeover, and nothing is held."""
    plain = with_least_changeovers(recipe)
    return with_products(plain, lambda own: evolve(own, seasonal=(), seasons_kept=0), seasons=())


def has_open_needs(recipe: Recipe) -> bool:
    """Whether the amount of some intermediate is a choice, as it or a consumer may fall short."""
    products = recipe.products
    return any(
        products[name].may_fall_short and products[name].own_demand for name in graph_of_needs(products)
    )


def without_needs(recipe: Recipe) -> Recipe:
    """An intermediate makes just what is sure to be asked of it, and at any time."""
    products = recipe.products
    sure = consumed(
        products, {name: own.own_demand * (not own.may_fall_short) for name, own in products.items()}
    )
    plain = {
        name: evolve(
            own,
            demand=sure[name] + own.own_demand * (not own.may_fall_short or not sure[name]),
            shortfall_cost=None if sure[name] else own.shortfall_cost,
            needs=(),
            consumed=0.0,
        )
        for name, own in products.items()
    }
    futures = tuple(evolve(own, recipe=without_needs(own.recipe)) for own in recipe.futures)
    campaigns = evolve(recipe.campaigns, order="best")
    return with_least_changeovers(evolve(recipe, products=plain, futures=futures, campaigns=campaigns))


def with_ample_resources(recipe: Recipe) -> Recipe:
    """Each resource on offer comes in its largest size only, at the price of its cheapest."""

    def ample(own: Resource) -> Resource:
        if not own.offer:
            return own
        price = min(map(own.offer.price, own.offer.catalogue or [own.offer.min_size]))
        return evolve(own, offer=Offer(own.limit, own.limit, PowerLaw(fixed=price)))

    resources = {name: ample(own) for name, own in recipe.resources.items()}
    return with_products(recipe, resources=resources)


def in_campaigns(recipe: Recipe) -> Recipe:
    """Campaigns that overlap are one way to mix batches. So this recipe is no plainer, but gives a design."""
    return with_products(recipe, campaigns=evolve(recipe.campaigns, mixed=False, overlap=True))


def in_fractions(recipe: Recipe) -> Recipe:
    """Batches are not whole, and each changeover includes the least that starting and draining can add."""

    def smooth(own: Product) -> Product:
        added = _start_and_drain(own, recipe)
        changeovers = tuple((before, time + added) for before, time in own.changeovers)
        return evolve(own, changeover=own.changeover + added, changeovers=changeovers)

    return with_products(recipe, smooth, campaigns=evolve(recipe.campaigns, whole_batches=False))


def _start_and_drain(product: Product, recipe: Recipe) -> float:
    """At most L − T. In a plain line, a batch passes every other step beside the one that sets the cycle."""
    steps, stages = product.route, [recipe.stages[step.stage] for step in product.route]
    is_plain = len({step.stage for step in steps}) == len(steps) and not recipe.reuse
    is_plain &= not any(step.fed_by or step.loads.max > 1 for step in steps)
    if not is_plain or any(stage.kind == "storage" or stage.only_with for stage in stages):
        return 0.0
    longest = max(step.time.fixed + turnaround_of(step, recipe.stages[step.stage]) for step in steps)
    return max(sum(step.time.fixed for step in steps) - longest, 0.0)
