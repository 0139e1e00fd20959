"""From the `campaigns` section to its values, and what it settles for each product."""

from __future__ import annotations

from attrs import evolve

from batchwright.plant.product import Product
from batchwright.plant.route import numbered
from batchwright.recipe import limits
from batchwright.recipe.definitions import CAMPAIGNS
from batchwright.recipe.measures import Measures
from batchwright.recipe.problems import Problems
from batchwright.recipe.tree import Item
from batchwright.recipe.values import Campaigns, Recipe
from batchwright.recipe.warnings import size_range


def read_campaigns(root: Item, measures: Measures) -> Campaigns:
    """Cycles, a calendar and resources mean whole batches, so those need not be asked for."""
    values = measures.plain_entries(item := root["campaigns"], CAMPAIGNS)
    for key in (key for key in ("calendar", "resources") if root[key].entries):
        if not values.setdefault("whole_batches", True):
            cause = f'under "{key}" batches are always whole.'
            item["whole_batches"].reject(measures.problems, f"{cause} Remove this.")
    if values.get("cycles", 1) > 1 and not values.setdefault("whole_batches", True):
        cause = 'each of several "cycles" is made in whole batches.'
        item["whole_batches"].reject(measures.problems, f"{cause} Remove this, or the cycles.")
    values.setdefault("order", "best" if values.get("side_by_side") else "listed")
    return Campaigns(**values)


def in_cycles(recipe: Recipe, item: Item, problems: Problems) -> Recipe:
    """The recipe with its products' campaigns, which are written for one cycle, counted over them all."""
    cycles = recipe.campaigns.cycles
    products = {
        name: evolve(product, campaigns=product.campaigns * cycles, cycles=cycles)
        for name, product in recipe.products.items()
    }
    if (count := sum(product.campaigns for product in products.values())) > limits.CAMPAIGNS_IN_ALL:
        cause = f"these cycles have {count:,} campaigns in all."
        item["cycles"].reject(problems, f"{cause} The limit is {limits.CAMPAIGNS_IN_ALL:,}.")
    return evolve(recipe, products=products)


def with_campaign_lengths(recipe: Recipe) -> Recipe:
    """A sound recipe, with an estimate of each campaign's length in a plant that fills the horizon.

    It is made once, so that the sequence stays as it is when a study varies a demand.
    """
    products = recipe.products.values()
    if all(product.campaigns_in_cycle == 1 for product in products):
        return recipe
    work = [product.demand * _pace(product, recipe) for product in products]
    changeovers = [product.changeover * bool(product.demand) for product in products]
    lost = sum(time * product.campaigns for time, product in zip(changeovers, products, strict=True))
    scale = max(recipe.horizon - lost, 0.0) / (sum(work) or 1.0)
    timed = {
        product.name: evolve(product, campaign_length=changeover + scale * own / product.campaigns)
        for product, changeover, own in zip(products, changeovers, work, strict=True)
    }
    return evolve(recipe, products=timed)


def _pace(product: Product, recipe: Recipe) -> float:
    """The time for each amount, in one unit of the largest size at each vessel."""
    steps = [task.step for task in numbered(product.route) if recipe.stages[task.step.stage].kind == "batch"]
    held = (size_range(recipe.stages[step.stage])[1] * step.loads.max / step.size_factor for step in steps)
    batch = min(product.max_batch, *held)
    return max(step.time(batch) for step in steps) / batch
