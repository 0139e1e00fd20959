"""Plainer recipes than one with seasons, in which no design costs more. So their bounds hold for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import evolve

from batchwright.model.changeovers import least_changeover
from batchwright.plant.product import Product
from batchwright.recipe.values import Future, Recipe


def with_products(recipe: Recipe, changed: Callable[[Product], Product], **others: Any) -> Recipe:
    """With every product changed, and any `others` of its fields, in its scenarios too."""

    def in_each(futures: tuple[Future, ...]) -> tuple[Future, ...]:
        return tuple(evolve(own, recipe=with_products(own.recipe, changed, **others)) for own in futures)

    products = {name: changed(product) for name, product in recipe.products.items()}
    design_for = evolve(recipe.design_for, scenarios=in_each(recipe.design_for.scenarios))
    return evolve(recipe, products=products, futures=in_each(recipe.futures), design_for=design_for, **others)


def as_one_season(recipe: Recipe) -> Recipe:
    """Each product is made in one campaign, after its least changeover, and nothing is held."""

    def plain(own: Product) -> Product:
        return evolve(own, seasonal=(), seasons_kept=0, changeover=least_changeover(own), changeovers=())

    return with_products(recipe, plain, seasons=())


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
    turnarounds = (
        own.turnaround if s.turnaround is None else s.turnaround for s, own in zip(steps, stages, strict=True)
    )
    longest = max(step.time.fixed + time for step, time in zip(steps, turnarounds, strict=True))
    return max(sum(step.time.fixed for step in steps) - longest, 0.0)
