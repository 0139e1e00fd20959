"""Run the campaigns in the order that loses least time, under `campaigns.order: best`."""

from collections.abc import Iterator

from batchwright import Clock, Design, Move, hookimpl
from batchwright_plugins.moves.campaign_orders import best_orders

OPENS_CHOICES = ("order",)
BUYS_NOTHING = True
_RUNNERS_UP = 3
"""With overlap the best order at today's sizes need not be the best once the sizes have followed it."""
_MOST_NAMED = 6


@hookimpl
def propose_moves(design: Design) -> Iterator[Move]:
    plant, campaigns = design.plant, design.plant.recipe.campaigns
    matters = campaigns.overlap or any(product.changeovers for product in plant.products.values())
    if campaigns.order == "best" and matters and len(plant.wanted) > 1:
        for order in best_orders(design, Clock(), 1 + _RUNNERS_UP * campaigns.overlap):
            detail = ", ".join(order.products[:_MOST_NAMED]) + ", …" * (len(order.products) > _MOST_NAMED)
            yield Move("reorder_campaigns", None, plant.with_order(order.products), detail)
