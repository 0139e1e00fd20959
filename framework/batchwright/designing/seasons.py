"""A design's seasons as plain data, and other plans for them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from attrs import evolve

from batchwright.hooks.plugin_set import PluginSet
from batchwright.model.plainer import with_products
from batchwright.plant.plant import Plant
from batchwright.plant.seasons import stocks
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.rating.seasons import by_season
from batchwright.search.ranking import proposals
from batchwright.search.sizing import cheaper


def season_records(design: Design) -> dict[str, Any]:
    """The `seasons` of the result JSON. A stock is that at the season's end."""
    plant, recipe, records = design.plant, design.plant.recipe, {}
    if not recipe.seasons:
        return {}
    yearly = {name: own.produced for name, own in design.campaigns.items()}
    levels = {name: stocks(product, plant.production[name]) for name, product in plant.products.items()}
    parts = by_season(design) if recipe.campaigns.whole_batches else {}
    for at, (season, spare) in enumerate(
        zip(recipe.seasons, design.rating.spare_by_budget[0].tolist(), strict=True)
    ):
        records[season.name] = record = {
            "time": season.share * recipe.horizon,
            "spare_time": max(spare, 0.0) if design.feasible else spare,
            "due": {name: own.demand * own.seasonal[at] for name, own in plant.products.items()},
            "made": {name: amount * plant.production[name][at] for name, amount in yearly.items()},
            "stock": {name: amount * levels[name][at] for name, amount in yearly.items()},
        }
        if parts:
            campaigns = parts[season.name].campaigns.items()
            record["batches"] = {
                name: [round(z.batches) * bool(own.produced) for z in own.zones] for name, own in campaigns
            }
    return records


def replanned(plugins: PluginSet, design: Design) -> Design:
    """With the cheapest plan for its sizes."""
    for plant in _plans(plugins, design):
        design = cheaper(
            design, Design.rated(Evaluator(plant), Sizing(design.sizes, design.rating.batch_size[0]))
        )
    return design


def with_most_spare_time(plugins: PluginSet, design: Design) -> Design:
    """With the plan that is best where stock is free."""
    free = with_products(design.plant.recipe, lambda product: evolve(product, holding_cost=0.0))
    sizing = Sizing(design.sizes, None if free.campaigns.whole_batches else design.rating.batch_size[0])
    for plant in _plans(plugins, Design.rated(Evaluator(evolve(design.plant, recipe=free)), sizing)):
        other = Design.rated(Evaluator(evolve(plant, recipe=design.plant.recipe)), sizing)
        design = max(design, other, key=lambda own: own.spare_time)
    return design


def _plans(plugins: PluginSet, design: Design) -> Iterator[Plant]:
    running = plugins.buying_nothing(plugins.implementing("propose_moves"))
    moves = [name for name in running if "production" in plugins.declared([name], "OPENS_CHOICES")]
    return (
        move.plant for _, move in (proposals(plugins, moves, design) if design.plant.recipe.seasons else ())
    )
